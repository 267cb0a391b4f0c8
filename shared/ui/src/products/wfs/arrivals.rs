//! WFS's polar pattern: the directions from which plane waves cross the place of the reference.

use std::f64::consts::TAU;

use panoply_dsp::geometry::direction;
use panoply_dsp::wfs::Point;
use panoply_dsp::{Complex, SPEED_OF_SOUND};

use super::selected::DrivenArray;
use crate::Picture;

/// The waves are gathered under a Gaussian window of this radius, in metres, which is about a seat. A larger one
/// would resolve single loudspeakers.
const APERTURE_METRES: f64 = 0.4;
/// So many frequencies stand for the third of an octave that is averaged over.
const FREQUENCIES: i32 = 7;
/// A wave whose weight under the window is below e to the minus this is left out.
const NEGLIGIBLE_NEPERS: f64 = 7.0;

/// One loudspeaker's sound at the reference.
struct Wave {
    from: Point,
    amplitude: f64,
    /// How late it comes, in metres.
    path: f64,
}

fn waves(driven: &DrivenArray, reference: Point) -> Vec<Wave> {
    let drive = &driven.drive;
    let active = driven.array.layout().mains().filter(|speaker| drive.weights[speaker.channel] != 0.0);
    let wave = |speaker: &panoply_dsp::layout::Speaker| {
        let offset = speaker.position.xy() - reference;
        let distance = offset.norm().max(0.1);
        Wave {
            from: offset / distance,
            amplitude: drive.weights[speaker.channel] / distance,
            path: drive.paths[speaker.channel] + distance,
        }
    };
    active.map(wave).collect()
}

/// The amplitude that comes from each of [`Picture::azimuths`], over the third of an octave round `hertz`.
pub(super) fn pattern(driven: &DrivenArray, reference: Point, hertz: f64) -> Vec<f64> {
    let waves = waves(driven, reference);
    let looks: Vec<Point> = Picture::azimuths().map(|azimuth| direction(azimuth, 0.0).xy()).collect();
    let mut powers = vec![0.0; looks.len()];
    for step in 0..FREQUENCIES {
        let octaves = (f64::from(step) / f64::from(FREQUENCIES - 1) - 0.5) / 3.0;
        let wavenumber = TAU * hertz * octaves.exp2() / SPEED_OF_SOUND;
        let sharpness = (wavenumber * APERTURE_METRES).powi(2);
        let pressures: Vec<Complex> =
            waves.iter().map(|wave| Complex::from_polar(wave.amplitude, -wavenumber * wave.path)).collect();
        for (power, look) in powers.iter_mut().zip(&looks) {
            let mut beam = Complex::ZERO;
            for (wave, pressure) in waves.iter().zip(&pressures) {
                let nepers = sharpness * (1.0 - wave.from.dot(look));
                if nepers < NEGLIGIBLE_NEPERS {
                    beam += pressure * (-nepers).exp();
                }
            }
            *power += beam.norm_sqr();
        }
    }
    powers.into_iter().map(f64::sqrt).collect()
}

#[cfg(test)]
mod tests {
    use panoply_dsp::layout::Layout;
    use panoply_dsp::wfs::{Source, Synthesis};

    use super::super::selected::SelectedSource;
    use super::*;

    #[test]
    fn below_aliasing_it_is_one_lobe_toward_the_source() {
        let mut driven = DrivenArray::new(&Layout::built_in("line-64"));
        for y in [-1.5, 0.0, 2.0] {
            driven.drive_for(&SelectedSource {
                synthesis: Synthesis::default(),
                source: Source::point(4.0, y),
            });
            for hertz in [300.0, 500.0, 1000.0] {
                let curve = pattern(&driven, Point::zeros(), hertz);
                let top = curve.iter().copied().fold(0.0, f64::max);
                let at = |degrees: i32| curve[degrees.rem_euclid(360) as usize];
                let is_peak =
                    |&degrees: &i32| at(degrees) > at(degrees - 1).max(at(degrees + 1)).max(0.2 * top);
                let peaks: Vec<i32> = (-180..180).filter(is_peak).collect();
                let wanted = y.atan2(4.0).to_degrees();
                assert!(
                    matches!(peaks[..], [peak] if (f64::from(peak) - wanted).abs() < 4.0),
                    "{y} {hertz} {peaks:?}"
                );
            }
        }
    }
}
