//! A small chart of decibels.

use egui::{Align2, Color32, Rect, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, pos2, vec2};

use crate::theme::{self, font};

/// Places along an axis from 0 to 1, and their labels.
pub type Ticks = Vec<(f32, String)>;

/// Name, colour, and points: a place from 0 to 1 and a level.
pub type Curve<'a> = (&'a str, Color32, Vec<(f32, f32)>);

pub struct Chart<'a> {
    pub title: &'a str,
    pub ticks: Ticks,
    /// The bottom and the top, and the step between lines.
    pub decibels: [f32; 3],
    pub curves: Vec<Curve<'a>>,
    pub cursor: Option<f32>,
}

/// A frequency's place on an axis from 30 Hz to 20 kHz.
pub fn place(hertz: f64) -> f32 {
    ((hertz / 30.0).ln() / (20_000.0f64 / 30.0).ln()) as f32
}

pub fn frequency_ticks() -> Ticks {
    [(100.0, "100 Hz"), (1000.0, "1 kHz"), (10_000.0, "10 kHz")]
        .map(|(hertz, label)| (place(hertz), label.to_owned()))
        .to_vec()
}

impl Chart<'_> {
    pub fn show(&self, ui: &mut Ui, size: Vec2) {
        let (response, painter) = ui.allocate_painter(size, Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, self.title));
        let (rect, [bottom, top, step], grid) = (response.rect, self.decibels, Stroke::new(1.0, theme::GRID));
        let area = Rect::from_min_max(rect.min + vec2(32.0, 26.0), rect.max - vec2(14.0, 19.0));
        let at = |(place, level): (f32, f32)| {
            pos2(
                area.left() + place * area.width(),
                area.bottom() - (level - bottom) / (top - bottom) * area.height(),
            )
        };
        painter.rect_filled(rect, 6.0, theme::BACKGROUND);
        painter.text(rect.min + vec2(8.0, 6.0), Align2::LEFT_TOP, self.title, font(11.0), theme::LABEL);
        for level in
            (0..).map(|n| ((bottom / step).ceil() + n as f32) * step).take_while(|&level| level <= top)
        {
            painter.hline(area.x_range(), at((0.0, level)).y, grid);
            painter.text(
                at((0.0, level)) - vec2(5.0, 0.0),
                Align2::RIGHT_CENTER,
                level + 0.0,
                font(10.0),
                theme::LABEL,
            );
        }
        for (place, label) in &self.ticks {
            painter.vline(at((*place, 0.0)).x, area.y_range(), grid);
            painter.text(
                at((*place, bottom)) + vec2(0.0, 3.0),
                Align2::CENTER_TOP,
                label,
                font(10.0),
                theme::LABEL,
            );
        }
        self.cursor.into_iter().for_each(|place| {
            _ = painter.vline(at((place, 0.0)).x, area.y_range(), Stroke::new(1.0, theme::WARNING))
        });
        let mut corner = rect.right_top() + vec2(-10.0, 6.0);
        for (name, colour, points) in self.curves.iter().rev() {
            corner.x -= painter.text(corner, Align2::RIGHT_TOP, name, font(11.0), *colour).width() + 8.0;
            let line = points
                .iter()
                .map(|&(place, level)| at((place, level.clamp(bottom - step, top + step))))
                .collect();
            painter.with_clip_rect(area.expand(1.0)).line(line, Stroke::new(1.5, *colour));
        }
    }
}
