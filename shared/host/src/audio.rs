//! A host's buffers, taken as they come.

#![allow(unsafe_code)]

use panoply_engine::{Bus, Processor, Transport, catch_panic};

use crate::core::Core;

/// One bus each way. Inputs may share memory with outputs.
pub struct Buffers<'a> {
    inputs: &'a [*mut f32],
    outputs: &'a [*mut f32],
    frames: usize,
    /// The playhead on the first frame, where the host tells it.
    transport: Option<Transport>,
}

impl<'a> Buffers<'a> {
    /// # Safety
    /// Each pointer before the first null one must point to `frames` samples that last for `'a`, and outputs
    /// must be writable.
    pub unsafe fn new(inputs: &'a [*mut f32], outputs: &'a [*mut f32], frames: usize) -> Self {
        // A JUCE host that counts more channels than its buffer has passes a null pointer, and then rubbish.
        let [inputs, outputs] =
            [inputs, outputs].map(|bus| bus.split(|samples| samples.is_null()).next().unwrap_or(bus));
        Self { inputs, outputs, frames, transport: None }
    }

    /// The same, at this place of the host's timeline.
    pub fn at(self, transport: Option<Transport>) -> Self {
        Self { transport, ..self }
    }

    #[inline(always)]
    fn locate(&self, channels: &[*mut f32], channel: usize, start: usize, count: usize) -> Option<*mut f32> {
        channels
            .get(channel)
            .filter(|_| start + count <= self.frames)
            .map(|samples| samples.wrapping_add(start))
    }

    fn silence(&mut self, first: usize) {
        for samples in (first..self.outputs.len())
            .filter_map(|channel| self.locate(self.outputs, channel, 0, self.frames))
        {
            // SAFETY: `locate` gives only stretches inside the host's buffers.
            unsafe { samples.write_bytes(0, self.frames) };
        }
    }
}

impl Bus for Buffers<'_> {
    #[inline(always)]
    fn read(&self, channel: usize, start: usize, samples: &mut [f32]) {
        match self.locate(self.inputs, channel, start, samples.len()) {
            // SAFETY: `locate` gives only stretches inside the host's buffers, and `samples` is not in them.
            Some(source) => unsafe { source.copy_to_nonoverlapping(samples.as_mut_ptr(), samples.len()) },
            None => samples.fill(0.0),
        }
    }

    #[inline(always)]
    fn write(&mut self, channel: usize, start: usize, samples: &[f32]) {
        if let Some(target) = self.locate(self.outputs, channel, start, samples.len()) {
            // SAFETY: as in `read`.
            unsafe { target.copy_from_nonoverlapping(samples.as_ptr(), samples.len()) };
        }
    }
}

/// What a host does to a parameter during a block.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    /// The first frame that it affects.
    pub frame: usize,
    pub index: usize,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// To a plain value, at once.
    Step { value: f64 },
    /// In a straight line to a normalised value, which it reaches on the last of `frames`.
    Line { normalised: f64, frames: usize },
}

impl Core {
    /// Plays a block with its changes, which come in order of time. With no frames it only takes those.
    pub fn play(&self, mut buffers: Buffers, offline: bool, changes: impl Iterator<Item = Change>) {
        let changes = changes.filter(|change| !self.outbox.defers(change.index, self.plain_end(change)));
        // The lock is only ever contended by a host that deactivates the plugin while it processes.
        let mut guard = self.processor.try_lock().ok();
        let Some(processor) = guard.as_mut().and_then(|guard| guard.as_mut()) else {
            changes.for_each(|change| self.instance.set(change.index, self.plain_end(&change)));
            return buffers.silence(0);
        };
        if catch_panic(|| run(processor, &mut buffers, offline, changes)).is_ok() {
            buffers.silence(processor.config().outputs);
        } else {
            buffers.silence(0);
            self.fail();
            let _ = catch_panic(|| processor.reset());
        }
    }

    /// The plain value that a change ends on.
    fn plain_end(&self, change: &Change) -> f64 {
        match change.shape {
            Shape::Step { value } => value,
            Shape::Line { normalised, .. } => self.instance.table().spec(change.index).plain(normalised),
        }
    }
}

fn run(
    processor: &mut Processor,
    buffers: &mut Buffers,
    offline: bool,
    changes: impl Iterator<Item = Change>,
) {
    if buffers.frames > 0 && !buffers.outputs.is_empty() {
        processor.set_width(buffers.inputs.len(), buffers.outputs.len());
    }
    if let Some(transport) = buffers.transport.filter(|_| buffers.frames > 0) {
        processor.locate(&transport);
    }
    processor.set_offline(offline);
    processor.follow();
    let mut played = 0;
    for change in changes {
        let frame = change.frame.min(buffers.frames);
        if frame > played {
            processor.process(buffers, played..frame);
            played = frame;
        }
        match change.shape {
            Shape::Step { value } => processor.set(change.index, value),
            Shape::Line { normalised, frames } => processor.ramp_to(change.index, normalised, frames),
        }
    }
    processor.process(buffers, played..buffers.frames);
}
