//! Readings of one delay line that follow their targets: gliding where they can, else by a crossfade.

mod set;

use fearless_simd::{Simd, dispatch};

use crate::Block;
use crate::delay::{DelayLine, MAX_SLOPE, StillTap, Tap};
use crate::ramp::{Change, Fade, Ramp};
use crate::simd::{Level, prefetch};
pub(crate) use set::TapSet;
use set::{Scaled, sweep};

/// Taps whose gains change by more than this share in one block are crossfaded, since gliding would sweep
/// audibly through the delays between.
const LEAP_SHARE: f64 = 0.25;

/// A delay line and its taps.
#[derive(Clone, Debug)]
pub(crate) struct TappedLine {
    pub(crate) line: DelayLine,
    pub(crate) taps: Taps,
}

impl TappedLine {
    pub(crate) fn new(max_delay: usize, taps: usize, fade: Fade) -> Self {
        Self { line: DelayLine::new(max_delay), taps: Taps::new(taps, fade) }
    }

    pub(crate) fn reset(&mut self) {
        self.line.reset();
        self.taps.reset();
    }
}

/// One tap for each channel. The first targets hold at once.
#[derive(Clone, Debug)]
pub struct Taps {
    now: TapSet,
    target: TapSet,
    /// The taps that are being faded out.
    old: TapSet,
    /// The targets as [`Self::aim`] lends them out, and whether they are newer than `target`.
    lent: Vec<Tap>,
    lent_is_newer: bool,
    /// `now`, worked out for the still kernel.
    still: Vec<StillTap>,
    still_is_current: bool,
    /// The shortest and the longest delay that is heard, in whole samples.
    extent: [usize; 2],
    fade: Fade,
    /// A change of the targets that has not been followed yet.
    pending: Option<Change>,
    fresh: bool,
}

impl Taps {
    /// They start silent. A jump takes `fade`.
    pub fn new(channels: usize, fade: Fade) -> Self {
        Self {
            now: TapSet::new(channels),
            target: TapSet::new(channels),
            old: TapSet::new(channels),
            lent: vec![Tap::default(); channels],
            lent_is_newer: false,
            still: vec![StillTap::default(); channels],
            still_is_current: false,
            extent: [0; 2],
            fade,
            pending: None,
            fresh: true,
        }
    }

    /// Makes the next targets hold at once.
    pub fn reset(&mut self) {
        self.fade.finish();
        self.fresh = true;
    }

    /// Whether it has played nothing since it was made or reset.
    #[inline]
    pub fn is_fresh(&self) -> bool {
        self.fresh
    }

    /// The taps to reach by the end of the next block.
    #[inline]
    pub fn aim(&mut self, change: Change) -> &mut [Tap] {
        self.pending = Change::either(self.pending, Some(change));
        self.lent_is_newer = true;
        &mut self.lent
    }

    /// As [`Self::aim`], without a copy. A caller keeps to one of the two.
    #[inline]
    pub(crate) fn aim_set(&mut self, change: Change) -> &mut TapSet {
        self.pending = Change::either(self.pending, Some(change));
        &mut self.target
    }

    /// A channel's tap, if the next block leaves it as it is.
    #[inline]
    pub(crate) fn at_rest(&self, channel: usize) -> Option<Tap> {
        let is_at_rest = !self.fresh && self.pending.is_none() && !self.fade.is_running();
        is_at_rest.then(|| self.now.get(channel))
    }

    /// The longest delay that a channel may read in the next block, where it is aimed by [`Self::aim_set`].
    #[inline]
    pub(crate) fn longest_delay(&self, channel: usize) -> f64 {
        let fading = if self.fade.is_running() { self.old.get(channel).delay } else { 0.0 };
        fading.max(self.now.get(channel).delay).max(self.target.get(channel).delay)
    }

    /// Asks for the memory that the next block will use.
    pub(crate) fn prefetch(&self, line: &DelayLine) {
        line.prefetch(self.extent);
        if self.still_is_current {
            prefetch(&self.still);
        } else {
            self.now.prefetch();
            self.target.prefetch();
        }
    }

    /// Whether the targets are too far away to glide to in one block.
    #[inline(always)]
    fn leaps<S: Simd>(&self, simd: S, ramp: Ramp) -> bool {
        let distance = self.now.distance_to(simd, &self.target);
        distance.delay > MAX_SLOPE * ramp.samples() as f64 || distance.gain_step > LEAP_SHARE * distance.gain
    }

    /// Adds the taps from channel `first` on to `outputs`. Every tap has its say in when to crossfade, so
    /// that parts rendered apart match the whole.
    pub fn render(&mut self, level: Level, line: &DelayLine, first: usize, outputs: &mut [Block]) {
        if self.lent_is_newer {
            self.lent.iter().enumerate().for_each(|(channel, &tap)| self.target.set(channel, tap));
            self.lent_is_newer = false;
        }
        let change = self.pending.take();
        let ramp = change.filter(|_| !self.fade.is_running()).map_or(Ramp::WHOLE, |change| change.ramp);
        let mut glides = false;
        if let Some(change) = change {
            self.still_is_current = false;
            glides = dispatch!(level, simd => {
                self.target.bound(simd, line.max_delay());
                self.extent = self.target.extent(simd, &(first..first + outputs.len()));
                self.follow(simd, change, ramp)
            });
        }
        self.fresh = false;
        let first = first.min(self.still.len());
        if glides || self.fade.is_running() {
            self.render_moving(level, line, first, glides, ramp, outputs);
        } else {
            self.render_still(level, line, first, outputs);
        }
    }

    /// Decides how to reach the targets, and says whether that is by gliding.
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, change: Change, ramp: Ramp) -> bool {
        if self.fresh {
            self.now.copy_from(&self.target);
        } else if !change.jumped && !self.leaps(simd, ramp) {
            return true;
        } else if self.fade.is_running() {
            // One crossfade ends before the next begins.
            self.pending = Some(Change { ramp: Ramp::WHOLE, jumped: true });
        } else if self.now != self.target {
            self.old.copy_from(&self.now);
            self.now.copy_from(&self.target);
            self.fade.start();
        }
        false
    }

    #[inline]
    fn render_moving(
        &mut self,
        level: Level,
        line: &DelayLine,
        first: usize,
        glides: bool,
        ramp: Ramp,
        outputs: &mut [Block],
    ) {
        let mut play =
            |ends: [Scaled; 2]| dispatch!(level, simd => sweep(simd, line, ends, ramp, first, outputs));
        let is_fading = self.fade.is_running();
        let (before, after) = self.fade.step();
        let to = if glides { &self.target } else { &self.now };
        play([Scaled { taps: &self.now, gain: before }, Scaled { taps: to, gain: after }]);
        if is_fading {
            play([before, after].map(|share| Scaled { taps: &self.old, gain: 1.0 - share }));
        }
        if glides {
            self.now.copy_from(&self.target);
        }
    }

    #[inline]
    fn render_still(&mut self, level: Level, line: &DelayLine, first: usize, outputs: &mut [Block]) {
        if !self.still_is_current {
            for (channel, still) in self.still.iter_mut().enumerate() {
                *still = StillTap::new(self.now.get(channel));
            }
            self.still_is_current = true;
        }
        dispatch!(level, simd => {
            for (tap, output) in self.still[first..].iter().zip(outputs) {
                line.add_still(simd, tap, output);
            }
        });
    }
}
