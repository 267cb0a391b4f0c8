//! CLAP: the plugin's life and audio.
//!
//! Every `unsafe extern fn` relies on the CLAP contract: the plugin pointer is one that `create` made, and
//! other pointers from the host are null or valid for the call.

#![allow(unsafe_code)]

mod factory;
mod gui;
mod host;
mod params;
mod ports;
mod transport;

use std::ffi::{c_char, c_void};
use std::ptr::null;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use clap_sys::audio_buffer::clap_audio_buffer;
pub use clap_sys::entry::clap_plugin_entry as Entry;
use clap_sys::ext::{
    audio_ports::*, audio_ports_config::*, configurable_audio_ports::*, gui::*, latency::*, params::*,
    render::*, state::*, surround::*, tail::*, track_info::*,
};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::process::{CLAP_PROCESS_CONTINUE, CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use panoply_engine::{Product, lock};

use crate::audio::Buffers;
use crate::core::Core;
use crate::pointers::{array, c_text};
use crate::window::EditorWindow;
pub use factory::entry;
use host::{Host, call};
use ports::Ports;

/// A plugin, as its threads share it.
struct Shared {
    core: Core,
    host: Host,
    ports: Mutex<Ports>,
    editor: Mutex<Option<Arc<EditorWindow>>>,
    offline: AtomicBool,
    /// As the host was last told. The latency may not change while the plugin is active.
    latency: AtomicUsize,
    tail: AtomicUsize,
    restart_asked: AtomicBool,
    callback_asked: AtomicBool,
}

impl Shared {
    fn editor(&self) -> Option<Arc<EditorWindow>> {
        lock(&self.editor).clone()
    }

    fn needs_restart(&self) -> bool {
        let has_new_latency = self.core.instance.latency() != self.latency.load(Relaxed);
        self.core.is_active() && has_new_latency
    }

    /// Runs on the service thread. It only makes the requests that CLAP allows from any thread.
    fn poll(&self) {
        if self.needs_restart() && !self.restart_asked.swap(true, Relaxed) {
            call!(self.host, request_restart());
        }
        let needs_main_thread = self.core.is_dirty() || gui::wants_size(self);
        if needs_main_thread && !self.callback_asked.swap(true, Relaxed) {
            call!(self.host, request_callback());
        }
        if self.core.outbox.has_work() {
            call!(self.host, params.request_flush());
        }
    }

    fn read_track_info(&self) {
        let Some(info) = self.host.track_info() else { return };
        if info.flags & CLAP_TRACK_INFO_HAS_TRACK_NAME != 0 {
            let bytes: Vec<u8> =
                info.name.iter().map(|&byte| byte as u8).take_while(|&byte| byte != 0).collect();
            self.core.instance.set_track(&String::from_utf8_lossy(&bytes));
        }
        if info.flags & CLAP_TRACK_INFO_HAS_TRACK_COLOR != 0 {
            self.core.instance.set_track_colour([info.color.red, info.color.green, info.color.blue]);
        }
        let has_channels = info.flags & CLAP_TRACK_INFO_HAS_AUDIO_CHANNEL != 0;
        let channels = usize::try_from(info.audio_channel_count).ok().filter(|_| has_channels);
        self.core.instance.set_reported_channels(channels);
    }
}

/// What the host holds a pointer to.
#[repr(C)]
struct Plugin {
    raw: clap_plugin,
    shared: Arc<Shared>,
}

/// # Safety
/// `plugin` must come from [`create`] and last for `'a`.
unsafe fn shared_of<'a>(plugin: *const clap_plugin) -> &'a Arc<Shared> {
    // SAFETY: by the caller's promise, it is the first field of a `Plugin`.
    unsafe { &(*plugin.cast::<Plugin>()).shared }
}

/// Defines a function for the host to call. Its body gets the [`Shared`] of the plugin, and may use the
/// host's pointers.
macro_rules! callback {
    ($(fn $name:ident($shared:ident $(, $argument:ident: $type:ty)*) $(-> $result:ty)? $body:block)*) => {$(
        unsafe extern "C" fn $name(plugin: *const clap_sys::plugin::clap_plugin $(, $argument: $type)*) $(-> $result)? {
            // SAFETY: the host passes the plugin that it was given.
            let $shared = unsafe { $crate::clap::shared_of(plugin) };
            $body
        }
    )*};
}
use callback;

/// A new plugin, which the host owns until it destroys it.
fn create(
    product: Product,
    descriptor: &'static clap_plugin_descriptor,
    host: &'static clap_host,
) -> *const clap_plugin {
    let shared = Arc::new(Shared {
        core: Core::new(product),
        host: Host::new(host),
        ports: Mutex::new(Ports::default()),
        editor: Mutex::new(None),
        offline: false.into(),
        latency: 0.into(),
        tail: 0.into(),
        restart_asked: true.into(),
        callback_asked: false.into(),
    });
    let raw = clap_plugin {
        desc: descriptor,
        plugin_data: Arc::as_ptr(&shared).cast_mut().cast(),
        init: Some(init),
        destroy: Some(destroy),
        activate: Some(activate),
        deactivate: Some(deactivate),
        start_processing: Some(start_processing),
        stop_processing: Some(stop_processing),
        reset: Some(reset),
        process: Some(process),
        get_extension: Some(extension),
        on_main_thread: Some(on_main_thread),
    };
    Box::into_raw(Box::new(Plugin { raw, shared })).cast_const().cast()
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: `create` boxed it, and the host uses it no more.
    let plugin = unsafe { Box::from_raw(plugin.cast::<Plugin>().cast_mut()) };
    // After this the service thread holds no reference, so the plugin is dropped here.
    plugin.shared.core.remote.stop_polling();
}

fn erase<T>(table: &'static T) -> *const c_void {
    std::ptr::from_ref(table).cast()
}

/// The first port's channels.
///
/// # Safety
/// `ports` must be null or the host's `count` ports, and last for `'a`.
unsafe fn channels<'a>(ports: *const clap_audio_buffer, count: u32) -> &'a [*mut f32] {
    // SAFETY: by the caller's promise.
    unsafe { array(ports, count).first().map_or(&[], |port| array(port.data32, port.channel_count)) }
}

static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static RENDER: clap_plugin_render =
    clap_plugin_render { has_hard_realtime_requirement: Some(is_live_only), set: Some(set_mode) };
static TRACK_INFO: clap_plugin_track_info = clap_plugin_track_info { changed: Some(track_changed) };

callback! {
    fn init(shared) -> bool {
        shared.host.find_extensions();
        shared.read_track_info();
        let polled = Arc::downgrade(shared);
        shared.core.remote.poll(move || {
            if let Some(shared) = polled.upgrade() {
                shared.poll();
            }
        });
        true
    }

    fn on_main_thread(shared) {
        shared.callback_asked.store(false, Relaxed);
        gui::resize_frame(shared);
        if shared.core.became_dirty() {
            call!(shared.host, state.mark_dirty());
        }
    }

    fn extension(_shared, id: *const c_char) -> *const c_void {
        let extensions = [
            (CLAP_EXT_AUDIO_PORTS, erase(&ports::PORTS)),
            (CLAP_EXT_AUDIO_PORTS_CONFIG, erase(&ports::CONFIGS)),
            (CLAP_EXT_CONFIGURABLE_AUDIO_PORTS, erase(&ports::CONFIGURABLE)),
            (CLAP_EXT_CONFIGURABLE_AUDIO_PORTS_COMPAT, erase(&ports::CONFIGURABLE)),
            (CLAP_EXT_SURROUND, erase(&ports::SURROUND)),
            (CLAP_EXT_SURROUND_COMPAT, erase(&ports::SURROUND)),
            (CLAP_EXT_PARAMS, erase(&params::PARAMS)),
            (CLAP_EXT_STATE, erase(&params::STATE)),
            (CLAP_EXT_GUI, erase(&gui::GUI)),
            (CLAP_EXT_LATENCY, erase(&LATENCY)),
            (CLAP_EXT_TAIL, erase(&TAIL)),
            (CLAP_EXT_RENDER, erase(&RENDER)),
            (CLAP_EXT_TRACK_INFO, erase(&TRACK_INFO)),
            (CLAP_EXT_TRACK_INFO_COMPAT, erase(&TRACK_INFO)),
        ];
        // SAFETY: the host's text.
        let wanted = unsafe { c_text(id) };
        extensions.into_iter().find(|&(name, _)| name == wanted).map_or(null(), |(_, table)| table)
    }

    fn activate(shared, rate: f64, _shortest: u32, _longest: u32) -> bool {
        // The host may have passed other widths than these while it last played.
        let ports = lock(&shared.ports).clone();
        shared.set_ports(ports);
        let is_active = shared.core.set_rate(rate) && shared.core.activate();
        let latency = shared.core.instance.latency();
        let old_latency = shared.latency.swap(latency, Relaxed);
        if latency != old_latency {
            call!(shared.host, latency.changed());
        }
        shared.tail.store(latency + shared.core.instance.tail(), Relaxed);
        shared.restart_asked.store(false, Relaxed);
        is_active
    }

    fn deactivate(shared) {
        // Until the next activation has taken the new latency, nothing asks for a restart.
        shared.restart_asked.store(true, Relaxed);
        shared.core.deactivate();
    }

    fn start_processing(shared) -> bool {
        shared.core.is_active()
    }

    fn stop_processing(_shared) {}

    fn reset(shared) {
        shared.core.reset();
    }

    fn process(shared, data: *const clap_process) -> clap_process_status {
        // SAFETY: the ports, their channels, the transport and the event lists are the host's for this call.
        unsafe {
            let Some(data) = data.as_ref() else { return CLAP_PROCESS_ERROR };
            let inputs = channels(data.audio_inputs, data.audio_inputs_count);
            let outputs = channels(data.audio_outputs, data.audio_outputs_count);
            let buffers = Buffers::new(inputs, outputs, data.frames_count as usize);
            let playhead = data.transport.as_ref().map(transport::read);
            shared.exchange(buffers.at(playhead), data.in_events, data.out_events);
            if let Some(port) = data.audio_outputs.as_mut().filter(|_| data.audio_outputs_count > 0) {
                port.constant_mask = 0;
            }
        }
        let tail = shared.core.instance.latency() + shared.core.instance.tail();
        let old_tail = shared.tail.swap(tail, Relaxed);
        if tail != old_tail {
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

    fn track_changed(shared) {
        shared.read_track_info();
    }
}
