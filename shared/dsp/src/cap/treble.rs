//! Panning above the crossover, and where crosstalk can be cancelled there.

use super::law::MAX_SPEAKERS;
use super::{Image, Law};
use crate::geometry::{Vec3, lerp, smoothstep};
use crate::simd::sum;

/// For VBIP the listener is kept within this share of the loudspeakers' radius, so that they surround them.
const VBIP_REACH: f64 = 0.9;
/// Within this cosine of facing sideways, which is 12°, the loudspeakers count as both before and behind the head.
const SIDEWAYS_COSINE: f64 = 0.2;
/// Crosstalk is cancelled in full while each ear has a loudspeaker with the first of these components along its axis,
/// and not at all from the second. On `lrc` those are yaws of 39° and 60°.
const CANCELLING_COSINES: [f64; 2] = [-0.15, -0.5];
/// The outer ears shade treble from behind, which the sphere lacks. This makes up for half of that: 1.5 dB.
const FROM_BEHIND_GAIN: f64 = 1.19;

impl Law {
    /// Gains for the band above the crossover. They sum to 1, as those below it do.
    /// `hint` is as for [`Vbip::shares`](crate::vbip::Vbip::shares).
    #[inline(always)]
    pub fn vbip_gains(&self, image: &Image, hint: &mut usize) -> [f64; MAX_SPEAKERS] {
        let (toward, _) = image.seen_from(self.listener());
        let mut gains = if self.vbip.is_frontal() {
            self.frontal_shares(&toward, hint)
        } else {
            self.shares(&toward, hint)
        };
        gains.iter_mut().for_each(|share| *share = (*share as f32).sqrt().into());
        let scale = sum(MAX_SPEAKERS, |n| gains[n]).max(1e-12).recip();
        for (gain, ceiling) in gains.iter_mut().zip(&self.ceilings) {
            *gain = (*gain * scale).min(*ceiling);
        }
        gains
    }

    /// The panner is laid out round the origin, so it is asked for where the listener's line of sight meets the
    /// sphere of the loudspeakers.
    #[inline(always)]
    fn shares(&self, toward: &Vec3, hint: &mut usize) -> [f64; MAX_SPEAKERS] {
        let from = (self.listener() / self.mean_radius).cap_magnitude(VBIP_REACH);
        let along = from.dot(toward);
        let aim = from + toward * ((along * along + 1.0 - from.norm_squared()).sqrt() - along);
        let mut shares = [0.0; MAX_SPEAKERS];
        self.vbip.shares(&aim, hint, &mut shares);
        shares
    }

    /// The image is mirrored in the interaural axis, to the loudspeakers' side of the head. That keeps it on its
    /// own side as the head turns.
    #[inline(always)]
    fn frontal_shares(&self, toward: &Vec3, hint: &mut usize) -> [f64; MAX_SPEAKERS] {
        // It is shorter than 1 for a head that is tilted, and then mirrors less.
        let forward = self.axis().cross(&Vec3::z());
        let ahead = toward.dot(&forward);
        let mirrored = |side: f64| {
            (toward + forward * (side * ahead.abs() - ahead)).try_normalize(1e-9).unwrap_or(*toward)
        };
        let faces_them = self.faces_front();
        if faces_them == 0.0 {
            return self.shares(&mirrored(-1.0), hint);
        }
        let mut shares = self.shares(&mirrored(1.0), hint);
        if faces_them < 1.0 {
            for (share, behind) in shares.iter_mut().zip(self.shares(&mirrored(-1.0), hint)) {
                *share = lerp(behind, *share, faces_them);
            }
        }
        shares
    }

    /// From 1 for a head that faces forward to 0 for one that faces back.
    #[inline(always)]
    fn faces_front(&self) -> f64 {
        smoothstep(0.5 + 0.5 * self.axis().y / SIDEWAYS_COSINE)
    }

    /// The gains of cancelled and of panned highs, for a canceller on these loudspeakers. Where all of them are
    /// well to one side of the head, the far ear could be reached only with more gain than a real head bears.
    pub(super) fn cancelled_and_panned(&self, speakers: &[usize]) -> [f64; 2] {
        let best_for = |ear: f64| speakers.iter().map(|&n| ear * self.lateral[n]).fold(-1.0, f64::max);
        let [whole, none] = CANCELLING_COSINES;
        let cancelled = smoothstep((best_for(1.0).min(best_for(-1.0)) - none) / (whole - none));
        let panned = 1.0 - cancelled;
        // The two ways have unrelated phases at the ears, so their powers add.
        let scale = lerp(FROM_BEHIND_GAIN, 1.0, self.faces_front()) / cancelled.hypot(panned);
        [scale * cancelled, scale * panned]
    }
}
