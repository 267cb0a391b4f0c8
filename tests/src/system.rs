//! What differs for a host between Linux, Windows and macOS.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::path::PathBuf;

use clack_extensions::gui::{GuiApiType, Window};
use panoply_engine::Product;
use vst3::Steinberg::{FIDString, kPlatformTypeHWND, kPlatformTypeX11EmbedWindowID};

/// What a host calls first in a VST3 library.
pub(crate) const VST3_ENTRY: &[u8] = if cfg!(windows) {
    b"InitDll"
} else if cfg!(target_os = "macos") {
    b"bundleEntry"
} else {
    b"ModuleEntry"
};

/// The kind of window that an editor is given. No test opens one on macOS.
pub(crate) const VST3_WINDOW: FIDString =
    if cfg!(windows) { kPlatformTypeHWND } else { kPlatformTypeX11EmbedWindowID };
pub(crate) const CLAP_WINDOW: GuiApiType = if cfg!(windows) { GuiApiType::WIN32 } else { GuiApiType::X11 };

/// X11's ids have 32 bits, and no more count of a handle on Windows.
pub(crate) fn clap_window(window: u32) -> Window<'static, 'static> {
    if cfg!(windows) {
        // SAFETY: the handle is only passed on.
        unsafe { Window::from_win32_hwnd(window as usize as *mut c_void) }
    } else {
        Window::from_x11_handle(window as _)
    }
}

/// The folder of the bundles. `PANOPLY_BUNDLES` names another, such as an older release's or an installed one.
pub(crate) fn bundles() -> PathBuf {
    std::env::var_os("PANOPLY_BUNDLES").map_or_else(|| crate::target().join("bundled"), PathBuf::from)
}

pub(crate) fn vst3_binary(product: Product) -> PathBuf {
    let name = product.name();
    let inside = match (std::env::consts::OS, std::env::consts::ARCH) {
        ("macos", _) => format!("MacOS/{name}"),
        ("windows", "aarch64") => format!("arm64-win/{name}.vst3"),
        ("windows", machine) => format!("{machine}-win/{name}.vst3"),
        (_, machine) => format!("{machine}-linux/{name}.so"),
    };
    bundles().join(format!("{name}.vst3")).join("Contents").join(inside)
}

/// Hands this thread's waiting messages to its windows and timers. Only Windows has such messages.
pub(crate) fn pump_messages() {
    #[cfg(windows)]
    crate::win32::pump_messages();
}
