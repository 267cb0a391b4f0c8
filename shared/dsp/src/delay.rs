//! Delay lines: a plain one for whole samples, and the fractional one that every renderer reads.

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::{Simd, f32x4, f32x16, prelude::*};

use crate::ramp::Ramp;
use crate::response::kaiser;
use crate::simd::{self, LANES, VECTORS};
use crate::{BLOCK, Block};

/// A fixed delay of whole samples.
#[derive(Clone, Debug)]
pub struct Delay {
    ring: Vec<f32>,
    position: usize,
}

impl Delay {
    /// It starts silent.
    pub fn new(samples: usize) -> Self {
        Self { ring: vec![0.0; samples], position: 0 }
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.ring.fill(0.0);
    }

    /// Visits the stretches of the ring that the next block goes into, each with its place in the block.
    #[inline(always)]
    fn turn(&mut self, mut visit: impl FnMut(&mut [f32], std::ops::Range<usize>)) {
        let mut done = 0;
        while done < BLOCK && !self.ring.is_empty() {
            let count = (BLOCK - done).min(self.ring.len() - self.position);
            visit(&mut self.ring[self.position..self.position + count], done..done + count);
            done += count;
            self.position += count;
            if self.position == self.ring.len() {
                self.position = 0;
            }
        }
    }

    /// Delays a block in place.
    #[inline]
    pub fn process(&mut self, block: &mut Block) {
        self.turn(|ring, part| ring.swap_with_slice(&mut block[part]));
    }

    /// Takes a block in, where nothing is wanted out.
    #[inline]
    pub fn feed(&mut self, block: &Block) {
        self.turn(|ring, part| ring.copy_from_slice(&block[part]));
    }
}

/// The upsampling factor. With cubic interpolation after it, the error at 10 kHz is under −70 dB.
const PHASES: usize = 4;
/// The length of the upsampling filter, for each phase.
const SINC_TAPS: usize = 32;
/// Its Kaiser window, for about 75 dB in the stop band.
const SINC_BETA: f64 = 7.5;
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

/// For each tap in the first half: the windowed sinc for the position ½ between samples, and the mean and
/// half the difference of those for ¼ and ¾.
static SINCS: LazyLock<[[f32; 3]; SINC_TAPS / 2]> = LazyLock::new(|| {
    let [quarter, half, three_quarters] = [0.25, 0.5, 0.75].map(|position| {
        let taps: [f64; SINC_TAPS] = std::array::from_fn(|tap| {
            let x = tap as f64 + 1.0 - (SINC_TAPS / 2) as f64 - position;
            (PI * x).sin() / (PI * x) * kaiser(x / (SINC_TAPS / 2) as f64, SINC_BETA)
        });
        taps.map(|tap| tap / taps.iter().sum::<f64>())
    });
    std::array::from_fn(|n| {
        [half[n], (quarter[n] + three_quarters[n]) / 2.0, (quarter[n] - three_quarters[n]) / 2.0]
            .map(|tap| tap as f32)
    })
});

/// One reading of a delay line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tap {
    /// In samples, on top of [`LATENCY`].
    pub delay: f64,
    /// An amplitude ratio.
    pub gain: f32,
}

/// A still tap, worked out once for one delay line.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StillTap {
    /// Samples back from the newest block, and how far from there each of the cubic's points is stored.
    /// A silent tap is 0 samples back.
    back: u32,
    offsets: [u32; 4],
    weights: [f32; 4],
}

/// A delay as whole quarter samples back to the cubic's first point, and the fraction forward from its
/// second. One `f32` would be too coarse for both.
#[inline(always)]
fn split(delay: f64) -> (usize, f32) {
    let quarters = delay * PHASES as f64;
    let whole = quarters as i32 + 1;
    (whole as usize + 1, (f64::from(whole) - quarters) as f32)
}

/// The weights of four points for the cubic through them, `t` of the way from the second to the third.
pub(crate) fn lagrange(t: f64) -> [f64; 4] {
    // The distances from the other three points.
    let [a, b, c] = [t + 1.0, t - 1.0, t - 2.0];
    [-t * b * c / 6.0, a * b * c / 2.0, -a * t * c / 2.0, a * t * b / 6.0]
}

/// The input is upsampled four times, once, and read by cubic Lagrange interpolation. Each phase is
/// stored in a row of its own, so a tap is four contiguous multiply-adds. Whole delays are exact.
#[derive(Clone, Debug)]
pub struct DelayLine {
    sincs: &'static [[f32; 3]; SINC_TAPS / 2],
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
    /// For delays of up to so many samples, on top of [`LATENCY`].
    pub fn new(max_delay: usize) -> Self {
        let length = (max_delay + OVERLAP).next_multiple_of(BLOCK);
        let rows = vec![0.0; PHASES * (length + OVERLAP)];
        let quiet = length + 2 * BLOCK;
        Self { sincs: &SINCS, recent: [0.0; SINC_TAPS + BLOCK], rows, length, position: 0, max_delay, quiet }
    }

    /// The longest delay that can be read, in samples.
    pub fn max_delay(&self) -> f64 {
        self.max_delay as f64
    }

    /// Samples after which a sound has left every part of it.
    fn memory(&self) -> usize {
        self.length + 2 * BLOCK
    }

    /// Whether it holds nothing but zeros.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.quiet >= self.memory()
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        if !self.is_empty() {
            self.rows.fill(0.0);
            self.recent.fill(0.0);
            self.quiet = self.memory();
        }
    }

    /// Takes the next block. [`Taps`](crate::taps::Taps) then read it.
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
        let mut phases = [Block::SILENCE; PHASES];
        phases[0].copy_from_slice(&self.recent[SINC_TAPS / 2..][..BLOCK]);
        for start in (0..BLOCK).step_by(LANES) {
            // The sinc for ½ is symmetric, and those for ¼ and ¾ mirror each other, which halves the products.
            let [mut half, mut even, mut odd] = simd::silence(simd);
            let recent = &self.recent[start..start + SINC_TAPS + LANES];
            for (tap, &[for_half, for_even, for_odd]) in self.sincs.iter().enumerate() {
                let [a] = simd::load(simd, &recent[tap + 1..]);
                let [b] = simd::load(simd, &recent[SINC_TAPS - tap..]);
                half = (a + b).mul_add(for_half, half);
                even = (a + b).mul_add(for_even, even);
                odd = (a - b).mul_add(for_odd, odd);
            }
            simd::store([even + odd], &mut phases[1][start..]);
            simd::store([half], &mut phases[2][start..]);
            simd::store([even - odd], &mut phases[3][start..]);
        }
        for (row, phase) in self.rows.chunks_exact_mut(self.length + OVERLAP).zip(&phases) {
            row[self.position..][..BLOCK].copy_from_slice(&phase.0);
            if self.position < OVERLAP {
                row[self.position + self.length..][..BLOCK].copy_from_slice(&phase.0);
            }
        }
    }

    /// Asks for the memory that the next block is written to, and that delays in a range then read.
    pub(crate) fn prefetch(&self, [shortest, longest]: [usize; 2]) {
        let next = (self.position + BLOCK) % self.length;
        let start = (next + self.length - longest.min(self.max_delay) - 2 * GUARD) % self.length;
        let end = start + longest.saturating_sub(shortest).min(self.max_delay) + BLOCK + LANES;
        for row in self.rows.chunks_exact(self.length + OVERLAP) {
            simd::prefetch(&row[next..next + BLOCK]);
            simd::prefetch(&row[start..end.min(row.len())]);
            simd::prefetch(&row[..end.saturating_sub(self.length).min(self.length)]);
        }
    }

    /// The position, in quarter samples, `back` from the newest readable one.
    #[inline(always)]
    fn locate(&self, back: usize) -> usize {
        let position = PHASES * (self.position + self.length - GUARD) - back;
        if position >= PHASES * (self.length + SLACK) { position - PHASES * self.length } else { position }
    }

    /// Where a position in quarter samples is stored.
    #[inline(always)]
    fn index(&self, position: usize) -> usize {
        position % PHASES * (self.length + OVERLAP) + position / PHASES
    }

    /// `count` samples, a whole sample apart, from a position in quarter samples.
    #[inline(always)]
    fn run(&self, position: usize, count: usize) -> &[f32] {
        let start = self.index(position);
        &self.rows[start..start + count]
    }

    pub(crate) fn still(&self, Tap { delay, gain }: Tap) -> StillTap {
        if gain == 0.0 {
            return StillTap::default();
        }
        let (quarters, t) = split(delay);
        let back = quarters.div_ceil(PHASES);
        let weights = lagrange(t.into()).map(|weight| weight as f32 * gain);
        let offsets = [0, 1, 2, 3].map(|point| self.index(PHASES * back - quarters + point) as u32);
        StillTap { back: (back + GUARD) as u32, offsets, weights }
    }

    #[inline(always)]
    pub(crate) fn add_still<S: Simd>(&self, simd: S, tap: &StillTap, output: &mut Block) {
        let back @ 1.. = tap.back as usize else { return };
        let start =
            if back > self.position { self.position + self.length - back } else { self.position - back };
        let rows = &self.rows[start..];
        let mut sum = simd::load::<S, VECTORS>(simd, &output.0);
        for (&offset, &weight) in tap.offsets.iter().zip(&tap.weights) {
            sum = simd::add_scaled(
                sum,
                simd::load(simd, &rows[offset as usize..offset as usize + BLOCK]),
                weight,
            );
        }
        simd::store(sum, &mut output.0);
    }

    /// Adds a tap whose delay changes by at most [`MAX_SLOPE`].
    #[inline(always)]
    pub(crate) fn add_moving<S: Simd>(&self, simd: S, from: Tap, to: Tap, ramp: Ramp, output: &mut Block) {
        // A stretch of samples shares the cubic's four points, so a faster tap takes shorter stretches.
        match (to.delay - from.delay).abs() * BLOCK as f64 {
            slope if slope * 2.0 <= ramp.samples() as f64 => {
                self.sweep::<S, f32x16<S>, BLOCK>(simd, from, to, ramp, output)
            }
            slope if slope <= 2.0 * ramp.samples() as f64 => {
                self.sweep::<S, f32x16<S>, 16>(simd, from, to, ramp, output)
            }
            _ => self.sweep::<S, f32x4<S>, 4>(simd, from, to, ramp, output),
        }
    }

    #[inline(always)]
    fn sweep<S: Simd, V: SimdFloat<S, Element = f32>, const STRETCH: usize>(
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
        let (outputs, _) = output.as_chunks_mut::<STRETCH>();
        let (shapes, _) = ramp.shape().as_chunks::<STRETCH>();
        for (index, (output, shape)) in outputs.iter_mut().zip(shapes).enumerate() {
            // The bias makes the truncation round down.
            let step = (fraction + 0.5 * drift * (shape[0] + shape[STRETCH - 1]) + BIAS as f32) as i32;
            let point = first + PHASES * STRETCH * index + step as usize - BIAS;
            let runs = [
                self.run(point, STRETCH),
                self.run(point + 1, STRETCH),
                self.run(point + 2, STRETCH),
                self.run(point + 3, STRETCH),
            ];
            for vector in 0..STRETCH / V::LEN {
                let lanes = vector * V::LEN..(vector + 1) * V::LEN;
                let share = V::from_slice(simd, &shape[lanes.clone()]);
                let t = share.mul_add(drift, fraction - (step - BIAS as i32) as f32);
                // The cubic through the points a to d, by Horner's rule.
                let a = V::from_slice(simd, &runs[0][lanes.clone()]);
                let b = V::from_slice(simd, &runs[1][lanes.clone()]);
                let c = V::from_slice(simd, &runs[2][lanes.clone()]);
                let d = V::from_slice(simd, &runs[3][lanes.clone()]);
                let second = (a + c).mul_sub(0.5, b);
                let third = (d - a).mul_add(1.0 / 6.0, (b - c) * 0.5);
                let value = third.mul_add(t, second).mul_add(t, c - b - second - third).mul_add(t, b);
                let gain = share.mul_add(to.gain - from.gain, from.gain);
                let output = &mut output[lanes];
                value.mul_add(gain, V::from_slice(simd, output)).store_slice(output);
            }
        }
    }
}
