//! Readings of one delay line that follow their targets: gliding where they can, else by a crossfade.

use fearless_simd::{Simd, dispatch};

use crate::Block;
use crate::delay::{DelayLine, MAX_SLOPE, StillTap, Tap};
use crate::ramp::{Change, Fade, Ramp};
use crate::simd::{Level, prefetch};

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
            prefetch(&self.still)
        } else {
            [&self.now, &self.target].into_iter().for_each(|taps| prefetch(taps))
        }
    }

    /// Whether the targets are too far away to glide to in one block.
    fn leaps(&self, ramp: Ramp) -> bool {
        let reach = MAX_SLOPE * ramp.samples() as f64;
        let (mut too_fast, mut step, mut size) = (false, 0.0, 0.0);
        for (now, target) in self.now.iter().zip(&self.target) {
            too_fast |= now.gain != 0.0 && target.gain != 0.0 && (now.delay - target.delay).abs() > reach;
            step += (now.gain - target.gain).abs();
            size += now.gain.abs().max(target.gain.abs());
        }
        too_fast || step > 0.25 * size
    }

    /// Adds the taps from channel `first` on to `outputs`. Every tap has its say in when to crossfade, so
    /// that parts rendered apart match the whole.
    pub fn render(&mut self, level: Level, line: &DelayLine, first: usize, outputs: &mut [Block]) {
        let was_fading = self.fade.is_running();
        let ramp = self.pending.filter(|_| !was_fading).map_or(Ramp::WHOLE, |change| change.ramp);
        let mut glides = false;
        if let Some(change) = self.pending.take() {
            for tap in &mut self.target {
                // Unlike `clamp`, these also turn a NaN into a delay that can be read.
                tap.delay = if tap.delay > 0.0 { tap.delay.min(line.max_delay()) } else { 0.0 };
                tap.gain = if tap.gain.abs() > 1e-9 { tap.gain } else { 0.0 };
            }
            let heard = self.target.iter().skip(first).take(outputs.len()).filter(|tap| tap.gain != 0.0);
            let [shortest, longest] = heard
                .map(|tap| tap.delay as i32)
                .fold([i32::MAX, 0], |[a, b], delay| [a.min(delay), b.max(delay)]);
            (self.extent, self.still_is_current) = ([shortest as usize, longest as usize], false);
            if self.fresh {
                self.now.copy_from_slice(&self.target);
            } else if !change.jumped && !self.leaps(ramp) {
                glides = true;
            } else if was_fading {
                self.pending = Some(Change { ramp: Ramp::WHOLE, jumped: true });
            } else if self.now != self.target {
                self.old.copy_from_slice(&self.now);
                self.now.copy_from_slice(&self.target);
                self.fade.start();
            }
        }
        self.fresh = false;
        let first = first.min(self.now.len());
        if glides || self.fade.is_running() {
            let fading = self.fade.is_running();
            let (before, after) = self.fade.step();
            let (now, old) = (&self.now[first..], &self.old[first..]);
            let to = if glides { &self.target[first..] } else { now };
            dispatch!(level, simd => sweep(simd, line, (now, before), (to, after), ramp, outputs));
            if fading {
                dispatch!(level, simd => sweep(simd, line, (old, 1.0 - before), (old, 1.0 - after), ramp, outputs));
            }
            if glides {
                self.now.copy_from_slice(&self.target);
            }
            return;
        }
        if !std::mem::replace(&mut self.still_is_current, true) {
            self.still.iter_mut().zip(&self.now).for_each(|(still, &tap)| *still = line.still(tap));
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

/// `from` and `to` are taps and a gain for all of them.
#[inline(always)]
fn sweep<S: Simd>(
    simd: S,
    line: &DelayLine,
    from: (&[Tap], f32),
    to: (&[Tap], f32),
    ramp: Ramp,
    outputs: &mut [Block],
) {
    for ((a, b), output) in from.0.iter().zip(to.0).zip(outputs) {
        if a.gain != 0.0 || b.gain != 0.0 {
            // A silent tap's delay means nothing, so it takes the other end's.
            let start = Tap { delay: if a.gain == 0.0 { b.delay } else { a.delay }, gain: a.gain * from.1 };
            let end = Tap { delay: if b.gain == 0.0 { a.delay } else { b.delay }, gain: b.gain * to.1 };
            line.add_moving(simd, start, end, ramp, output);
        }
    }
}
