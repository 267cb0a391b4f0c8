//! Hands the keys that the editor does not use to the host, so that the space bar starts the transport.

#[cfg(target_os = "macos")]
mod macos;
#[cfg(windows)]
mod windows;
#[cfg(target_os = "linux")]
mod x11;

use egui_baseview::{Frame, Key, KeyCapture};
use panoply_ui::KeysInUse;

#[cfg(target_os = "macos")]
pub(super) use macos::KeyForwarder;
#[cfg(windows)]
pub(super) use windows::KeyForwarder;
#[cfg(target_os = "linux")]
pub(super) use x11::KeyForwarder;

/// Tells the window which keys to keep until the next frame. Only macOS passes the others on by itself.
pub(super) fn capture(frame: &mut Frame, in_use: KeysInUse, modifiers: egui::Modifiers) {
    let Some(keys) = in_use.list(modifiers) else { return frame.set_key_capture(KeyCapture::CaptureAll) };
    // A letter arrives in either case.
    let names = keys.iter().map(|key| format!("{key:?}")).flat_map(|name| [name.to_lowercase(), name]);
    frame.set_key_capture(KeyCapture::CaptureKeys(
        names.filter_map(|name| name.parse::<Key>().ok()).collect(),
    ));
}
