//! An editor, and the frame that the host puts round it.

use std::sync::{Arc, Mutex};

use panoply_engine::lock;
use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::objects::{HasLog, Log, run_loop};
use super::{Plugin, RunLoop};

/// The size that a view has last asked its frame for.
type Asked = Arc<Mutex<Option<[u32; 2]>>>;

/// A frame that grants every size.
struct Frame<const HAS_RUN_LOOP: bool> {
    log: Arc<Log>,
    asked: Asked,
}

impl Class for Frame<false> {
    type Interfaces = (IPlugFrame,);
}

impl Class for Frame<true> {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl HasLog for Frame<true> {
    fn log(&self) -> &Log {
        &self.log
    }
}

run_loop!(Frame<true>);

impl<const HAS_RUN_LOOP: bool> IPlugFrameTrait for Frame<HAS_RUN_LOOP> {
    unsafe fn resizeView(&self, view: *mut IPlugView, rect: *mut ViewRect) -> tresult {
        self.log.check_thread("resizeView");
        // SAFETY: the plugin's pointers.
        unsafe {
            *lock(&self.asked) = Some(size_of_rect(&*rect));
            ComRef::from_raw(view).map_or(kInvalidArgument, |view| view.onSize(rect))
        }
    }
}

fn size_of_rect(rect: &ViewRect) -> [u32; 2] {
    [(rect.right - rect.left) as u32, (rect.bottom - rect.top) as u32]
}

/// An editor, as a host holds it.
pub struct View {
    view: ComPtr<IPlugView>,
    asked: Asked,
}

impl View {
    pub(super) fn new(plugin: &Plugin) -> Self {
        let log = plugin.log.clone();
        let asked = Asked::default();
        let frame: Option<ComPtr<IPlugFrame>> = match plugin.run_loop {
            RunLoop::InFrame => ComWrapper::new(Frame::<true> { log, asked: asked.clone() }).to_com_ptr(),
            _ => ComWrapper::new(Frame::<false> { log, asked: asked.clone() }).to_com_ptr(),
        };
        // SAFETY: the text is a constant, and the objects are counted.
        unsafe {
            let view =
                ComPtr::from_raw(plugin.controller.createView(ViewType::kEditor)).expect("it has an editor");
            assert_eq!(view.setFrame(frame.expect("it is a frame").as_ptr()), kResultOk);
            Self { view, asked }
        }
    }

    /// Says whether the view takes the scale.
    pub fn set_scale(&self, scale: f32) -> bool {
        let support = self.view.cast::<IPlugViewContentScaleSupport>().expect("it can be scaled");
        // SAFETY: it takes no pointer.
        unsafe { support.setContentScaleFactor(scale) == kResultOk }
    }

    /// In pixels.
    pub fn size(&self) -> [u32; 2] {
        let mut rect = ViewRect { left: 0, top: 0, right: 0, bottom: 0 };
        // SAFETY: the pointer is to a local.
        assert_eq!(unsafe { self.view.getSize(&mut rect) }, kResultOk);
        size_of_rect(&rect)
    }

    /// Opens it in a window, which must last until it is removed or dropped.
    pub fn attach(&self, window: u32) {
        // SAFETY: the pointer is only the window's number.
        let result = unsafe { self.view.attached(window as usize as _, crate::system::VST3_WINDOW) };
        assert_eq!(result, kResultOk);
    }

    /// Takes it out of its window.
    pub fn remove(&self) {
        // SAFETY: it takes no pointer.
        assert_eq!(unsafe { self.view.removed() }, kResultOk);
    }

    /// The size that it has asked for since this was last asked.
    pub fn take_asked_size(&self) -> Option<[u32; 2]> {
        lock(&self.asked).take()
    }
}
