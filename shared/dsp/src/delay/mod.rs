//! Delay lines: a plain one for whole samples, and the fractional one that every renderer reads.

mod reading;
mod whole;

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::{Simd, prelude::*};

use crate::response::kaiser;
use crate::simd::{self, LANES};
use crate::{BLOCK, Block};
pub(crate) use reading::{Glide, StillTap, lagrange};
pub use whole::Delay;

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
    /// How many of the newest blocks have their samples between the whole ones.
    upsampled: usize,
    /// Samples since the last one that was not zero, up to [`Self::memory`].
    quiet: usize,
}

impl DelayLine {
    /// For delays of up to so many samples, on top of [`LATENCY`].
    pub fn new(max_delay: usize) -> Self {
        let length = (max_delay + OVERLAP).next_multiple_of(BLOCK);
        let rows = vec![0.0; PHASES * (length + OVERLAP)];
        let quiet = length + 2 * BLOCK;
        Self {
            sincs: &SINCS,
            recent: [0.0; SINC_TAPS + BLOCK],
            rows,
            length,
            position: 0,
            max_delay,
            upsampled: usize::MAX,
            quiet,
        }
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
        fearless_simd::dispatch!(level, simd => {
            if self.take_whole_samples(input) {
                self.upsampled = self.upsampled.saturating_add(1);
                self.store(self.position, 1, &upsample(simd, self.sincs, &self.recent));
            }
        });
    }

    /// As [`Self::push`], while only whole delays are read. Call [`Self::catch_up`] before reading any other.
    #[inline(always)]
    pub(crate) fn push_whole(&mut self, input: &Block) {
        if self.take_whole_samples(input) {
            self.upsampled = 0;
        }
    }

    /// After a [`Self::push`], upsamples what was left out of the blocks that delays of up to `longest` read.
    pub(crate) fn catch_up(&mut self, level: simd::Level, longest: f64) {
        let blocks = (longest.min(self.max_delay()) as usize + 2 * GUARD).div_ceil(BLOCK) + 1;
        while !self.is_empty() && self.upsampled < blocks {
            let position = (self.position + self.length - self.upsampled * BLOCK) % self.length;
            let window = &self.rows[(position + self.length - SINC_TAPS / 2) % self.length..];
            let between = fearless_simd::dispatch!(level, simd => upsample(simd, self.sincs, window));
            self.store(position, 1, &between);
            self.upsampled += 1;
        }
    }

    /// Moves on by a block, unless it is empty and stays so. It says whether it did.
    #[inline(always)]
    fn take_whole_samples(&mut self, input: &Block) -> bool {
        if !input.is_silent() {
            self.quiet = 0;
        } else if self.is_empty() {
            return false;
        } else {
            self.quiet += BLOCK;
        }
        self.recent.copy_within(BLOCK.., 0);
        self.recent[SINC_TAPS..].copy_from_slice(&input.0);
        self.position = self.next_position();
        self.store(self.position, 0, &[Block::from_fn(|n| self.recent[SINC_TAPS / 2 + n])]);
        true
    }

    #[inline(always)]
    fn next_position(&self) -> usize {
        if self.position + BLOCK == self.length { 0 } else { self.position + BLOCK }
    }

    /// Writes a block into each row from `first_phase` on.
    #[inline(always)]
    fn store<const N: usize>(&mut self, position: usize, first_phase: usize, blocks: &[Block; N]) {
        for (phase, block) in (first_phase..).zip(blocks) {
            let row = &mut self.rows[phase * (self.length + OVERLAP) + position..];
            row[..BLOCK].copy_from_slice(&block.0);
            if position < OVERLAP {
                row[self.length..][..BLOCK].copy_from_slice(&block.0);
            }
        }
    }

    /// Asks for the memory that the next block is written to, and that delays in a range then read.
    pub(crate) fn prefetch(&self, [shortest, longest]: [usize; 2]) {
        let next = self.next_position();
        let back = longest.min(self.max_delay) + 2 * GUARD;
        let start = if back > next { next + self.length - back } else { next - back };
        let end = start + longest.saturating_sub(shortest).min(self.max_delay) + BLOCK + LANES;
        for row in self.rows.chunks_exact(self.length + OVERLAP) {
            simd::prefetch(&row[next..next + BLOCK]);
            simd::prefetch(&row[start..end.min(row.len())]);
            simd::prefetch(&row[..end.saturating_sub(self.length).min(self.length)]);
        }
    }
}

/// The samples at ¼, ½ and ¾ after each whole one of a block. `window` starts half the filter before it.
#[inline(always)]
fn upsample<S: Simd>(simd: S, sincs: &[[f32; 3]; SINC_TAPS / 2], window: &[f32]) -> [Block; PHASES - 1] {
    let mut between = [Block::SILENCE; PHASES - 1];
    for start in (0..BLOCK).step_by(LANES) {
        // The sinc for ½ is symmetric, and those for ¼ and ¾ mirror each other, which halves the products.
        let [mut half, mut even, mut odd] = simd::silence(simd);
        let window = &window[start..start + SINC_TAPS + LANES];
        for (tap, &[for_half, for_even, for_odd]) in sincs.iter().enumerate() {
            let [a] = simd::load(simd, &window[tap + 1..]);
            let [b] = simd::load(simd, &window[SINC_TAPS - tap..]);
            half = (a + b).mul_add(for_half, half);
            even = (a + b).mul_add(for_even, even);
            odd = (a - b).mul_add(for_odd, odd);
        }
        simd::store([even + odd], &mut between[0][start..]);
        simd::store([half], &mut between[1][start..]);
        simd::store([even - odd], &mut between[2][start..]);
    }
    between
}
