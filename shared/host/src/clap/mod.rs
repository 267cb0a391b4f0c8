//! CLAP: the entry, and the plugin's life and audio.
//!
//! Every `unsafe extern fn` relies on the CLAP contract: the plugin pointer is one that `create` made, and
//! other pointers from the host are null or valid for the call.

#![allow(unsafe_code)]

mod params;
mod ports;

use std::ffi::{CStr, c_char, c_void};
use std::ptr::null;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::ext::{
    audio_ports::*, audio_ports_config::*, configurable_audio_ports::*, gui::*, latency::*, params::*,
    render::*, state::*, tail::*, track_info::*,
};
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::process::{CLAP_PROCESS_CONTINUE, CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use nice_plug::wrapper::clap::{CLAP_VERSION, PluginDescriptor, Wrapper};
use panoply_engine::contain;

use crate::Identity;
use crate::audio::Buffers;
use crate::core::Core;
use crate::pointers::{answer, array};
use crate::shell::{self, Shell};
pub use clap_sys::entry::clap_plugin_entry as Entry;

/// The host, and its extensions once `init` has asked for them.
struct Host {
    raw: &'static clap_host,
    params: OnceLock<Option<&'static clap_host_params>>,
    state: OnceLock<Option<&'static clap_host_state>>,
    latency: OnceLock<Option<&'static clap_host_latency>>,
    tail: OnceLock<Option<&'static clap_host_tail>>,
}

/// Calls a function of the host, or of one of its extensions, if it has it.
macro_rules! call {
    ($host:expr, $extension:ident.$function:ident($($argument:expr),*)) => {
        if let Some(function) = $host.$extension.get().copied().flatten().and_then(|extension| extension.$function) {
            // SAFETY: the host outlives the plugin, and each call is made on a thread that CLAP allows.
            unsafe { function($host.raw, $($argument),*) }
        }
    };
    ($host:expr, $function:ident()) => {
        if let Some(function) = $host.raw.$function {
            // SAFETY: the host outlives the plugin, and its own functions may be called from any thread.
            unsafe { function($host.raw) }
        }
    };
}
use call;

struct Shared {
    core: Core,
    host: Host,
    gestures: params::Gestures,
    /// The channels in and out that the host chose. It may pass others.
    ports: [AtomicUsize; 2],
    active: AtomicBool,
    offline: AtomicBool,
    /// As the host was last told. The latency may not change while the plugin is active.
    latency: AtomicUsize,
    tail: AtomicUsize,
    restart_asked: AtomicBool,
}

impl Shared {
    fn ports(&self) -> [usize; 2] {
        self.ports.each_ref().map(|channels| channels.load(Relaxed))
    }

    fn set_ports(&self, ports: [usize; 2]) {
        self.ports.iter().zip(ports).for_each(|(port, channels)| port.store(channels, Relaxed));
        self.core.configure(|config| [config.inputs, config.outputs] = ports);
    }

    fn poll(&self) {
        let instance = &self.core.instance;
        if self.active.load(Relaxed)
            && instance.latency() != self.latency.load(Relaxed)
            && !self.restart_asked.swap(true, Relaxed)
        {
            call!(self.host, request_restart());
        }
        if self.core.is_dirty() {
            call!(self.host, request_callback());
        }
        if instance.unreported.any() {
            call!(self.host, params.request_flush());
        }
    }
}

/// It starts as a copy of the framework's plugin, so that the framework's editor functions work on it.
#[repr(C)]
struct Plugin {
    raw: clap_plugin,
    framework: clap_plugin,
    shared: Arc<Shared>,
}

/// # Safety
/// `plugin` must come from [`create`] and last for `'a`.
unsafe fn whole<'a>(plugin: *const clap_plugin) -> &'a Plugin {
    // SAFETY: by the caller's promise, it is the first field of a `Plugin`.
    unsafe { &*plugin.cast() }
}

/// Defines a function for the host to call. Its body gets the [`Shared`] of the plugin, and may use the
/// host's pointers.
macro_rules! callback {
    ($(fn $name:ident($shared:ident $(, $argument:ident: $type:ty)*) $(-> $result:ty)? $body:block)*) => {$(
        pub(super) unsafe extern "C" fn $name(plugin: *const clap_sys::plugin::clap_plugin $(, $argument: $type)*) $(-> $result)? {
            // SAFETY: the host passes the plugin that it was given.
            let $shared = unsafe { &*$crate::clap::whole(plugin).shared };
            $body
        }
    )*};
}
use callback;

pub const fn entry<I: Identity>() -> Entry {
    extern "C" fn init(_: *const c_char) -> bool {
        true
    }
    extern "C" fn deinit() {}
    Entry {
        clap_version: CLAP_VERSION,
        init: Some(init),
        deinit: Some(deinit),
        get_factory: Some(factory::<I>),
    }
}

/// # Safety
/// `text` must be null or end in a zero, and last for `'a`.
unsafe fn c_text<'a>(text: *const c_char) -> &'a CStr {
    // SAFETY: by the caller's promise.
    if text.is_null() { c"" } else { unsafe { CStr::from_ptr(text) } }
}

unsafe extern "C" fn factory<I: Identity>(id: *const c_char) -> *const c_void {
    extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
        1
    }
    extern "C" fn describe<I: Identity>(
        _: *const clap_plugin_factory,
        index: u32,
    ) -> *const clap_plugin_descriptor {
        // A library holds one plugin, so one static serves.
        static DESCRIPTOR: OnceLock<PluginDescriptor> = OnceLock::new();
        if index == 0 {
            DESCRIPTOR.get_or_init(PluginDescriptor::for_plugin::<Shell<I>>).clap_plugin_descriptor()
        } else {
            null()
        }
    }
    let factory = const {
        &clap_plugin_factory {
            get_plugin_count: Some(count),
            get_plugin_descriptor: Some(describe::<I>),
            create_plugin: Some(create::<I>),
        }
    };
    // SAFETY: the host's text.
    if unsafe { c_text(id) } == CLAP_PLUGIN_FACTORY_ID { erase(factory) } else { null() }
}

fn erase<T>(table: &'static T) -> *const c_void {
    std::ptr::from_ref(table).cast()
}

unsafe extern "C" fn create<I: Identity>(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host's pointers. The host outlives the plugin.
    let Some(raw) = (unsafe { host.as_ref().filter(|_| c_text(id).to_bytes() == I::CLAP_ID.as_bytes()) })
    else {
        return null();
    };
    let made = contain(|| {
        let shared = Arc::new(Shared {
            core: Core::new(I::PRODUCT),
            host: Host {
                raw,
                params: OnceLock::new(),
                state: OnceLock::new(),
                latency: OnceLock::new(),
                tail: OnceLock::new(),
            },
            gestures: params::Gestures::new(),
            ports: [panoply_engine::MAX_CHANNELS; 2].map(AtomicUsize::new),
            active: false.into(),
            offline: false.into(),
            latency: 0.into(),
            tail: 0.into(),
            restart_asked: false.into(),
        });
        let editor = Arc::downgrade(&shared);
        let gestures = Arc::new(move |index, gesture| {
            editor.upgrade().into_iter().for_each(|shared| shared.gesture(index, gesture))
        });
        // SAFETY: the host's pointer. The framework's `destroy` takes the wrapper back.
        let (wrapper, _) = shell::wrap(&shared.core, gestures, Box::new(|| {}), || unsafe {
            Wrapper::<Shell<I>>::new(host)
        });
        let framework = *wrapper.clap_plugin.borrow();
        std::mem::forget(wrapper);
        let raw = clap_plugin {
            init: Some(init),
            destroy: Some(destroy),
            activate: Some(life::activate),
            deactivate: Some(life::deactivate),
            start_processing: Some(life::start_processing),
            stop_processing: Some(life::stop_processing),
            reset: Some(life::reset),
            process: Some(life::process),
            get_extension: Some(extension),
            on_main_thread: Some(on_main_thread),
            ..framework
        };
        Box::into_raw(Box::new(Plugin { raw, framework, shared }))
    });
    made.map_or(null(), |plugin| plugin.cast_const().cast())
}

unsafe extern "C" fn init(plugin: *const clap_plugin) -> bool {
    // SAFETY: the host's plugin. Each extension has the type that goes with its id, and outlives the plugin.
    unsafe {
        let Plugin { framework, shared, .. } = whole(plugin);
        let host = &shared.host;
        let find = |id: &CStr| host.raw.get_extension.map_or(null(), |get| get(host.raw, id.as_ptr()));
        host.params.get_or_init(|| find(CLAP_EXT_PARAMS).cast::<clap_host_params>().as_ref());
        host.state.get_or_init(|| find(CLAP_EXT_STATE).cast::<clap_host_state>().as_ref());
        host.latency.get_or_init(|| find(CLAP_EXT_LATENCY).cast::<clap_host_latency>().as_ref());
        host.tail.get_or_init(|| find(CLAP_EXT_TAIL).cast::<clap_host_tail>().as_ref());
        let poller = Arc::downgrade(shared);
        shared.core.remote.poll(move || poller.upgrade().into_iter().for_each(|shared| shared.poll()));
        framework.init.is_some_and(|init| init(framework))
    }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: `create` boxed it, and the host uses it no more.
    unsafe {
        let plugin = Box::from_raw(plugin.cast::<Plugin>().cast_mut());
        plugin.shared.core.remote.stop_polling();
        plugin.framework.destroy.into_iter().for_each(|destroy| destroy(&plugin.framework));
    }
}

unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    // SAFETY: the host's plugin.
    let Plugin { framework, shared, .. } = unsafe { whole(plugin) };
    // SAFETY: the host's call, passed on.
    framework.on_main_thread.into_iter().for_each(|run| unsafe { run(framework) });
    if shared.core.became_dirty() {
        call!(shared.host, state.mark_dirty());
    }
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: the host's pointers.
    let (Plugin { framework, shared, .. }, name) = unsafe { (whole(plugin), c_text(id)) };
    // The framework's editor would abort in a host that has no windows to offer.
    let host = shared.host.raw;
    // SAFETY: the host outlives the plugin.
    let has_windows =
        || unsafe { host.get_extension.is_some_and(|get| !get(host, CLAP_EXT_GUI.as_ptr()).is_null()) };
    if name == CLAP_EXT_TRACK_INFO || (name == CLAP_EXT_GUI && has_windows()) {
        // SAFETY: the host's call, passed on.
        return framework.get_extension.map_or(null(), |get| unsafe { get(framework, id) });
    }
    let own = [
        (CLAP_EXT_AUDIO_PORTS, erase(&ports::PORTS)),
        (CLAP_EXT_AUDIO_PORTS_CONFIG, erase(&ports::CONFIGS)),
        (CLAP_EXT_CONFIGURABLE_AUDIO_PORTS, erase(&ports::CONFIGURABLE)),
        (CLAP_EXT_PARAMS, erase(&params::PARAMS)),
        (CLAP_EXT_STATE, erase(&params::STATE)),
        (CLAP_EXT_LATENCY, erase(&clap_plugin_latency { get: Some(life::latency) })),
        (CLAP_EXT_TAIL, erase(&clap_plugin_tail { get: Some(life::tail) })),
        (
            CLAP_EXT_RENDER,
            erase(&clap_plugin_render {
                has_hard_realtime_requirement: Some(life::is_live_only),
                set: Some(life::set_mode),
            }),
        ),
    ];
    own.into_iter().find(|extension| extension.0 == name).map_or(null(), |extension| extension.1)
}

mod life {
    use super::*;

    callback! {
        fn activate(shared, rate: f64, _shortest: u32, _longest: u32) -> bool {
            shared.set_ports(shared.ports());
            let active = shared.core.set_rate(rate) && shared.core.activate();
            let latency = shared.core.instance.latency();
            if shared.latency.swap(latency, Relaxed) != latency {
                call!(shared.host, latency.changed());
            }
            shared.tail.store(latency + shared.core.instance.tail(), Relaxed);
            shared.restart_asked.store(false, Relaxed);
            shared.active.store(active, Relaxed);
            active
        }

        fn deactivate(shared) {
            shared.active.store(false, Relaxed);
            shared.core.deactivate();
        }

        fn start_processing(shared) -> bool {
            shared.active.load(Relaxed)
        }

        fn stop_processing(_shared) {}

        fn reset(shared) {
            shared.core.reset();
        }

        fn process(shared, data: *const clap_process) -> clap_process_status {
            // SAFETY: the ports, their channels and the event lists are the host's for this call.
            unsafe {
                let Some(data) = data.as_ref() else { return CLAP_PROCESS_ERROR };
                let channels = |ports: *const clap_audio_buffer, count: u32| array(ports, count).first().map_or(&[][..], |port| array(port.data32, port.channel_count));
                let buffers = Buffers::new(channels(data.audio_inputs, data.audio_inputs_count), channels(data.audio_outputs, data.audio_outputs_count), data.frames_count as usize);
                shared.exchange(buffers, data.in_events, data.out_events);
                data.audio_outputs.as_mut().filter(|_| data.audio_outputs_count > 0).into_iter().for_each(|port| port.constant_mask = 0);
            }
            let tail = shared.core.instance.latency() + shared.core.instance.tail();
            if shared.tail.swap(tail, Relaxed) != tail {
                call!(shared.host, tail.changed());
            }
            CLAP_PROCESS_CONTINUE
        }

        fn latency(shared) -> u32 {
            shared.latency.load(Relaxed) as u32
        }

        fn tail(shared) -> u32 {
            shared.tail.load(Relaxed) as u32
        }

        fn is_live_only(_shared) -> bool {
            false
        }

        fn set_mode(shared, mode: clap_plugin_render_mode) -> bool {
            shared.offline.store(mode == CLAP_RENDER_OFFLINE, Relaxed);
            true
        }
    }
}

fn narrow<const N: usize>(text: &str) -> [c_char; N] {
    let mut bytes = [0; N];
    crate::core::copy_text(&mut bytes, text.bytes().map(|byte| byte as c_char));
    bytes
}
