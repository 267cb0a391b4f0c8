//! The editor as a VST3 view. A host may make several, and may drop one that it never attached.

use std::ffi::c_void;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};
use std::sync::{Arc, Mutex};

use panoply_engine::lock;
use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::host::Host;
use super::timer::Timer;
use super::{answer, verdict};
use crate::pointers::c_text;
use crate::window::EditorWindow;

const PLATFORM: FIDString = if cfg!(target_os = "macos") {
    kPlatformTypeNSView
} else if cfg!(windows) {
    kPlatformTypeHWND
} else {
    kPlatformTypeX11EmbedWindowID
};

/// Hosts that never let a resizable view get smaller than it opened. See [`Inner::lower_least_size`].
const HOSTS_THAT_KEEP_THE_OPENING_SIZE: [&str; 2] = ["Ardour", "Mixbus"];
/// How many ticks such a host needs to tell the window manager of a new least size.
const TICKS_TO_LOWER_LEAST_SIZE: u32 = 8;

/// What the view shares with its timer.
struct Inner {
    host: Arc<Host>,
    window: EditorWindow,
    frame: Mutex<Option<ComPtr<IPlugFrame>>>,
    /// The view itself, not counted. The timer stops before the view goes.
    view: AtomicPtr<IPlugView>,
    is_posing_as_fixed: AtomicBool,
    /// The size that the frame was last asked for, and the ticks until it is asked again.
    asked_size: Mutex<[u32; 2]>,
    ticks_until_repeat: AtomicU32,
}

pub(super) struct View {
    /// It is there while the view is attached, if the host's thread can be reached.
    timer: Mutex<Option<Timer>>,
    inner: Arc<Inner>,
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

fn rect_of([width, height]: [u32; 2]) -> ViewRect {
    ViewRect { left: 0, top: 0, right: width as i32, bottom: height as i32 }
}

fn size_of_rect(rect: &ViewRect) -> [u32; 2] {
    let width = rect.right.saturating_sub(rect.left);
    let height = rect.bottom.saturating_sub(rect.top);
    [width.max(0) as u32, height.max(0) as u32]
}

impl View {
    pub(super) fn create(host: Arc<Host>) -> Option<ComPtr<IPlugView>> {
        let inner = Arc::new(Inner {
            window: EditorWindow::new(&host.core),
            host,
            frame: Mutex::new(None),
            view: AtomicPtr::default(),
            is_posing_as_fixed: false.into(),
            asked_size: Mutex::default(),
            ticks_until_repeat: 0.into(),
        });
        let view = ComWrapper::new(Self { timer: Mutex::new(None), inner: inner.clone() }).to_com_ptr()?;
        inner.view.store(view.as_ptr(), Relaxed);
        Some(view)
    }

    fn start_timer(&self) -> Option<Timer> {
        let inner = Arc::downgrade(&self.inner);
        let tick = move || {
            if let Some(inner) = inner.upgrade() {
                inner.host.serve();
                inner.resize_frame();
            }
        };
        let run_loop = self.inner.frame().and_then(|frame| frame.cast::<IRunLoop>());
        Timer::start(run_loop.or_else(|| self.inner.host.run_loop()), Arc::new(tick))
    }

    fn detach(&self) {
        // Closing ends any drag, which the host is to hear of while it still can.
        self.inner.window.close();
        let timer = lock(&self.timer).take();
        if timer.is_some() {
            drop(timer);
            self.inner.host.serve();
            self.inner.host.timer_stopped();
        }
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.inner.view.store(std::ptr::null_mut(), Relaxed);
        self.detach();
    }
}

impl Inner {
    fn frame(&self) -> Option<ComPtr<IPlugFrame>> {
        lock(&self.frame).clone()
    }

    /// Asks the host for the size that the corner or a new scale wants.
    fn resize_frame(&self) {
        if let Some(size) = self.window.take_wanted_size() {
            *lock(&self.asked_size) = size;
            self.lower_least_size(size);
            return self.ask_frame(size);
        }
        let ticks = self.ticks_until_repeat.load(Relaxed);
        self.ticks_until_repeat.store(ticks.saturating_sub(1), Relaxed);
        if ticks == 1 {
            let size = *lock(&self.asked_size);
            self.ask_frame(size);
        }
    }

    /// Ardour takes the size of a view that cannot be resized as the least that its window may have. So the
    /// view says that it is fixed for one request, and asks again once that has taken effect.
    fn lower_least_size(&self, size: [u32; 2]) {
        let name = self.host.name();
        if cfg!(target_os = "linux")
            && HOSTS_THAT_KEEP_THE_OPENING_SIZE.iter().any(|host| name.contains(host))
        {
            self.is_posing_as_fixed.store(true, Relaxed);
            self.call_frame(self.window.constrain([0, 0]));
            self.is_posing_as_fixed.store(false, Relaxed);
            let [width, height] = self.window.size();
            if size[0] < width || size[1] < height {
                self.ticks_until_repeat.store(TICKS_TO_LOWER_LEAST_SIZE, Relaxed);
            }
        }
    }

    fn ask_frame(&self, size: [u32; 2]) {
        let before = self.window.size();
        // The host is to answer with `onSize`, but some only agree.
        if self.call_frame(size) && self.window.size() == before {
            self.window.set_size(size);
        }
    }

    fn call_frame(&self, size: [u32; 2]) -> bool {
        // SAFETY: the pointer is null once the view is being dropped. The count keeps it through the call.
        let view = unsafe { ComRef::from_raw(self.view.load(Relaxed)) }.map(|view| view.to_com_ptr());
        let (Some(frame), Some(view)) = (self.frame(), view) else { return false };
        // SAFETY: both are kept alive by their reference counts.
        unsafe { frame.resizeView(view.as_ptr(), &mut rect_of(size)) == kResultOk }
    }
}

impl IPlugViewTrait for View {
    unsafe fn isPlatformTypeSupported(&self, platform: FIDString) -> tresult {
        // SAFETY: the host's text, and a constant.
        verdict(unsafe { c_text(platform) == c_text(PLATFORM) })
    }

    unsafe fn attached(&self, parent: *mut c_void, platform: FIDString) -> tresult {
        // SAFETY: the host's text.
        if unsafe { self.isPlatformTypeSupported(platform) } != kResultOk {
            return kResultFalse;
        }
        let timer = self.start_timer();
        let can_resize = timer.is_some() && self.inner.frame().is_some();
        if !self.inner.window.open(parent, can_resize) {
            return kResultFalse;
        }
        *lock(&self.timer) = timer;
        verdict(self.inner.window.show())
    }

    unsafe fn removed(&self) -> tresult {
        self.detach();
        kResultOk
    }

    // The window gets its input from the system. What the host offers here stays the host's.
    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, _: char16, _: int16, _: int16) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyUp(&self, _: char16, _: int16, _: int16) -> tresult {
        kResultFalse
    }

    unsafe fn getSize(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: the host's pointer.
        unsafe { answer(rect, Some(rect_of(self.inner.window.size()))) }
    }

    unsafe fn onSize(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: the host's pointer.
        let Some(rect) = (unsafe { rect.as_ref() }) else { return kInvalidArgument };
        if !self.inner.is_posing_as_fixed.load(Relaxed) {
            self.inner.window.set_size(size_of_rect(rect));
        }
        kResultOk
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultOk
    }

    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        // SAFETY: the host's pointer, which is counted from here on.
        let frame = unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr());
        *lock(&self.inner.frame) = frame;
        kResultOk
    }

    unsafe fn canResize(&self) -> tresult {
        verdict(!self.inner.is_posing_as_fixed.load(Relaxed))
    }

    unsafe fn checkSizeConstraint(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: the host's pointer.
        let Some(rect) = (unsafe { rect.as_mut() }) else { return kInvalidArgument };
        let [width, height] = self.inner.window.constrain(size_of_rect(rect));
        rect.right = rect.left.saturating_add(width as i32);
        rect.bottom = rect.top.saturating_add(height as i32);
        kResultOk
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: f32) -> tresult {
        let is_taken = self.inner.window.set_scale(scale.into());
        // The host expects to be asked for the new size within this call.
        self.inner.resize_frame();
        verdict(is_taken)
    }
}
