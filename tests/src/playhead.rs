//! The transport of the test hosts.

use crate::signal::RATE;

/// A transport that plays at a steady tempo.
#[derive(Clone, Copy, Debug)]
pub struct Playhead {
    /// From the start of the timeline.
    pub sample: usize,
    /// In quarter notes a minute.
    pub tempo: f64,
    /// The top of the time signature.
    pub quarters_a_bar: u16,
}

impl Playhead {
    /// Moves on by a block, and returns where that starts.
    pub(crate) fn advance(&mut self, frames: usize) -> Self {
        let start = *self;
        self.sample += frames;
        start
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.sample as f64 / RATE
    }

    pub(crate) fn quarter_notes(&self) -> f64 {
        self.seconds() * self.tempo / 60.0
    }

    pub(crate) fn bar_start(&self) -> f64 {
        self.quarter_notes() - self.quarter_notes() % f64::from(self.quarters_a_bar)
    }
}
