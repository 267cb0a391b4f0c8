//! Every call to the host's component handler. They are all made on the host's own thread.
//!
//! A timer on that thread looks for things to tell. On Linux only the host can provide one, through the run
//! loop of its context or of a view's frame. Where no timer ticks, `process` reports changed parameters, and
//! other news waits until the host calls the controller.

// The bindings' constants have other integer types on other systems.
#![allow(clippy::unnecessary_cast)]

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use panoply_engine::lock;
use panoply_ui::Gesture;
use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComRef};

use super::text_of;
use super::timer::Timer;
use crate::core::Core;

/// A timer that has not ticked for this long is taken to have stopped, as in a host with no event loop.
const PATIENCE: Duration = Duration::from_millis(500);

/// What the host has given to the plugin.
#[derive(Default)]
struct Connection {
    handler: Option<ComPtr<IComponentHandler>>,
    /// The thread that gave the handler.
    thread: Option<ThreadId>,
    run_loop: Option<ComPtr<IRunLoop>>,
    timer: Option<Timer>,
    name: String,
}

pub(super) struct Host {
    pub(super) core: Core,
    /// It is never held while the host is called, since the host may call back.
    connection: Mutex<Connection>,
    created: Instant,
    /// Until when the last tick vouches for the timer, in milliseconds since `created`.
    served_until: AtomicU64,
    /// What the host was last told.
    latency: AtomicUsize,
    is_live: AtomicBool,
    /// State has been loaded, and the host has not been told to read the parameters again.
    has_new_values: AtomicBool,
}

impl Host {
    pub(super) fn new(core: Core) -> Self {
        Self {
            connection: Mutex::default(),
            created: Instant::now(),
            served_until: 0.into(),
            latency: core.instance.latency().into(),
            is_live: false.into(),
            has_new_values: false.into(),
            core,
        }
    }

    /// Takes what a factory's or a component's context has to offer.
    pub(super) fn take_context(&self, context: ComRef<FUnknown>) {
        if let Some(run_loop) = context.cast::<IRunLoop>() {
            lock(&self.connection).run_loop = Some(run_loop);
        }
        let mut name: String128 = [0; 128];
        if let Some(application) = context.cast::<IHostApplication>() {
            // SAFETY: the buffer is a local of the right type.
            unsafe { application.getName(&mut name) };
            lock(&self.connection).name = text_of(&name);
        }
    }

    pub(super) fn name(&self) -> String {
        lock(&self.connection).name.clone()
    }

    /// The run loop of the host's context, for a view whose frame has none.
    pub(super) fn run_loop(&self) -> Option<ComPtr<IRunLoop>> {
        lock(&self.connection).run_loop.clone()
    }

    /// Takes the handler, on the host's thread, and starts the timer there.
    pub(super) fn connect(self: &Arc<Self>, handler: Option<ComPtr<IComponentHandler>>) {
        let host = Arc::downgrade(self);
        let serve = move || {
            if let Some(host) = host.upgrade() {
                host.serve();
            }
        };
        let timer = handler.as_ref().and_then(|_| Timer::start(self.run_loop(), Arc::new(serve)));
        let mut connection = lock(&self.connection);
        let old_timer = std::mem::replace(&mut connection.timer, timer);
        let old_handler = std::mem::replace(&mut connection.handler, handler);
        connection.thread = Some(thread::current().id());
        drop(connection);
        drop((old_timer, old_handler));
    }

    /// Lets go of everything of the host's.
    pub(super) fn disconnect(&self) {
        let connection = std::mem::take(&mut *lock(&self.connection));
        drop(connection);
        self.timer_stopped();
    }

    /// Has `process` report changes from now on, unless another timer still ticks.
    pub(super) fn timer_stopped(&self) {
        self.served_until.store(0, Relaxed);
    }

    /// Whether a timer is telling the host of changed parameters. The audio thread may ask.
    pub(super) fn is_served(&self) -> bool {
        (self.created.elapsed().as_millis() as u64) < self.served_until.load(Relaxed)
    }

    /// Tells the host all that is due. Only a timer may call this.
    pub(super) fn serve(&self) {
        let Some(handler) = lock(&self.connection).handler.clone() else { return };
        self.served_until.store((self.created.elapsed() + PATIENCE).as_millis() as u64, Relaxed);
        self.core.outbox.deliver(|index, gesture| {
            let id = self.core.number(index);
            let spec = self.core.instance.table().spec(index);
            // SAFETY: the handler is kept alive by its reference count.
            unsafe {
                match gesture {
                    Gesture::Begin => handler.beginEdit(id),
                    Gesture::Set(value) => handler.performEdit(id, spec.normalise(value)),
                    Gesture::End => handler.endEdit(id),
                }
            };
        });
        self.announce(&handler);
    }

    /// Has the host read the parameters again: at once on its own thread, and else at the next tick.
    pub(super) fn announce_loaded_state(&self) {
        self.has_new_values.store(true, Relaxed);
        self.announce_if_on_host_thread();
    }

    /// Uses a call from the host to tell it the news, where no timer does.
    pub(super) fn announce_in_passing(&self) {
        let has_news = self.core.is_dirty() || self.core.instance.latency() != self.latency.load(Relaxed);
        if has_news && !self.is_served() {
            self.announce_if_on_host_thread();
        }
    }

    fn announce_if_on_host_thread(&self) {
        // Some hosts call the controller from their audio thread, which must not wait.
        let Ok(connection) = self.connection.try_lock() else { return };
        if connection.thread != Some(thread::current().id()) {
            return;
        }
        let handler = connection.handler.clone();
        drop(connection);
        if let Some(handler) = handler {
            self.announce(&handler);
        }
    }

    /// The latency, which the host is being told.
    pub(super) fn tell_latency(&self) -> usize {
        let latency = self.core.instance.latency();
        self.latency.store(latency, Relaxed);
        latency
    }

    /// Whether a tracker or OSC is on, so that rendering ahead would be heard as lag. The host is being told.
    pub(super) fn tell_liveness(&self) -> bool {
        let is_live = self.core.instance.is_remote_controlled();
        self.is_live.store(is_live, Relaxed);
        is_live
    }

    fn announce(&self, handler: &ComPtr<IComponentHandler>) {
        let old_latency = self.latency.load(Relaxed);
        let was_live = self.is_live.load(Relaxed);
        let mut flags = 0;
        if self.tell_latency() != old_latency {
            flags |= RestartFlags_::kLatencyChanged as i32;
        }
        if self.tell_liveness() != was_live {
            flags |= RestartFlags_::kPrefetchableSupportChanged as i32;
        }
        if self.has_new_values.swap(false, Relaxed) {
            flags |= RestartFlags_::kParamValuesChanged as i32;
        }
        let became_dirty = self.core.became_dirty();
        // SAFETY: the handler is kept alive by its reference count.
        unsafe {
            if flags != 0 {
                handler.restartComponent(flags);
            }
            if became_dirty && let Some(handler) = handler.cast::<IComponentHandler2>() {
                handler.setDirty(1);
            }
        }
    }
}
