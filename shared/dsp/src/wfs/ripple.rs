//! The ripple that an array's ends leave in the bass at the reference, and its correction.
//!
//! The thesis has none. The waves from the ends differ from seat to seat, so it is wise to correct only a
//! part, and nothing above the aliasing frequency.

use super::response::{Spectrum, hertz};
use crate::SPEED_OF_SOUND;
use crate::simd::{exp2, log2};

/// The corrected frequencies are the first multiples of [`BAND_HERTZ`].
pub(super) const BANDS: usize = 16;
pub(super) const BAND_HERTZ: f64 = 100.0;
/// The largest error that is acted on, in octaves of amplitude: 4 dB.
const LIMIT_OCTAVES: f32 = 0.66;
/// The correction has faded out at this multiple of the aliasing frequency,
const TOP_OVER_ALIASING: f64 = 1.15;
/// or at this multiple of the highest band's.
const TOP_OVER_BANDS: f64 = 1.1;
/// It fades over the last of this many parts of the way there.
const FADE_PARTS: f32 = 4.0;

/// What to add to a prefilter in each band, in units of √Hz, to take out `share` of the error in decibels.
/// `prefilter` is left with the powers that it then has.
#[inline(always)]
pub(super) fn correct(waves: &Spectrum, prefilter: &mut Spectrum, aliasing: f64, share: f64) -> [f32; BANDS] {
    let top = (TOP_OVER_ALIASING * aliasing).min(TOP_OVER_BANDS * BANDS as f64 * BAND_HERTZ) as f32;
    let mut additions = [0.0; BANDS];
    for (band, addition) in additions.iter_mut().enumerate() {
        let error_octaves = -0.5 * log2(prefilter[band] * waves[band] + 1e-30);
        let weight = share as f32 * (FADE_PARTS - FADE_PARTS * hertz(band) / top).clamp(0.0, 1.0);
        let gain = exp2(weight * error_octaves.clamp(-LIMIT_OCTAVES, LIMIT_OCTAVES));
        *addition = (prefilter[band] * SPEED_OF_SOUND as f32).sqrt() * (gain - 1.0);
        prefilter[band] *= gain * gain;
    }
    additions
}
