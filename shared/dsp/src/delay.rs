//! Delay lines: a plain one for whole samples, and the fractional one that every renderer reads.

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::{Simd, f32x4, f32x16, prelude::*};

use crate::ramp::Ramp;
use crate::response::kaiser;
use crate::simd;
use crate::{BLOCK, Block};

/// A fixed delay of whole samples.
#[derive(Clone, Debug)]
pub struct Delay {
    ring: Vec<f32>,
    position: usize,
}

impl Delay {
    pub fn new(samples: usize) -> Self {
        Self { ring: vec![0.0; samples], position: 0 }
    }

    pub fn reset(&mut self) {
        self.ring.fill(0.0);
    }

    pub fn process(&mut self, block: &mut Block) {
        let mut rest = &mut block[..];
        while !rest.is_empty() && !self.ring.is_empty() {
            let count = rest.len().min(self.ring.len() - self.position);
            let (part, later) = rest.split_at_mut(count);
            part.swap_with_slice(&mut self.ring[self.position..self.position + count]);
            self.position = (self.position + count) % self.ring.len();
            rest = later;
        }
    }
}

const PHASES: usize = 4;
const SINC_TAPS: usize = 32;
/// Room for the cubic's points ahead of a read at no delay.
const GUARD: usize = 2;
/// Each row repeats its start after its end, so that no read wraps.
const OVERLAP: usize = 3 * BLOCK;
/// How far before its first position a moving read may reach.
const SLACK: usize = BLOCK / 2;

/// Samples that a [`DelayLine`] adds to every delay.
pub const LATENCY: usize = SINC_TAPS / 2 + GUARD;
/// The largest change of delay, in samples a sample, that a read can follow: 86 m/s.
pub const MAX_SLOPE: f64 = 0.25;

/// The windowed sincs for the positions ¼, ½ and ¾ between samples.
static SINCS: LazyLock<[[f32; SINC_TAPS]; PHASES - 1]> = LazyLock::new(|| {
    std::array::from_fn(|phase| {
        let taps: [f64; SINC_TAPS] = std::array::from_fn(|tap| {
            let x = tap as f64 + 1.0 - (SINC_TAPS / 2) as f64 - (phase + 1) as f64 / PHASES as f64;
            (PI * x).sin() / (PI * x) * kaiser(x / (SINC_TAPS / 2) as f64, 7.5)
        });
        let sum: f64 = taps.iter().sum();
        taps.map(|tap| (tap / sum) as f32)
    })
});

/// One reading of a delay line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tap {
    /// In samples, on top of [`LATENCY`].
    pub delay: f64,
    pub gain: f32,
}

/// A still tap, worked out once.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StillTap {
    /// Quarter samples from the newest readable position back to the cubic's first point.
    back: usize,
    weights: [f32; 4],
}

impl From<Tap> for StillTap {
    fn from(Tap { delay, gain }: Tap) -> Self {
        let (back, t) = split(delay);
        let (a, b, c) = (t + 1.0, t - 1.0, t - 2.0);
        let lagrange = [-t * b * c / 6.0, a * b * c / 2.0, -a * t * c / 2.0, a * t * b / 6.0];
        Self { back, weights: lagrange.map(|weight| weight * gain) }
    }
}

/// A delay as whole quarter samples back to the cubic's first point, and the fraction forward from its
/// second. One `f32` would be too coarse for both.
#[inline(always)]
fn split(delay: f64) -> (usize, f32) {
    let quarters = delay * PHASES as f64;
    let whole = quarters as i32 + 1;
    (whole as usize + 1, (f64::from(whole) - quarters) as f32)
}

/// The input is upsampled four times, once, and read by cubic Lagrange interpolation. Each phase is
/// stored in a row of its own, so a tap is four contiguous multiply-adds. Whole delays are exact.
#[derive(Clone, Debug)]
pub struct DelayLine {
    sincs: &'static [[f32; SINC_TAPS]; PHASES - 1],
    recent: [f32; SINC_TAPS + BLOCK],
    rows: Vec<f32>,
    length: usize,
    /// Where the newest block starts in each row.
    position: usize,
    max_delay: usize,
    /// Samples since the last one that was not zero, up to [`Self::memory`].
    quiet: usize,
}

impl DelayLine {
    pub fn new(max_delay: usize) -> Self {
        let length = (max_delay + OVERLAP).next_multiple_of(BLOCK);
        let rows = vec![0.0; PHASES * (length + OVERLAP)];
        let quiet = length + 2 * BLOCK;
        Self { sincs: &SINCS, recent: [0.0; SINC_TAPS + BLOCK], rows, length, position: 0, max_delay, quiet }
    }

    pub fn max_delay(&self) -> f64 {
        self.max_delay as f64
    }

    fn memory(&self) -> usize {
        self.length + 2 * BLOCK
    }

    /// Whether it holds nothing but zeros.
    pub fn is_empty(&self) -> bool {
        self.quiet >= self.memory()
    }

    pub fn reset(&mut self) {
        if !self.is_empty() {
            self.rows.fill(0.0);
            self.recent.fill(0.0);
            self.quiet = self.memory();
        }
    }

    pub fn push(&mut self, level: simd::Level, input: &Block) {
        if !input.is_silent() {
            self.quiet = 0;
        } else if self.is_empty() {
            return;
        } else {
            self.quiet += BLOCK;
        }
        self.recent.copy_within(BLOCK.., 0);
        self.recent[SINC_TAPS..].copy_from_slice(&input.0);
        self.position = (self.position + BLOCK) % self.length;
        fearless_simd::dispatch!(level, simd => self.upsample(simd));
    }

    #[inline(always)]
    fn upsample<S: Simd>(&mut self, simd: S) {
        let mut phases = [simd::silence(simd); PHASES];
        phases[0] = simd::load(simd, &self.recent[SINC_TAPS / 2..]);
        for tap in 0..SINC_TAPS {
            let x = simd::load(simd, &self.recent[tap + 1..]);
            for (sum, sinc) in phases[1..].iter_mut().zip(self.sincs) {
                *sum = simd::add_scaled(*sum, x, sinc[tap]);
            }
        }
        for (row, phase) in self.rows.chunks_exact_mut(self.length + OVERLAP).zip(phases) {
            simd::store(phase, &mut row[self.position..]);
            if self.position < OVERLAP {
                simd::store(phase, &mut row[self.position + self.length..]);
            }
        }
    }

    /// The position, in quarter samples, `back` from the newest readable one.
    #[inline(always)]
    fn locate(&self, back: usize) -> usize {
        let position = PHASES * (self.position + self.length - GUARD) - back;
        if position >= PHASES * (self.length + SLACK) { position - PHASES * self.length } else { position }
    }

    /// `count` samples, a whole sample apart, from a position in quarter samples.
    #[inline(always)]
    fn run(&self, position: usize, count: usize) -> &[f32] {
        let start = position % PHASES * (self.length + OVERLAP) + position / PHASES;
        &self.rows[start..start + count]
    }

    #[inline(always)]
    pub(crate) fn add_still<S: Simd>(&self, simd: S, tap: &StillTap, output: &mut Block) {
        let first = self.locate(tap.back);
        let mut sum = simd::load(simd, &output.0);
        for (point, &weight) in tap.weights.iter().enumerate() {
            sum = simd::add_scaled(sum, simd::load(simd, self.run(first + point, BLOCK)), weight);
        }
        simd::store(sum, &mut output.0);
    }

    /// Adds a tap whose delay changes by at most [`MAX_SLOPE`].
    #[inline(always)]
    pub(crate) fn add_moving<S: Simd>(&self, simd: S, from: Tap, to: Tap, ramp: Ramp, output: &mut Block) {
        // The samples of a vector share the cubic's four points, so a fast tap takes shorter vectors.
        if (to.delay - from.delay).abs() * 32.0 <= ramp.samples() as f64 {
            self.sweep::<S, f32x16<S>>(simd, from, to, ramp, output);
        } else {
            self.sweep::<S, f32x4<S>>(simd, from, to, ramp, output);
        }
    }

    #[inline(always)]
    fn sweep<S: Simd, V: SimdFloat<S, Element = f32>>(
        &self,
        simd: S,
        from: Tap,
        to: Tap,
        ramp: Ramp,
        output: &mut Block,
    ) {
        const BIAS: usize = PHASES * SLACK;
        let (back, fraction) = split(from.delay);
        let first = self.locate(back);
        let drift = ((from.delay - to.delay) * PHASES as f64) as f32;
        let shape = ramp.shape();
        for start in (0..BLOCK).step_by(V::LEN) {
            // The bias makes the truncation round down.
            let step = (fraction + drift * shape[start + V::LEN / 2] + BIAS as f32) as i32;
            let point = first + PHASES * start + step as usize - BIAS;
            let share = V::from_slice(simd, &shape[start..start + V::LEN]);
            let t = share.mul_add(drift, fraction - (step - BIAS as i32) as f32);
            let a = V::from_slice(simd, self.run(point, V::LEN));
            let b = V::from_slice(simd, self.run(point + 1, V::LEN));
            let c = V::from_slice(simd, self.run(point + 2, V::LEN));
            let d = V::from_slice(simd, self.run(point + 3, V::LEN));
            let second = (a + c).mul_sub(0.5, b);
            let third = (d - a).mul_add(1.0 / 6.0, (b - c) * 0.5);
            let value = third.mul_add(t, second).mul_add(t, c - b - second - third).mul_add(t, b);
            let output = &mut output[start..start + V::LEN];
            let gain = share.mul_add(to.gain - from.gain, from.gain);
            value.mul_add(gain, V::from_slice(simd, output)).store_slice(output);
        }
    }
}
