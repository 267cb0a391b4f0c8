//! The editor, embedded in the host's window.

use std::ffi::{CStr, c_char, c_void};
use std::sync::Arc;

use clap_sys::ext::gui::*;
use panoply_engine::{catch_panic, lock};

use super::{Shared, callback};
use crate::pointers::{answer, c_text};
use crate::window::EditorWindow;

const API: &CStr = if cfg!(target_os = "macos") {
    CLAP_WINDOW_API_COCOA
} else if cfg!(windows) {
    CLAP_WINDOW_API_WIN32
} else {
    CLAP_WINDOW_API_X11
};

pub static GUI: clap_plugin_gui = clap_plugin_gui {
    is_api_supported: Some(is_api_supported),
    get_preferred_api: Some(preferred_api),
    create: Some(create),
    destroy: Some(destroy),
    set_scale: Some(set_scale),
    get_size: Some(size),
    can_resize: Some(can_resize),
    get_resize_hints: Some(resize_hints),
    adjust_size: Some(adjust_size),
    set_size: Some(set_size),
    set_parent: Some(set_parent),
    set_transient: Some(set_transient),
    suggest_title: Some(suggest_title),
    show: Some(show),
    hide: Some(hide),
};

/// Any thread may ask. It takes no reference, so the window is never dropped on the thread that does.
pub(super) fn wants_size(shared: &Shared) -> bool {
    lock(&shared.editor).as_ref().is_some_and(|editor| editor.wants_size())
}

/// Asks the host for the size that the corner or a new scale wants. For the main thread.
pub(super) fn resize_frame(shared: &Shared) {
    let Some(editor) = shared.editor() else { return };
    // A host that agrees need not call `set_size`.
    if let Some(size) = editor.take_wanted_size()
        && shared.host.request_resize(size)
    {
        editor.set_size(size);
    }
}

/// # Safety
/// `api` must be null or end in a zero.
unsafe fn can_embed(api: *const c_char, is_floating: bool) -> bool {
    // SAFETY: by the caller's promise.
    !is_floating && unsafe { c_text(api) } == API
}

/// Gives the host a size, if there is one.
///
/// # Safety
/// The pointers must be null or writable.
unsafe fn answer_size(width: *mut u32, height: *mut u32, size: Option<[u32; 2]>) -> bool {
    // SAFETY: by the caller's promise.
    unsafe { answer(width, size.map(|size| size[0])) && answer(height, size.map(|size| size[1])) }
}

/// The window's id or pointer.
fn address(window: &clap_window) -> *mut c_void {
    // SAFETY: the host has filled in the field of the API that was agreed.
    unsafe {
        if cfg!(target_os = "linux") { window.specific.x11 as *mut c_void } else { window.specific.ptr }
    }
}

callback! {
    fn is_api_supported(_shared, api: *const c_char, is_floating: bool) -> bool {
        // SAFETY: the host's text.
        unsafe { can_embed(api, is_floating) }
    }

    fn preferred_api(_shared, api: *mut *const c_char, is_floating: *mut bool) -> bool {
        // SAFETY: the host's pointers.
        unsafe { answer(api, Some(API.as_ptr())) && answer(is_floating, Some(false)) }
    }

    fn create(shared, api: *const c_char, is_floating: bool) -> bool {
        // SAFETY: the host's text.
        if !unsafe { can_embed(api, is_floating) } || shared.editor().is_some() {
            return false;
        }
        let Ok(editor) = catch_panic(|| EditorWindow::new(&shared.core)) else { return false };
        *lock(&shared.editor) = Some(Arc::new(editor));
        true
    }

    fn destroy(shared) {
        // The window is closed after the lock is released.
        let editor = lock(&shared.editor).take();
        drop(editor);
    }

    fn set_scale(shared, scale: f64) -> bool {
        shared.editor().is_some_and(|editor| editor.set_scale(scale))
    }

    fn size(shared, width: *mut u32, height: *mut u32) -> bool {
        // SAFETY: the host's pointers.
        unsafe { answer_size(width, height, shared.editor().map(|editor| editor.size())) }
    }

    fn can_resize(_shared) -> bool {
        true
    }

    fn resize_hints(_shared, target: *mut clap_gui_resize_hints) -> bool {
        let hints = clap_gui_resize_hints {
            can_resize_horizontally: true,
            can_resize_vertically: true,
            preserve_aspect_ratio: false,
            aspect_ratio_width: 1,
            aspect_ratio_height: 1,
        };
        // SAFETY: the host's pointer.
        unsafe { answer(target, Some(hints)) }
    }

    fn adjust_size(shared, width: *mut u32, height: *mut u32) -> bool {
        if width.is_null() || height.is_null() {
            return false;
        }
        // SAFETY: the host's pointers.
        unsafe { answer_size(width, height, shared.editor().map(|editor| editor.constrain([*width, *height]))) }
    }

    fn set_size(shared, width: u32, height: u32) -> bool {
        let Some(editor) = shared.editor() else { return false };
        editor.set_size([width, height]);
        true
    }

    fn set_parent(shared, window: *const clap_window) -> bool {
        // SAFETY: the host's pointer.
        let Some(window) = (unsafe { window.as_ref() }) else { return false };
        let Some(editor) = shared.editor() else { return false };
        // Some hosts never call `show` on an embedded editor.
        editor.open(address(window), shared.host.can_resize()) && editor.show()
    }

    fn set_transient(_shared, _window: *const clap_window) -> bool {
        false
    }

    fn suggest_title(_shared, _title: *const c_char) {}

    fn show(shared) -> bool {
        shared.editor().is_some_and(|editor| editor.show())
    }

    fn hide(shared) -> bool {
        shared.editor().is_some_and(|editor| editor.hide())
    }
}
