//! A parameter's control, and small things that the pages share.

use egui::{
    Align2, Color32, ComboBox, EventFilter, Key, Rect, Response, RichText, Role, Sense, Stroke, StrokeKind,
    TextEdit, Ui, WidgetInfo, pos2, vec2,
};
use panoply_engine::Spec;
use panoply_engine::params::Kind;

use crate::edits::Edits;
use crate::theme::{self, font};

const ROW: f32 = 20.0;
const LABEL: f32 = 112.0;
const VALUE: f32 = 80.0;

/// How far the pointer has dragged in this frame: a tenth as far with Shift, Ctrl or Cmd.
pub fn drag_step(ui: &Ui, response: &Response) -> egui::Vec2 {
    // The first step includes the way that it took to tell a drag from a click.
    let step = if response.drag_started() {
        response.total_drag_delta().unwrap_or_default()
    } else {
        response.drag_delta()
    };
    step * if ui.input(|input| input.modifiers.shift || input.modifiers.command) { 0.1 } else { 1.0 }
}

/// The arrow keys' presses on a widget that has the focus: right and down. Shift makes them a tenth.
pub fn key_step(ui: &Ui, response: &Response) -> egui::Vec2 {
    if response.clicked() || response.drag_started() {
        response.request_focus();
    }
    if !response.has_focus() {
        return egui::Vec2::ZERO;
    }
    let filter = EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() };
    ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
    ui.input(|input| {
        let presses =
            |plus: Key, minus: Key| input.num_presses(plus) as f32 - input.num_presses(minus) as f32;
        vec2(presses(Key::ArrowRight, Key::ArrowLeft), presses(Key::ArrowDown, Key::ArrowUp))
            * if input.modifiers.shift { 0.1 } else { 1.0 }
    })
}

pub fn wants_reset(ui: &Ui, response: &Response) -> bool {
    response.double_clicked() || (response.has_focus() && ui.input(|input| input.key_pressed(Key::Home)))
}

/// A row with a parameter's name and its control.
pub fn parameter(ui: &mut Ui, edits: &mut Edits, spec: &'static Spec, source: usize, colour: Color32) {
    let Some(index) = edits.instance.table().index(spec, source) else { return };
    let (value, name) = (edits.instance.get(index), edits.instance.table().name(index));
    ui.push_id(index, |ui| {
        ui.horizontal(|ui| {
            let (rect, label) = ui.allocate_exact_size(vec2(LABEL, ROW), Sense::hover());
            ui.painter().text(rect.left_center(), Align2::LEFT_CENTER, spec.name, font(13.0), theme::LABEL);
            label.on_hover_text(spec.help);
            let chosen = match spec.kind {
                Kind::Switch => toggle(ui, value > 0.5, &name, colour)
                    .on_hover_text(spec.help)
                    .clicked()
                    .then_some(1.0 - value),
                Kind::Choice(options) => {
                    choice(ui, options, value as usize, &name, spec.help).map(|option| option as f64)
                }
                _ => {
                    slider(ui, edits, (spec, source, value), &name, colour).or(typed(ui, spec, value, &name))
                }
            };
            chosen.into_iter().for_each(|value| edits.tap(spec, source, value));
        })
    });
}

fn focus_ring(ui: &Ui, response: &Response, rect: Rect) {
    if response.has_focus() {
        ui.painter().rect_stroke(rect.expand(2.0), 6.0, Stroke::new(1.0, theme::FAINT), StrokeKind::Outside);
    }
}

pub fn toggle(ui: &mut Ui, on: bool, name: &str, colour: Color32) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(32.0, ROW), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, on, name));
    let pill = rect.shrink2(vec2(0.0, 2.0));
    ui.painter().rect_filled(pill, 8.0, if on { colour.gamma_multiply(0.75) } else { theme::CONTROL });
    let knob = pos2(if on { pill.right() - 8.0 } else { pill.left() + 8.0 }, pill.center().y);
    ui.painter().circle_filled(knob, 6.0, if on || response.hovered() { theme::TEXT } else { theme::FAINT });
    focus_ring(ui, &response, pill);
    response
}

/// Buttons side by side where they fit, else a menu.
fn choice(ui: &mut Ui, options: &[&str], chosen: usize, name: &str, help: &str) -> Option<usize> {
    let (mut picked, width) = (None, ui.available_width());
    let mut offer = |ui: &mut Ui, size: egui::Vec2| {
        for (index, option) in options.iter().enumerate() {
            if ui
                .add(egui::Button::new(*option).selected(index == chosen).min_size(size))
                .on_hover_text(help)
                .clicked()
            {
                picked = Some(index);
            }
        }
    };
    let each = (width + 2.0) / options.len() as f32 - 2.0;
    if options.iter().all(|option| 6.6 * option.len() as f32 + 10.0 <= each) {
        (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (2.0, 4.0);
        offer(ui, vec2(each.floor(), ROW));
    } else {
        let menu = ComboBox::from_id_salt(name)
            .width(width)
            .selected_text(options[chosen])
            .show_ui(ui, |ui| offer(ui, vec2(width - 14.0, ROW)));
        menu.response.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, name));
    }
    picked
}

/// Drags are sent as they go. A value from the keyboard or a reset is returned.
fn slider(
    ui: &mut Ui,
    edits: &mut Edits,
    (spec, source, value): (&'static Spec, usize, f64),
    name: &str,
    colour: Color32,
) -> Option<f64> {
    let (rect, response) = ui.allocate_exact_size(
        vec2((ui.available_width() - VALUE - 8.0).max(30.0), ROW),
        Sense::click_and_drag(),
    );
    response.widget_info(|| WidgetInfo::slider(true, value, name));
    // Left is positive in the room, so sideways values run from right to left.
    let mirrored = spec.kind == Kind::Angle || spec.id == "y" || spec.id.ends_with("_y");
    let (sign, track) = (if mirrored { -1.0 } else { 1.0 }, rect.shrink2(vec2(6.0, 8.0)));
    let plain = |share: f64| spec.plain(if spec.kind == Kind::Angle { share.rem_euclid(1.0) } else { share });
    if response.drag_started() {
        edits.grab[0] = spec.normalise(value);
    }
    if response.dragged() {
        let share = edits.grab[0] + sign * f64::from(drag_step(ui, &response).x / track.width());
        edits.grab[0] = if spec.kind == Kind::Angle { share } else { share.clamp(0.0, 1.0) };
        edits.drag(spec, source, plain(edits.grab[0]));
    }
    let x = |value: f64| track.center().x + (sign * (spec.normalise(value) - 0.5)) as f32 * track.width();
    let origin = x(if spec.min == -spec.max { 0.0 } else { spec.min });
    ui.painter().rect_filled(track, 2.0, theme::CONTROL);
    ui.painter().rect_filled(
        Rect::from_two_pos(pos2(origin, track.top()), pos2(x(value), track.bottom())),
        2.0,
        colour.gamma_multiply(0.7),
    );
    ui.painter().circle_filled(
        pos2(x(value), track.center().y),
        if response.hovered() || response.dragged() { 6.5 } else { 5.0 },
        colour,
    );
    focus_ring(ui, &response, rect.shrink(2.0));
    let keys = key_step(ui, &response);
    let (reset, steps) = (wants_reset(ui, &response), sign * f64::from(keys.x) - f64::from(keys.y));
    response.on_hover_text(spec.help);
    let stepped = match spec.kind {
        Kind::Whole => value + steps.signum(),
        Kind::Logarithmic => plain(spec.normalise(value) + steps / 100.0),
        _ => value + steps * 10f64.powf(((spec.max - spec.min) / 60.0).log10().floor()),
    };
    reset.then_some(spec.default).or((steps != 0.0).then_some(stepped))
}

/// The value as text. What is typed counts on Enter or on leaving, and not on Escape.
fn typed(ui: &mut Ui, spec: &Spec, value: f64, name: &str) -> Option<f64> {
    let id = ui.scope_id().with("typed");
    let draft: Option<String> = ui.data(|data| data.get_temp(id));
    let mut text = draft.clone().unwrap_or_else(|| spec.display(value));
    let mut field = TextEdit::singleline(&mut text)
        .id(id)
        .align(Align2::RIGHT_CENTER)
        .desired_width(VALUE - 8.0)
        .background_color(theme::PANEL)
        .show(ui);
    ui.ctx().accesskit_node_builder(id, |node| node.set_label(format!("{name} value")));
    if field.response.gained_focus() || (field.response.clicked() && draft.is_none()) {
        field.state.cursor.set_char_range(Some(egui::text::CCursorRange::select_all(&field.galley)));
        field.state.store(ui.ctx(), id);
    }
    if field.response.changed() {
        ui.data_mut(|data| data.insert_temp(id, text.clone()));
    }
    let edited = draft.is_some() || field.response.changed();
    if field.response.has_focus() || !edited {
        return None;
    }
    ui.data_mut(|data| data.remove::<String>(id));
    ui.ctx().request_repaint();
    spec.read(&text).filter(|_| !ui.input(|input| input.key_pressed(Key::Escape)))
}

pub fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(6.0);
    ui.label(RichText::new(text.to_uppercase()).size(11.0).extra_letter_spacing(1.0).color(theme::ACCENT));
}

pub fn note(ui: &mut Ui, text: impl Into<String>, colour: Color32) {
    ui.add(egui::Label::new(RichText::new(text).color(colour)).wrap());
}

/// The frequency that a plot is drawn at.
pub fn frequency(ui: &mut Ui, hertz: &mut f64, range: std::ops::RangeInclusive<f64>) {
    ui.label("Drawn at");
    ui.add(egui::Slider::new(hertz, range).logarithmic(true).suffix(" Hz").fixed_decimals(0))
        .on_hover_text("Changes the picture, not the sound.");
}
