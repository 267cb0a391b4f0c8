//! How one voice's gains follow its source.
//!
//! On the ring they reach the source's in every block. Off it they are more work, so a block goes half the way. For a
//! slow source the next block goes the rest, and a fast one has new gains in every block. Either way they are a block
//! late.

use crate::Block;
use crate::mixer::Sends;
use crate::ramp::{Change, Ramp};
use crate::simd::{Level, peak};

/// Gains that change by more than this share of the largest in a block are on a curve that straight lines over two
/// blocks would make click.
const FAST_SHARE: f32 = 0.01;
/// A source counts as fast for so many blocks after that. Its gains may stand still in the middle of a leap.
const FAST_BLOCKS: usize = 128;
/// No gain changes by more than this share of the largest in a block, which is a click of −54 dB. A leap of the
/// distance, or one over a layout's rim, would else be done within a block or two.
const STEEPEST_SHARE: f32 = 0.2;

#[derive(Clone, Default)]
pub(super) struct Voice {
    sends: Sends,
    /// The gains that the last block went half the way to.
    goal: Option<Block>,
    /// The source is not where its gains, or their goal, put it.
    is_stale: bool,
    /// For how many more blocks of movement it counts as fast.
    fast_blocks: usize,
}

impl Voice {
    /// Makes the next gains hold at once.
    pub(super) fn reset(&mut self) {
        self.sends.reset();
        self.goal = None;
    }

    fn is_at_once(&self, change: Option<Change>) -> bool {
        self.sends.is_fresh() || change.is_some_and(|change| change.jumped)
    }

    /// Takes a block's change, and returns one if the block needs new gains.
    #[inline]
    pub(super) fn change_to_follow(&mut self, change: Option<Change>) -> Option<Change> {
        let is_at_once = self.is_at_once(change);
        if self.goal.is_some() && !is_at_once && (self.fast_blocks == 0 || change.is_none()) {
            self.is_stale = change.is_some();
            return None;
        }
        change.or((is_at_once || self.is_stale).then_some(Change::SMOOTH))
    }

    /// Plays a block that needs no new gains.
    #[inline]
    pub(super) fn play_on(&mut self, input: &Block, feeds: &mut [Block]) {
        self.sends.mix(input, self.goal.as_ref().map(|goal| (goal, Ramp::WHOLE)), feeds);
        if self.goal.is_none() {
            // Any movement may be the start of a leap.
            self.fast_blocks = FAST_BLOCKS;
        }
        self.goal = None;
    }

    /// Turns the source's `gains` into those that this block ends on.
    #[inline]
    pub(super) fn approach(&mut self, level: Level, gains: &mut Block, change: Change, is_on_ring: bool) {
        self.goal = None;
        self.is_stale = false;
        if self.is_at_once(Some(change)) {
            self.fast_blocks = FAST_BLOCKS;
            return;
        }
        let largest = |gains: &Block| peak(level, std::slice::from_ref(gains));
        let way = Block::from_fn(|n| gains[n] - self.sends.gains()[n]);
        let steepness =
            largest(&way) / largest(gains).max(largest(self.sends.gains())).max(f32::MIN_POSITIVE);
        let mut share = if is_on_ring { 1.0 } else { 0.5 };
        self.fast_blocks =
            if share * steepness > FAST_SHARE { FAST_BLOCKS } else { self.fast_blocks.saturating_sub(1) };
        if share * steepness > STEEPEST_SHARE {
            share = STEEPEST_SHARE / steepness;
            self.is_stale = true;
        } else if is_on_ring {
            return;
        } else {
            self.goal = Some(*gains);
        }
        gains.add(&way, share - 1.0);
    }

    #[inline]
    pub(super) fn play(&mut self, input: &Block, gains: &Block, ramp: Ramp, feeds: &mut [Block]) {
        self.sends.mix(input, Some((gains, ramp)), feeds);
    }
}
