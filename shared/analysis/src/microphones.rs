//! A field rebuilt by circular harmonics from cardioids that face outward on a circle round the origin.

use std::f64::consts::TAU;

use panoply_dsp::response::{Impulses, response_at};
use panoply_dsp::wfs::Point;
use panoply_dsp::{Complex, SPEED_OF_SOUND};

use crate::Field;

/// Keeps the inverse of a weak harmonic's gain finite: it is the square of −60 dB.
const REGULARISATION: f64 = 1e-6;

/// A field as a sum of circular harmonics.
pub struct Harmonics {
    hertz: f64,
    /// For each order m from 0, the weights of J_m(kr)·e^(jmφ) and J_m(kr)·e^(−jmφ).
    weights: Vec<[Complex; 2]>,
}

impl Harmonics {
    /// Channel 1 faces the front, and the rest follow anticlockwise, evenly. They hold impulse responses
    /// or a steady tone. The field is right inside the circle.
    pub fn measured(recording: &Impulses, radius: f64, hertz: f64) -> Result<Self, String> {
        let count = recording.channels.len();
        let kr = TAU * hertz / SPEED_OF_SOUND * radius;
        if 2.0 * hertz >= recording.rate {
            return Err(format!("its sample rate of {} Hz is too low for {hertz} Hz", recording.rate));
        }
        if (count as f64) < 2.0 * kr + 3.0 {
            let needs = (2.0 * kr + 3.0).ceil();
            return Err(format!(
                "it has {count} channels; {hertz} Hz on a circle of {radius} m needs {needs} microphone positions"
            ));
        }
        let signals: Vec<Complex> =
            recording.channels.iter().map(|channel| response_at(channel, hertz, recording.rate)).collect();
        // Past this order, the Bessel functions are negligible inside the circle.
        let needed_order = (kr + 2.0 * kr.cbrt() + 1.0) as i32;
        let highest_order = needed_order.min((count as i32 - 1) / 2);
        let weights = (0..=highest_order).map(|m| {
            let gain = cardioid_gain(m, kr);
            let inverse = gain.conj() / (gain.norm_sqr() + REGULARISATION);
            // Order 0 is in both of its terms.
            let share = if m == 0 { 0.5 } else { 1.0 };
            [-m, m].map(|turns| fourier_coefficient(&signals, turns) * inverse * share)
        });
        Ok(Self { hertz, weights: weights.collect() })
    }
}

/// What outward cardioids pick up of harmonic `m`: half the pressure and half its radial gradient over jk.
/// It has no zeros.
fn cardioid_gain(m: i32, kr: f64) -> Complex {
    Complex::new(libm::jn(m, kr), (libm::jn(m + 1, kr) - libm::jn(m - 1, kr)) / 2.0) / 2.0
}

/// The mean of signals round the circle, under a phase that makes so many turns.
fn fourier_coefficient(signals: &[Complex], turns: i32) -> Complex {
    let step = TAU * f64::from(turns) / signals.len() as f64;
    let sum: Complex =
        signals.iter().enumerate().map(|(n, signal)| signal * Complex::cis(step * n as f64)).sum();
    sum / signals.len() as f64
}

impl Field for Harmonics {
    fn hertz(&self) -> f64 {
        self.hertz
    }

    fn pressure(&self, at: &Point) -> Complex {
        let kr = self.wavenumber() * at.norm();
        let angle = at.y.atan2(at.x);
        let term = |(m, [forward, back]): (i32, &[Complex; 2])| {
            let turn = Complex::cis(f64::from(m) * angle);
            (forward * turn + back * turn.conj()) * libm::jn(m, kr)
        };
        (0..).zip(&self.weights).map(term).sum()
    }
}
