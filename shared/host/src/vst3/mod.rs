//! VST3: the factory, and one class that is component, processor and controller.
//!
//! Every `unsafe fn` of an interface relies on the VST3 contract: pointers from the host are null or valid
//! for the call.

#![allow(unsafe_code, non_snake_case)]

mod component;
mod controller;

use std::ffi::c_void;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::IInfoListener;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper};
use nice_plug::wrapper::vst3::{PluginInfo, Wrapper};
use panoply_engine::{contain, lock};
use panoply_ui::Gesture;

use crate::Identity;
use crate::audio::Change;
use crate::core::Core;
use crate::shell::{self, Shell};

/// What other threads need to tell the host something.
struct Shared {
    core: Core,
    handler: Mutex<Option<ComPtr<IComponentHandler>>>,
    /// What the host was last told, and whether it has been asked to look again.
    latency: AtomicUsize,
    asked: AtomicBool,
}

impl Shared {
    /// No lock is held while the host is called, since it may call back.
    fn handler(&self) -> Option<ComPtr<IComponentHandler>> {
        lock(&self.handler).clone()
    }

    fn gesture(&self, index: usize, gesture: Gesture) {
        let (Some(handler), id) = (self.handler(), self.core.number(index)) else { return };
        // SAFETY: the handler is kept alive by its reference count.
        unsafe {
            match gesture {
                Gesture::Begin => handler.beginEdit(id),
                Gesture::Set(value) => {
                    handler.performEdit(id, self.core.instance.table().spec(index).normalise(value))
                }
                Gesture::End => handler.endEdit(id),
            }
        };
    }

    fn has_news(&self) -> bool {
        self.core.is_dirty() || self.latency.load(Relaxed) != self.core.instance.latency()
    }

    /// Tells the host of a new latency and of unsaved changes, with any other restart `flags`.
    fn tell(&self, mut flags: i32) {
        self.asked.store(false, Relaxed);
        let (latency, dirty) = (self.core.instance.latency(), self.core.became_dirty());
        if self.latency.swap(latency, Relaxed) != latency {
            flags |= RestartFlags_::kLatencyChanged;
        }
        let Some(handler) = self.handler() else { return };
        // SAFETY: the handler is kept alive by its reference count.
        unsafe {
            (flags != 0).then(|| handler.restartComponent(flags));
            handler.cast::<IComponentHandler2>().filter(|_| dirty).map(|handler| handler.setDirty(1));
        }
    }
}

struct Plugin<I: Identity> {
    wrapper: Wrapper<Shell<I>>,
    shared: Arc<Shared>,
    /// The host's own speaker masks, in and out. They are handed back as they came.
    masks: [AtomicU64; 2],
    active: AtomicBool,
    processing: AtomicBool,
    offline: AtomicBool,
    /// Room to sort a block's changes in, each with its place in the host's order.
    changes: Mutex<Vec<(usize, Change)>>,
    /// See `setParamNormalized`.
    told: controller::Told,
}

impl<I: Identity> Class for Plugin<I> {
    type Interfaces =
        (IComponent, IAudioProcessor, IEditController, IProcessContextRequirements, IInfoListener);
}

impl<I: Identity> Plugin<I> {
    fn new() -> Self {
        let core = Core::new(I::PRODUCT);
        let shared = Arc::new(Shared {
            latency: core.instance.latency().into(),
            core,
            handler: Mutex::new(None),
            asked: false.into(),
        });
        let [editor, main, poller] = [(); 3].map(|()| Arc::downgrade(&shared));
        let gestures = Arc::new(move |index, gesture| {
            editor.upgrade().into_iter().for_each(|shared| shared.gesture(index, gesture))
        });
        let tell = Box::new(move || main.upgrade().into_iter().for_each(|shared| shared.tell(0)));
        let (wrapper, ask_main_thread) = shell::wrap(&shared.core, gestures, tell, Wrapper::new);
        shared.core.remote.poll(move || {
            match poller.upgrade().filter(|shared| shared.has_news() && !shared.asked.swap(true, Relaxed)) {
                // Linux has no main thread to ask for. The framework would use a worker of its own there, which
                // can abort the host when a plugin is removed.
                Some(shared) if cfg!(target_os = "linux") => shared.tell(0),
                Some(_) => ask_main_thread(),
                None => {}
            }
        });
        Self {
            wrapper,
            // Ardour takes a plugin's pins from its first arrangement, so that is the widest.
            masks: [u64::MAX; 2].map(AtomicU64::new),
            active: false.into(),
            processing: false.into(),
            offline: false.into(),
            changes: Mutex::new(Vec::with_capacity(1 << 14)),
            told: controller::Told::new(I::PRODUCT.table()),
            shared,
        }
    }

    fn core(&self) -> &Core {
        &self.shared.core
    }
}

impl<I: Identity> Drop for Plugin<I> {
    fn drop(&mut self) {
        self.core().remote.stop_polling();
    }
}

struct Factory<I>(PluginInfo, PhantomData<fn() -> I>);

impl<I: Identity> Class for Factory<I> {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

pub fn factory<I: Identity>() -> *mut c_void {
    let factory = ComWrapper::new(Factory::<I>(PluginInfo::for_plugin::<Shell<I>>(), PhantomData));
    factory.to_com_ptr::<IPluginFactory>().map_or(std::ptr::null_mut(), |factory| factory.into_raw().cast())
}

/// Gives the host a result, if there is one and a place for it.
///
/// # Safety
/// `target` must be null or writable.
unsafe fn answer<T>(target: *mut T, value: Option<T>) -> tresult {
    // SAFETY: by the caller's promise.
    if unsafe { crate::pointers::answer(target, value) } { kResultOk } else { kInvalidArgument }
}

impl<I: Identity> IPluginFactoryTrait for Factory<I> {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host's pointer.
        unsafe { answer(info, Some(self.0.create_factory_info())) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host's pointer.
        unsafe { answer(info, (index == 0).then(|| self.0.create_class_info())) }
    }

    unsafe fn createInstance(&self, cid: FIDString, iid: FIDString, object: *mut *mut c_void) -> tresult {
        // SAFETY: a class id is 16 bytes.
        if unsafe { cid.cast::<[u8; 16]>().as_ref() } != Some(self.0.cid) || iid.is_null() || object.is_null()
        {
            return kInvalidArgument;
        }
        let plugin = contain(|| ComWrapper::new(Plugin::<I>::new())).ok();
        let Some(unknown) = plugin.and_then(|plugin| plugin.to_com_ptr::<FUnknown>()) else {
            return kInternalError;
        };
        // SAFETY: `unknown` is alive, and the host's pointers are not null.
        unsafe { ((*(*unknown.as_ptr()).vtbl).queryInterface)(unknown.as_ptr(), iid.cast(), object) }
    }
}

impl<I: Identity> IPluginFactory2Trait for Factory<I> {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host's pointer.
        unsafe { answer(info, (index == 0).then(|| self.0.create_class_info_2())) }
    }
}

impl<I: Identity> IPluginFactory3Trait for Factory<I> {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host's pointer.
        unsafe { answer(info, (index == 0).then(|| self.0.create_class_info_unicode())) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

fn wide(text: &str) -> String128 {
    let mut units = [0; 128];
    crate::core::copy_text(&mut units, text.encode_utf16());
    units
}
