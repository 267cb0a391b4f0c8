//! Gains behind three one-pole filters.
//!
//! The head's angles are not smoothed, because a quick turn would sweep through singular poses. The gains
//! glide straight to where they are wanted instead.

use crate::mixer::Sends;
use crate::ramp::Ramp;
use crate::{BLOCK, Block};

/// Each pole's time constant. With three, a turn of the head is nine tenths done within 10 ms.
const POLE_SECONDS: f64 = 0.00135;
/// At a step of the listener, the feeds may still have the far greater gains of the old place. So for this many
/// blocks the poles go at this share of their speed.
const SLOW_BLOCKS: u32 = 3;
const SLOW_SHARE: f32 = 0.6;
/// Gains this near to what is wanted have arrived, as a share of the largest. It is a little over the
/// rounding of an `f32`, at which the poles would stall.
const ARRIVED_SHARE: f32 = 2e-6;

/// A block of samples is as long as a row of gains for the most loudspeakers, so gains are kept in one.
#[derive(Clone)]
pub(super) struct SmoothedSends {
    wanted: Block,
    poles: [Block; 3],
    /// The share of its way that each pole goes in a block.
    speed: f32,
    slow_blocks_left: u32,
    is_moving: bool,
    sends: Sends,
}

impl SmoothedSends {
    pub(super) fn new(rate: f64) -> Self {
        Self {
            wanted: Block::SILENCE,
            poles: [Block::SILENCE; 3],
            speed: 1.0 - (-(BLOCK as f64) / (POLE_SECONDS * rate)).exp() as f32,
            slow_blocks_left: 0,
            is_moving: false,
            sends: Sends::default(),
        }
    }

    /// The next gains hold at once.
    pub(super) fn reset(&mut self) {
        self.sends.reset();
    }

    #[inline(always)]
    pub(super) fn is_fresh(&self) -> bool {
        self.sends.is_fresh()
    }

    #[inline(always)]
    pub(super) fn aim(&mut self, gains: &[f64; BLOCK]) {
        let wanted = Block::from_fn(|n| gains[n] as f32);
        let stays_silent = wanted.is_silent() && self.wanted.is_silent();
        self.is_moving |= !stays_silent;
        self.wanted = wanted;
    }

    pub(super) fn slow_down(&mut self) {
        self.slow_blocks_left = SLOW_BLOCKS;
    }

    #[inline(always)]
    pub(super) fn is_silent(&self) -> bool {
        !self.is_moving && self.wanted.is_silent()
    }

    /// Adds `input` to `outputs`, and moves the gains on by a block.
    #[inline(always)]
    pub(super) fn mix(&mut self, input: &Block, ramp: Ramp, outputs: &mut [Block]) {
        let was_moving = self.is_moving;
        if was_moving {
            self.advance();
        }
        self.slow_blocks_left = self.slow_blocks_left.saturating_sub(1);
        let [_, _, gains] = &self.poles;
        self.sends.mix(input, was_moving.then_some((gains, ramp)), outputs);
    }

    #[inline(always)]
    fn advance(&mut self) {
        let wanted = &self.wanted;
        let speed = if self.slow_blocks_left > 0 { SLOW_SHARE * self.speed } else { self.speed };
        let [first, second, third] = &mut self.poles;
        let mut gap = Block::SILENCE;
        for n in 0..BLOCK {
            first[n] += (wanted[n] - first[n]) * speed;
            second[n] += (first[n] - second[n]) * speed;
            third[n] += (second[n] - third[n]) * speed;
            gap[n] = (wanted[n] - first[n]).abs() + (wanted[n] - third[n]).abs();
        }
        if self.sends.is_fresh() || gap.peak() < ARRIVED_SHARE * (1.0 + wanted.peak()) {
            self.poles = [*wanted; 3];
            self.is_moving = false;
        }
    }
}
