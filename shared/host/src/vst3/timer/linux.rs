//! Linux has no event loop of the system's, so the timer runs on the host's `IRunLoop`.

use panoply_engine::contain;
use vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
use vst3::Steinberg::kResultOk;
use vst3::{Class, ComPtr, ComWrapper};

use super::{INTERVAL_MILLISECONDS, Tick};

struct Handler {
    tick: Tick,
}

impl Class for Handler {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Handler {
    unsafe fn onTimer(&self) {
        // The tick may drop the timer, and this handler with it.
        let tick = self.tick.clone();
        let _ = contain(|| tick());
    }
}

pub(in crate::vst3) struct Timer {
    run_loop: ComPtr<IRunLoop>,
    handler: ComPtr<ITimerHandler>,
}

impl Timer {
    /// Nothing where the host has no run loop, or that refuses.
    pub(in crate::vst3) fn start(run_loop: Option<ComPtr<IRunLoop>>, tick: Tick) -> Option<Self> {
        let run_loop = run_loop?;
        let handler = ComWrapper::new(Handler { tick }).to_com_ptr::<ITimerHandler>()?;
        // SAFETY: the handler lives until it is unregistered.
        let result = unsafe { run_loop.registerTimer(handler.as_ptr(), INTERVAL_MILLISECONDS.into()) };
        (result == kResultOk).then(|| Self { run_loop, handler })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: both are kept alive by their reference counts.
        unsafe { self.run_loop.unregisterTimer(self.handler.as_ptr()) };
    }
}
