//! Chapter 5 of de Bruijn, "Application of Wave Field Synthesis in Videoconferencing": how much the colour
//! of a WFS source changes as a listener walks along the array.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::wfs::{Array, Drive, Point, Source, Synthesis};
use panoply_dsp::{Complex, SPEED_OF_SOUND};

use crate::field::MIN_DISTANCE_METRES;

/// Listeners noticed colour changes in speech noise above an index of this many decibels.
pub const THRESHOLD: [f64; 2] = [12.0, 13.0];
/// An internal spectrum that spans more decibels than this sounds coloured (eq. 5.5).
pub const A0: f64 = 1.5;
/// Each signal, and the part of the ERB-rate scale that it fills.
pub const SIGNALS: [(&str, [f64; 2]); 3] =
    [("flat", [1.0, 37.0]), ("female speech", [4.0, 32.0]), ("male speech", [2.0, 30.0])];

/// The thesis's spectra: an FFT of 2,048 points at 44.1 kHz.
const BINS: usize = 1025;
const BIN_HERTZ: f64 = 22_050.0 / (BINS - 1) as f64;
/// Internal spectra run over these ERB rates, in these steps.
const LOWEST_ERB_RATE: f64 = 1.0;
const HIGHEST_ERB_RATE: f64 = 37.0;
const ERB_RATE_STEP: f64 = 0.125;
/// The index compares the spectrum at each of so many places with those at so many places before it.
const PLACES: usize = 21;
const OFFSETS: usize = 5;
const PLACE_STEP_METRES: f64 = 0.1;
/// An auditory filter is taken as zero from where its exponent is this large.
const MAX_FILTER_EXPONENT: f64 = 40.0;
/// The spacings that are tried: so many, from the narrowest on, in these steps.
const SPACINGS: u32 = 23;
const NARROWEST_SPACING_METRES: f64 = 0.05;
const SPACING_STEP_METRES: f64 = 0.025;

/// The frequencies of an internal spectrum, in hertz: eq. 5.7, inverted.
pub fn frequencies() -> impl Iterator<Item = f64> {
    let steps = ((HIGHEST_ERB_RATE - LOWEST_ERB_RATE) / ERB_RATE_STEP) as u32;
    (0..steps).map(|step| {
        let erb_rate = LOWEST_ERB_RATE + (f64::from(step) + 0.5) * ERB_RATE_STEP;
        let ratio = ((erb_rate - 43.0) / 11.17).exp();
        1000.0 * (14.675 * ratio - 0.312) / (1.0 - ratio)
    })
}

/// The part of an internal spectrum between two ERB rates.
fn band([low, high]: [f64; 2]) -> Range<usize> {
    let index = |erb_rate: f64| ((erb_rate - LOWEST_ERB_RATE) / ERB_RATE_STEP) as usize;
    index(low)..index(high)
}

/// The rounded exponential filter of eq. 5.1 to 5.3, with unit sum.
fn auditory_filter(centre_hertz: f64) -> Vec<f64> {
    let bandwidth = 6.23e-6 * centre_hertz * centre_hertz + 93.39e-3 * centre_hertz + 28.52;
    let weight = |bin: usize| {
        let exponent = 4.0 * (bin as f64 * BIN_HERTZ - centre_hertz).abs() / bandwidth;
        if exponent < MAX_FILTER_EXPONENT { (1.0 + exponent) * (-exponent).exp() } else { 0.0 }
    };
    let weights: Vec<f64> = (0..BINS).map(weight).collect();
    let sum: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / sum).collect()
}

/// A power spectrum through the auditory filters, in decibels.
fn internal_spectrum(power: &[f64]) -> Vec<f64> {
    static FILTERS: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| frequencies().map(auditory_filter).collect());
    let level = |filter: &Vec<f64>| {
        let passed: f64 = filter.iter().zip(power).map(|(weight, power)| weight * power).sum();
        10.0 * passed.max(1e-30).log10()
    };
    FILTERS.iter().map(level).collect()
}

fn drive_for(layout: &Layout, synthesis: &Synthesis, source: &Source) -> Drive {
    let array = Array::new(layout);
    let mut drive = Drive::new(&array);
    drive.update(&array, synthesis, source);
    drive
}

fn playing<'a>(layout: &'a Layout, drive: &'a Drive) -> impl Iterator<Item = &'a Speaker> {
    layout.mains().filter(|speaker| drive.weights[speaker.channel] != 0.0)
}

/// The power at a listener in each bin, with the prefilter.
fn power_spectrum(layout: &Layout, drive: &Drive, listener: Point) -> Vec<f64> {
    let mut pressure = vec![Complex::ZERO; BINS];
    for speaker in playing(layout, drive) {
        let distance = (speaker.position.xy() - listener).norm().max(MIN_DISTANCE_METRES);
        let path = drive.paths[speaker.channel] + distance;
        let turn_per_bin = Complex::cis(-TAU * BIN_HERTZ * path / SPEED_OF_SOUND);
        let mut term = Complex::from(drive.weights[speaker.channel] / distance);
        for sum in &mut pressure {
            *sum += term;
            term *= turn_per_bin;
        }
    }
    let prefilter = |bin: usize| drive.shelf.response(bin as f64 * BIN_HERTZ).norm_sqr();
    pressure.iter().enumerate().map(|(bin, pressure)| pressure.norm_sqr() * prefilter(bin)).collect()
}

/// Eq. 5.11: the mean distance between the internal spectra of neighbouring places.
fn variation_index(spectra: &[Vec<f64>], band: Range<usize>) -> f64 {
    let mut total = 0.0;
    for here in OFFSETS..spectra.len() {
        for offset in 1..=OFFSETS {
            let squares = band.clone().map(|n| (spectra[here][n] - spectra[here - offset][n]).powi(2));
            total += (ERB_RATE_STEP * squares.sum::<f64>()).sqrt();
        }
    }
    total / (PLACES * OFFSETS) as f64
}

/// The lowest and the highest of some values.
fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    values.fold(f64::MAX..f64::MIN, |extent, value| extent.start.min(value)..extent.end.max(value))
}

/// How much a source is coloured, and how much that changes along the array.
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
        let drive = drive_for(layout, synthesis, source);
        let along = along_array(layout, &drive);
        let spectrum_at = |place: usize| {
            let listener =
                synthesis.reference + along * PLACE_STEP_METRES * (place as f64 - Self::REFERENCE as f64);
            internal_spectrum(&power_spectrum(layout, &drive, listener))
        };
        let spectra: Vec<Vec<f64>> = (0..PLACES + OFFSETS).map(spectrum_at).collect();
        let index = SIGNALS.map(|(_, erb_rates)| variation_index(&spectra, band(erb_rates)));
        let span = SIGNALS.map(|(_, erb_rates)| {
            let levels = extent(spectra[Self::REFERENCE][band(erb_rates)].iter().copied());
            levels.end - levels.start
        });
        Self { index, span, spectra }
    }

    /// The index that the threshold applies to: the worse of the two voices.
    pub fn speech(&self) -> f64 {
        let [_flat, female, male] = self.index;
        female.max(male)
    }

    /// What [`Self::speech`] means for listeners, in a sentence.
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
fn along_array(layout: &Layout, drive: &Drive) -> Point {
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
    let drive = drive_for(layout, synthesis, source);
    let along = along_array(layout, &drive);
    let facing = Point::new(-along.y, along.x);
    let extent_along =
        |axis: Point| extent(playing(layout, &drive).map(|speaker| speaker.position.xy().dot(&axis)));
    let stretch = extent_along(along);
    let middle = facing * extent_along(facing).start + along * (stretch.start + stretch.end) / 2.0;
    let length = (stretch.end - stretch.start).clamp(0.5, 20.0);

    let mut widest = None;
    for step in 0..SPACINGS {
        let spacing = NARROWEST_SPACING_METRES + SPACING_STEP_METRES * f64::from(step);
        let gaps = (length / spacing).round().max(2.0);
        let speaker = |channel: usize| {
            let position = middle + along * length * (channel as f64 / gaps - 0.5);
            Speaker { facing: facing.push(0.0), ..Speaker::at(channel, position.push(0.0)) }
        };
        let line = Layout::new("", (0..=gaps as usize).map(speaker).collect()).ok()?;
        let share_done = f64::from(step) / f64::from(SPACINGS);
        if !proceed(share_done) || Coloration::of(&line, synthesis, source).speech() >= THRESHOLD[0] {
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
