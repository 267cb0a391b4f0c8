//! A host's buffers, taken as they come.

#![allow(unsafe_code)]

use panoply_engine::{Bus, MAX_CHANNELS, Processor, contain};

use crate::core::Core;

/// One bus each way. Inputs may share memory with outputs.
pub struct Buffers<'a> {
    inputs: &'a [*mut f32],
    outputs: &'a [*mut f32],
    frames: usize,
}

impl<'a> Buffers<'a> {
    /// # Safety
    /// Each pointer before the first null one must point to `frames` samples that last for `'a`, and outputs
    /// must be writable.
    pub unsafe fn new(inputs: &'a [*mut f32], outputs: &'a [*mut f32], frames: usize) -> Self {
        // A JUCE host that counts more channels than its buffer has passes a null pointer, and then rubbish.
        let [inputs, outputs] =
            [inputs, outputs].map(|bus| bus.split(|samples| samples.is_null()).next().unwrap_or(bus));
        Self { inputs, outputs, frames }
    }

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
    fn read(&self, channel: usize, start: usize, samples: &mut [f32]) {
        match self.locate(self.inputs, channel, start, samples.len()) {
            // SAFETY: `locate` gives only stretches inside the host's buffers, and `samples` is not in them.
            Some(source) => unsafe { source.copy_to_nonoverlapping(samples.as_mut_ptr(), samples.len()) },
            None => samples.fill(0.0),
        }
    }

    fn write(&mut self, channel: usize, start: usize, samples: &[f32]) {
        if let Some(target) = self.locate(self.outputs, channel, start, samples.len()) {
            // SAFETY: as in `read`.
            unsafe { target.copy_from_nonoverlapping(samples.as_ptr(), samples.len()) };
        }
    }
}

/// A parameter's change: the frame, the parameter's index and its plain value.
pub type Change = (usize, usize, f64);

impl Core {
    /// Plays a block with its changes, which come in order of time. With no frames it only takes those.
    pub fn play(&self, mut buffers: Buffers, offline: bool, changes: impl Iterator<Item = Change>) {
        // The lock is only ever contended by a host that deactivates the plugin while it processes.
        let mut guard = self.processor.try_lock().ok();
        let Some(processor) = guard.as_mut().and_then(|guard| guard.as_mut()) else {
            changes.for_each(|(_, index, value)| self.instance.set(index, value));
            return buffers.silence(0);
        };
        let played = contain(|| run(processor, &mut buffers, offline, changes));
        buffers.silence(if played.is_ok() { MAX_CHANNELS } else { 0 });
        if played.is_err() {
            self.fail();
            let _ = contain(|| processor.reset());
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
    processor.set_offline(offline);
    processor.follow();
    let mut position = 0;
    for (frame, index, value) in changes {
        if frame.min(buffers.frames) > position {
            let start = std::mem::replace(&mut position, frame.min(buffers.frames));
            processor.process(buffers, start..position);
        }
        processor.set(index, value);
    }
    processor.process(buffers, position..buffers.frames);
}
