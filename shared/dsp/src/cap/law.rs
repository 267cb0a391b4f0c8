//! The gains below the crossover (Menzies and Fazi, eq. 17 and 20).

use std::f64::consts::TAU;

use nalgebra::{Matrix3, SymmetricEigen};

use crate::geometry::{Pose, Vec3, direction, lerp, smoothstep, unit};
use crate::layout::{Layout, Speaker};
use crate::simd::sum;
use crate::vbip::Vbip;
use crate::{SPEED_OF_SOUND, from_db};

pub(super) const MAX_SPEAKERS: usize = 64;
/// The distance, in metres, at which an image is a plane wave.
pub const FAR: f64 = 100.0;
/// Below this standard deviation of the loudspeakers' directions along an axis, steering along that axis
/// fades out. For a stereo pair it is 3.4° of yaw to each side of the singular pose.
const MIN_SPREAD: f64 = 0.03;
/// Nearer to the listener than this, in metres, a loudspeaker's direction shrinks instead of swinging round.
const NEAREST_SPEAKER_METRES: f64 = 0.1;
/// The largest inverse distance of an image, in 1/m: that of 20 cm, which is at the ear.
const MAX_NEARNESS: f64 = 5.0;
/// A near image's integrator leaks at the bottom of hearing, so that it stays bounded.
pub(super) const LEAK_HERTZ: f64 = 20.0;
/// Where the bass would pass the gain limit the leak rises, by at most the inverse of this: to 500 Hz.
const LEAST_BASS_SHARE: f64 = 0.04;
/// In the localised mode a loudspeaker weighs `SCALE / (OFFSET − cos)²`, with the cosine of its angle from the
/// image. The offset keeps that finite on the image, where the weight is 25.
const LOCALISED_OFFSET: f64 = 1.02;
const LOCALISED_SCALE: f64 = 0.01;

/// A value for each loudspeaker. Loops run over all places, where those that are not used weigh nothing, so
/// that they are vectorised.
type PerSpeaker = [f64; MAX_SPEAKERS];

/// Shares of the paper's solutions. With all at 0 it is that of least radiated energy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Method {
    /// Toward least direct energy.
    pub direct: f64,
    /// Toward loudspeakers near the image. The paper gives no formula; here each loudspeaker's energy
    /// costs more with its angle from the image, in the same closed form.
    pub localised: f64,
    /// Toward the Ambisonic solution of eq. 20, which ignores how the head is turned.
    pub ambisonic: f64,
    /// The largest gain of a feed.
    pub max_gain_db: f64,
    /// In metres a second.
    pub speed_of_sound: f64,
}

impl Default for Method {
    fn default() -> Self {
        Self {
            direct: 0.0,
            localised: 0.0,
            ambisonic: 0.0,
            max_gain_db: 30.0,
            speed_of_sound: SPEED_OF_SOUND,
        }
    }
}

/// A place in the room, seen from the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Image {
    /// In degrees anticlockwise from the front.
    pub azimuth: f64,
    /// In degrees up.
    pub elevation: f64,
    /// In metres, up to [`FAR`].
    pub distance: f64,
}

impl Image {
    /// A plane wave from this direction.
    pub fn far(azimuth: f64, elevation: f64) -> Self {
        Self { azimuth, elevation, distance: FAR }
    }

    /// Its direction from `listener`, and one over its distance.
    pub fn seen_from(&self, listener: &Vec3) -> (Vec3, f64) {
        // From half of `FAR` on it fades to a plane wave.
        let nearness = smoothstep(2.0 - 2.0 * self.distance / FAR) / self.distance;
        let offset = direction(self.azimuth, self.elevation) - listener * nearness;
        (unit(&offset), (nearness / offset.norm().max(1e-9)).min(MAX_NEARNESS))
    }
}

/// One image's gains at the listener, in the order of [`Law::speakers`].
#[derive(Clone, Debug)]
pub struct Gains {
    /// For the signal as it is.
    pub direct: [f64; MAX_SPEAKERS],
    /// For a near image: gains for the signal after a first-order low-pass at `leak_hertz`.
    pub near: [f64; MAX_SPEAKERS],
    /// The corner of that low-pass.
    pub leak_hertz: f64,
    /// 1 where the solution is exact, and less where the gain limit holds it back.
    pub steering: f64,
}

/// Eq. 17 as `rest + per_target · (target − mean)`, where the target is the image along the interaural axis.
#[derive(Clone, Debug)]
struct Basis {
    rest: PerSpeaker,
    per_target: PerSpeaker,
    mean: f64,
}

/// One image's gains before the limit.
struct Unlimited {
    /// It sums to 1.
    rest: PerSpeaker,
    /// It sums to 0, and moves the image.
    steer: PerSpeaker,
    /// What is proportional to the target, and so takes a near image's filter.
    near: PerSpeaker,
}

/// What the gain limit leaves of an image's gains.
struct Limit {
    /// Of the steering part.
    steering: f64,
    /// Of the whole.
    overall: f64,
}

/// The panning law: a layout as one listener hears it.
///
/// ```
/// use panoply_dsp::cap::{Image, Law};
/// use panoply_dsp::layout::Layout;
///
/// // An image at 90° to the left, from loudspeakers at ±30°: the right one plays reversed.
/// let law = Law::new(&Layout::named("stereo")?);
/// let gains = law.gains(&Image::far(90.0, 0.0)).direct;
/// assert!((gains[0] - 1.5).abs() < 1e-9 && (gains[1] + 0.5).abs() < 1e-9);
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Debug)]
pub struct Law {
    speakers: Vec<Speaker>,
    pub(super) mean_radius: f64,
    pub(super) vbip: Vbip,
    method: Method,
    /// The largest gain at the listener that keeps each feed within the limit.
    pub(super) ceilings: PerSpeaker,
    listener: Vec3,
    axis: Vec3,
    directions: Vec<Vec3>,
    distances: Vec<f64>,
    /// Each direction's component along the interaural axis.
    pub(super) lateral: PerSpeaker,
    /// How far the spread of those allows steering, from 0 to 1.
    openness: f64,
    /// One over each loudspeaker's cost of energy.
    weights: PerSpeaker,
    /// For those weights, which serve every image unless energy is localised.
    basis: Basis,
    /// The Ambisonic gains are 1/N + decoder · (image − centroid).
    decoder: Vec<Vec3>,
    centroid: Vec3,
}

impl Law {
    /// For the first 64 loudspeakers that are no subwoofers, with the listener at the origin.
    pub fn new(layout: &Layout) -> Self {
        let speakers: Vec<Speaker> = layout.mains().take(MAX_SPEAKERS).cloned().collect();
        let directions: Vec<Vec3> = speakers.iter().map(|speaker| unit(&speaker.position)).collect();
        let count = speakers.len();
        let total_radius: f64 = speakers.iter().map(|speaker| speaker.position.norm()).sum();
        let mut law = Self {
            mean_radius: (total_radius / count as f64).max(NEAREST_SPEAKER_METRES),
            vbip: Vbip::new(&directions),
            method: Method::default(),
            ceilings: [0.0; MAX_SPEAKERS],
            listener: Vec3::zeros(),
            axis: Vec3::y(),
            distances: vec![0.0; count],
            lateral: [0.0; MAX_SPEAKERS],
            openness: 0.0,
            weights: [0.0; MAX_SPEAKERS],
            basis: Basis { rest: [0.0; MAX_SPEAKERS], per_target: [0.0; MAX_SPEAKERS], mean: 0.0 },
            decoder: vec![Vec3::zeros(); count],
            centroid: Vec3::zeros(),
            speakers,
            directions,
        };
        law.update(&Pose::default(), &Method::default());
        law
    }

    /// The loudspeakers that it plays, in the order of its gains.
    pub fn speakers(&self) -> &[Speaker] {
        &self.speakers
    }

    /// Their directions from the listener.
    pub fn directions(&self) -> &[Vec3] {
        &self.directions
    }

    /// The centre of the head, in metres.
    pub fn listener(&self) -> &Vec3 {
        &self.listener
    }

    /// The interaural axis.
    pub fn axis(&self) -> &Vec3 {
        &self.axis
    }

    /// Moves the listener and sets the method, with no allocation.
    pub fn update(&mut self, pose: &Pose, method: &Method) {
        self.listener = pose.position;
        self.axis = pose.left_ear();
        self.method = *method;
        self.locate_speakers();

        let count = self.speakers.len() as f64;
        self.centroid = self.directions.iter().sum::<Vec3>() / count;
        let deviations = self.directions.iter().map(|direction| direction - self.centroid);
        let scatter: Matrix3<f64> = deviations.map(|deviation| deviation * deviation.transpose()).sum();
        let least_scatter = count * MIN_SPREAD * MIN_SPREAD;
        self.openness = smoothstep(self.axis.dot(&(scatter * self.axis)) / least_scatter);
        self.basis = self.basis(self.weights);
        if method.ambisonic > 0.0 {
            self.design_decoder(scatter, least_scatter);
        }
    }

    fn locate_speakers(&mut self) {
        let max_gain = from_db(self.method.max_gain_db);
        for (n, speaker) in self.speakers.iter().enumerate() {
            let offset = speaker.position - self.listener;
            let distance = offset.norm().max(NEAREST_SPEAKER_METRES);
            self.distances[n] = distance;
            self.directions[n] = offset / distance;
            self.ceilings[n] = max_gain * self.mean_radius / distance;
            self.lateral[n] = self.axis.dot(&self.directions[n]);
            let radiated_cost = (distance / self.mean_radius).powi(2);
            self.weights[n] = 1.0 / lerp(radiated_cost, 1.0, self.method.direct);
        }
    }

    /// Eq. 20, arranged so that the gains sum to 1 where the layout cannot match every axis.
    fn design_decoder(&mut self, scatter: Matrix3<f64>, least_scatter: f64) {
        // A 3 × 3 matrix takes a few iterations. The limit only keeps the audio thread's time bounded.
        const MAX_ITERATIONS: usize = 64;
        let Some(mut eigen) = SymmetricEigen::try_new(scatter, 1e-14, MAX_ITERATIONS) else { return };
        eigen.eigenvalues.apply(|value| *value = smoothstep(*value / least_scatter) / value.max(1e-12));
        let inverse = eigen.recompose();
        for (row, direction) in self.decoder.iter_mut().zip(&self.directions) {
            *row = inverse * (direction - self.centroid);
        }
    }

    /// Eq. 17 for these weights, scaled to the share that the Ambisonic solution leaves.
    #[inline(always)]
    fn basis(&self, weights: PerSpeaker) -> Basis {
        let share = 1.0 - self.method.ambisonic;
        let scale = 1.0 / sum(MAX_SPEAKERS, |n| weights[n]);
        let mean = scale * sum(MAX_SPEAKERS, |n| weights[n] * self.lateral[n]);
        let variance = sum(MAX_SPEAKERS, |n| weights[n] * (self.lateral[n] - mean).powi(2));
        let slope = share * self.openness / variance.max(1e-300);
        let mut rest = weights;
        let mut per_target = [0.0; MAX_SPEAKERS];
        for n in 0..MAX_SPEAKERS {
            per_target[n] = rest[n] * (self.lateral[n] - mean) * slope;
            rest[n] *= scale * share;
        }
        Basis { rest, per_target, mean }
    }

    /// A feed's gain for unit gain at the listener: r/r_ref.
    pub fn feed_scale(&self, speaker: usize) -> f64 {
        self.distances[speaker] / self.mean_radius
    }

    /// Each feed's delay in seconds, such that all arrive together.
    pub fn delays(&self) -> impl Iterator<Item = f64> {
        let furthest = self.distances.iter().copied().fold(0.0, f64::max);
        self.distances.iter().map(move |distance| (furthest - distance) / self.method.speed_of_sound)
    }

    /// Gains that sum to 1 and whose Makita vector has the image's component along the interaural axis: eq. 17
    /// and 20 of Menzies and Fazi, *Surround Sound without Rear Loudspeakers*.
    #[inline(always)]
    pub fn gains(&self, image: &Image) -> Gains {
        let (toward, nearness) = image.seen_from(&self.listener);
        let unlimited = self.solve(&toward);
        let limit = self.limit(&unlimited);
        let mut gains = Gains {
            direct: unlimited.rest,
            near: [0.0; MAX_SPEAKERS],
            leak_hertz: LEAK_HERTZ,
            steering: limit.steering * lerp(self.openness, 1.0, self.method.ambisonic),
        };
        for (gain, steer) in gains.direct.iter_mut().zip(&unlimited.steer) {
            *gain = (*gain + limit.steering * steer) * limit.overall;
        }
        // The near term is c/(jωd) times its share of the target.
        let boost =
            limit.steering * limit.overall * self.method.speed_of_sound * nearness / (TAU * LEAK_HERTZ);
        if boost > 0.0 {
            self.add_near_term(&mut gains, &unlimited.near, boost);
        }
        gains
    }

    #[inline(always)]
    fn solve(&self, toward: &Vec3) -> Unlimited {
        let localised_basis;
        let basis = if self.method.localised > 0.0 {
            localised_basis = self.basis(self.localised_weights(toward));
            &localised_basis
        } else {
            &self.basis
        };
        let target = self.axis.dot(toward);
        let mut gains = Unlimited { rest: basis.rest, steer: [0.0; MAX_SPEAKERS], near: [0.0; MAX_SPEAKERS] };
        for n in 0..MAX_SPEAKERS {
            gains.steer[n] = basis.per_target[n] * (target - basis.mean);
            gains.near[n] = basis.per_target[n] * target;
        }
        let ambisonic = self.method.ambisonic;
        if ambisonic > 0.0 {
            for (n, row) in self.decoder.iter().enumerate() {
                gains.rest[n] += ambisonic / self.decoder.len() as f64;
                gains.steer[n] += ambisonic * row.dot(&(toward - self.centroid));
                gains.near[n] += ambisonic * row.dot(toward);
            }
        }
        gains
    }

    #[inline(always)]
    fn localised_weights(&self, toward: &Vec3) -> PerSpeaker {
        let mut weights = self.weights;
        for (weight, direction) in weights.iter_mut().zip(&self.directions) {
            let closeness = LOCALISED_SCALE / (LOCALISED_OFFSET - direction.dot(toward)).powi(2);
            *weight *= lerp(1.0, closeness, self.method.localised);
        }
        weights
    }

    /// Where the steering would pass the gain limit it is scaled by the square of what fits, so it is zero at
    /// a singular pose and changes sign there without a step.
    #[inline(always)]
    fn limit(&self, gains: &Unlimited) -> Limit {
        let mut fits: f64 = 1.0;
        let mut overall: f64 = 1.0;
        let excess = |n: usize| gains.rest[n] + gains.steer[n].abs() - self.ceilings[n];
        // Only positive excesses add to this sum, which is vectorised where a search would not be.
        let passes_limit = sum(MAX_SPEAKERS, |n| excess(n) + excess(n).abs()) > 0.0;
        if passes_limit {
            for n in 0..self.speakers.len() {
                overall = overall.min(self.ceilings[n] / gains.rest[n]);
                fits = fits.min(headroom(gains.rest[n], gains.steer[n], self.ceilings[n]));
            }
        }
        Limit { steering: fits * fits, overall }
    }

    /// `boost` is the integrator's gain at 0 Hz. It leaks higher where the bass would pass the limit.
    #[inline(always)]
    fn add_near_term(&self, gains: &mut Gains, near: &PerSpeaker, boost: f64) {
        let fits = (0..self.speakers.len())
            .map(|n| headroom(gains.direct[n], boost * near[n], self.ceilings[n]))
            .fold(1.0, f64::min);
        gains.leak_hertz /= fits.max(LEAST_BASS_SHARE);
        for (gain, near) in gains.near.iter_mut().zip(near) {
            *gain = near * boost * fits;
        }
    }
}

/// The share of `extra` that can be added to `base` without passing ±`ceiling`, up to 1.
fn headroom(base: f64, extra: f64, ceiling: f64) -> f64 {
    let available = (ceiling - base * extra.signum()).max(0.0);
    if extra.abs() > available { available / extra.abs() } else { 1.0 }
}
