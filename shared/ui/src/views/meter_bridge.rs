//! A bar for each loudspeaker, with its name, its held peak and its clip light.

use std::f32::consts::FRAC_PI_2;

use egui::epaint::TextShape;
use egui::{Align2, Color32, Painter, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};
use panoply_dsp::layout::Speaker;
use panoply_dsp::to_db;
use panoply_engine::Meters;

use super::plan::switch_mark;
use crate::Snapshot;
use crate::theme::{self, font};
use crate::widgets::{focus_ring, shortened};

/// The level at a bar's foot, and those that have a line, in dB below full scale.
const FLOOR_DB: f32 = -60.0;
const LINES_DB: [f32; 4] = [0.0, -12.0, -24.0, -48.0];
/// In points.
const SCALE_WIDTH: f32 = 26.0;
const WIDEST_COLUMN: f32 = 56.0;
const LIGHT_HEIGHT: f32 = 13.0;
const NAME_HEIGHT: f32 = 28.0;
/// A narrower column has its name on its side, and no room for its peak in figures.
const LEAST_WIDTH_FOR_TEXT: f32 = 30.0;
/// The bridge takes this share of the height that is left, within these limits in points.
const HEIGHT_SHARE: f32 = 0.19;
const HEIGHTS: [f32; 2] = [84.0, 200.0];

fn height_of(decibels: f32, bar: Rect) -> f32 {
    bar.bottom() - bar.height() * (1.0 - decibels / FLOOR_DB).clamp(0.0, 1.0)
}

fn bar_of(column: Rect) -> Rect {
    let gap = (0.2 * column.width()).max(1.0);
    Rect::from_min_max(column.min + vec2(gap, LIGHT_HEIGHT + 2.0), column.max - vec2(gap, NAME_HEIGHT))
}

/// One channel's levels, in dB below full scale.
struct Levels {
    peak: f32,
    held: f32,
}

impl Levels {
    fn has_clipped(&self) -> bool {
        self.held > 0.0
    }

    fn in_words(&self) -> String {
        match self.held {
            _ if self.has_clipped() => format!("clipped at {:+.1} dB", self.held),
            FLOOR_DB.. => format!("peak {:.1} dB", self.held),
            _ => "no peak".to_owned(),
        }
    }

    fn draw(&self, painter: &Painter, column: Rect) {
        let bar = bar_of(column);
        painter.rect_filled(bar, 1.0, theme::CONTROL.gamma_multiply(0.6));
        painter.rect_filled(bar.with_min_y(height_of(self.peak, bar)), 1.0, theme::ACCENT);
        if self.held > FLOOR_DB {
            painter.hline(bar.x_range(), height_of(self.held, bar), Stroke::new(1.5, theme::TEXT));
        }
        let light = column.with_max_y(column.top() + LIGHT_HEIGHT).shrink2(vec2(1.0, 0.0));
        let has_room = column.width() >= LEAST_WIDTH_FOR_TEXT;
        if self.has_clipped() {
            painter.rect_filled(light, 2.0, theme::POSITIVE);
            painter.text(
                light.center(),
                Align2::CENTER_CENTER,
                if has_room { "Clip" } else { "!" },
                font(10.0),
                Color32::BLACK,
            );
        } else if has_room && self.held > FLOOR_DB {
            painter.text(
                light.center(),
                Align2::CENTER_CENTER,
                format!("{:.0}", self.held),
                font(10.0),
                theme::LABEL,
            );
        }
    }
}

fn draw_name(painter: &Painter, column: Rect, speaker: &Speaker, mark: &str, colour: Color32) {
    let number = (speaker.channel + 1).to_string();
    let top = pos2(column.center().x, column.bottom() - NAME_HEIGHT + 2.0);
    painter.text(bar_of(column).center(), Align2::CENTER_CENTER, mark, font(11.0), theme::WARNING);
    if column.width() >= LEAST_WIDTH_FOR_TEXT {
        let name = shortened(&speaker.name, (column.width() / 6.0) as usize);
        painter.text(top, Align2::CENTER_TOP, number, font(10.0), colour);
        painter.text(top + vec2(0.0, 12.0), Align2::CENTER_TOP, name, font(11.0), colour);
        return;
    }
    let name = if speaker.name.is_empty() { number } else { shortened(&speaker.name, 5) };
    let galley = painter.layout_no_wrap(name, font(column.width().min(10.0)), colour);
    let corner = top + vec2(-galley.size().y / 2.0, galley.size().x);
    painter.add(TextShape::new(corner, galley, colour).with_angle(-FRAC_PI_2));
}

/// A click on a bar selects its channel, and clears the held peaks.
pub(crate) fn meter_bridge(ui: &mut Ui, snapshot: &Snapshot, meters: &Meters, selected: &mut usize) {
    let [lowest, highest] = HEIGHTS;
    let height = (HEIGHT_SHARE * ui.ctx().content_rect().height()).clamp(lowest, highest).round();
    let (frame, painter) = ui.allocate_painter(vec2(ui.available_width(), height), Sense::hover());
    let area = frame.rect.with_min_x(frame.rect.left() + SCALE_WIDTH);
    let speakers = snapshot.playing.speakers();
    let width = (area.width() / speakers.len() as f32).min(WIDEST_COLUMN);
    for decibels in LINES_DB {
        let y = height_of(decibels, bar_of(area));
        painter.hline(
            area.left()..=area.left() + width * speakers.len() as f32,
            y,
            Stroke::new(1.0, theme::GRID),
        );
        painter.text(pos2(area.left() - 4.0, y), Align2::RIGHT_CENTER, decibels, font(9.0), theme::LABEL);
    }
    for (place, speaker) in speakers.iter().enumerate() {
        let channel = speaker.channel;
        let column = Rect::from_min_size(area.min + vec2(width * place as f32, 0.0), vec2(width, height));
        let decibels = |amplitude: f32| to_db(amplitude.into()) as f32;
        let levels = Levels {
            peak: decibels(snapshot.peak(channel)),
            held: decibels(meters.held_channel_peak(channel)),
        };
        levels.draw(&painter, column);
        let colour = if channel == snapshot.selected { theme::TEXT } else { theme::LABEL };
        draw_name(&painter, column, speaker, switch_mark(&snapshot.values, channel), colour);
        if channel == snapshot.selected {
            painter.hline(column.x_range(), column.bottom() - 0.5, Stroke::new(1.0, theme::TEXT));
        }

        let response = ui.interact(column, ui.scope_id().with(("meter", channel)), Sense::click());
        let words = format!(
            "{}: {}",
            format!("Meter {} {}", channel + 1, speaker.name).trim_end(),
            levels.in_words()
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &words));
        focus_ring(ui, &response, column.shrink(3.0));
        if response.on_hover_text(format!("{words}. Click to select it and to clear the peaks.")).clicked() {
            *selected = channel;
            meters.clear_held_peak();
        }
    }
}
