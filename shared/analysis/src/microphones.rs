//! A field rebuilt by circular harmonics from cardioids that face outward on a circle round the origin.

use std::f64::consts::TAU;

use panoply_dsp::response::{Impulses, response_at};
use panoply_dsp::wfs::Point;
use panoply_dsp::{Complex, SPEED_OF_SOUND};

use crate::Field;

pub struct Harmonics {
    hertz: f64,
    /// For each order m from 0, the weights of J_m(kr)·e^(jmφ) and J_m(kr)·e^(−jmφ).
    weights: Vec<[Complex; 2]>,
}

impl Harmonics {
    /// Channel 1 faces the front, and the rest follow anticlockwise, evenly. They hold impulse responses
    /// or a steady tone. The field is right inside the circle.
    pub fn measured(recording: &Impulses, radius: f64, hertz: f64) -> Result<Self, String> {
        let (count, kr) = (recording.channels.len(), TAU * hertz / SPEED_OF_SOUND * radius);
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
        let weights = (0..=((kr + 2.0 * kr.cbrt() + 1.0) as i32).min((count as i32 - 1) / 2)).map(|m| {
            // A cardioid is half the pressure and half its radial gradient over jk, so this has no zeros.
            let gain = Complex::new(libm::jn(m, kr), (libm::jn(m + 1, kr) - libm::jn(m - 1, kr)) / 2.0) / 2.0;
            let inverse =
                gain.conj() / (gain.norm_sqr() + 1e-6) / count as f64 / if m == 0 { 2.0 } else { 1.0 };
            [-m, m].map(|turns| {
                let each = signals.iter().enumerate().map(|(n, signal)| {
                    signal * Complex::cis(TAU * f64::from(turns) * n as f64 / count as f64)
                });
                each.sum::<Complex>() * inverse
            })
        });
        Ok(Self { hertz, weights: weights.collect() })
    }
}

impl Field for Harmonics {
    fn hertz(&self) -> f64 {
        self.hertz
    }

    fn pressure(&self, at: &Point) -> Complex {
        let (kr, angle) = (self.wavenumber() * at.norm(), at.y.atan2(at.x));
        let term = |(m, [forward, back]): (i32, &[Complex; 2])| {
            let turn = Complex::cis(f64::from(m) * angle);
            (forward * turn + back * turn.conj()) * libm::jn(m, kr)
        };
        (0..).zip(&self.weights).map(term).sum()
    }
}
