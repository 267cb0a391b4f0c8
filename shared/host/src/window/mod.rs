//! The editor in a host's window, for both formats.
//!
//! Sizes here are in the host's units: points on macOS, and pixels elsewhere.

#![allow(unsafe_code)]

mod app;
#[cfg(target_os = "linux")]
mod driver;
#[cfg(target_os = "linux")]
mod frame_clock;
mod geometry;
mod keys;
mod thread;

use std::ffi::c_void;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use egui_baseview::baseview::Window;
use egui_baseview::baseview::dpi::NativeSize;
use egui_baseview::{EguiWindow, EguiWindowSettings, RepaintNotifier};
use panoply_engine::{Instance, catch_panic, lock};
use panoply_remote::Remote;
use raw_window_handle::{HandleError, HasWindowHandle, RawWindowHandle, WindowHandle};

use crate::core::Core;
use crate::outbox::Outbox;
use app::App;
use geometry::Geometry;
use thread::WindowThread;

/// How often an open window looks whether it has to be drawn again.
const REPAINT_INTERVAL: Duration = Duration::from_millis(25);

/// Has all of a plugin's open editors drawn again.
#[derive(Default)]
pub struct Repainter {
    windows: Mutex<Vec<Weak<Shared>>>,
}

impl Repainter {
    fn add(&self, window: &Arc<Shared>) {
        let mut windows = lock(&self.windows);
        windows.retain(|window| window.strong_count() > 0);
        windows.push(Arc::downgrade(window));
    }

    pub fn repaint(&self) {
        for window in lock(&self.windows).iter().filter_map(Weak::upgrade) {
            window.repaint.request_repaint();
        }
    }
}

/// What the host's thread shares with the one that draws, which on Linux is another.
struct Shared {
    geometry: Mutex<Geometry>,
    repaint: RepaintNotifier,
    thread: Mutex<Option<WindowThread>>,
}

/// The host's window: an X11 id, an `HWND` or an `NSView`.
#[derive(Clone, Copy)]
struct Parent {
    address: usize,
}

impl HasWindowHandle for Parent {
    fn window_handle(&self) -> Result<WindowHandle<'_>, HandleError> {
        use raw_window_handle::{AppKitWindowHandle, Win32WindowHandle, XlibWindowHandle};
        let pointer = std::ptr::NonNull::new(self.address as *mut c_void).ok_or(HandleError::Unavailable)?;
        let handle: RawWindowHandle = if cfg!(target_os = "macos") {
            AppKitWindowHandle::new(pointer).into()
        } else if cfg!(windows) {
            Win32WindowHandle::new(pointer.addr().cast_signed()).into()
        } else {
            XlibWindowHandle::new(self.address as _).into()
        };
        // SAFETY: both formats have the host keep its window until it has closed the editor.
        Ok(unsafe { WindowHandle::borrow_raw(handle) })
    }
}

/// The editor's own window.
#[cfg(target_os = "linux")]
fn x11_window(frame: &egui_baseview::Frame) -> Option<x11rb::protocol::xproto::Window> {
    match frame.baseview_window().window_handle().ok()?.as_raw() {
        RawWindowHandle::Xlib(handle) => handle.window.try_into().ok(),
        _ => None,
    }
}

struct Open {
    window: Window,
}

// SAFETY: both formats have the host open, size and close an editor on one thread, and nothing else uses it.
unsafe impl Send for Open {}

/// One editor. It holds no window, thread or file while it is closed. A panic in any method ends there.
pub struct EditorWindow {
    instance: Arc<Instance>,
    remote: Arc<Remote>,
    outbox: Arc<Outbox>,
    shared: Arc<Shared>,
    /// It is only tried once the window is open, since the system may call back while the window is used.
    open: Mutex<Option<Open>>,
}

impl EditorWindow {
    pub fn new(core: &Core) -> Self {
        let geometry = Geometry::new(core.instance.settings().size);
        let shared = Arc::new(Shared {
            geometry: Mutex::new(geometry),
            repaint: RepaintNotifier::new(),
            thread: Mutex::new(None),
        });
        core.repainter.add(&shared);
        Self {
            instance: core.instance.clone(),
            remote: core.remote.clone(),
            outbox: core.outbox.clone(),
            shared,
            open: Mutex::new(None),
        }
    }

    pub fn size(&self) -> [u32; 2] {
        lock(&self.shared.geometry).size()
    }

    /// The nearest size that it can take.
    pub fn constrain(&self, size: [u32; 2]) -> [u32; 2] {
        lock(&self.shared.geometry).constrain(size)
    }

    /// Takes the size that the host has given it, and saves that.
    pub fn set_size(&self, size: [u32; 2]) {
        let saved = lock(&self.shared.geometry).set_size(size);
        self.instance.edit_settings(|settings| settings.size = saved);
        self.fit();
    }

    /// Takes the host's pixels for each point, before or after opening. macOS scales by itself, and refuses.
    pub fn set_scale(&self, scale: f64) -> bool {
        let is_taken = lock(&self.shared.geometry).set_host_scale(scale as f32);
        self.fit();
        is_taken
    }

    /// The size that the corner or a new scale asks of the host, once.
    pub fn take_wanted_size(&self) -> Option<[u32; 2]> {
        lock(&self.shared.geometry).take_wanted_size()
    }

    pub fn wants_size(&self) -> bool {
        lock(&self.shared.geometry).wants_size()
    }

    /// Opens it, hidden, in the host's window. It has a corner to drag if the host `can_resize` on request.
    pub fn open(&self, parent: *mut c_void, can_resize: bool) -> bool {
        let Ok(mut open) = self.open.try_lock() else { return false };
        if open.is_some() || parent.is_null() {
            return false;
        }
        match catch_panic(|| self.create(Parent { address: parent as usize }, can_resize)).flatten() {
            Ok(window) => *open = Some(Open { window }),
            Err(cause) => {
                self.instance.report(format!("An editor could not be opened: {cause}"));
                return false;
            }
        }
        drop(open);
        self.fit();
        true
    }

    fn create(&self, parent: Parent, can_resize: bool) -> Result<Window, String> {
        let [width, height] = self.size();
        let settings = EguiWindowSettings::new()
            .with_title(self.instance.product().name())
            .with_size(NativeSize::new(width, height))
            .with_parent(&parent)
            .with_repaint_notifier(self.shared.repaint.clone())
            .with_repaint_poll_interval(REPAINT_INTERVAL);
        let outbox = self.outbox.clone();
        let editor = panoply_ui::Editor::new(
            self.instance.clone(),
            self.remote.clone(),
            Arc::new(move |index, gesture| outbox.post(index, gesture)),
            panoply_ui::products::editor_for(self.instance.product()),
        );
        let app = App::new(editor, self.shared.clone(), parent, can_resize);
        let window = EguiWindow::create(settings, app).map_err(|error| error.to_string())?;
        lock(&self.shared.geometry).opened(window.size().scale_factor as f32);
        Ok(window)
    }

    pub fn show(&self) -> bool {
        self.shared.repaint.request_repaint();
        self.with_window(|window| window.show().is_ok())
    }

    pub fn hide(&self) -> bool {
        self.with_window(|window| window.hide().is_ok())
    }

    pub fn close(&self) {
        let open = self.open.try_lock().ok().and_then(|mut open| open.take());
        lock(&self.shared.geometry).closed();
        let Some(open) = open else { return };
        // Closing passes on any panic of the thread that drew.
        let _ = catch_panic(|| drop(open));
        let thread = lock(&self.shared.thread).take();
        if let Some(thread) = thread {
            thread.wait_for_end();
        }
    }

    /// Brings an open window to the size that it should have.
    fn fit(&self) {
        let [width, height] = self.size();
        self.with_window(|window| window.resize(NativeSize::new(width, height)).is_ok());
        self.shared.repaint.request_repaint();
    }

    fn with_window(&self, work: impl FnOnce(&Window) -> bool) -> bool {
        let Ok(open) = self.open.try_lock() else { return false };
        open.as_ref().is_some_and(|open| catch_panic(|| work(&open.window)).unwrap_or(false))
    }
}

impl Drop for EditorWindow {
    fn drop(&mut self) {
        self.close();
    }
}
