//! Chapter 5 of de Bruijn, "Application of Wave Field Synthesis in Videoconferencing": how much the colour
//! of a WFS source changes as a listener walks along the array.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::wfs::{Array, Drive, Point, Source, Synthesis};
use panoply_dsp::{Complex, SPEED_OF_SOUND, geometry::Vec3};

/// Listeners noticed colour changes in speech noise above an index of this many decibels.
pub const THRESHOLD: [f64; 2] = [12.0, 13.0];
/// An internal spectrum that spans more decibels than this sounds coloured (eq. 5.5).
pub const A0: f64 = 1.5;
/// Each signal, and the part of the ERB-rate scale that it fills.
pub const SIGNALS: [(&str, [f64; 2]); 3] =
    [("flat", [1.0, 37.0]), ("female speech", [4.0, 32.0]), ("male speech", [2.0, 30.0])];

const BINS: usize = 1025;
const BIN_HERTZ: f64 = 22_050.0 / (BINS - 1) as f64;
/// Of the ERB-rate scale.
const STEP: f64 = 0.125;
const OFFSETS: usize = 5;

/// The ERB rates at which internal spectra are sampled.
fn rates() -> impl Iterator<Item = f64> {
    (0..(36.0 / STEP) as u32).map(|n| 1.0 + (f64::from(n) + 0.5) * STEP)
}

/// The frequencies of an internal spectrum: eq. 5.7, inverted.
pub fn frequencies() -> impl Iterator<Item = f64> {
    rates()
        .map(|rate| ((rate - 43.0) / 11.17).exp())
        .map(|ratio| 1000.0 * (14.675 * ratio - 0.312) / (1.0 - ratio))
}

/// The auditory filters of eq. 5.1 to 5.3, each with unit sum.
static FILTERS: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
    let filter = |centre: f64| {
        let bandwidth = 6.23e-6 * centre * centre + 93.39e-3 * centre + 28.52;
        let slopes = (0..BINS).map(|bin| 4.0 * (bin as f64 * BIN_HERTZ - centre).abs() / bandwidth);
        let weights: Vec<f64> =
            slopes.map(|slope| if slope < 40.0 { (1.0 + slope) * (-slope).exp() } else { 0.0 }).collect();
        let sum: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / sum).collect()
    };
    frequencies().map(filter).collect()
});

#[derive(Clone, Debug)]
pub struct Coloration {
    /// The Spatial Colour Variation index of eq. 5.11 for each of [`SIGNALS`], in decibels.
    pub index: [f64; 3],
    /// The span of the internal spectrum at the reference, for the same signals, to set against [`A0`].
    pub span: [f64; 3],
    /// In decibels, every 10 cm from 1.5 m right of the reference to 1 m left of it.
    pub spectra: Vec<Vec<f64>>,
}

impl Coloration {
    /// Which of the spectra is at the reference.
    pub const REFERENCE: usize = 15;

    /// From the driving function and the prefilter that the renderer uses.
    pub fn of(layout: &Layout, synthesis: &Synthesis, source: &Source) -> Self {
        let array = Array::new(layout);
        let mut drive = Drive::new(&array);
        drive.update(&array, synthesis, source);
        let prefilter: Vec<f64> =
            (0..BINS).map(|bin| drive.shelf.response(bin as f64 * BIN_HERTZ).norm_sqr()).collect();
        let across = across(layout, &drive);
        let internal = |step: usize| -> Vec<f64> {
            let listener = synthesis.reference + across * 0.1 * (step as f64 - Self::REFERENCE as f64);
            let mut pressure = vec![Complex::ZERO; BINS];
            for speaker in layout.mains().filter(|speaker| drive.weights[speaker.channel] != 0.0) {
                let distance = (speaker.position.xy() - listener).norm().max(0.01);
                let turn = Complex::cis(
                    -TAU * BIN_HERTZ * (drive.paths[speaker.channel] + distance) / SPEED_OF_SOUND,
                );
                let terms = std::iter::successors(
                    Some(Complex::from(drive.weights[speaker.channel] / distance)),
                    |term| Some(term * turn),
                );
                pressure.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
            let power: Vec<f64> =
                pressure.iter().zip(&prefilter).map(|(pressure, gain)| pressure.norm_sqr() * gain).collect();
            FILTERS
                .iter()
                .map(|filter| {
                    10.0 * filter
                        .iter()
                        .zip(&power)
                        .map(|(weight, power)| weight * power)
                        .sum::<f64>()
                        .max(1e-30)
                        .log10()
                })
                .collect()
        };
        let spectra: Vec<Vec<f64>> = (0..21 + OFFSETS).map(internal).collect();
        let band = |[low, high]: [f64; 2]| ((low - 1.0) / STEP) as usize..((high - 1.0) / STEP) as usize;
        let index = SIGNALS.map(|(_, limits)| {
            let pairs = (OFFSETS..spectra.len())
                .flat_map(|here| (1..=OFFSETS).map(move |offset| (here, here - offset)));
            let difference = |(a, b): (usize, usize)| {
                (STEP * band(limits).map(|n| (spectra[a][n] - spectra[b][n]).powi(2)).sum::<f64>()).sqrt()
            };
            pairs.map(difference).sum::<f64>() / (21 * OFFSETS) as f64
        });
        let span = SIGNALS.map(|(_, limits)| {
            let levels = spectra[Self::REFERENCE][band(limits)].iter().copied();
            levels.clone().fold(f64::MIN, f64::max) - levels.fold(f64::MAX, f64::min)
        });
        Self { index, span, spectra }
    }

    /// The index that the threshold applies to: the worse of the two voices.
    pub fn speech(&self) -> f64 {
        self.index[1].max(self.index[2])
    }

    pub fn verdict(&self) -> &'static str {
        match self.speech() {
            index if index < THRESHOLD[0] => {
                "Listeners who walk are not likely to notice the colour of speech change."
            }
            index if index <= THRESHOLD[1] => {
                "Borderline: some listeners who walk will notice the colour of speech change."
            }
            _ => "Listeners who walk will notice the colour of speech change.",
        }
    }
}

/// The unit vector along the loudspeakers that play, to the left as a listener faces them.
fn across(layout: &Layout, drive: &Drive) -> Point {
    let facing: Point =
        layout.mains().map(|speaker| speaker.facing.xy() * drive.weights[speaker.channel].abs()).sum();
    facing.try_normalize(1e-12).map_or(Point::y(), |facing| Point::new(facing.y, -facing.x))
}

/// The widest spacing that passes, with all narrower ones, on a straight array that spans the same stretch
/// as the loudspeakers that play. `proceed` is told the share that is done, and may stop it.
pub fn widest_spacing(
    layout: &Layout,
    synthesis: &Synthesis,
    source: &Source,
    mut proceed: impl FnMut(f64) -> bool,
) -> Option<f64> {
    let array = Array::new(layout);
    let mut drive = Drive::new(&array);
    drive.update(&array, synthesis, source);
    let along = across(layout, &drive);
    let facing = Point::new(-along.y, along.x);
    let playing: Vec<Point> = layout
        .mains()
        .filter(|speaker| drive.weights[speaker.channel] != 0.0)
        .map(|speaker| speaker.position.xy())
        .collect();
    let extent = |axis: Point| {
        playing
            .iter()
            .map(|at| at.dot(&axis))
            .fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)))
    };
    let ((right, left), (back, _)) = (extent(along), extent(facing));
    let (length, mut widest) = ((left - right).clamp(0.5, 20.0), None);
    for step in 0..23 {
        let gaps = (length / (0.05 + 0.025 * f64::from(step))).round().max(2.0);
        let speaker = |n: usize| {
            let position = facing * back + along * ((left + right) / 2.0 + length * (n as f64 / gaps - 0.5));
            Speaker { facing: Vec3::new(facing.x, facing.y, 0.0), ..Speaker::at(n, position.push(0.0)) }
        };
        let line = Layout::new("", (0..=gaps as usize).map(speaker).collect()).ok()?;
        if !proceed(f64::from(step) / 23.0)
            || Coloration::of(&line, synthesis, source).speech() >= THRESHOLD[0]
        {
            break;
        }
        widest = Some(length / gaps);
    }
    widest
}

/// [`widest_spacing`] in words.
pub fn advice(widest: Option<f64>) -> String {
    widest.map_or("No spacing down to 5 cm passes for this source.".to_owned(), |spacing| {
        format!("The widest spacing that passes is {:.1} cm.", 100.0 * spacing)
    })
}
