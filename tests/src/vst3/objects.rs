//! The objects that the host hands to a plugin, and the log that they keep.

use std::ffi::c_void;
use std::io::{Cursor, Read, Write};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use panoply_engine::lock;
use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

/// What a plugin has told the host's component handler.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "they are the methods of `IComponentHandler`, with their arguments")]
pub enum Call {
    BeginEdit { id: ParamID },
    PerformEdit { id: ParamID, normalised: f64 },
    EndEdit { id: ParamID },
    Restart { flags: i32 },
    SetDirty,
}

pub(super) struct Log {
    host_thread: ThreadId,
    calls: Mutex<Vec<Call>>,
    faults: Mutex<Vec<String>>,
    timers: Mutex<Vec<ComPtr<ITimerHandler>>>,
    event_handlers: Mutex<Vec<ComPtr<IEventHandler>>>,
}

impl Log {
    pub(super) fn new() -> Self {
        Self {
            host_thread: thread::current().id(),
            calls: Mutex::default(),
            faults: Mutex::default(),
            timers: Mutex::default(),
            event_handlers: Mutex::default(),
        }
    }

    /// A panic cannot cross the plugin, so a call on a wrong thread fails the test when the plugin is dropped.
    pub(super) fn check_thread(&self, call: impl std::fmt::Debug) {
        if thread::current().id() != self.host_thread {
            lock(&self.faults).push(format!("{call:?} came on a wrong thread"));
        }
    }

    fn record(&self, call: Call) -> tresult {
        self.check_thread(call);
        lock(&self.calls).push(call);
        kResultOk
    }

    pub(super) fn take_calls(&self) -> Vec<Call> {
        std::mem::take(&mut lock(&self.calls))
    }

    pub(super) fn faults(&self) -> Vec<String> {
        lock(&self.faults).clone()
    }

    pub(super) fn handlers(&self) -> usize {
        lock(&self.timers).len() + lock(&self.event_handlers).len()
    }

    pub(super) fn run_timers(&self) {
        let timers = lock(&self.timers).clone();
        for timer in timers {
            // SAFETY: it is kept alive by its reference count.
            unsafe { timer.onTimer() };
        }
    }
}

/// An object that offers the host's run loop.
pub(super) trait HasLog {
    fn log(&self) -> &Log;
}

/// Implements `IRunLoop` for a [`HasLog`].
macro_rules! run_loop {
    ($object:ty) => {
        impl IRunLoopTrait for $object {
            unsafe fn registerEventHandler(&self, handler: *mut IEventHandler, _: FileDescriptor) -> tresult {
                // SAFETY: the plugin's pointer.
                unsafe { self.log().add_event_handler(handler) }
            }

            unsafe fn unregisterEventHandler(&self, handler: *mut IEventHandler) -> tresult {
                self.log().remove_event_handler(handler)
            }

            unsafe fn registerTimer(&self, handler: *mut ITimerHandler, _: TimerInterval) -> tresult {
                // SAFETY: the plugin's pointer.
                unsafe { self.log().add_timer(handler) }
            }

            unsafe fn unregisterTimer(&self, handler: *mut ITimerHandler) -> tresult {
                self.log().remove_timer(handler)
            }
        }
    };
}
pub(super) use run_loop;

impl Log {
    /// # Safety
    /// `handler` must be null or a live object.
    pub(super) unsafe fn add_event_handler(&self, handler: *mut IEventHandler) -> tresult {
        self.check_thread("registerEventHandler");
        // SAFETY: by the caller's promise.
        lock(&self.event_handlers).extend(unsafe { ComRef::from_raw(handler) }.map(|it| it.to_com_ptr()));
        kResultOk
    }

    pub(super) fn remove_event_handler(&self, handler: *mut IEventHandler) -> tresult {
        self.check_thread("unregisterEventHandler");
        lock(&self.event_handlers).retain(|other| other.as_ptr() != handler);
        kResultOk
    }

    /// # Safety
    /// `handler` must be null or a live object.
    pub(super) unsafe fn add_timer(&self, handler: *mut ITimerHandler) -> tresult {
        self.check_thread("registerTimer");
        // SAFETY: by the caller's promise.
        lock(&self.timers).extend(unsafe { ComRef::from_raw(handler) }.map(|it| it.to_com_ptr()));
        kResultOk
    }

    pub(super) fn remove_timer(&self, handler: *mut ITimerHandler) -> tresult {
        self.check_thread("unregisterTimer");
        lock(&self.timers).retain(|other| other.as_ptr() != handler);
        kResultOk
    }
}

/// A host context with no run loop.
pub(super) struct Context;

impl Class for Context {
    type Interfaces = (IHostApplication,);
}

impl IHostApplicationTrait for Context {
    unsafe fn getName(&self, _: *mut String128) -> tresult {
        kResultFalse
    }

    unsafe fn createInstance(&self, _: *mut TUID, _: *mut TUID, _: *mut *mut c_void) -> tresult {
        kNotImplemented
    }
}

pub(super) struct ContextWithLoop {
    log: Arc<Log>,
}

impl ContextWithLoop {
    pub(super) fn new(log: Arc<Log>) -> Self {
        Self { log }
    }
}

impl Class for ContextWithLoop {
    type Interfaces = (IRunLoop,);
}

impl HasLog for ContextWithLoop {
    fn log(&self) -> &Log {
        &self.log
    }
}

run_loop!(ContextWithLoop);

pub(super) struct Handler {
    log: Arc<Log>,
}

impl Handler {
    pub(super) fn new(log: Arc<Log>) -> Self {
        Self { log }
    }
}

impl Class for Handler {
    type Interfaces = (IComponentHandler, IComponentHandler2);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.log.record(Call::BeginEdit { id })
    }

    unsafe fn performEdit(&self, id: ParamID, normalised: ParamValue) -> tresult {
        self.log.record(Call::PerformEdit { id, normalised })
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.log.record(Call::EndEdit { id })
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.log.record(Call::Restart { flags })
    }
}

impl IComponentHandler2Trait for Handler {
    unsafe fn setDirty(&self, _: TBool) -> tresult {
        self.log.record(Call::SetDirty)
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

/// Saved state in memory.
#[derive(Default)]
pub(super) struct Stream {
    cursor: Mutex<Cursor<Vec<u8>>>,
}

impl Stream {
    pub(super) fn holding(bytes: &[u8]) -> Self {
        Self { cursor: Mutex::new(Cursor::new(bytes.to_vec())) }
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        lock(&self.cursor).get_ref().clone()
    }
}

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, size: int32, count: *mut int32) -> tresult {
        // SAFETY: the plugin's buffer of that size, and its counter.
        unsafe {
            let buffer = std::slice::from_raw_parts_mut(buffer.cast::<u8>(), size as usize);
            *count = lock(&self.cursor).read(buffer).unwrap_or(0) as i32;
        }
        kResultOk
    }

    unsafe fn write(&self, buffer: *mut c_void, size: int32, count: *mut int32) -> tresult {
        // SAFETY: as above.
        unsafe {
            let buffer = std::slice::from_raw_parts(buffer.cast::<u8>(), size as usize);
            *count = lock(&self.cursor).write(buffer).unwrap_or(0) as i32;
        }
        kResultOk
    }

    unsafe fn seek(&self, _: int64, _: int32, _: *mut int64) -> tresult {
        kNotImplemented
    }

    unsafe fn tell(&self, _: *mut int64) -> tresult {
        kNotImplemented
    }
}
