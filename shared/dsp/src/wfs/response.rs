//! What reaches the reference, at each multiple of [`BAND_HERTZ`].

use fearless_simd::{Simd, f32x8, prelude::*};

use super::ripple::BAND_HERTZ;
use crate::SPEED_OF_SOUND;
use crate::simd::{sines_of_turns, sum};

/// Frequencies are worked on in groups of this many, which fill a vector.
const LANES: usize = 8;
/// They reach to 8 kHz.
pub(super) const FREQUENCIES: usize = 10 * LANES;
/// A cosine is a sine that is this many turns ahead.
const QUARTER_TURN: f32 = 0.25;

const FIRST_HERTZ: [f32; LANES] =
    [hertz(0), hertz(1), hertz(2), hertz(3), hertz(4), hertz(5), hertz(6), hertz(7)];

/// A value at each frequency.
pub(super) type Spectrum = [f32; FREQUENCIES];

#[inline(always)]
pub(super) const fn hertz(index: usize) -> f32 {
    (index as i32 + 1) as f32 * BAND_HERTZ as f32
}

/// The sum of the loudspeakers' waves, before the prefilter.
pub(super) struct Waves {
    real: [[f32; LANES]; FREQUENCIES / LANES],
    imaginary: [[f32; LANES]; FREQUENCIES / LANES],
}

impl Waves {
    pub(super) const NONE: Self =
        Self { real: [[0.0; LANES]; FREQUENCIES / LANES], imaginary: [[0.0; LANES]; FREQUENCIES / LANES] };

    /// Adds a wave that comes `late` metres after the source's own.
    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, amplitude: f64, late: f64) {
        let seconds = (late / SPEED_OF_SOUND) as f32;
        let turns = f32x8::from_slice(simd, &FIRST_HERTZ) * seconds;
        let real = sines_of_turns(turns + QUARTER_TURN);
        let imaginary = sines_of_turns(turns);
        // Each group of frequencies is the one before, turned on by the phase of the first group's last.
        let [cosine, sine] = [real[LANES - 1], imaginary[LANES - 1]];
        let mut real = real * amplitude as f32;
        let mut imaginary = imaginary * amplitude as f32;
        for (real_sums, imaginary_sums) in self.real.iter_mut().zip(&mut self.imaginary) {
            (f32x8::from_slice(simd, real_sums) + real).store_slice(real_sums);
            (f32x8::from_slice(simd, imaginary_sums) + imaginary).store_slice(imaginary_sums);
            let turned = real.mul_sub(cosine, imaginary * sine);
            imaginary = imaginary.mul_add(cosine, real * sine);
            real = turned;
        }
    }

    /// Their power, as a share of that of a wave of amplitude `ideal`.
    #[inline(always)]
    pub(super) fn powers(&self, ideal: f64) -> Spectrum {
        let scale = (ideal * ideal).recip() as f32;
        let mut powers = [0.0; FREQUENCIES];
        let parts = self.real.as_flattened().iter().zip(self.imaginary.as_flattened());
        for (power, (real, imaginary)) in powers.iter_mut().zip(parts) {
            *power = scale * (real * real + imaginary * imaginary);
        }
        powers
    }
}

/// The power gain of a prefilter with these corners.
#[inline(always)]
pub(super) fn prefilter_powers([low, high]: [f64; 2]) -> Spectrum {
    let [low, high] = [low as f32, high as f32];
    let mut powers = [0.0; FREQUENCIES];
    for (index, power) in powers.iter_mut().enumerate() {
        let [high_real, high_imaginary] = rise(hertz(index), high);
        let [low_real, low_imaginary] = rise(hertz(index), low);
        let real = high_real - low_real + low.sqrt();
        let imaginary = high_imaginary - low_imaginary;
        *power = (real * real + imaginary * imaginary) * (1.0 / SPEED_OF_SOUND as f32);
    }
    powers
}

/// The prefilter's `rise`, as real and imaginary part, in a form that is vectorised.
#[inline(always)]
fn rise(hertz: f32, corner: f32) -> [f32; 2] {
    let below = 1.0 / (1.0 + (hertz * corner.recip()).powi(4));
    let size = (hertz * below.sqrt().sqrt()).sqrt();
    // The phase is at most 45°, where these series are good to 0.03%.
    let radians = std::f32::consts::FRAC_PI_4 * below;
    let square = radians * radians;
    [
        size * (1.0 - square * (0.5 - square * (1.0 / 24.0))),
        size * radians * (1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0))),
    ]
}

/// Each frequency's share of pink noise that starts at `lowest_hertz`.
pub(super) const fn pink_shares(lowest_hertz: f64) -> Spectrum {
    let mut shares = [0.0; FREQUENCIES];
    let first = (lowest_hertz / BAND_HERTZ) as usize - 1;
    let mut total = 0.0;
    let mut index = first;
    while index < FREQUENCIES {
        total += 1.0 / hertz(index);
        index += 1;
    }
    while index > first {
        index -= 1;
        shares[index] = 1.0 / hertz(index) / total;
    }
    shares
}

/// The power of a noise with these `shares`, through the waves and the prefilter.
#[inline(always)]
pub(super) fn noise_power(shares: &Spectrum, waves: &Spectrum, prefilter: &Spectrum) -> f64 {
    sum(FREQUENCIES, |index| shares[index] * waves[index] * prefilter[index]).into()
}
