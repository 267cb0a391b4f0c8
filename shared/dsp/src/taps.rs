//! Readings of one delay line that follow their targets: gliding where they can, else by a crossfade.

use fearless_simd::{Simd, dispatch};

use crate::Block;
use crate::delay::{DelayLine, MAX_SLOPE, StillTap, Tap};
use crate::ramp::{Change, Fade, Ramp};
use crate::simd::{Level, prefetch};

/// Taps whose gains change by more than this share in one block are crossfaded, since gliding would sweep
/// audibly through the delays between.
const LEAP_SHARE: f32 = 0.25;
/// Gains below this are zero, so that no product with a quiet signal is denormal.
const INAUDIBLE: f32 = 1e-9;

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

/// A set of taps, and a gain for all of them.
#[derive(Clone, Copy)]
struct Scaled<'a> {
    taps: &'a [Tap],
    gain: f32,
}

/// One tap for each channel. The first targets hold at once.
#[derive(Clone, Debug)]
pub struct Taps {
    now: Vec<Tap>,
    target: Vec<Tap>,
    /// The taps that are being faded out.
    old: Vec<Tap>,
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
    /// A jump takes `fade`.
    pub fn new(channels: usize, fade: Fade) -> Self {
        let taps = vec![Tap::default(); channels];
        let still = vec![StillTap::default(); channels];
        Self {
            now: taps.clone(),
            target: taps.clone(),
            old: taps,
            still,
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
        &mut self.target
    }

    /// Asks for the memory that the next block will use.
    pub(crate) fn prefetch(&self, line: &DelayLine) {
        line.prefetch(self.extent);
        if self.still_is_current {
            prefetch(&self.still);
        } else {
            prefetch(&self.now);
            prefetch(&self.target);
        }
    }

    /// Whether the targets are too far away to glide to in one block.
    fn leaps(&self, ramp: Ramp) -> bool {
        let reach = MAX_SLOPE * ramp.samples() as f64;
        let mut too_fast = false;
        let mut step = 0.0;
        let mut size = 0.0;
        for (now, target) in self.now.iter().zip(&self.target) {
            too_fast |= now.gain != 0.0 && target.gain != 0.0 && (now.delay - target.delay).abs() > reach;
            step += (now.gain - target.gain).abs();
            size += now.gain.abs().max(target.gain.abs());
        }
        too_fast || step > LEAP_SHARE * size
    }

    /// Adds the taps from channel `first` on to `outputs`. Every tap has its say in when to crossfade, so
    /// that parts rendered apart match the whole.
    pub fn render(&mut self, level: Level, line: &DelayLine, first: usize, outputs: &mut [Block]) {
        let change = self.pending.take();
        let ramp = change.filter(|_| !self.fade.is_running()).map_or(Ramp::WHOLE, |change| change.ramp);
        let mut glides = false;
        if let Some(change) = change {
            self.bound_targets(line);
            self.measure_extent(first, outputs.len());
            self.still_is_current = false;
            glides = self.follow(change, ramp);
        }
        self.fresh = false;
        let first = first.min(self.now.len());
        if glides || self.fade.is_running() {
            self.render_moving(level, line, first, glides, ramp, outputs);
        } else {
            self.render_still(level, line, first, outputs);
        }
    }

    #[inline]
    fn bound_targets(&mut self, line: &DelayLine) {
        for tap in &mut self.target {
            // Unlike `clamp`, these also turn a NaN into a delay that can be read.
            tap.delay = if tap.delay > 0.0 { tap.delay.min(line.max_delay()) } else { 0.0 };
            tap.gain = if tap.gain.abs() > INAUDIBLE { tap.gain } else { 0.0 };
        }
    }

    #[inline]
    fn measure_extent(&mut self, first: usize, count: usize) {
        let mut shortest = i32::MAX;
        let mut longest = 0;
        for tap in self.target.iter().skip(first).take(count).filter(|tap| tap.gain != 0.0) {
            shortest = shortest.min(tap.delay as i32);
            longest = longest.max(tap.delay as i32);
        }
        self.extent = [shortest as usize, longest as usize];
    }

    /// Decides how to reach the targets, and says whether that is by gliding.
    #[inline]
    fn follow(&mut self, change: Change, ramp: Ramp) -> bool {
        if self.fresh {
            self.now.copy_from_slice(&self.target);
        } else if !change.jumped && !self.leaps(ramp) {
            return true;
        } else if self.fade.is_running() {
            // One crossfade ends before the next begins.
            self.pending = Some(Change { ramp: Ramp::WHOLE, jumped: true });
        } else if self.now != self.target {
            self.old.copy_from_slice(&self.now);
            self.now.copy_from_slice(&self.target);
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
        let is_fading = self.fade.is_running();
        let (before, after) = self.fade.step();
        let from = Scaled { taps: &self.now[first..], gain: before };
        let to = Scaled { taps: if glides { &self.target[first..] } else { from.taps }, gain: after };
        dispatch!(level, simd => sweep(simd, line, from, to, ramp, outputs));
        if is_fading {
            let from = Scaled { taps: &self.old[first..], gain: 1.0 - before };
            let to = Scaled { gain: 1.0 - after, ..from };
            dispatch!(level, simd => sweep(simd, line, from, to, ramp, outputs));
        }
        if glides {
            self.now.copy_from_slice(&self.target);
        }
    }

    #[inline]
    fn render_still(&mut self, level: Level, line: &DelayLine, first: usize, outputs: &mut [Block]) {
        if !self.still_is_current {
            for (still, &tap) in self.still.iter_mut().zip(&self.now) {
                *still = line.still(tap);
            }
            self.still_is_current = true;
        }
        dispatch!(level, simd => hold(simd, line, &self.still[first..], outputs));
    }
}

#[inline(always)]
fn hold<S: Simd>(simd: S, line: &DelayLine, taps: &[StillTap], outputs: &mut [Block]) {
    for (tap, output) in taps.iter().zip(outputs) {
        line.add_still(simd, tap, output);
    }
}

#[inline(always)]
fn sweep<S: Simd>(simd: S, line: &DelayLine, from: Scaled, to: Scaled, ramp: Ramp, outputs: &mut [Block]) {
    for ((a, b), output) in from.taps.iter().zip(to.taps).zip(outputs) {
        if a.gain != 0.0 || b.gain != 0.0 {
            // A silent tap's delay means nothing, so it takes the other end's.
            let start =
                Tap { delay: if a.gain == 0.0 { b.delay } else { a.delay }, gain: a.gain * from.gain };
            let end = Tap { delay: if b.gain == 0.0 { a.delay } else { b.delay }, gain: b.gain * to.gain };
            line.add_moving(simd, start, end, ramp, output);
        }
    }
}
