//! The paper's two patterns, as functions of the angle between source and loudspeaker.

use std::f64::consts::PI;

use crate::simd::{exp2, log2};

/// The highest order: that of a ring of 64.
pub(super) const MAX_ORDER: usize = 31;
/// The paper's limit on B, a hypercardioid. Past it the rear lobe can cancel the sum of the gains.
const MAX_PATTERN: f64 = 0.75;
/// The least gain, as a power of two. It is 240 dB down, and keeps products from being denormal.
const LEAST_GAIN_OCTAVES: f32 = -40.0;

/// One source's direction and pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    /// In degrees anticlockwise from the front.
    pub azimuth: f64,
    /// 0 is the variable polar pattern and 1 Ambisonics. Between, the gains are blended.
    pub ambisonic: f64,
    /// From 1. The ring caps it.
    pub order: f64,
    /// The paper's B: 0 omni, 0.5 cardioid, 0.75 hypercardioid, which is the limit.
    pub pattern: f64,
    /// 0 rV, 1 max rE, 2 in-phase.
    pub decoder: f64,
    /// 0 makes the gains sum to 1, and 1 their squares.
    pub energy: f64,
}

impl Default for Source {
    fn default() -> Self {
        Self { azimuth: 0.0, ambisonic: 0.0, order: 1.0, pattern: 0.5, decoder: 1.0, energy: 0.0 }
    }
}

/// A source's patterns at one order, before normalisation.
#[derive(Clone, Debug)]
pub struct Pattern {
    order: f32,
    pattern: f32,
    /// The weight of each circular harmonic from the first. That of the constant term is 1.
    harmonics: [f32; MAX_ORDER],
}

impl Pattern {
    /// The source's patterns on a ring that allows `max_order`.
    pub fn new(source: &Source, max_order: f64) -> Self {
        let order = source.order.min(max_order).clamp(1.0, MAX_ORDER as f64);
        let mut harmonics = [0.0; MAX_ORDER];
        if source.ambisonic > 0.0 {
            // Gains are linear in these weights, so this is the paper's interpolation of gains (section 2).
            add_decoder(&mut harmonics, order.floor(), source.decoder, 1.0 - order.fract());
            add_decoder(&mut harmonics, order.floor() + 1.0, source.decoder, order.fract());
        }
        Self { order: order as f32, pattern: source.pattern.clamp(0.0, MAX_PATTERN) as f32, harmonics }
    }

    /// sign(b)·|b|^M with b = (1 − B) + B·cos. Eq. 5 and 6 of Morrell and Reiss as printed are negative
    /// at even orders and undefined between; this form gives the paper's figures and its Table 1.
    #[inline(always)]
    pub fn polar(&self, cosine: f32) -> f32 {
        let base = 1.0 - self.pattern + self.pattern * cosine;
        exp2((self.order * log2(base.abs())).max(LEAST_GAIN_OCTAVES)).copysign(base)
    }

    /// [`Self::polar`] for a whole multiple of eight cosines.
    #[inline(always)]
    pub(super) fn sample_polar(&self, cosines: &[f32], gains: &mut [f32]) {
        for (gains, cosines) in gains.as_chunks_mut::<8>().0.iter_mut().zip(cosines.as_chunks::<8>().0) {
            for (gain, &cosine) in gains.iter_mut().zip(cosines) {
                *gain = self.polar(cosine);
            }
        }
    }

    /// The mode-matching decoder of their eq. 1 on a regular ring, times the number of loudspeakers.
    #[inline(always)]
    pub fn ambisonic<const N: usize>(&self, cosines: &[f32; N]) -> [f32; N] {
        let mut sum = [1.0; N];
        // Chebyshev's recurrence gives cos(mθ) from the two harmonics before it.
        let mut previous = [1.0; N];
        let mut current = *cosines;
        for weight in &self.harmonics[..self.order.ceil() as usize] {
            for n in 0..N {
                sum[n] += weight * current[n];
                let next = 2.0 * cosines[n] * current[n] - previous[n];
                previous[n] = current[n];
                current[n] = next;
            }
        }
        sum
    }
}

/// Adds a `share` of the weights of a whole `order`. For harmonic m of order M they are 1 for rV,
/// cos(mπ/(2M + 2)) for max rE, and M!²/((M + m)!(M − m)!) for in-phase. `decoder` blends them.
#[inline(always)]
fn add_decoder(harmonics: &mut [f32; MAX_ORDER], order: f64, decoder: f64, share: f64) {
    if share <= 0.0 {
        return;
    }
    let [basic, max_re, in_phase] = [0.0, 1.0, 2.0].map(|at: f64| (1.0 - (decoder - at).abs()).max(0.0));
    let first_cosine = (PI / (2.0 * order + 2.0)).cos();
    let mut previous_cosine = 1.0;
    let mut cosine = first_cosine;
    let mut factorials = 1.0;
    for (m, harmonic) in (1..=order as u32).map(f64::from).zip(harmonics) {
        factorials *= (order - m + 1.0) / (order + m);
        *harmonic += (2.0 * share * (basic + max_re * cosine + in_phase * factorials)) as f32;
        let next_cosine = 2.0 * first_cosine * cosine - previous_cosine;
        previous_cosine = cosine;
        cosine = next_cosine;
    }
}
