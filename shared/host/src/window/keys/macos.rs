//! On macOS a key that the window does not capture goes up the responder chain, so nothing is left to do.

use egui::Context;
use egui_baseview::Frame;
use panoply_ui::KeysInUse;

use crate::window::Parent;

pub(in crate::window) enum KeyForwarder {}

impl KeyForwarder {
    pub(in crate::window) fn new(_: &Frame, _: Parent) -> Option<Self> {
        None
    }

    pub(in crate::window) fn forward(&mut self, _: &Context, _: KeysInUse) {
        match *self {}
    }
}
