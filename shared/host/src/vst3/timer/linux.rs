//! Linux has no event loop of the system's, so the timer runs on the host's `IRunLoop`.
//!
//! Some hosts take a timer and never run it, as DawDreamer does, and others may not watch files. So the run
//! loop gets both a timer of its own and one of the kernel's to watch.

use std::os::fd::{AsRawFd, OwnedFd};

use panoply_engine::catch_panic;
use rustix::time::{Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};
use vst3::Steinberg::Linux::*;
use vst3::Steinberg::kResultOk;
use vst3::{Class, ComPtr, ComWrapper};

use super::{INTERVAL_MILLISECONDS, Tick};

struct Handler {
    tick: Tick,
    kernel_timer: Option<OwnedFd>,
}

impl Class for Handler {
    type Interfaces = (ITimerHandler, IEventHandler);
}

impl ITimerHandlerTrait for Handler {
    unsafe fn onTimer(&self) {
        // The tick may drop the timer, and this handler with it.
        let tick = self.tick.clone();
        let _ = catch_panic(|| tick());
    }
}

impl IEventHandlerTrait for Handler {
    unsafe fn onFDIsSet(&self, _: FileDescriptor) {
        if let Some(timer) = &self.kernel_timer {
            // Reading how often it has expired makes it wait again.
            let _ = rustix::io::read(timer, &mut [0; size_of::<u64>()]);
        }
        // SAFETY: it takes no pointer.
        unsafe { self.onTimer() };
    }
}

/// A file that becomes readable at each interval.
fn kernel_timer() -> Option<OwnedFd> {
    let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
    let timer = rustix::time::timerfd_create(TimerfdClockId::Monotonic, flags).ok()?;
    let interval = Timespec { tv_sec: 0, tv_nsec: (INTERVAL_MILLISECONDS * 1_000_000).into() };
    let schedule = Itimerspec { it_interval: interval, it_value: interval };
    rustix::time::timerfd_settime(&timer, TimerfdTimerFlags::empty(), &schedule).ok()?;
    Some(timer)
}

pub(in crate::vst3) struct Timer {
    run_loop: ComPtr<IRunLoop>,
    /// Each is there if the run loop has taken it.
    timer_handler: Option<ComPtr<ITimerHandler>>,
    event_handler: Option<ComPtr<IEventHandler>>,
}

impl Timer {
    /// Nothing where the host has no run loop, or that refuses.
    pub(in crate::vst3) fn start(run_loop: Option<ComPtr<IRunLoop>>, tick: Tick) -> Option<Self> {
        let run_loop = run_loop?;
        let handler = ComWrapper::new(Handler { tick, kernel_timer: kernel_timer() });
        let timer_handler = handler.to_com_ptr::<ITimerHandler>().filter(|timer_handler| {
            // SAFETY: the handler lives until it is unregistered.
            unsafe {
                run_loop.registerTimer(timer_handler.as_ptr(), INTERVAL_MILLISECONDS.into()) == kResultOk
            }
        });
        let event_handler = handler.to_com_ptr::<IEventHandler>().filter(|event_handler| {
            let Some(file) = &handler.kernel_timer else { return false };
            // SAFETY: the handler, which owns the file, lives until it is unregistered.
            unsafe { run_loop.registerEventHandler(event_handler.as_ptr(), file.as_raw_fd()) == kResultOk }
        });
        let is_running = timer_handler.is_some() || event_handler.is_some();
        is_running.then_some(Self { run_loop, timer_handler, event_handler })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: all are kept alive by their reference counts.
        unsafe {
            if let Some(handler) = &self.timer_handler {
                self.run_loop.unregisterTimer(handler.as_ptr());
            }
            if let Some(handler) = &self.event_handler {
                self.run_loop.unregisterEventHandler(handler.as_ptr());
            }
        }
    }
}
