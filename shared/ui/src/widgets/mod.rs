//! A parameter's control, and small things that the pages share.

mod parameter;
mod pointing;

use egui::{Color32, Rect, Response, RichText, Role, Stroke, StrokeKind, Ui, WidgetInfo};

use crate::theme;
pub(crate) use parameter::{parameter, reading};
pub(crate) use pointing::{drag_step, key_step, wants_reset};

/// The height of a control, in points.
pub(crate) const ROW_HEIGHT: f32 = 20.0;

/// The start of a user's name, for where there is little space.
pub(crate) fn shortened(name: &str, characters: usize) -> String {
    name.chars().take(characters).collect()
}

/// Gives a menu the name by which a screen reader finds it.
pub(crate) fn name_menu(menu: &Response, name: &str) {
    menu.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, name));
}

/// Shows where the keyboard is.
pub(crate) fn focus_ring(ui: &Ui, response: &Response, rect: Rect) {
    if response.has_focus() {
        ui.painter().rect_stroke(rect.expand(2.0), 6.0, Stroke::new(1.0, theme::TEXT), StrokeKind::Outside);
    }
}

/// Scrolls to the control that Tab has just reached. It is called at the end of a scrolled area.
pub(crate) fn scroll_to_focus(ui: &Ui) {
    let focused = ui.memory(|memory| memory.focused()).and_then(|id| ui.ctx().read_response(id));
    let is_inside = |response: &Response| {
        response.layer_id == ui.layer_id() && ui.min_rect().contains_rect(response.rect)
    };
    if let Some(response) = focused.filter(|response| response.gained_focus() && is_inside(response)) {
        ui.scroll_to_rect(response.rect.expand(ROW_HEIGHT), None);
    }
}

pub(crate) fn heading_text(text: &str) -> RichText {
    RichText::new(text.to_uppercase()).size(11.0).extra_letter_spacing(1.0).color(theme::ACCENT)
}

pub(crate) fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(6.0);
    ui.label(heading_text(text));
}

/// A sentence that wraps.
pub(crate) fn note(ui: &mut Ui, text: impl Into<String>, colour: Color32) {
    ui.add(egui::Label::new(RichText::new(text).color(colour)).wrap());
}

/// The frequency that a plot is drawn at.
pub(crate) fn frequency(ui: &mut Ui, hertz: &mut f64, range: std::ops::RangeInclusive<f64>) {
    ui.label("Drawn at");
    ui.add(egui::Slider::new(hertz, range).logarithmic(true).suffix(" Hz").fixed_decimals(0))
        .on_hover_text("Changes the picture, not the sound.");
}
