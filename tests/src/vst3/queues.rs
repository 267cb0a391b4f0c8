//! A block's parameter changes, in and out. They have their room from the start, so that a plugin that adds
//! to them is not taken to have used the heap.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use panoply_engine::lock;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComWrapper};

/// The most parameters that change in a block.
const QUEUES: usize = 64;

struct Queue {
    id: AtomicU32,
    /// Sample offsets and normalised values.
    points: Mutex<Vec<(i32, f64)>>,
}

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.id.load(Relaxed)
    }

    unsafe fn getPointCount(&self) -> int32 {
        lock(&self.points).len() as i32
    }

    unsafe fn getPoint(&self, place: int32, offset: *mut int32, value: *mut ParamValue) -> tresult {
        let Some(&point) = lock(&self.points).get(place as usize) else { return kInvalidArgument };
        // SAFETY: the plugin's pointers.
        unsafe { (*offset, *value) = point };
        kResultOk
    }

    unsafe fn addPoint(&self, offset: int32, value: ParamValue, _: *mut int32) -> tresult {
        lock(&self.points).push((offset, value));
        kResultOk
    }
}

pub(super) struct Queues {
    queues: Vec<ComWrapper<Queue>>,
    used: AtomicUsize,
}

impl Class for Queues {
    type Interfaces = (IParameterChanges,);
}

impl Queues {
    pub(super) fn new() -> ComWrapper<Self> {
        let queue = |_| ComWrapper::new(Queue { id: 0.into(), points: Mutex::new(Vec::with_capacity(16)) });
        ComWrapper::new(Self { queues: (0..QUEUES).map(queue).collect(), used: 0.into() })
    }

    fn in_use(&self) -> &[ComWrapper<Queue>] {
        &self.queues[..self.used.load(Relaxed)]
    }

    fn queue(&self, id: ParamID) -> Option<&ComWrapper<Queue>> {
        if let Some(queue) = self.in_use().iter().find(|queue| queue.id.load(Relaxed) == id) {
            return Some(queue);
        }
        let queue = self.queues.get(self.used.load(Relaxed))?;
        self.used.fetch_add(1, Relaxed);
        queue.id.store(id, Relaxed);
        Some(queue)
    }

    pub(super) fn add(&self, id: ParamID, offset: usize, normalised: f64) {
        lock(&self.queue(id).expect("there are enough queues").points).push((offset as i32, normalised));
    }

    /// Empties them, and gives each point's parameter and normalised value.
    pub(super) fn drain(&self) -> Vec<(ParamID, f64)> {
        let mut all = Vec::new();
        for queue in self.in_use() {
            all.extend(lock(&queue.points).drain(..).map(|(_, value)| (queue.id.load(Relaxed), value)));
        }
        self.used.store(0, Relaxed);
        all
    }
}

fn pointer(queue: Option<&ComWrapper<Queue>>) -> *mut IParamValueQueue {
    queue.and_then(|queue| queue.as_com_ref()).map_or(std::ptr::null_mut(), |queue| queue.as_ptr())
}

impl IParameterChangesTrait for Queues {
    unsafe fn getParameterCount(&self) -> int32 {
        self.in_use().len() as i32
    }

    unsafe fn getParameterData(&self, place: int32) -> *mut IParamValueQueue {
        pointer(self.in_use().get(place as usize))
    }

    unsafe fn addParameterData(&self, id: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        // SAFETY: the plugin's pointer.
        pointer(self.queue(unsafe { *id }))
    }
}
