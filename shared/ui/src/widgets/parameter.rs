//! A row with a parameter's name and its control.

use egui::{
    Align2, Button, Color32, ComboBox, Key, Rect, Role, Sense, TextEdit, Ui, Vec2, WidgetInfo, pos2, vec2,
};
use panoply_engine::Spec;
use panoply_engine::params::Kind;

use super::{ROW_HEIGHT, drag_step, focus_ring, key_step, name_menu, wants_reset};
use crate::edits::Edits;
use crate::theme::{self, font};

/// In points.
const LABEL_WIDTH: f32 = 106.0;
/// Wide enough for the longest value, "Hypercardioid".
const VALUE_WIDTH: f32 = 100.0;
const CHARACTER_WIDTH: f32 = 6.6;
const OPTION_GAP: f32 = 2.0;
/// An arrow key moves a value by a power of ten, of which at least so many make up the range.
const MIN_NUDGES: f64 = 60.0;
/// So many nudges make up a range whose steps are uneven.
const UNEVEN_NUDGES: f64 = 100.0;

/// It shows nothing for a parameter that the product lacks.
pub(crate) fn parameter(ui: &mut Ui, edits: &mut Edits, spec: &'static Spec, source: usize, colour: Color32) {
    let table = edits.instance.table();
    let Some(index) = table.index(spec, source) else { return };
    let control = Control { spec, source, value: edits.instance.get(index), name: table.name(index), colour };
    ui.push_id(index, |ui| ui.horizontal(|ui| control.show(ui, edits)));
}

/// A line under a control that says what comes of it.
pub(crate) fn reading(ui: &mut Ui, text: &str) {
    ui.horizontal(|ui| {
        ui.add_space(LABEL_WIDTH + ui.spacing().item_spacing.x);
        ui.add(egui::Label::new(egui::RichText::new(text).small()).truncate());
    });
}

/// One parameter as it is in this frame.
struct Control {
    spec: &'static Spec,
    source: usize,
    value: f64,
    /// With its source's number, for screen readers.
    name: String,
    colour: Color32,
}

impl Control {
    fn show(&self, ui: &mut Ui, edits: &mut Edits) {
        let (rect, label) = ui.allocate_exact_size(vec2(LABEL_WIDTH, ROW_HEIGHT), Sense::hover());
        ui.painter().text(rect.left_center(), Align2::LEFT_CENTER, self.spec.name, font(13.0), theme::LABEL);
        label.on_hover_text(self.spec.help);
        let chosen = match self.spec.kind {
            Kind::Switch => self.toggle(ui),
            Kind::Choice(ids) => {
                let options: Vec<String> =
                    (0..ids.len()).map(|index| self.spec.describe(index as f64)).collect();
                self.choice(ui, &options)
            }
            _ => {
                let nudged = self.slider(ui, edits);
                let typed = self.text_field(ui);
                nudged.or(typed)
            }
        };
        if let Some(value) = chosen {
            edits.tap(self.spec, self.source, value);
        }
    }

    fn toggle(&self, ui: &mut Ui) -> Option<f64> {
        let is_on = self.value > 0.5;
        let (rect, response) = ui.allocate_exact_size(vec2(32.0, ROW_HEIGHT), Sense::click());
        response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, is_on, &self.name));
        let pill = rect.shrink2(vec2(0.0, 2.0));
        ui.painter().rect_filled(
            pill,
            8.0,
            if is_on { self.colour.gamma_multiply(0.75) } else { theme::CONTROL },
        );
        let knob = pos2(if is_on { pill.right() - 8.0 } else { pill.left() + 8.0 }, pill.center().y);
        ui.painter().circle_filled(
            knob,
            6.0,
            if is_on || response.hovered() { theme::TEXT } else { theme::FAINT },
        );
        focus_ring(ui, &response, pill);
        response.on_hover_text(self.spec.help).clicked().then_some(f64::from(!is_on))
    }

    /// Buttons side by side where they fit, and else a menu.
    fn choice(&self, ui: &mut Ui, options: &[String]) -> Option<f64> {
        let width = ui.available_width();
        let width_of_each = (width + OPTION_GAP) / options.len() as f32 - OPTION_GAP;
        if options.iter().all(|option| CHARACTER_WIDTH * option.len() as f32 + 10.0 <= width_of_each) {
            ui.spacing_mut().item_spacing.x = OPTION_GAP;
            ui.spacing_mut().button_padding.x = 4.0;
            return self.option_buttons(ui, options, vec2(width_of_each.floor(), ROW_HEIGHT));
        }
        let menu = ComboBox::from_id_salt(&self.name)
            .width(width)
            .selected_text(&options[self.value as usize])
            .truncate()
            .show_ui(ui, |ui| self.option_buttons(ui, options, vec2(width - 14.0, ROW_HEIGHT)));
        name_menu(&menu.response, &self.name);
        menu.inner.flatten()
    }

    fn option_buttons(&self, ui: &mut Ui, options: &[String], size: Vec2) -> Option<f64> {
        let mut picked = None;
        for (index, option) in options.iter().enumerate() {
            let button = Button::new(option).selected(index == self.value as usize).min_size(size);
            if ui.add(button).on_hover_text(self.spec.help).clicked() {
                picked = Some(index as f64);
            }
        }
        picked
    }

    /// 1 where values rise to the right. Left is positive in the room, so sideways values rise to the left.
    fn rightward(&self) -> f64 {
        let is_sideways =
            self.spec.kind == Kind::Angle || self.spec.id == "y" || self.spec.id.ends_with("_y");
        if is_sideways { -1.0 } else { 1.0 }
    }

    /// Drags are sent as they go. A value from the keyboard or a reset is returned.
    fn slider(&self, ui: &mut Ui, edits: &mut Edits) -> Option<f64> {
        let size = vec2((ui.available_width() - VALUE_WIDTH - 8.0).max(30.0), ROW_HEIGHT);
        let (rect, response) = ui.allocate_exact_size(size, Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::slider(true, self.value, &self.name));
        let groove = rect.shrink2(vec2(6.0, 8.0));
        if response.drag_started() {
            edits.grab[0] = self.spec.normalise(self.value);
        }
        if response.dragged() {
            let share =
                edits.grab[0] + self.rightward() * f64::from(drag_step(ui, &response).x / groove.width());
            edits.grab[0] =
                if self.spec.kind == Kind::Angle { share.rem_euclid(1.0) } else { share.clamp(0.0, 1.0) };
            edits.drag(self.spec, self.source, self.spec.plain(edits.grab[0]));
        }
        self.paint_slider(ui, groove, response.hovered() || response.dragged());
        focus_ring(ui, &response, rect.shrink(2.0));

        let keys = key_step(ui, &response);
        let nudges = self.rightward() * f64::from(keys.x) - f64::from(keys.y);
        if wants_reset(ui, &response.on_hover_text(self.spec.help)) {
            return Some(self.spec.default);
        }
        (nudges != 0.0).then(|| self.nudged(nudges))
    }

    /// A range that is even about zero is filled from its middle.
    fn paint_slider(&self, ui: &Ui, groove: Rect, is_active: bool) {
        let x = |value: f64| {
            let from_middle = self.rightward() * (self.spec.normalise(value) - 0.5);
            groove.center().x + from_middle as f32 * groove.width()
        };
        let origin = if self.spec.min == -self.spec.max { 0.0 } else { self.spec.min };
        let filled = Rect::from_two_pos(pos2(x(origin), groove.top()), pos2(x(self.value), groove.bottom()));
        ui.painter().rect_filled(groove, 2.0, theme::CONTROL);
        ui.painter().rect_filled(filled, 2.0, self.colour.gamma_multiply(0.7));
        let radius = if is_active { 6.5 } else { 5.0 };
        ui.painter().circle_filled(pos2(x(self.value), groove.center().y), radius, self.colour);
    }

    fn nudged(&self, nudges: f64) -> f64 {
        let spec = self.spec;
        match spec.kind {
            Kind::Whole => self.value + nudges.signum(),
            _ if !spec.is_even() => spec.plain(spec.normalise(self.value) + nudges / UNEVEN_NUDGES),
            _ => self.value + nudges * 10f64.powf(((spec.max - spec.min) / MIN_NUDGES).log10().floor()),
        }
    }

    /// The value as text. What is typed counts on Enter or on leaving, and not on Escape.
    fn text_field(&self, ui: &mut Ui) -> Option<f64> {
        let id = ui.scope_id().with("typed");
        let draft: Option<String> = ui.data(|data| data.get_temp(id));
        let mut text = draft.clone().unwrap_or_else(|| self.spec.describe(self.value));
        let mut field = TextEdit::singleline(&mut text)
            .id(id)
            .align(Align2::RIGHT_CENTER)
            .desired_width(VALUE_WIDTH)
            .background_color(theme::PANEL)
            .show(ui);
        ui.ctx().accesskit_node_builder(id, |node| node.set_label(format!("{} value", self.name)));
        if field.response.gained_focus() || (field.response.clicked() && draft.is_none()) {
            field.state.cursor.set_char_range(Some(egui::text::CCursorRange::select_all(&field.galley)));
            field.state.store(ui.ctx(), id);
        }
        if field.response.changed() {
            ui.data_mut(|data| data.insert_temp(id, text.clone()));
        }
        let was_edited = draft.is_some() || field.response.changed();
        if field.response.has_focus() || !was_edited {
            return None;
        }
        ui.data_mut(|data| data.remove::<String>(id));
        ui.ctx().request_repaint();
        let was_cancelled = ui.input(|input| input.key_pressed(Key::Escape));
        if was_cancelled { None } else { self.spec.read_described(&text) }
    }
}
