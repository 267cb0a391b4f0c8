//! A parameter's control, and small things that the pages share.

mod parameter;
mod pointing;

use egui::{Color32, Response, RichText, Role, Ui, WidgetInfo};

use crate::theme;
pub(crate) use parameter::parameter;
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
