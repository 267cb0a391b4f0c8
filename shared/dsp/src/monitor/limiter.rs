//! A protective limiter with one gain for all channels, so that images stay where they are.

use crate::ramp::{Gain, Ramp};
use crate::{BLOCK, Block};

/// How long the gain stays down after a peak, so that it does not follow a bass tone's cycles.
const HOLD_SECONDS: f64 = 0.03;
/// The time constant with which it then rises.
const RELEASE_SECONDS: f64 = 0.15;
/// A peak that needs a gain within this ratio of the present one renews the hold.
const HOLD_MARGIN: f64 = 1.01;
/// The release aims a little past 1, so that it gets there.
const RELEASE_TARGET: f64 = 1.001;

/// It looks one block ahead, so no sample passes the ceiling.
pub struct Limiter {
    waiting: Vec<Block>,
    waiting_peak: f32,
    gain: f64,
    hold_blocks: usize,
    blocks_until_release: usize,
    /// The share of its way back that the gain goes in a block.
    release: f64,
}

impl Limiter {
    /// In samples.
    pub const LATENCY: usize = BLOCK;

    /// For up to so many channels.
    pub fn new(channels: usize, rate: f64) -> Self {
        let blocks_a_second = rate / BLOCK as f64;
        Self {
            waiting: vec![Block::SILENCE; channels],
            waiting_peak: 0.0,
            gain: 1.0,
            hold_blocks: (HOLD_SECONDS * blocks_a_second) as usize,
            blocks_until_release: 0,
            release: 1.0 - (-1.0 / (RELEASE_SECONDS * blocks_a_second)).exp(),
        }
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.waiting.fill(Block::SILENCE);
        self.waiting_peak = 0.0;
        self.gain = 1.0;
        self.blocks_until_release = 0;
    }

    /// The present gain, as an amplitude ratio.
    pub fn gain(&self) -> f32 {
        self.gain as f32
    }

    /// Works in place, with a block for each channel. `ceiling` is an amplitude.
    pub fn process(&mut self, ceiling: f32, blocks: &mut [Block]) {
        let peak = blocks.iter().map(Block::peak).fold(0.0, f32::max);
        let loudest = peak.max(self.waiting_peak);
        self.waiting_peak = peak;
        let before = self.gain();
        self.follow(if loudest > ceiling { f64::from(ceiling / loudest) } else { 1.0 });
        let gain = Gain::between(before, self.gain(), Ramp::WHOLE);
        for (block, waiting) in blocks.iter_mut().zip(&mut self.waiting) {
            let limited = gain.apply(waiting);
            *waiting = *block;
            *block = limited;
        }
    }

    /// Moves the gain on by a block, to no more than is `allowed`.
    fn follow(&mut self, allowed: f64) {
        if allowed < self.gain * HOLD_MARGIN && allowed < 1.0 {
            self.blocks_until_release = self.hold_blocks;
        }
        self.blocks_until_release = self.blocks_until_release.saturating_sub(1);
        if self.blocks_until_release == 0 {
            self.gain += (RELEASE_TARGET - self.gain) * self.release;
        }
        self.gain = self.gain.min(allowed);
    }
}
