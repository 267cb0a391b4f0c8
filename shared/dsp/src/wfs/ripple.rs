//! The ripple that an array's ends leave in the bass at the reference, and its correction.
//!
//! The thesis has none. The waves from the ends differ from seat to seat, so it is wise to correct only a
//! part, and nothing above the aliasing frequency.

use crate::SPEED_OF_SOUND;
use crate::simd::{exp2, log2, sine_of_turns};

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
/// A cosine is a sine that is this many turns ahead.
const QUARTER_TURN: f32 = 0.25;

/// The sum of the loudspeakers' waves at the reference, in each band.
#[derive(Default)]
pub(super) struct Pressure {
    real: [f32; BANDS],
    imaginary: [f32; BANDS],
}

/// Each band's frequency over [`BAND_HERTZ`].
const MULTIPLES: [f32; BANDS] = [1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15., 16.];

impl Pressure {
    /// Adds a wave that comes `late` metres after the source's own.
    #[inline(always)]
    pub fn add(&mut self, amplitude: f64, late: f64) {
        let amplitude = amplitude as f32;
        let turns = (late * (BAND_HERTZ / SPEED_OF_SOUND)) as f32;
        for (band, multiple) in MULTIPLES.into_iter().enumerate() {
            self.real[band] += amplitude * sine_of_turns(turns * multiple + QUARTER_TURN);
            self.imaginary[band] += amplitude * sine_of_turns(turns * multiple);
        }
    }

    /// What to add in each band to a prefilter with these corners, in units of √Hz, to take out `share` of
    /// the error in decibels against `ideal`.
    #[inline(always)]
    pub fn correction(&self, [low, high]: [f64; 2], ideal: f64, aliasing: f64, share: f64) -> [f32; BANDS] {
        let top = (TOP_OVER_ALIASING * aliasing).min(TOP_OVER_BANDS * BANDS as f64 * BAND_HERTZ) as f32;
        let wanted_power = (ideal * ideal * SPEED_OF_SOUND) as f32;
        let mut gains = [0.0; BANDS];
        for (band, gain) in gains.iter_mut().enumerate() {
            let hertz = MULTIPLES[band] * BAND_HERTZ as f32;
            let [high_re, high_im] = rise(hertz, high as f32);
            let [low_re, low_im] = rise(hertz, low as f32);
            let filter_power = (high_re - low_re + (low as f32).sqrt()).powi(2) + (high_im - low_im).powi(2);
            let waves_power = self.real[band].powi(2) + self.imaginary[band].powi(2);
            let error_octaves = 0.5 * log2(wanted_power / (filter_power * waves_power + 1e-30));
            let weight = share as f32 * (FADE_PARTS - FADE_PARTS * hertz / top).clamp(0.0, 1.0);
            *gain = filter_power.sqrt()
                * (exp2(weight * error_octaves.clamp(-LIMIT_OCTAVES, LIMIT_OCTAVES)) - 1.0);
        }
        gains
    }
}

/// The prefilter's `rise`, as real and imaginary part, in a form that is vectorised.
#[inline(always)]
fn rise(hertz: f32, corner: f32) -> [f32; 2] {
    let below = 1.0 / (1.0 + (hertz / corner).powi(4));
    let size = (hertz * below.sqrt().sqrt()).sqrt();
    [size * sine_of_turns(below / 8.0 + QUARTER_TURN), size * sine_of_turns(below / 8.0)]
}
