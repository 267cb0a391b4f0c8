//! On X11 the window takes every key while it has the focus or the pointer. A second connection hears the
//! same keys as they came, and sends the unused ones on to the host's window.

use egui::{Context, Key, Modifiers};
use egui_baseview::Frame;
use panoply_ui::KeysInUse;
use x11rb::connection::Connection;
use x11rb::errors::ReplyError;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    ChangeWindowAttributesAux, ConnectionExt, EventMask, KEY_PRESS_EVENT, KeyButMask, KeyPressEvent, Keycode,
    Window,
};
use x11rb::rust_connection::RustConnection;

use crate::window::{Parent, x11_window};

/// The bit of an event's type that says that a program sent it, and not the server.
const SENT_BY_CLIENT: u8 = 0x80;

fn modifiers(state: KeyButMask) -> Modifiers {
    let ctrl = state.contains(KeyButMask::CONTROL);
    let shift = state.contains(KeyButMask::SHIFT);
    Modifiers { alt: state.contains(KeyButMask::MOD1), ctrl, shift, mac_cmd: false, command: ctrl }
}

pub(in crate::window) struct KeyForwarder {
    connection: RustConnection,
    parent: Window,
    /// The keys that the host has seen go down.
    down: Vec<Keycode>,
}

impl KeyForwarder {
    pub(in crate::window) fn new(frame: &Frame, parent: Parent) -> Option<Self> {
        let own = x11_window(frame)?;
        let (connection, _) = x11rb::connect(None).ok()?;
        let keys = ChangeWindowAttributesAux::new().event_mask(EventMask::KEY_PRESS | EventMask::KEY_RELEASE);
        connection.change_window_attributes(own, &keys).ok()?.check().ok()?;
        Some(Self { connection, parent: parent.address as Window, down: Vec::new() })
    }

    /// Every key has the window drawn, so calling this once a frame misses none.
    pub(in crate::window) fn forward(&mut self, _: &Context, in_use: KeysInUse) {
        // If the server has gone, so has the window.
        let _ = self.try_forward(in_use);
    }

    fn try_forward(&mut self, in_use: KeysInUse) -> Result<(), ReplyError> {
        // After a round trip, this connection has heard all that the window has.
        self.connection.get_input_focus()?.reply()?;
        while let Some(event) = self.connection.poll_for_event()? {
            let (Event::KeyPress(event) | Event::KeyRelease(event)) = event else { continue };
            // A host may send keys on to its child, and sending those back would never end.
            if event.response_type & SENT_BY_CLIENT != 0 {
                continue;
            }
            let was_down = self.down.contains(&event.detail);
            self.down.retain(|&code| code != event.detail);
            let is_press = event.response_type == KEY_PRESS_EVENT;
            if is_press && !in_use.includes(self.key(event.detail)?, modifiers(event.state)) {
                self.down.push(event.detail);
                self.send(event)?;
            } else if !is_press && was_down {
                self.send(event)?;
            }
        }
        Ok(self.connection.flush()?)
    }

    /// Names the keys that the editor has a use for, by their X11 keysyms.
    fn key(&self, code: Keycode) -> Result<Option<Key>, ReplyError> {
        let mapping = self.connection.get_keyboard_mapping(code, 1)?.reply()?;
        Ok(match mapping.keysyms.first() {
            Some(0xff09) => Some(Key::Tab),
            Some(0xff0d | 0xff8d) => Some(Key::Enter),
            Some(0xff1b) => Some(Key::Escape),
            Some(0xff50) => Some(Key::Home),
            Some(0xff51) => Some(Key::ArrowLeft),
            Some(0xff52) => Some(Key::ArrowUp),
            Some(0xff53) => Some(Key::ArrowRight),
            Some(0xff54) => Some(Key::ArrowDown),
            Some(0x79) => Some(Key::Y),
            Some(0x7a) => Some(Key::Z),
            _ => None,
        })
    }

    /// Sends a key to the nearest window round the editor that listens for keys.
    fn send(&self, event: KeyPressEvent) -> Result<(), ReplyError> {
        let mut window = self.parent;
        while window != event.root && window != x11rb::NONE {
            let masks = self.connection.get_window_attributes(window)?.reply()?.all_event_masks;
            if masks.contains(EventMask::KEY_PRESS) {
                let event = KeyPressEvent { event: window, child: x11rb::NONE, ..event };
                self.connection.send_event(false, window, EventMask::KEY_PRESS, event)?;
                break;
            }
            window = self.connection.query_tree(window)?.reply()?.parent;
        }
        Ok(())
    }
}
