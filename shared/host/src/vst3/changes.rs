//! A block's automation. The host gives each parameter's points, which are the corners of straight lines;
//! the processor wants all lines in the order in which they start.

use vst3::ComRef;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::kResultOk;

use crate::audio::{Change, Shape};
use crate::core::Core;

/// Room for a point on every sample of four parameters in a block of 4,096.
const CAPACITY: usize = 1 << 14;

struct Entry {
    change: Change,
    /// Its place in the host's order, which decides between changes on one frame.
    place: usize,
}

pub(super) struct Changes {
    entries: Vec<Entry>,
}

impl Changes {
    pub(super) fn new() -> Self {
        Self { entries: Vec::with_capacity(CAPACITY) }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Change> {
        self.entries.iter().map(|entry| entry.change)
    }

    /// Takes the changes for a block of `frames`, with no allocation.
    ///
    /// # Safety
    /// `queues` must be null or the host's.
    pub(super) unsafe fn gather(&mut self, queues: *mut IParameterChanges, frames: usize, core: &Core) {
        self.entries.clear();
        let reserve = core.instance.table().indices().len();
        // SAFETY: the host's queues last for the call.
        unsafe {
            let Some(queues) = ComRef::from_raw(queues) else { return };
            for place in 0..queues.getParameterCount() {
                let Some(queue) = ComRef::from_raw(queues.getParameterData(place)) else { continue };
                let Some(index) = core.index(queue.getParameterId()) else { continue };
                let is_stepped = core.instance.table().spec(index).is_stepped();
                let points = self.points_that_fit(queue.getPointCount(), reserve);
                self.add_lines(queue, points, Lane { index, is_stepped }, frames);
            }
        }
        self.entries.sort_unstable_by_key(|entry| (entry.change.frame, entry.place));
    }

    /// All of a queue's points while `reserve` entries stay free for the other parameters, else its last.
    fn points_that_fit(&self, count: i32, reserve: usize) -> std::ops::Range<i32> {
        let free = CAPACITY - self.entries.len();
        if count as usize <= free.saturating_sub(reserve) {
            0..count
        } else if count > 0 && free > 0 {
            count - 1..count
        } else {
            0..0
        }
    }

    /// # Safety
    /// `queue` must be the host's, and have these `points`.
    unsafe fn add_lines(
        &mut self,
        queue: ComRef<IParamValueQueue>,
        points: std::ops::Range<i32>,
        lane: Lane,
        frames: usize,
    ) {
        // The last block's value stands on frame −1, so the first line starts on frame 0.
        let mut next_frame = 0;
        for point in points {
            let mut offset = 0;
            let mut normalised = f64::NAN;
            // SAFETY: the outputs are locals.
            let is_read = unsafe { queue.getPoint(point, &mut offset, &mut normalised) } == kResultOk;
            if !is_read || normalised.is_nan() {
                continue;
            }
            let last_frame = (offset.max(0) as usize).min(frames.saturating_sub(1));
            // A switch or a choice holds its value until the next point.
            let frame = if lane.is_stepped { last_frame } else { next_frame.min(last_frame) };
            let shape = Shape::Line { normalised, frames: last_frame + 1 - frame };
            let change = Change { frame, index: lane.index, shape };
            self.entries.push(Entry { change, place: self.entries.len() });
            next_frame = last_frame + 1;
        }
    }
}

/// The parameter that a queue is for.
#[derive(Clone, Copy)]
struct Lane {
    index: usize,
    is_stepped: bool,
}
