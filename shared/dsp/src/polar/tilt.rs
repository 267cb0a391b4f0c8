//! Aims the energy vector of any gains.
//!
//! Each loudspeaker's energy is scaled by 2^(λ·p), where p is how far it lies to the left of the aim and above it.
//! Newton's method finds the λ that balances the energy on all sides. The slope of that problem is the energy's mean
//! p, and its curvature the covariance.

use std::f32::consts::LN_2;

use super::ring::{MAX_RING, Row};
use crate::simd::exp2;

/// Sums run in this many chains, so that they are vectorised.
const LANES: usize = 8;
/// The cost of tilting, which keeps λ finite for an aim that no gains reach. Each octave of tilt leaves the energy
/// vector short of its aim by this many radians.
const TILT_COST: f32 = 0.002;
/// Far from the balance the curvature says little, so a step is held to about this many octaves.
const MAX_STEP_OCTAVES: f32 = 5.0;
/// Every loudspeaker counts as having at least its part of this share of the energy. One that is needed can then be
/// brought in even where the pattern has a null.
const RESERVE_SHARE: f32 = 0.004;
/// A loudspeaker is half way into phase where the tilt raises its gain by this share.
const HALF_IN_PHASE: f32 = 0.55;

/// A fixed number of steps keeps the tilt continuous as the source moves. The fewer the loudspeakers, the further it
/// has to go.
fn steps(loudspeakers: usize) -> usize {
    match loudspeakers {
        0..=16 => 7,
        17..=32 => 5,
        _ => 3,
    }
}

/// The mean of p over the energy, and the means of its products.
struct Moments {
    side: f32,
    height: f32,
    side_squared: f32,
    height_squared: f32,
    both: f32,
}

impl Moments {
    #[inline(always)]
    fn of(energies: &[f32], sides: &Row, heights: &Row, lambda: [f32; 2]) -> Self {
        let mut sums = [[0.0f32; LANES]; 6];
        let places = sides.as_chunks::<LANES>().0.iter().zip(heights.as_chunks::<LANES>().0);
        for (energies, (sides, heights)) in energies.as_chunks::<LANES>().0.iter().zip(places) {
            for lane in 0..LANES {
                let [side, height] = [sides[lane], heights[lane]];
                let boost = exp2(lambda[0] * side + lambda[1] * height);
                let energy = energies[lane] * boost;
                sums[0][lane] += energy;
                sums[1][lane] += energy * side;
                sums[2][lane] += energy * height;
                sums[3][lane] += energy * side * side;
                sums[4][lane] += energy * height * height;
                sums[5][lane] += energy * side * height;
            }
        }
        let total = |row: usize| {
            let [a, b, c, d, e, f, g, h] = sums[row];
            ((a + e) + (c + g)) + ((b + f) + (d + h))
        };
        let scale = total(0).recip();
        Self {
            side: scale * total(1),
            height: scale * total(2),
            side_squared: scale * total(3),
            height_squared: scale * total(4),
            both: scale * total(5),
        }
    }

    /// The next λ.
    #[inline(always)]
    fn step_from(&self, lambda: [f32; 2]) -> [f32; 2] {
        let slope = [self.side + TILT_COST * lambda[0], self.height + TILT_COST * lambda[1]];
        // This damping has no corner where the slope vanishes, which would be heard on a moving tone.
        let steepness = (slope[0] * slope[0] + slope[1] * slope[1]) * MAX_STEP_OCTAVES.powi(-2);
        let damping = (steepness + TILT_COST * TILT_COST).sqrt();
        let sideways = LN_2 * (self.side_squared - self.side * self.side) + damping;
        let upward = LN_2 * (self.height_squared - self.height * self.height) + damping;
        let both = LN_2 * (self.both - self.side * self.height);
        let inverse = (sideways * upward - both * both).max(TILT_COST * TILT_COST).recip();
        [
            lambda[0] - (upward * slope[0] - both * slope[1]) * inverse,
            lambda[1] - (sideways * slope[1] - both * slope[0]) * inverse,
        ]
    }
}

/// `gains` has about unit energy, and a whole multiple of eight places. `strength` is the share of the tilt that is
/// applied.
#[inline(always)]
pub(super) fn tilt(gains: &mut [f32], sides: &Row, heights: &Row, strength: f32) {
    let reserve = RESERVE_SHARE / gains.len() as f32;
    let mut energies = [0.0; MAX_RING];
    for (energy, gain) in energies.iter_mut().zip(gains.iter()) {
        *energy = gain * gain + reserve;
    }
    let mut lambda = [0.0; 2];
    for _ in 0..steps(gains.len()) {
        lambda = Moments::of(&energies[..gains.len()], sides, heights, lambda).step_from(lambda);
    }
    for (((gain, energy), side), height) in gains.iter_mut().zip(&energies).zip(sides).zip(heights) {
        let factor = exp2(0.5 * strength * (lambda[0] * side + lambda[1] * height));
        // A loudspeaker that is turned far up comes into phase. Scaling alone would make it leap from one sign to
        // the other as a null passes over it.
        let raised = (factor - 1.0).max(0.0).powi(2);
        let in_phase = raised / (raised + HALF_IN_PHASE * HALF_IN_PHASE);
        *gain = factor * (*gain + in_phase * (energy.sqrt() - *gain));
    }
}
