//! The header's output meter, and its clip light.

use egui::{Button, Color32, Rect, RichText, Role, Sense, Ui, WidgetInfo, vec2};
use panoply_dsp::to_db;
use panoply_engine::Meters;

use crate::theme;

/// The level at the bar's left end, in dB below full scale.
const FLOOR_DB: f64 = -60.0;
/// Above this the bar turns amber, in dB below full scale.
const HOT_DB: f64 = -6.0;
/// In points.
const BAR_SIZE: egui::Vec2 = vec2(64.0, 8.0);
const LIGHT_SIZE: egui::Vec2 = vec2(72.0, 20.0);

/// Draws it from right to left.
pub(crate) fn show(ui: &mut Ui, meters: &Meters) {
    clip_light(ui, meters);
    bar(ui, to_db(meters.output_peak().into()));
}

/// Shows the highest sample so far, and stays lit once that has passed full scale.
fn clip_light(ui: &mut Ui, meters: &Meters) {
    let held = meters.held_peak();
    let held_db = to_db(held.into());
    let light = if held > 1.0 {
        Button::new(RichText::new(format!("Clip {held_db:+.1}")).color(Color32::BLACK)).fill(theme::POSITIVE)
    } else if held_db > FLOOR_DB {
        Button::new(format!("{held_db:.1} dB"))
    } else {
        Button::new(RichText::new("No peak").color(theme::LABEL))
    };
    let help = "The highest sample on any output, against full scale. If it clips, lower the output gain. \
                Click to clear it.";
    if ui.add(light.min_size(LIGHT_SIZE)).on_hover_text(help).clicked() {
        meters.clear_held_peak();
    }
}

fn bar(ui: &mut Ui, peak_db: f64) {
    let (rect, response) = ui.allocate_exact_size(BAR_SIZE, Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Meter, true, "Output level"));
    let share = (1.0 - peak_db / FLOOR_DB).clamp(0.0, 1.0) as f32;
    let colour = match peak_db {
        0.0.. => theme::POSITIVE,
        HOT_DB.. => theme::WARNING,
        _ => theme::ACCENT,
    };
    ui.painter().rect_filled(rect, 2.0, theme::BACKGROUND);
    ui.painter().rect_filled(
        Rect::from_min_size(rect.min, vec2(share * rect.width(), rect.height())),
        2.0,
        colour,
    );
}
