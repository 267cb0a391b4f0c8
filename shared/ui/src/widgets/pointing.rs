//! Dragging and nudging, which work alike on every control and on the plan.

use egui::{EventFilter, Key, Response, Ui, Vec2, vec2};

/// A fine drag or nudge goes this share of the way.
const FINE_SHARE: f32 = 0.1;

/// How far the pointer has dragged in this frame. Shift, Ctrl or Cmd makes it fine.
pub(crate) fn drag_step(ui: &Ui, response: &Response) -> Vec2 {
    // The first step includes the way that it took to tell a drag from a click.
    let step = if response.drag_started() {
        response.total_drag_delta().unwrap_or_default()
    } else {
        response.drag_delta()
    };
    let is_fine = ui.input(|input| input.modifiers.shift || input.modifiers.command);
    if is_fine { step * FINE_SHARE } else { step }
}

/// The arrow keys' presses on a widget that has the focus: right and down. Shift makes them fine.
pub(crate) fn key_step(ui: &Ui, response: &Response) -> Vec2 {
    if response.clicked() || response.drag_started() {
        response.request_focus();
    }
    if !response.has_focus() {
        return Vec2::ZERO;
    }
    let filter = EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() };
    ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
    ui.input(|input| {
        let presses =
            |plus: Key, minus: Key| input.num_presses(plus) as f32 - input.num_presses(minus) as f32;
        let step = vec2(presses(Key::ArrowRight, Key::ArrowLeft), presses(Key::ArrowDown, Key::ArrowUp));
        if input.modifiers.shift { step * FINE_SHARE } else { step }
    })
}

pub(crate) fn wants_reset(ui: &Ui, response: &Response) -> bool {
    response.double_clicked() || (response.has_focus() && ui.input(|input| input.key_pressed(Key::Home)))
}
