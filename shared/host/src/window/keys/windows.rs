//! On Windows the window takes every key, so the unused ones are posted again to the host's window, where
//! its message loop finds its shortcuts.

use egui::{Context, Event, Key};
use egui_baseview::Frame;
use panoply_ui::KeysInUse;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::*;
use windows_sys::Win32::UI::WindowsAndMessaging::{PostMessageW, WM_KEYDOWN, WM_KEYUP};

use crate::window::Parent;

/// Bits of a key message's second parameter.
const REPEAT_ONCE: u32 = 1;
const SCAN_CODE_SHIFT: u32 = 16;
const WAS_DOWN: u32 = 1 << 30;
const GOES_UP: u32 = 1 << 31;

pub(in crate::window) struct KeyForwarder {
    parent: Parent,
    /// The keys that the host has seen go down.
    down: Vec<Key>,
}

impl KeyForwarder {
    pub(in crate::window) fn new(_: &Frame, parent: Parent) -> Option<Self> {
        Some(Self { parent, down: Vec::new() })
    }

    pub(in crate::window) fn forward(&mut self, context: &Context, in_use: KeysInUse) {
        for event in context.input(|input| input.events.clone()) {
            let Event::Key { key, pressed, modifiers, .. } = event else { continue };
            let was_down = self.down.contains(&key);
            self.down.retain(|&other| other != key);
            if pressed && !in_use.includes(Some(key), modifiers) {
                self.down.push(key);
                self.post(WM_KEYDOWN, key, if was_down { WAS_DOWN } else { 0 });
            } else if !pressed && was_down {
                self.post(WM_KEYUP, key, WAS_DOWN | GOES_UP);
            }
        }
    }

    fn post(&self, message: u32, key: Key, flags: u32) {
        let Some(code) = virtual_key(key) else { return };
        // SAFETY: neither call takes a pointer, and posting to a window that has gone only fails.
        unsafe {
            let scan_code = MapVirtualKeyW(code.into(), MAPVK_VK_TO_VSC);
            let details = REPEAT_ONCE | scan_code << SCAN_CODE_SHIFT | flags;
            PostMessageW(self.parent.address as _, message, code.into(), details as isize);
        }
    }
}

fn virtual_key(key: Key) -> Option<VIRTUAL_KEY> {
    let code = match key {
        Key::Space => VK_SPACE,
        Key::Enter => VK_RETURN,
        Key::Escape => VK_ESCAPE,
        Key::Backspace => VK_BACK,
        Key::Insert => VK_INSERT,
        Key::Delete => VK_DELETE,
        Key::Home => VK_HOME,
        Key::End => VK_END,
        Key::PageUp => VK_PRIOR,
        Key::PageDown => VK_NEXT,
        Key::ArrowLeft => VK_LEFT,
        Key::ArrowRight => VK_RIGHT,
        Key::ArrowUp => VK_UP,
        Key::ArrowDown => VK_DOWN,
        _ => return function_key(key).or_else(|| character_key(key)),
    };
    Some(code)
}

fn function_key(key: Key) -> Option<VIRTUAL_KEY> {
    let number: u16 = key.name().strip_prefix('F')?.parse().ok()?;
    Some(VK_F1 + number - 1).filter(|&code| code <= VK_F24)
}

/// The key that types this character in the user's keyboard layout.
fn character_key(key: Key) -> Option<VIRTUAL_KEY> {
    let symbol = if key == Key::Minus { "-" } else { key.symbol_or_name() };
    let [unit] = symbol.encode_utf16().collect::<Vec<_>>()[..] else { return None };
    // SAFETY: it takes no pointer.
    let found = unsafe { VkKeyScanW(unit) };
    // The upper byte holds the modifiers.
    (found != -1).then_some(found as u16 & 0xff)
}
