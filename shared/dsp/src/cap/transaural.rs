//! The band above the crossover by head-tracked crosstalk cancellation.
//!
//! An image reaches each ear of a rigid sphere with a delay and a shading that both depend on one angle.
//! The delay is a tap for each image. The shading is shared: an image is panned between the two nearest of
//! some fixed angles, whose filters also hold the canceller. So the cost hardly grows with the images.

use std::f64::consts::{PI, TAU};

use super::Law;
use crate::convolver::{Convolver, Kernel, Shape};
use crate::delay::{self, Tap};
use crate::geometry::{Pose, Vec3, direction, unit};
use crate::head::{HEAD_RADIUS, Sphere, arrival};
use crate::ramp::{Change, Fade};
use crate::response::{fir, frequencies};
use crate::simd::Level;
use crate::taps::TappedLine;
use crate::{Block, Complex, SPEED_OF_SOUND, from_db, xtc};

/// Angles from an ear's axis, 15° apart.
const ANGLES: usize = 13;
/// The canceller plays on the loudspeakers nearest to these azimuths: the left, right and centre of a stereo pair.
const SPEAKER_AZIMUTHS: [f64; 3] = [30.0, -30.0, 0.0];
/// The filters' length, which is enough for the band above 300 Hz.
const FILTER_SECONDS: f64 = 0.008;
/// How long the filters ring before their main tap.
const MODELLING_DELAY_SECONDS: f64 = 0.002;
/// The crossfade to new filters or delays, short so that it keeps up with a turning head.
const FADE_SECONDS: f64 = 0.004;
/// The ears of a sphere get up to this many times the free field together, which the canceller multiplies.
const EARS_GAIN: f64 = 2.3;
/// The canceller's largest gain, which is 12 dB. More would only serve a head that is exactly the model's.
const MAX_CANCELLER_GAIN: f64 = 4.0;

/// The delay of this band, in samples.
pub(super) fn latency(rate: f64) -> usize {
    (MODELLING_DELAY_SECONDS * rate) as usize + delay::LATENCY
}

/// An ear's tap delay in samples, which is never negative.
fn ear_delay(cosine: f64, rate: f64) -> f64 {
    (arrival(HEAD_RADIUS, cosine) + HEAD_RADIUS / SPEED_OF_SOUND) * rate
}

/// Designs the filters for a pose.
pub struct TransauralDesign {
    rate: f64,
    shape: Shape,
    /// Indices into the law's loudspeakers.
    speakers: Vec<usize>,
    positions: Vec<Vec3>,
    sphere: Sphere,
    /// Each angle's response without its tap's delay.
    shadings: Vec<Vec<Complex>>,
}

impl TransauralDesign {
    /// For up to three of the law's front loudspeakers.
    pub fn new(law: &Law, rate: f64) -> Self {
        let mut speakers = Vec::new();
        for wanted in SPEAKER_AZIMUTHS.map(|azimuth| direction(azimuth, 0.0)) {
            let closeness = |n: &usize| unit(&law.speakers()[*n].position).dot(&wanted);
            let free = (0..law.speakers().len()).filter(|n| !speakers.contains(n));
            speakers.extend(free.max_by(|a, b| closeness(a).total_cmp(&closeness(b))));
        }
        let positions: Vec<Vec3> = speakers.iter().map(|&n| law.speakers()[n].position).collect();
        let shape = Shape {
            inputs: 2 * ANGLES,
            outputs: speakers.len(),
            taps: (FILTER_SECONDS * rate) as usize + 2 * delay::LATENCY,
        };
        let hertz = frequencies((2 * shape.taps).next_power_of_two(), rate);
        let sphere = Sphere::new(HEAD_RADIUS, positions[0].norm(), hertz.clone());
        let shadings = (0..ANGLES).map(|n| {
            let cosine = (PI * n as f64 / (ANGLES - 1) as f64).cos();
            let advance = |hertz: f64| Complex::cis(TAU * hertz * ear_delay(cosine, rate) / rate);
            sphere.at(cosine).into_iter().zip(hertz.clone()).map(|(h, hertz)| h * advance(hertz)).collect()
        });
        Self { rate, shape, speakers, positions, shadings: shadings.collect(), sphere }
    }

    /// The filters for a pose, with no feed's gain over `max_gain_db`. Menzies and Fazi name crosstalk
    /// cancellation for this band, and give no design. It allocates.
    pub fn kernel(&self, pose: &Pose, max_gain_db: f64) -> Box<Kernel> {
        let plant: Vec<_> =
            self.positions.iter().map(|position| self.sphere.ears(&pose.relative(position))).collect();
        let canceller =
            xtc::limited_inverse(&plant, (from_db(max_gain_db) / EARS_GAIN).min(MAX_CANCELLER_GAIN));
        let modelling_delay = latency(self.rate) - delay::LATENCY;
        let mut paths = Vec::new();
        for (output, from_ears) in canceller.iter().enumerate() {
            for (ear, filter) in from_ears.iter().enumerate() {
                for (angle, shading) in self.shadings.iter().enumerate() {
                    let bins: Vec<_> = filter.iter().zip(shading).map(|(a, b)| a * b).collect();
                    paths.push((ear * ANGLES + angle, output, fir(&bins, modelling_delay, self.shape.taps)));
                }
            }
        }
        Kernel::new(self.shape, paths)
    }
}

pub(super) struct Transaural {
    level: Level,
    rate: f64,
    pub speakers: Vec<usize>,
    voices: Vec<TappedLine>,
    angles: Vec<Block>,
    pub convolver: Convolver,
}

impl Transaural {
    pub fn new(design: &TransauralDesign, kernel: Box<Kernel>, voices: usize) -> Self {
        let rate = design.rate;
        let voice =
            TappedLine::new(ear_delay(-1.0, rate) as usize + 1, 2 * ANGLES, Fade::new(FADE_SECONDS, rate));
        Self {
            level: Level::new(),
            rate,
            speakers: design.speakers.clone(),
            voices: vec![voice; voices],
            angles: vec![Block::SILENCE; 2 * ANGLES],
            convolver: Convolver::new(kernel, Fade::new(FADE_SECONDS, rate)),
        }
    }

    pub fn reset(&mut self) {
        self.voices.iter_mut().for_each(TappedLine::reset);
        self.convolver.reset();
    }

    /// `left` gives the image's component along the interaural axis.
    pub fn add(&mut self, voice: usize, input: &Block, change: Option<Change>, left: impl FnOnce() -> f64) {
        let TappedLine { line, taps } = &mut self.voices[voice];
        line.push(self.level, input);
        if line.is_empty() {
            return taps.reset();
        }
        if let Some(change) = change.or(taps.is_fresh().then_some(Change::SMOOTH)) {
            let left = left().clamp(-1.0, 1.0);
            for (taps, cosine) in taps.aim(change).chunks_exact_mut(ANGLES).zip([left, -left]) {
                let place = cosine.acos() / PI * (ANGLES - 1) as f64;
                let delay = ear_delay(cosine, self.rate);
                for (n, tap) in taps.iter_mut().enumerate() {
                    *tap = Tap { delay, gain: (1.0 - (place - n as f64).abs()).max(0.0) as f32 };
                }
            }
        }
        taps.render(self.level, line, 0, &mut self.angles);
    }

    /// Adds the band to the feeds of the law's loudspeakers.
    pub fn finish(&mut self, feeds: &mut [Block]) {
        let mut outputs = [Block::SILENCE; SPEAKER_AZIMUTHS.len()];
        self.convolver.process(&self.angles, &mut outputs[..self.speakers.len()]);
        for (&speaker, output) in self.speakers.iter().zip(&outputs) {
            feeds[speaker].add(output, 1.0);
        }
        self.angles.fill(Block::SILENCE);
    }
}
