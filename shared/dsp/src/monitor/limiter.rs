//! A protective limiter with one gain for all channels, so that images stay where they are.

use crate::ramp::{Gain, Ramp};
use crate::{BLOCK, Block};

/// It looks one block ahead, so no sample passes the ceiling.
pub struct Limiter {
    waiting: Vec<Block>,
    waiting_peak: f32,
    gain: f64,
    /// Blocks before the release starts, now and at most.
    hold: [usize; 2],
    release: f64,
}

impl Limiter {
    pub const LATENCY: usize = BLOCK;

    pub fn new(channels: usize, rate: f64) -> Self {
        let blocks = rate / BLOCK as f64;
        let (hold, release) = ([0, (0.03 * blocks) as usize], 1.0 - (-1.0 / (0.15 * blocks)).exp());
        Self { waiting: vec![Block::SILENCE; channels], waiting_peak: 0.0, gain: 1.0, hold, release }
    }

    pub fn reset(&mut self) {
        self.waiting.fill(Block::SILENCE);
        (self.waiting_peak, self.gain, self.hold[0]) = (0.0, 1.0, 0);
    }

    /// The present gain, as an amplitude ratio.
    pub fn gain(&self) -> f32 {
        self.gain as f32
    }

    pub fn process(&mut self, ceiling: f32, blocks: &mut [Block]) {
        let peak = blocks.iter().map(Block::peak).fold(0.0, f32::max);
        let loudest = peak.max(std::mem::replace(&mut self.waiting_peak, peak));
        let allowed = if loudest > ceiling { f64::from(ceiling / loudest) } else { 1.0 };
        let before = self.gain();
        if allowed < self.gain * 1.01 && allowed < 1.0 {
            self.hold[0] = self.hold[1];
        }
        self.hold[0] = self.hold[0].saturating_sub(1);
        if self.hold[0] == 0 {
            // It aims a little past 1, so that it gets there.
            self.gain += (1.001 - self.gain) * self.release;
        }
        self.gain = self.gain.min(allowed);
        let gain = Gain::between(before, self.gain(), Ramp::WHOLE);
        for (block, waiting) in blocks.iter_mut().zip(&mut self.waiting) {
            *block = gain.apply(&std::mem::replace(waiting, *block));
        }
    }
}
