//! Loudspeakers on headphones: each is a delay and a gain for its distance, and a pair of filters for its
//! direction. There is no room round them.

use std::f64::consts::PI;

use crate::align::Aligner;
use crate::convolver::{Convolver, Kernel, Shape};
use crate::delay::Tap;
use crate::geometry::{Pose, Vec3, unit};
use crate::head::{HEAD_RADIUS, Hrirs, Sphere};
use crate::layout::Layout;
use crate::ramp::{Change, Fade};
use crate::response::{fir, frequencies, onset, response_at};
use crate::{Block, SPEED_OF_SOUND};

/// Steps of the angle from an ear's axis in the sphere's table.
const STEPS: usize = 360;
/// How far the listener may walk from the origin with the right delays, in metres.
const WALK: f64 = 18.0;

enum Head {
    Sphere(Vec<Vec<f32>>),
    /// With the gain that makes a frontal source as loud as without a head, and the silent taps to skip.
    Measured(Hrirs, f32, usize),
}

/// Designs the filters for a pose.
pub struct BinauralDesign {
    head: Head,
    speakers: Vec<(usize, Vec3)>,
    shape: Shape,
    rate: f64,
}

impl BinauralDesign {
    /// With no measured head it uses a rigid sphere.
    pub fn new(layout: &Layout, measured: Option<&Hrirs>, rate: f64) -> Self {
        let (head, taps) = if let Some(head) = measured.map(|head| head.at_rate(rate)) {
            let front = head.toward(&Vec3::x());
            let middle =
                (3..13).map(|n| response_at(&front[0], 100.0 * f64::from(n), rate).norm_sqr() / 10.0);
            let gain = middle.sum::<f64>().sqrt().max(1e-6).recip() as f32;
            let skip = head
                .impulses()
                .channels
                .iter()
                .map(|ear| onset(ear))
                .min()
                .unwrap_or(0)
                .saturating_sub((0.001 * rate) as usize);
            let taps = (head.impulses().taps() - skip).min((0.0213 * rate) as usize);
            (Head::Measured(head, gain, skip), taps)
        } else {
            let taps = (rate / 375.0) as usize;
            let sphere = Sphere::new(HEAD_RADIUS, 2.0, frequencies((4 * taps).next_power_of_two(), rate));
            let filter =
                |step: usize| fir(&sphere.at((PI * step as f64 / STEPS as f64).cos()), taps * 3 / 8, taps);
            (Head::Sphere((0..=STEPS).map(filter).collect()), taps)
        };
        let speakers = layout.speakers().iter().map(|speaker| (speaker.channel, speaker.position)).collect();
        Self { head, speakers, shape: Shape { inputs: layout.channels(), outputs: 2, taps }, rate }
    }

    fn ears(&self, source: &Vec3) -> [Vec<f32>; 2] {
        match &self.head {
            Head::Measured(head, gain, skip) => {
                head.toward(source).map(|ear| ear[*skip..].iter().map(|x| x * gain).collect())
            }
            Head::Sphere(table) => [1.0, -1.0].map(|side| {
                let place = (side * unit(source).y).clamp(-1.0, 1.0).acos() / PI * STEPS as f64;
                let step = (place as usize).min(STEPS - 1);
                let share = (place - step as f64) as f32;
                table[step].iter().zip(&table[step + 1]).map(|(a, b)| a + (b - a) * share).collect()
            }),
        }
    }

    pub fn kernel(&self, pose: &Pose) -> Box<Kernel> {
        let paths = self.speakers.iter().flat_map(|&(channel, position)| {
            self.ears(&pose.relative(&position))
                .into_iter()
                .enumerate()
                .map(move |(ear, taps)| (channel, ear, taps))
        });
        Kernel::new(self.shape, paths)
    }
}

pub struct Binaural {
    speakers: Vec<(usize, Vec3)>,
    mean_radius: f64,
    rate: f64,
    aligner: Aligner,
    convolver: Convolver,
    tail: usize,
}

impl Binaural {
    pub fn new(design: &BinauralDesign, pose: &Pose) -> Self {
        let (speakers, rate) = (design.speakers.clone(), design.rate);
        let radii = speakers.iter().map(|speaker| speaker.1.norm());
        let longest =
            ((radii.clone().fold(0.0, f64::max).min(100.0) + WALK) / SPEED_OF_SOUND * rate) as usize;
        Self {
            mean_radius: (radii.sum::<f64>() / speakers.len() as f64).max(0.3),
            aligner: Aligner::new(design.shape.inputs, longest, Fade::new(0.016, rate)),
            convolver: Convolver::new(design.kernel(pose), Fade::new(0.01, rate)),
            tail: longest + design.shape.taps + crate::delay::LATENCY,
            speakers,
            rate,
        }
    }

    pub fn convolver(&mut self) -> &mut Convolver {
        &mut self.convolver
    }

    /// The sound's way to the ears is part of this, as it is no latency with real loudspeakers either.
    pub fn tail(&self) -> usize {
        self.tail
    }

    pub fn reset(&mut self) {
        self.aligner.reset();
        self.convolver.reset();
    }

    /// A loudspeaker at the layout's mean radius is heard at unit gain.
    pub fn walk(&mut self, listener: &Vec3, change: Change) {
        for &(channel, position) in &self.speakers {
            let distance = (position - listener).norm();
            let gain = (self.mean_radius / distance.max(0.25)) as f32;
            self.aligner.aim(channel, Tap { delay: distance / SPEED_OF_SOUND * self.rate, gain }, change);
        }
    }

    /// Uses `feeds` up.
    pub fn process(&mut self, feeds: &mut [Block]) -> [Block; 2] {
        let mut ears = [Block::SILENCE; 2];
        self.aligner.process(feeds);
        self.convolver.process(feeds, &mut ears);
        ears
    }
}
