//! A tap for each channel, laid out so that neighbours are worked on together.

use std::ops::Range;

use fearless_simd::{Simd, f64x4, prelude::*};

use crate::Block;
use crate::delay::{DelayLine, Glide, Tap};
use crate::ramp::Ramp;
use crate::simd::prefetch;

/// Taps in a group, which fill a vector.
const LANES: usize = 4;
/// Gains below this are zero, so that no product with a quiet signal is denormal.
const INAUDIBLE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
struct Group {
    delays: [f64; LANES],
    gains: [f64; LANES],
}

impl Group {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> [f64x4<S>; 2] {
        [f64x4::from_slice(simd, &self.delays), f64x4::from_slice(simd, &self.gains)]
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, [delays, gains]: [f64x4<S>; 2]) {
        delays.store_slice(&mut self.delays);
        gains.store_slice(&mut self.gains);
    }
}

/// How far one set of taps is from another.
pub(super) struct Distance {
    /// The largest change of a delay that is heard at both ends, in samples.
    pub(super) delay: f64,
    /// The sum of the gains' changes, and that of the gains.
    pub(super) gain_step: f64,
    pub(super) gain: f64,
}

/// A set of taps, and a gain for all of them.
#[derive(Clone, Copy)]
pub(super) struct Scaled<'a> {
    pub(super) taps: &'a TapSet,
    pub(super) gain: f32,
}

/// The taps past the last channel stay silent.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TapSet {
    groups: Vec<Group>,
}

impl TapSet {
    /// All are silent.
    pub(crate) fn new(channels: usize) -> Self {
        Self { groups: vec![Group::default(); channels.div_ceil(LANES)] }
    }

    #[inline]
    pub(super) fn get(&self, channel: usize) -> Tap {
        let group = &self.groups[channel / LANES];
        Tap { delay: group.delays[channel % LANES], gain: group.gains[channel % LANES] as f32 }
    }

    #[inline]
    pub(crate) fn set(&mut self, channel: usize, tap: Tap) {
        let group = &mut self.groups[channel / LANES];
        group.delays[channel % LANES] = tap.delay;
        group.gains[channel % LANES] = tap.gain.into();
    }

    #[inline]
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.groups.copy_from_slice(&other.groups);
    }

    pub(crate) fn prefetch(&self) {
        prefetch(&self.groups);
    }

    /// Goes a `share` of the way to `goal`.
    #[inline(always)]
    pub(crate) fn approach<S: Simd>(&mut self, simd: S, goal: &Self, share: f64) {
        for (group, goal) in self.groups.iter_mut().zip(&goal.groups) {
            let [delays, gains] = group.load(simd);
            let [goal_delays, goal_gains] = goal.load(simd);
            // A silent tap's delay means nothing, so it starts where it is going.
            let delays = gains.simd_eq(0.0).select(goal_delays, delays);
            group.store([delays + (goal_delays - delays) * share, gains + (goal_gains - gains) * share]);
        }
    }

    /// Makes every tap one that a line of this length can play. A NaN becomes 0.
    #[inline(always)]
    pub(super) fn bound<S: Simd>(&mut self, simd: S, max_delay: f64) {
        let zeros = f64x4::splat(simd, 0.0);
        for group in &mut self.groups {
            let [delays, gains] = group.load(simd);
            group.store([
                delays.simd_gt(0.0).select(delays, zeros).min(max_delay),
                gains.abs().simd_gt(INAUDIBLE).select(gains, zeros),
            ]);
        }
    }

    fn groups_of(&self, channels: &Range<usize>) -> Range<usize> {
        let end = channels.end.div_ceil(LANES).min(self.groups.len());
        (channels.start / LANES).min(end)..end
    }

    /// The shortest and the longest delay that is heard on or next to some channels, in whole samples.
    #[inline(always)]
    pub(super) fn extent<S: Simd>(&self, simd: S, channels: &Range<usize>) -> [usize; 2] {
        let mut shortest = f64x4::splat(simd, i32::MAX.into());
        let mut longest = f64x4::splat(simd, 0.0);
        for group in &self.groups[self.groups_of(channels)] {
            let [delays, gains] = group.load(simd);
            let is_silent = gains.simd_eq(0.0);
            shortest = shortest.min(is_silent.select(shortest, delays));
            longest = longest.max(is_silent.select(longest, delays));
        }
        [shortest.reduce_min() as i32 as usize, longest.reduce_max() as i32 as usize]
    }

    #[inline(always)]
    pub(super) fn distance_to<S: Simd>(&self, simd: S, other: &Self) -> Distance {
        let zeros = f64x4::splat(simd, 0.0);
        let [mut delay, mut gain_step, mut gain] = [zeros; 3];
        for (group, other) in self.groups.iter().zip(&other.groups) {
            let [delays, gains] = group.load(simd);
            let [other_delays, other_gains] = other.load(simd);
            let is_silent = gains.simd_eq(0.0) | other_gains.simd_eq(0.0);
            delay = delay.max(is_silent.select(zeros, (delays - other_delays).abs()));
            gain_step += (gains - other_gains).abs();
            gain += gains.abs().max(other_gains.abs());
        }
        Distance { delay: delay.reduce_max(), gain_step: gain_step.reduce_sum(), gain: gain.reduce_sum() }
    }
}

/// The glides of some neighbouring groups. They are all planned before any is played, so that no kernel waits.
struct Plan {
    backs: [u32; Self::TAPS],
    fractions: [f32; Self::TAPS],
    drifts: [f32; Self::TAPS],
    gains: [f32; Self::TAPS],
    gain_steps: [f32; Self::TAPS],
}

impl Plan {
    const GROUPS: usize = 4;
    const TAPS: usize = Self::GROUPS * LANES;
    const EMPTY: Self = Self {
        backs: [0; Self::TAPS],
        fractions: [0.0; Self::TAPS],
        drifts: [0.0; Self::TAPS],
        gains: [0.0; Self::TAPS],
        gain_steps: [0.0; Self::TAPS],
    };

    #[inline(always)]
    fn fill<S: Simd>(
        &mut self,
        simd: S,
        place: usize,
        [from, to]: [&Group; 2],
        scales: [f32; 2],
        middle: f64,
    ) {
        let [from_delays, from_gains] = from.load(simd);
        let [to_delays, to_gains] = to.load(simd);
        // A silent tap's delay means nothing, so it takes the other end's.
        let starts = from_gains.simd_eq(0.0).select(to_delays, from_delays);
        let ends = to_gains.simd_eq(0.0).select(from_delays, to_delays);
        for lane in 0..LANES {
            let gains = [from.gains[lane] as f32 * scales[0], to.gains[lane] as f32 * scales[1]];
            let glide = Glide::new([starts[lane], ends[lane]], gains, middle);
            let tap = place % Self::GROUPS * LANES + lane;
            self.backs[tap] = glide.back;
            self.fractions[tap] = glide.fraction;
            self.drifts[tap] = glide.drift;
            self.gains[tap] = glide.gain;
            self.gain_steps[tap] = glide.gain_step;
        }
    }

    /// A silent tap has none.
    #[inline(always)]
    fn glide(&self, tap: usize) -> Option<Glide> {
        let tap = tap % Self::TAPS;
        let is_heard = (self.gains[tap].to_bits() | self.gain_steps[tap].to_bits()) != 0;
        is_heard.then(|| Glide {
            back: self.backs[tap],
            fraction: self.fractions[tap],
            drift: self.drifts[tap],
            gain: self.gains[tap],
            gain_step: self.gain_steps[tap],
        })
    }
}

/// Adds the taps from channel `first` on to `outputs`, on their way from one set to another.
#[inline(always)]
pub(super) fn sweep<S: Simd>(
    simd: S,
    line: &DelayLine,
    [from, to]: [Scaled; 2],
    ramp: Ramp,
    first: usize,
    outputs: &mut [Block],
) {
    let channels = first..first + outputs.len();
    let groups = from.taps.groups_of(&channels);
    let middle = f64::from(ramp.shape()[0] + 1.0) / 2.0;
    let mut plan = Plan::EMPTY;
    for start in groups.clone().step_by(Plan::GROUPS) {
        let end = groups.end.min(start + Plan::GROUPS);
        for (place, (a, b)) in
            from.taps.groups[start..end].iter().zip(&to.taps.groups[start..end]).enumerate()
        {
            plan.fill(simd, place, [a, b], [from.gain, to.gain], middle);
        }
        for channel in first.max(start * LANES)..channels.end.min(end * LANES) {
            if let Some(glide) = plan.glide(channel - start * LANES) {
                line.add_moving(simd, glide, ramp, &mut outputs[channel - first]);
            }
        }
    }
}
