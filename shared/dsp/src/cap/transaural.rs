//! The band above the crossover by head-tracked crosstalk cancellation.
//!
//! An image reaches each ear of a rigid sphere with a delay and a shading that both depend on one angle.
//! The delay is a tap for each image. The shading is shared: an image is panned between the two nearest of
//! some fixed angles, whose filters also hold the canceller. So the cost hardly grows with the images.

use std::f64::consts::{PI, TAU};

use super::Law;
use crate::convolver::{Convolver, Kernel, Shape};
use crate::delay::{self, DelayLine, Tap};
use crate::geometry::{Pose, Vec3, direction, unit};
use crate::head::{HEAD_RADIUS, Sphere, arrival};
use crate::ramp::{Change, Fade};
use crate::response::{fir, frequencies};
use crate::simd::Level;
use crate::taps::Taps;
use crate::{Block, Complex, SPEED_OF_SOUND, from_db, xtc};

/// Angles from an ear's axis, 15° apart.
const ANGLES: usize = 13;

/// The delay of this band, in samples.
pub(super) fn latency(rate: f64) -> usize {
    (0.002 * rate) as usize + delay::LATENCY
}

/// An ear's tap delay in samples, which is never negative.
fn ear_delay(cosine: f64, rate: f64) -> f64 {
    (arrival(HEAD_RADIUS, cosine) + HEAD_RADIUS / SPEED_OF_SOUND) * rate
}

/// Designs the filters for a pose.
pub struct TransauralDesign {
    rate: f64,
    shape: Shape,
    /// Indices into the law's loudspeakers: those nearest to the left, right and centre of a stereo stage.
    speakers: Vec<usize>,
    positions: Vec<Vec3>,
    sphere: Sphere,
    /// Each angle's response without its tap's delay.
    shadings: Vec<Vec<Complex>>,
}

impl TransauralDesign {
    pub fn new(law: &Law, rate: f64) -> Self {
        let mut speakers = Vec::new();
        for wanted in [30.0, -30.0, 0.0].map(|azimuth| direction(azimuth, 0.0)) {
            let closeness = |n: &usize| unit(&law.speakers()[*n].position).dot(&wanted);
            let free = (0..law.speakers().len()).filter(|n| !speakers.contains(n));
            speakers.extend(free.max_by(|a, b| closeness(a).total_cmp(&closeness(b))));
        }
        let positions: Vec<Vec3> = speakers.iter().map(|&n| law.speakers()[n].position).collect();
        let shape = Shape {
            inputs: 2 * ANGLES,
            outputs: speakers.len(),
            taps: (0.008 * rate) as usize + 2 * delay::LATENCY,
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

    pub fn kernel(&self, pose: &Pose, max_gain_db: f64) -> Box<Kernel> {
        let plant: Vec<_> =
            self.positions.iter().map(|position| self.sphere.ears(&pose.relative(position))).collect();
        // The ears of a sphere get up to 2.3 times the free field together, which the canceller multiplies.
        let canceller = xtc::limited_inverse(&plant, (from_db(max_gain_db) / 2.3).min(4.0));
        let mut paths = Vec::new();
        for (output, filters) in canceller.iter().enumerate() {
            for input in 0..2 * ANGLES {
                let bins: Vec<_> = filters[input / ANGLES]
                    .iter()
                    .zip(&self.shadings[input % ANGLES])
                    .map(|(c, h)| c * h)
                    .collect();
                paths.push((input, output, fir(&bins, latency(self.rate) - delay::LATENCY, self.shape.taps)));
            }
        }
        Kernel::new(self.shape, paths)
    }
}

pub(super) struct Transaural {
    level: Level,
    rate: f64,
    speakers: Vec<usize>,
    lanes: Vec<(DelayLine, Taps)>,
    angles: Vec<Block>,
    pub convolver: Convolver,
}

impl Transaural {
    pub fn new(design: &TransauralDesign, kernel: Box<Kernel>, lanes: usize) -> Self {
        let rate = design.rate;
        let lane = (
            DelayLine::new(ear_delay(-1.0, rate) as usize + 1),
            Taps::new(2 * ANGLES, Fade::new(0.004, rate)),
        );
        Self {
            level: Level::new(),
            rate,
            speakers: design.speakers.clone(),
            lanes: vec![lane; lanes],
            angles: vec![Block::SILENCE; 2 * ANGLES],
            convolver: Convolver::new(kernel, Fade::new(0.004, rate)),
        }
    }

    pub fn reset(&mut self) {
        for (line, taps) in &mut self.lanes {
            line.reset();
            taps.reset();
        }
        self.convolver.reset();
    }

    /// `left` gives the image's component along the interaural axis.
    pub fn add(&mut self, lane: usize, input: &Block, change: Option<Change>, left: impl FnOnce() -> f64) {
        let (line, taps) = &mut self.lanes[lane];
        line.push(self.level, input);
        if line.is_empty() {
            return taps.reset();
        }
        if let Some(change) = change.or(taps.is_fresh().then_some(Change::SMOOTH)) {
            let left = left().clamp(-1.0, 1.0);
            for (taps, cosine) in taps.aim(change).chunks_exact_mut(ANGLES).zip([left, -left]) {
                let (place, delay) = (cosine.acos() / PI * (ANGLES - 1) as f64, ear_delay(cosine, self.rate));
                for (n, tap) in taps.iter_mut().enumerate() {
                    *tap = Tap { delay, gain: (1.0 - (place - n as f64).abs()).max(0.0) as f32 };
                }
            }
        }
        taps.render(self.level, line, 0, &mut self.angles);
    }

    /// Adds the band to the feeds of the law's loudspeakers.
    pub fn finish(&mut self, feeds: &mut [Block]) {
        let mut outputs = [Block::SILENCE; 3];
        self.convolver.process(&self.angles, &mut outputs[..self.speakers.len()]);
        self.speakers.iter().zip(&outputs).for_each(|(&speaker, output)| feeds[speaker].add(output, 1.0));
        self.angles.fill(Block::SILENCE);
    }
}
