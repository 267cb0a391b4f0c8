//! The keys and buttons for undo and redo, and where one step of the history ends.

use egui::{Button, Context, Id, Key, Modifiers, Role, Ui, WidgetInfo};

use crate::edits::Edits;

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

pub(crate) fn buttons(ui: &mut Ui, edits: &Edits) -> Option<Command> {
    let mut clicked = None;
    for (command, name, symbol, keys, is_enabled) in [
        (Command::Undo, "Undo", "⟲", "Z", edits.history.can_undo()),
        (Command::Redo, "Redo", "⟳", "Shift and Z", edits.history.can_redo()),
    ] {
        let button = ui.add_enabled(is_enabled, Button::new(symbol).frame_when_inactive(false));
        button.widget_info(|| WidgetInfo::labeled(Role::Button, is_enabled, name));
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
