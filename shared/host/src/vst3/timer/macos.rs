//! On macOS the timer runs on the main run loop, in all of its common modes so that it ticks during a drag.

use std::ffi::c_void;
use std::ptr::{null, null_mut};

use core_foundation_sys::base::CFRelease;
use core_foundation_sys::date::CFAbsoluteTimeGetCurrent;
use core_foundation_sys::runloop::*;
use vst3::ComPtr;
use vst3::Steinberg::Linux::IRunLoop;

use super::{INTERVAL_MILLISECONDS, Tick, registry};

pub(in crate::vst3) struct Timer {
    timer: usize,
}

extern "C" fn on_timer(timer: CFRunLoopTimerRef, _: *mut c_void) {
    registry::run(timer as usize);
}

impl Timer {
    pub(in crate::vst3) fn start(_: Option<ComPtr<IRunLoop>>, tick: Tick) -> Option<Self> {
        let seconds = f64::from(INTERVAL_MILLISECONDS) / 1000.0;
        // SAFETY: null stands for the default allocator and for no context. The timer is invalidated before
        // this library is unloaded.
        unsafe {
            let first = CFAbsoluteTimeGetCurrent() + seconds;
            let timer = CFRunLoopTimerCreate(null(), first, seconds, 0, 0, on_timer, null_mut());
            if timer.is_null() {
                return None;
            }
            registry::add(timer as usize, tick);
            CFRunLoopAddTimer(CFRunLoopGetMain(), timer, kCFRunLoopCommonModes);
            Some(Self { timer: timer as usize })
        }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        registry::remove(self.timer);
        // SAFETY: this holds the reference that creating the timer gave.
        unsafe {
            CFRunLoopTimerInvalidate(self.timer as CFRunLoopTimerRef);
            CFRelease(self.timer as *const c_void);
        }
    }
}
