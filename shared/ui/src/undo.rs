//! The keys and buttons for undo and redo, and where one step of the history ends.

use std::f32::consts::PI;

use egui::{Button, Context, Id, Key, Modifiers, Response, Role, Stroke, Ui, WidgetInfo, vec2};

use crate::edits::Edits;
use crate::theme;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Undo,
    Redo,
}

impl Command {
    /// The usual keys on each system: Ctrl or Cmd with Z, and with Shift and Z or with Y.
    pub(crate) fn of_key(key: Key, modifiers: Modifiers) -> Option<Self> {
        match key {
            _ if !modifiers.command || modifiers.alt => None,
            Key::Z if !modifiers.shift => Some(Self::Undo),
            Key::Z | Key::Y => Some(Self::Redo),
            _ => None,
        }
    }

    pub(crate) fn run(self, edits: &mut Edits) {
        match self {
            Self::Undo => edits.undo(),
            Self::Redo => edits.redo(),
        }
    }
}

/// What was asked for by key in this frame. A text field has its own undo, and a drag has to end first.
pub(crate) fn typed_commands(context: &Context) -> Vec<Command> {
    if context.text_edit_focused() || context.input(|input| input.pointer.any_down()) {
        return Vec::new();
    }
    let command = |event: &egui::Event| match *event {
        egui::Event::Key { key, modifiers, pressed: true, .. } => Command::of_key(key, modifiers),
        _ => None,
    };
    context.input(|input| input.events.iter().filter_map(command).collect())
}

/// An arrow that bends back: to the left where `side` is 1, and to the right where it is −1.
fn draw_arrow(ui: &Ui, button: &Response, side: f32) {
    let colour = if button.enabled() { ui.style().interact(button).fg_stroke.color } else { theme::FAINT };
    let at = |x: f32, y: f32| button.rect.center() + vec2(side * x, y);
    let bend = (0..=8)
        .map(|step| (PI * step as f32 / 8.0).sin_cos())
        .map(|(sine, cosine)| at(1.5 + 4.0 * sine, 1.5 - 4.0 * cosine));
    let shaft = [at(-5.5, -2.5)].into_iter().chain(bend).chain([at(-2.0, 5.5)]);
    ui.painter().line(shaft.collect(), Stroke::new(1.4, colour));
    ui.painter().line(vec![at(-2.5, -5.5), at(-5.5, -2.5), at(-2.5, 0.5)], Stroke::new(1.4, colour));
}

pub(crate) fn buttons(ui: &mut Ui, edits: &Edits) -> Option<Command> {
    let mut clicked = None;
    for (command, name, side, keys, is_enabled) in [
        (Command::Undo, "Undo", 1.0, "Z", edits.history.can_undo()),
        (Command::Redo, "Redo", -1.0, "Shift and Z", edits.history.can_redo()),
    ] {
        let button =
            ui.add_enabled(is_enabled, Button::new("").min_size(vec2(22.0, 20.0)).frame_when_inactive(false));
        button.widget_info(|| WidgetInfo::labeled(Role::Button, is_enabled, name));
        draw_arrow(ui, &button, side);
        if button.on_hover_text(format!("{name}: Ctrl or Cmd with {keys}.")).clicked() {
            clicked = Some(command);
        }
    }
    clicked
}

/// Ends a step when the pointer is let go, or when the text that was being typed is left.
#[derive(Default)]
pub(crate) struct StepEnds {
    typing_in: Option<Id>,
}

impl StepEnds {
    pub(crate) fn after_frame(&mut self, context: &Context, edits: &mut Edits) {
        let typing_in = context.memory(|memory| memory.focused()).filter(|_| context.text_edit_focused());
        let is_still_typing = typing_in.is_some() && typing_in == self.typing_in;
        self.typing_in = typing_in;
        if !is_still_typing && !context.input(|input| input.pointer.any_down()) {
            edits.history.close_step();
        }
    }
}
