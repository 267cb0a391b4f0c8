//! One look for all editors.

use egui::ecolor::Hsva;
use egui::style::ScrollStyle;
use egui::{Color32, Context, CornerRadius, FontId, Margin, Stroke, TextStyle, Theme, Visuals, vec2};

pub const BACKGROUND: Color32 = Color32::from_rgb(17, 20, 25);
pub const PANEL: Color32 = Color32::from_rgb(26, 30, 37);
pub const CONTROL: Color32 = Color32::from_rgb(42, 48, 59);
const HOVERED: Color32 = Color32::from_rgb(58, 66, 80);
pub const GRID: Color32 = Color32::from_rgb(44, 51, 62);
pub const FAINT: Color32 = Color32::from_rgb(96, 106, 122);
pub const LABEL: Color32 = Color32::from_rgb(168, 177, 191);
pub const TEXT: Color32 = Color32::from_rgb(232, 236, 242);
pub const ACCENT: Color32 = Color32::from_rgb(94, 200, 190);
pub const WARNING: Color32 = Color32::from_rgb(244, 190, 90);
pub const POSITIVE: Color32 = Color32::from_rgb(238, 98, 92);
pub const NEGATIVE: Color32 = Color32::from_rgb(88, 150, 248);
pub const ENERGY: Color32 = Color32::from_rgb(196, 150, 250);

/// Neighbouring sources are a golden angle apart in hue.
pub fn source_colour(source: usize) -> Color32 {
    const ORANGE_TURNS: f32 = 0.085;
    const GOLDEN_ANGLE_TURNS: f32 = 0.381_966;
    let hue = (ORANGE_TURNS + GOLDEN_ANGLE_TURNS * source as f32).fract();
    // Every eighth source comes near an earlier hue, so each eight are paler or deeper than the last.
    let saturation = if (source / 8).is_multiple_of(2) { 0.8 } else { 0.62 };
    Hsva::new(hue, saturation, 0.9, 1.0).into()
}

pub fn font(size: f32) -> FontId {
    FontId::proportional(size)
}

pub fn panel(fill: Color32, margin: i8) -> egui::Frame {
    egui::Frame::NONE.fill(fill).inner_margin(Margin::same(margin))
}

pub fn apply(context: &Context) {
    context.set_theme(Theme::Dark);
    context.all_styles_mut(|style| {
        let sizes = [
            (TextStyle::Body, 13.0),
            (TextStyle::Button, 13.0),
            (TextStyle::Small, 11.0),
            (TextStyle::Heading, 16.0),
        ];
        style.text_styles.extend(sizes.map(|(text, size)| (text, font(size))));
        style.spacing.item_spacing = vec2(8.0, 5.0);
        style.spacing.button_padding = vec2(8.0, 3.0);
        style.spacing.interact_size.y = 20.0;
        style.spacing.scroll = ScrollStyle { bar_width: 5.0, ..ScrollStyle::solid() };
        style.interaction.selectable_labels = false;
        style.visuals = visuals();
    });
}

fn visuals() -> Visuals {
    let mut visuals = Visuals {
        panel_fill: PANEL,
        window_fill: PANEL,
        extreme_bg_color: BACKGROUND,
        indent_has_left_vline: false,
        ..Visuals::dark()
    };
    visuals.selection.bg_fill = ACCENT.gamma_multiply(0.3);
    visuals.selection.stroke = Stroke::new(1.0, TEXT);
    // A cursor that blinks would keep an idle editor drawing.
    visuals.text_cursor.blink = false;

    let widgets = &mut visuals.widgets;
    for (state, fill, text) in [
        (&mut widgets.noninteractive, PANEL, LABEL),
        (&mut widgets.inactive, CONTROL, TEXT),
        (&mut widgets.hovered, HOVERED, Color32::WHITE),
        (&mut widgets.active, HOVERED, Color32::WHITE),
        (&mut widgets.open, HOVERED, TEXT),
    ] {
        state.bg_fill = fill;
        state.weak_bg_fill = fill;
        state.fg_stroke.color = text;
        state.corner_radius = CornerRadius::same(4);
    }
    widgets.noninteractive.bg_stroke.color = GRID;
    widgets.hovered.bg_stroke.color = FAINT;
    widgets.active.bg_stroke.color = ACCENT;
    visuals
}
