//! The paper's two patterns, as functions of the angle between source and loudspeaker.

use std::f64::consts::PI;

use crate::simd::{exp2, log2};

/// The highest order: that of a ring of 64.
const MAX_ORDER: usize = 31;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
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
    pub fn new(source: &Source, max_order: f64) -> Self {
        let order = source.order.min(max_order).clamp(1.0, MAX_ORDER as f64);
        let mut harmonics = [0.0; MAX_ORDER];
        // Gains are linear in these weights, so this is the paper's interpolation of gains (section 2).
        let orders = [(order.floor(), 1.0 - order.fract()), (order.floor() + 1.0, order.fract())];
        let [basic, max_re, in_phase] =
            [0.0, 1.0, 2.0].map(|at: f64| (1.0 - (source.decoder - at).abs()).max(0.0));
        for (whole, share) in orders.into_iter().filter(|pair| pair.1 > 0.0 && source.ambisonic > 0.0) {
            let turn = (PI / (2.0 * whole + 2.0)).cos();
            let (mut cosines, mut factorials) = ([1.0, turn], 1.0);
            for (m, harmonic) in (1..=whole as u32).map(f64::from).zip(&mut harmonics) {
                factorials *= (whole - m + 1.0) / (whole + m);
                *harmonic += (2.0 * share * (basic + max_re * cosines[1] + in_phase * factorials)) as f32;
                cosines = [cosines[1], 2.0 * turn * cosines[1] - cosines[0]];
            }
        }
        Self { order: order as f32, pattern: source.pattern.clamp(0.0, 0.75) as f32, harmonics }
    }

    /// sign(b)·|b|^M with b = (1 − B) + B·cos. Eq. 5 and 6 as printed are negative at even orders and
    /// undefined between; this form gives the paper's figures and its Table 1.
    #[inline(always)]
    pub fn polar(&self, cosine: f32) -> f32 {
        let base = 1.0 - self.pattern + self.pattern * cosine;
        exp2((self.order * log2(base.abs())).max(-40.0)).copysign(base)
    }

    /// The mode-matching decoder of eq. 1 on a regular ring, times the number of loudspeakers.
    #[inline(always)]
    pub fn ambisonic<const N: usize>(&self, cosines: &[f32; N]) -> [f32; N] {
        let (mut sum, mut previous, mut current) = ([1.0; N], [1.0; N], *cosines);
        for weight in &self.harmonics[..self.order.ceil() as usize] {
            for n in 0..N {
                sum[n] += weight * current[n];
                (previous[n], current[n]) = (current[n], 2.0 * cosines[n] * current[n] - previous[n]);
            }
        }
        sum
    }
}
