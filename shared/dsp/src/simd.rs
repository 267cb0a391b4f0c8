//! The choice of instruction set, and maths that vectorises.
//!
//! Kernels are generic over [`fearless_simd::Simd`] and inlined into one dispatch a call, so they need no
//! `unsafe`.

use fearless_simd::{Simd, f32x8, f32x16, prelude::*};

use crate::{BLOCK, Block};
pub use fearless_simd::Level;

/// Every instruction set that this processor runs, the best first.
pub fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let lesser = [best.as_avx2().map(Simd::level), best.as_sse4_2().map(Simd::level)];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let lesser: [Option<Level>; 0] = [];
    [best].into_iter().chain(lesser.into_iter().flatten()).chain([Level::baseline()]).collect()
}

/// Runs `work` compiled for an instruction set. Only what is inlined into it gains, so the closure needs
/// `#[inline(always)]`.
#[inline]
pub fn vectorised<T>(level: Level, work: impl FnOnce() -> T) -> T {
    fearless_simd::dispatch!(level, _ => work())
}

/// The sum of `count` terms, in eight independent chains so that it is vectorised.
#[inline(always)]
pub(crate) fn sum<T: Copy + Default + std::ops::Add<Output = T>>(
    count: usize,
    term: impl Fn(usize) -> T,
) -> T {
    let mut sums = [T::default(); 8];
    for chunk in 0..count / 8 {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum = *sum + term(8 * chunk + lane);
        }
    }
    let [a, b, c, d, e, f, g, h] = sums;
    (count / 8 * 8..count).fold(((a + e) + (c + g)) + ((b + f) + (d + h)), |sum, n| sum + term(n))
}

/// sin(2π·turns) within 0.0011, by a refined parabola.
#[inline(always)]
pub fn sine_of_turns(turns: f32) -> f32 {
    let x = turns - ((turns + SHIFT) - SHIFT);
    let y = 8.0 * x - 16.0 * x * x.abs();
    y + SINE_REFINEMENT * (y * y.abs() - y)
}

/// As [`sine_of_turns`], for each lane.
#[inline(always)]
pub(crate) fn sines_of_turns<S: Simd>(turns: f32x8<S>) -> f32x8<S> {
    let x = turns - ((turns + SHIFT) - SHIFT);
    let y = x * x.abs().mul_add(-16.0, 8.0);
    y * y.abs().mul_add(SINE_REFINEMENT, 1.0 - SINE_REFINEMENT)
}

/// This blend with the parabola's square has the least peak error.
const SINE_REFINEMENT: f32 = 0.225;
/// Adding 1.5 · 2²³ leaves the nearest whole number in the low bits.
const SHIFT: f32 = 12_582_912.0;

/// Samples in the widest vector.
pub(crate) const LANES: usize = 16;
pub(crate) const VECTORS: usize = BLOCK / LANES;

/// Half a block. AVX2 has registers for one block of sums, so a kernel with two sums takes halves.
pub(crate) const HALF: usize = BLOCK / 2;

/// Samples held in registers.
pub(crate) type Wide<S, const N: usize> = [f32x16<S>; N];

#[inline(always)]
pub(crate) fn silence<S: Simd, const N: usize>(simd: S) -> Wide<S, N> {
    [f32x16::splat(simd, 0.0); N]
}

/// From the start of `samples`.
#[inline(always)]
pub(crate) fn load<S: Simd, const N: usize>(simd: S, samples: &[f32]) -> Wide<S, N> {
    let mut wide = silence(simd);
    for (vector, samples) in wide.iter_mut().zip(samples[..N * LANES].as_chunks::<LANES>().0) {
        *vector = f32x16::from_slice(simd, samples);
    }
    wide
}

#[inline(always)]
pub(crate) fn store<S: Simd, const N: usize>(wide: Wide<S, N>, samples: &mut [f32]) {
    for (vector, samples) in wide.iter().zip(samples[..N * LANES].as_chunks_mut::<LANES>().0) {
        vector.store_slice(samples);
    }
}

/// `sum + x · gain`.
#[inline(always)]
pub(crate) fn add_scaled<S: Simd, const N: usize>(
    mut sum: Wide<S, N>,
    x: Wide<S, N>,
    gain: f32,
) -> Wide<S, N> {
    for n in 0..N {
        sum[n] = x[n].mul_add(gain, sum[n]);
    }
    sum
}

/// Makes zero of each sample whose size is not between two limits, and gives a bit for each that it kept.
#[inline(always)]
pub(crate) fn keep_between<S: Simd>(simd: S, block: &mut Block, low: f32, high: f32) -> u64 {
    let mut bits = 0;
    for (index, samples) in block.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let x = f32x16::from_slice(simd, samples);
        let kept = x.abs().simd_gt(low) & x.abs().simd_lt(high);
        // The store becomes a masked one, which is very slow on AMD's processors, so it is kept rare.
        if !(kept | x.simd_eq(0.0)).all_true() {
            kept.select(x, f32x16::splat(simd, 0.0)).store_slice(samples);
        }
        bits |= kept.to_bitmask() << (LANES * index);
    }
    bits
}

/// A sample 300 dB down is kept, and still makes no denormal in a product with a small gain.
const QUIETEST_SAMPLE: f32 = 1e-15;
/// 120 dB over full scale. More is taken for rubbish.
const LOUDEST_SAMPLE: f32 = 1e6;
const CACHE_LINE_BYTES: usize = 64;

/// Makes silence of NaN, infinities, denormals and anything 120 dB over full scale.
pub fn sanitise(level: Level, blocks: &mut [Block]) {
    fearless_simd::dispatch!(level, simd => {
        for block in blocks {
            keep_between(simd, block, QUIETEST_SAMPLE, LOUDEST_SAMPLE);
        }
    });
}

/// The largest magnitude in some blocks.
pub fn peak(level: Level, blocks: &[Block]) -> f32 {
    fearless_simd::dispatch!(level, simd => {
        let mut peaks = silence::<_, VECTORS>(simd);
        for block in blocks {
            for (peak, samples) in peaks.iter_mut().zip(load::<_, VECTORS>(simd, &block.0)) {
                *peak = peak.max(samples.abs());
            }
        }
        let [a, b, c, d] = peaks;
        a.max(b).max(c.max(d)).reduce_max()
    })
}

/// Asks for memory that is about to be used. In a host, other plugins have had the caches since the last block.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(items: &[T]) {
    let start = items.as_ptr().cast::<i8>();
    for _line in (0..size_of_val(items)).step_by(CACHE_LINE_BYTES).map(|offset| start.wrapping_add(offset)) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has the instruction, and it reads and writes nothing.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_line);
        }
    }
}

/// 2 to the power of `x`, for `x` from −100 to 100, within 3e-7 of itself.
#[inline(always)]
pub(crate) fn exp2(x: f32) -> f32 {
    let x = x.clamp(-100.0, 100.0);
    let shifted = x + SHIFT;
    let y = (x - (shifted - SHIFT)) * std::f32::consts::LN_2;
    // Estrin's scheme, whose chain of steps is half as long as Horner's.
    let square = y * y;
    let low = (1.0 + y) + square * (0.5 + y * (1.0 / 6.0));
    let high = (1.0 / 24.0 + y * (1.0 / 120.0)) + square * (1.0 / 720.0);
    let series = low + (square * square) * high;
    f32::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 23))
}

/// The base-2 logarithm of a positive `x`. Zero gives −127.
#[inline(always)]
pub(crate) fn log2(x: f32) -> f32 {
    let exponent = (x.to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    // The series of atanh, which is short for a mantissa between √½ and √2.
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let s = z * z;
    exponent as f32 + 2.0 * std::f32::consts::LOG2_E * z * (1.0 + s * (1.0 / 3.0 + s * (0.2 + s / 7.0)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn powers_agree_with_the_standard_library() {
        for base in (0..=1000).map(|n| n as f32 / 1000.0) {
            for power in [1.0, 2.5, 7.3, 31.0] {
                let error = super::exp2(power * super::log2(base)) - base.powf(power);
                assert!(error.abs() < 1e-6, "{base}^{power} is off by {error}");
            }
        }
    }
}
