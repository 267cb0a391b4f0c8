//! A small chart of decibels.

use egui::{Align2, Color32, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, pos2, vec2};

use crate::theme::{self, font};

/// The ends of a frequency axis.
pub(crate) const LOWEST_HERTZ: f64 = 30.0;
pub(crate) const HIGHEST_HERTZ: f64 = 20_000.0;

/// Places along an axis from 0 to 1, and their labels.
pub(crate) type Ticks = Vec<(f32, String)>;

pub(crate) struct Curve<'a> {
    pub(crate) name: &'a str,
    pub(crate) colour: Color32,
    /// Each is a place from 0 to 1, and a level.
    pub(crate) points: Vec<(f32, f32)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub(crate) bottom: f32,
    pub(crate) top: f32,
    /// Between the grid's lines.
    pub(crate) step: f32,
}

pub(crate) struct Chart<'a> {
    pub(crate) title: &'a str,
    pub(crate) ticks: Ticks,
    pub(crate) decibels: Scale,
    pub(crate) curves: Vec<Curve<'a>>,
    /// A place that is marked.
    pub(crate) cursor: Option<f32>,
}

/// A frequency's place on its axis.
pub(crate) fn place_of_hertz(hertz: f64) -> f32 {
    ((hertz / LOWEST_HERTZ).ln() / (HIGHEST_HERTZ / LOWEST_HERTZ).ln()) as f32
}

pub(crate) fn frequency_ticks() -> Ticks {
    [(100.0, "100 Hz"), (1000.0, "1 kHz"), (10_000.0, "10 kHz")]
        .map(|(hertz, label)| (place_of_hertz(hertz), label.to_owned()))
        .to_vec()
}

impl Chart<'_> {
    pub(crate) fn show(&self, ui: &mut Ui, size: Vec2) {
        let (response, painter) = ui.allocate_painter(size, Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, self.title));
        let rect = response.rect;
        let area = Rect::from_min_max(rect.min + vec2(32.0, 26.0), rect.max - vec2(14.0, 19.0));
        painter.rect_filled(rect, 6.0, theme::BACKGROUND);
        painter.text(rect.min + vec2(8.0, 6.0), Align2::LEFT_TOP, self.title, font(11.0), theme::LABEL);
        self.draw_grid(&painter, area);
        if let Some(place) = self.cursor {
            painter.vline(self.at(area, place, 0.0).x, area.y_range(), Stroke::new(1.0, theme::WARNING));
        }
        let mut legend = rect.right_top() + vec2(-10.0, 6.0);
        for (index, curve) in self.curves.iter().enumerate().rev() {
            let name = painter.text(legend, Align2::RIGHT_TOP, curve.name, font(11.0), curve.colour);
            let sample = [20.0, 4.0].map(|gap| name.left_center() - vec2(gap, 0.0));
            draw_line(&painter, &sample, index, curve.colour);
            legend.x -= name.width() + 28.0;
            draw_line(
                &painter.with_clip_rect(area.expand(1.0)),
                &self.points(area, curve),
                index,
                curve.colour,
            );
        }
    }

    fn at(&self, area: Rect, place: f32, level: f32) -> Pos2 {
        let Scale { bottom, top, .. } = self.decibels;
        pos2(
            area.left() + place * area.width(),
            area.bottom() - (level - bottom) / (top - bottom) * area.height(),
        )
    }

    fn draw_grid(&self, painter: &Painter, area: Rect) {
        let Scale { bottom, top, step } = self.decibels;
        let stroke = Stroke::new(1.0, theme::GRID);
        for line in (bottom / step).ceil() as i32..=(top / step).floor() as i32 {
            let level = line as f32 * step;
            let start = self.at(area, 0.0, level);
            painter.hline(area.x_range(), start.y, stroke);
            painter.text(start - vec2(5.0, 0.0), Align2::RIGHT_CENTER, level, font(10.0), theme::LABEL);
        }
        for (place, label) in &self.ticks {
            let foot = self.at(area, *place, bottom);
            painter.vline(foot.x, area.y_range(), stroke);
            painter.text(foot + vec2(0.0, 3.0), Align2::CENTER_TOP, label, font(10.0), theme::LABEL);
        }
    }

    fn points(&self, area: Rect, curve: &Curve) -> Vec<Pos2> {
        let Scale { bottom, top, step } = self.decibels;
        let point =
            |&(place, level): &(f32, f32)| self.at(area, place, level.clamp(bottom - step, top + step));
        curve.points.iter().map(point).collect()
    }
}

/// The first curve is solid, and each later one has shorter dashes, so that they differ in more than colour.
fn draw_line(painter: &Painter, points: &[Pos2], index: usize, colour: Color32) {
    let stroke = Stroke::new(1.5, colour);
    if index == 0 {
        painter.line(points.to_vec(), stroke);
    } else {
        painter.extend(egui::Shape::dashed_line(points, stroke, 6.0 / index as f32, 3.0));
    }
}
