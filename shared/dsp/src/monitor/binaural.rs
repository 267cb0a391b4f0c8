//! Loudspeakers on headphones, with filters that are made off the audio thread and exchanged as the head moves.
//! Each loudspeaker is a delay and a gain for its distance, and a pair of filters for its direction.

use std::f64::consts::PI;

use crate::align::Aligner;
use crate::convolver::{Convolver, Kernel, Shape};
use crate::delay::Tap;
use crate::geometry::{Pose, Vec3, unit};
use crate::head::{HEAD_RADIUS, Hrirs, RoomResponses, Sphere};
use crate::layout::{Layout, Speaker};
use crate::ramp::{Change, Fade};
use crate::response::{fir, frequencies, response_at};
use crate::{Block, SPEED_OF_SOUND};

/// Steps of the angle from an ear's axis in the sphere's table.
pub(super) const SPHERE_STEPS: usize = 360;
/// How far the listener may walk from the origin with the right delays, in metres.
const WALK_METRES: f64 = 18.0;

/// The distance that the sphere's table is worked out for, in metres.
const SPHERE_METRES: f64 = 2.0;
/// The sphere's filters last one period of this frequency, which is 128 taps at 48 kHz.
const SPHERE_RESOLUTION_HERTZ: f64 = 375.0;
/// A measured head is levelled at these frequencies, below those where its outer ears colour it.
const LEVELLING_HERTZ: [f64; 10] = [300.0, 400.0, 500.0, 600.0, 700.0, 800.0, 900.0, 1000.0, 1100.0, 1200.0];
/// How much of the silence before a measured head's first onset is kept.
const LEAD_SECONDS: f64 = 0.001;
/// The most that is played of a measured response: 1,022 taps at 48 kHz, which need no long partitions.
const LONGEST_RESPONSE_SECONDS: f64 = 0.0213;
/// Loudspeakers further away than this, in metres, are heard early.
const FURTHEST_METRES: f64 = 100.0;
/// A loudspeaker gets no louder once the listener is this near, in metres.
const NEAREST_METRES: f64 = 0.25;
/// The least mean radius that levels are referred to, in metres.
const SMALLEST_RADIUS_METRES: f64 = 0.3;
/// The crossfades at a step of the listener and to new filters.
pub(super) const STEP_FADE_SECONDS: f64 = 0.016;
const TURN_FADE_SECONDS: f64 = 0.01;

enum Head {
    /// A filter for each step of the angle from an ear's axis.
    Sphere {
        table: Vec<Vec<f32>>,
    },
    Measured {
        hrirs: Hrirs,
        /// Makes a frontal source as loud as it is without a head.
        gain: f32,
        /// The silent taps at the start, which are left out.
        skipped: usize,
    },
    Room(RoomResponses),
}

/// A rigid sphere's filter for each step of the angle from an ear's axis.
pub(super) fn sphere_filters(rate: f64) -> Vec<Vec<f32>> {
    let taps = (rate / SPHERE_RESOLUTION_HERTZ) as usize;
    let sphere = Sphere::new(HEAD_RADIUS, SPHERE_METRES, frequencies((4 * taps).next_power_of_two(), rate));
    // The near ear hears before the centre would, so time zero lies well inside the filter.
    let delay = taps * 3 / 8;
    let filter = |step: usize| fir(&sphere.at((PI * step as f64 / SPHERE_STEPS as f64).cos()), delay, taps);
    (0..=SPHERE_STEPS).map(filter).collect()
}

impl Head {
    fn measured(hrirs: Hrirs, rate: f64) -> Self {
        let [front, _] = hrirs.toward(&Vec3::x());
        let share = |hertz: f64| response_at(&front, hertz, rate).norm_sqr() / LEVELLING_HERTZ.len() as f64;
        let level = LEVELLING_HERTZ.into_iter().map(share).sum::<f64>().sqrt();
        let skipped = hrirs.impulses().first_onset().saturating_sub((LEAD_SECONDS * rate) as usize);
        Self::Measured { hrirs, gain: level.max(1e-6).recip() as f32, skipped }
    }

    fn taps(&self, rate: f64) -> usize {
        match self {
            Self::Sphere { table } => table[0].len(),
            Self::Room(room) => room.impulses().taps(),
            Self::Measured { hrirs, skipped, .. } => {
                (hrirs.impulses().taps() - skipped).min((LONGEST_RESPONSE_SECONDS * rate) as usize)
            }
        }
    }

    /// The left and the right ear's filter for a loudspeaker.
    fn ears(&self, speaker: &Speaker, pose: &Pose, rate: f64) -> [Vec<f32>; 2] {
        let source = &pose.relative(&speaker.position);
        match self {
            // Measuring loudspeakers have little bass, so a subwoofer goes straight to the ears.
            Self::Measured { .. } | Self::Room(_) if speaker.subwoofer => {
                let mut straight = vec![0.0; ((LEAD_SECONDS * rate) as usize).min(self.taps(rate) - 1)];
                straight.push(1.0);
                [straight.clone(), straight]
            }
            Self::Room(room) => {
                let chosen = room.choose(&speaker.position, pose);
                [0, 1].map(|ear| room.impulses().channels[2 * chosen + ear].clone())
            }
            Self::Measured { hrirs, gain, skipped } => {
                hrirs.toward(source).map(|ear| ear[*skipped..].iter().map(|tap| tap * gain).collect())
            }
            Self::Sphere { table } => [1.0, -1.0].map(|side| {
                let place = (side * unit(source).y).clamp(-1.0, 1.0).acos() / PI * SPHERE_STEPS as f64;
                let step = (place as usize).min(SPHERE_STEPS - 1);
                let share = (place - step as f64) as f32;
                table[step].iter().zip(&table[step + 1]).map(|(a, b)| a + (b - a) * share).collect()
            }),
        }
    }
}

/// Designs the filters for a pose.
pub struct BinauralDesign {
    head: Head,
    speakers: Vec<Speaker>,
    shape: Shape,
    rate: f64,
}

impl BinauralDesign {
    /// With no measured head it uses a rigid sphere.
    pub fn new(layout: &Layout, measured: Option<&Hrirs>, rate: f64) -> Self {
        Self::for_head(layout.speakers(), measured, rate)
    }

    pub(super) fn for_head(speakers: &[Speaker], measured: Option<&Hrirs>, rate: f64) -> Self {
        let head = match measured {
            Some(hrirs) => Head::measured(hrirs.at_rate(rate), rate),
            None => Head::Sphere { table: sphere_filters(rate) },
        };
        Self::with(speakers, head, rate)
    }

    pub(super) fn for_room(speakers: &[Speaker], room: RoomResponses) -> Self {
        let rate = room.impulses().rate;
        Self::with(speakers, Head::Room(room), rate)
    }

    fn with(speakers: &[Speaker], head: Head, rate: f64) -> Self {
        let inputs = speakers.iter().map(|speaker| speaker.channel + 1).max().unwrap_or(0);
        let shape = Shape { inputs, outputs: 2, taps: head.taps(rate) };
        Self { head, speakers: speakers.to_vec(), shape, rate }
    }

    /// Whether two poses have the same kernel. A room has few, and they are slow to make.
    pub fn is_same_for(&self, a: &Pose, b: &Pose) -> bool {
        let Head::Room(room) = &self.head else { return a == b };
        self.speakers
            .iter()
            .all(|speaker| room.choose(&speaker.position, a) == room.choose(&speaker.position, b))
    }

    /// The filters from each channel to each ear. It allocates.
    pub fn kernel(&self, pose: &Pose) -> Box<Kernel> {
        let paths = self.speakers.iter().flat_map(|speaker| {
            let [left, right] = self.head.ears(speaker, pose, self.rate);
            [(speaker.channel, 0, left), (speaker.channel, 1, right)]
        });
        Kernel::new(self.shape, paths)
    }
}

/// The delay and the gain of each loudspeaker's way to a listener who walks.
pub(super) struct Distances {
    mean_radius: f64,
    furthest: f64,
    rate: f64,
}

impl Distances {
    pub(super) fn new(speakers: &[Speaker], rate: f64) -> Self {
        let radii = speakers.iter().map(|speaker| speaker.position.norm());
        Self {
            furthest: radii.clone().fold(0.0, f64::max).min(FURTHEST_METRES),
            mean_radius: (radii.sum::<f64>() / speakers.len() as f64).max(SMALLEST_RADIUS_METRES),
            rate,
        }
    }

    /// A loudspeaker at this distance is heard at unit gain.
    pub(super) fn mean_radius(&self) -> f64 {
        self.mean_radius
    }

    /// In samples.
    pub(super) fn longest_delay(&self) -> usize {
        ((self.furthest + WALK_METRES) / SPEED_OF_SOUND * self.rate) as usize
    }

    pub(super) fn tap(&self, speaker: &Vec3, listener: &Vec3) -> Tap {
        let distance = (speaker - listener).norm();
        let gain = (self.mean_radius / distance.max(NEAREST_METRES)) as f32;
        Tap { delay: distance / SPEED_OF_SOUND * self.rate, gain }
    }
}

/// Plays loudspeaker feeds on headphones, through a [`BinauralDesign`]'s filters. [`Headphones`](super::Headphones)
/// has the built-in head and the ambience as well.
///
/// ```
/// use panoply_dsp::Block;
/// use panoply_dsp::geometry::Pose;
/// use panoply_dsp::layout::Layout;
/// use panoply_dsp::monitor::{Binaural, BinauralDesign};
/// use panoply_dsp::ramp::Change;
///
/// let pose = Pose::default();
/// let design = BinauralDesign::new(&Layout::named("lrc-wide")?, None, 48_000.0);
/// let mut binaural = Binaural::new(&design, &pose);
/// binaural.walk(&pose.position, Change::SMOOTH);
/// // Treble from the left loudspeaker, for long enough to reach the ears.
/// let mut ears = [Block::SILENCE; 2];
/// for _ in 0..10 {
///     let tone = Block::from_fn(|n| (std::f32::consts::TAU * n as f32 / 8.0).sin());
///     ears = binaural.process(&mut [tone, Block::SILENCE, Block::SILENCE]);
/// }
/// assert!(ears[0].peak() > ears[1].peak());
/// # Ok::<(), String>(())
/// ```
pub struct Binaural {
    speakers: Vec<Speaker>,
    distances: Distances,
    aligner: Aligner,
    convolver: Convolver,
    tail: usize,
}

impl Binaural {
    /// It is silent until [`Self::walk`] has placed the listener.
    pub fn new(design: &BinauralDesign, pose: &Pose) -> Self {
        let speakers = design.speakers.clone();
        let rate = design.rate;
        let distances = Distances::new(&speakers, rate);
        let longest = distances.longest_delay();
        Self {
            distances,
            aligner: Aligner::new(design.shape.inputs, longest, Fade::new(STEP_FADE_SECONDS, rate)),
            convolver: Convolver::new(design.kernel(pose), Fade::new(TURN_FADE_SECONDS, rate)),
            tail: longest + design.shape.taps + crate::delay::LATENCY,
            speakers,
        }
    }

    /// What plays the filters, which needs a new kernel as the head moves.
    pub fn convolver(&mut self) -> &mut Convolver {
        &mut self.convolver
    }

    /// The sound's way to the ears is part of this, as it is no latency with real loudspeakers either.
    pub fn tail(&self) -> usize {
        self.tail
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.aligner.reset();
        self.convolver.reset();
    }

    /// A loudspeaker at the layout's mean radius is heard at unit gain.
    pub fn walk(&mut self, listener: &Vec3, change: Change) {
        for &Speaker { channel, position, .. } in &self.speakers {
            self.aligner.aim(channel, self.distances.tap(&position, listener), change);
        }
    }

    /// The left and the right ear, from a block for each channel. It uses `feeds` up.
    pub fn process(&mut self, feeds: &mut [Block]) -> [Block; 2] {
        let mut ears = [Block::SILENCE; 2];
        self.aligner.process(feeds);
        self.convolver.process(feeds, &mut ears);
        ears
    }
}
