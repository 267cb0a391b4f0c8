//! What a renderer keeps for each source or reflection.

use std::sync::Arc;

use fearless_simd::dispatch;

use super::bank::Bank;
use super::fit::Corrections;
use super::prefilter::Prefilter;
use super::{Array, CYCLE, Drive, STRIDE, Shelf, Source, Synthesis};
use crate::filter::Crossover;
use crate::ramp::{Change, Elapsed, Fade};
use crate::simd::Level;
use crate::taps::{TapSet, TappedLine};

/// The crossfade at a jump, long enough for a bass note to pass through it.
const JUMP_FADE_SECONDS: f64 = 0.025;
/// The prefilter steps in this block of the cycle: after the survey, and in a block that starts no stride.
const PREFILTER_BEAT: usize = 2;

/// One band of a voice: a delay line with a tap for each channel.
pub(super) struct Band {
    pub(super) delay: TappedLine,
    /// Where the taps are to be at the end of the stride.
    pub(super) goal: TapSet,
}

impl Band {
    /// Takes the next of `steps` toward the goal.
    fn advance(&mut self, level: Level, steps: usize, change: Change) {
        let taps = self.delay.taps.aim_set(change);
        if steps == 1 {
            return taps.copy_from(&self.goal);
        }
        dispatch!(level, simd => taps.approach(simd, &self.goal, 1.0 / steps as f64));
    }
}

/// A voice's way to the subwoofers.
pub(super) struct Bass {
    pub(super) crossover: Crossover,
    pub(super) band: Band,
}

/// Makes more voices for one [`Renderer`](super::Renderer), on any thread.
#[derive(Clone)]
pub struct VoiceMaker {
    pub(super) bank: Arc<Bank>,
    pub(super) rate: f64,
    pub(super) max_delay: usize,
    pub(super) channels: usize,
    pub(super) has_subwoofers: bool,
}

impl VoiceMaker {
    /// A silent voice. It holds some 170 kB at 48 kHz, and twice that with subwoofers.
    pub fn make(&self) -> Voice {
        let band = |max_delay: usize| Band {
            delay: TappedLine::new(max_delay, self.channels, Fade::new(JUMP_FADE_SECONDS, self.rate)),
            goal: TapSet::new(self.channels),
        };
        // The bass has no prefilter, so its delay line makes up for that one's latency.
        let bass = || {
            Box::new(Bass { crossover: Crossover::default(), band: band(self.max_delay + self.bank.latency) })
        };
        Voice {
            prefilter: Prefilter::new(&self.bank),
            shelf: Shelf::FLAT,
            corrections: Default::default(),
            beat: 0,
            steps: 0,
            pending: None,
            mains: band(self.max_delay),
            bass: self.has_subwoofers.then(bass),
        }
    }
}

/// How a stride begins.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    pub(super) change: Change,
    /// The voice is new, or has jumped.
    is_at_once: bool,
}

/// The memory of one source or reflection.
pub struct Voice {
    pub(super) prefilter: Prefilter,
    pub(super) shelf: Shelf,
    corrections: [Corrections; 2],
    /// This block's place in the [`CYCLE`].
    beat: usize,
    /// Blocks left of the stride.
    steps: usize,
    /// A change that came during it.
    pending: Option<Change>,
    pub(super) mains: Band,
    /// Only with subwoofers.
    pub(super) bass: Option<Box<Bass>>,
}

impl Voice {
    pub(super) fn is_empty(&self) -> bool {
        let bass_is_empty = || self.bass.as_ref().is_none_or(|bass| bass.band.delay.line.is_empty());
        self.prefilter.is_empty() && self.mains.delay.line.is_empty() && bass_is_empty()
    }

    pub(super) fn reset(&mut self) {
        self.beat = 0;
        self.prefilter.reset();
        self.mains.delay.reset();
        if let Some(bass) = &mut self.bass {
            bass.crossover = Crossover::default();
            bass.band.delay.reset();
        }
    }

    /// Has the voice start where it is next wanted.
    pub(super) fn forget_place(&mut self) {
        self.mains.delay.taps.reset();
        if let Some(bass) = &mut self.bass {
            bass.band.delay.taps.reset();
        }
    }

    /// Begins the block of this number. With none, the voice counts for itself.
    pub(super) fn count(&mut self, block: Option<u64>) {
        self.beat = (block.unwrap_or(self.beat as u64 + 1) % CYCLE as u64) as usize;
    }

    pub(super) fn is_prefilter_due(&self) -> bool {
        self.beat == PREFILTER_BEAT
    }

    /// Takes a block's change, and says whether a new stride starts in this block.
    pub(super) fn start_stride(&mut self, change: Option<Change>) -> Option<Stride> {
        let is_at_once = self.mains.delay.taps.is_fresh() || change.is_some_and(|change| change.jumped);
        // A change that has had to wait no longer starts on a sample of its own.
        let waiting = self.pending.map(|_| Change::SMOOTH);
        self.pending = Change::either(waiting, change);
        let is_due = self.steps == 0 && self.pending.is_some();
        if !is_at_once && !is_due {
            return None;
        }
        // The first stride of a movement is cut short, so that the others keep to the cycle.
        self.steps = if is_at_once { 1 } else { STRIDE - self.beat % STRIDE };
        Some(Stride { change: self.pending.take().unwrap_or(Change::SMOOTH), is_at_once })
    }

    /// Drives the array for the stride that has just started. `elapsed` is how long a whole one is.
    pub(super) fn drive(
        &mut self,
        drive: &mut Drive,
        array: &Array,
        synthesis: &Synthesis,
        source: &Source,
        stride: Stride,
        elapsed: Elapsed,
    ) {
        let skips_survey = !stride.is_at_once && self.beat == STRIDE;
        for corrections in &mut self.corrections {
            corrections.elapsed = (!stride.is_at_once).then_some(elapsed);
            corrections.skips_survey = skips_survey;
        }
        drive.follow(array, synthesis, source, &mut self.corrections);
        if skips_survey || self.corrections.iter().any(Corrections::are_moving) {
            self.pending = Some(Change::SMOOTH);
        }
    }

    /// Moves the taps on by a block of the stride.
    pub(super) fn advance(&mut self, level: Level, change: Change) {
        if self.steps == 0 {
            return;
        }
        if let Some(bass) = &mut self.bass {
            bass.band.advance(level, self.steps, change);
        }
        self.mains.advance(level, self.steps, change);
        self.steps -= 1;
    }
}
