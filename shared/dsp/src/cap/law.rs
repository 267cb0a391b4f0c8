//! The gains below the crossover (eq. 17 and 20), and those of VBIP above it.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, SymmetricEigen};

use crate::geometry::{Pose, Vec3, direction, lerp, smoothstep, unit};
use crate::layout::{Layout, Speaker};
use crate::simd::sum;
use crate::vbip::Vbip;
use crate::{SPEED_OF_SOUND, from_db};

const MAX_SPEAKERS: usize = 64;
/// The distance, in metres, at which an image is a plane wave.
pub const FAR: f64 = 100.0;
/// Below this standard deviation of the loudspeakers' directions along an axis, steering along that axis
/// fades out. For a stereo pair it is 3.4° of yaw to each side of the singular pose.
const MIN_SPREAD: f64 = 0.03;

/// Shares of the paper's solutions. With all at 0 it is that of least radiated energy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Method {
    /// Toward least direct energy.
    pub direct: f64,
    /// Toward loudspeakers near the image. The paper gives no formula; here each loudspeaker's energy
    /// costs more with its angle from the image, in the same closed form.
    pub localised: f64,
    pub ambisonic: f64,
    /// The largest gain of a feed.
    pub max_gain_db: f64,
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
    pub azimuth: f64,
    pub elevation: f64,
    pub distance: f64,
}

impl Image {
    pub fn far(azimuth: f64, elevation: f64) -> Self {
        Self { azimuth, elevation, distance: FAR }
    }

    /// Its direction from `listener`, and one over its distance.
    pub fn seen_from(&self, listener: &Vec3) -> (Vec3, f64) {
        let nearness = smoothstep(2.0 - 2.0 * self.distance / FAR) / self.distance;
        let offset = direction(self.azimuth, self.elevation) - listener * nearness;
        (unit(&offset), (nearness / offset.norm().max(1e-9)).min(5.0))
    }
}

/// One image's gains at the listener, in the order of [`Law::speakers`].
#[derive(Clone, Debug)]
pub struct Gains {
    pub direct: [f64; MAX_SPEAKERS],
    /// For a near image: gains for the signal after a first-order low-pass at `leak_hertz`.
    pub near: [f64; MAX_SPEAKERS],
    pub leak_hertz: f64,
    /// 1 where the solution is exact, and less where the gain limit holds it back.
    pub steering: f64,
}

/// Eq. 17 as `rest + per_target · (target − mean)`, where the target is the image along the interaural axis.
#[derive(Clone, Debug)]
struct Basis {
    rest: [f64; MAX_SPEAKERS],
    per_target: [f64; MAX_SPEAKERS],
    mean: f64,
}

/// A layout as one listener hears it.
#[derive(Clone, Debug)]
pub struct Law {
    speakers: Vec<Speaker>,
    mean_radius: f64,
    vbip: Vbip,
    method: Method,
    /// The largest gain at the listener that keeps each feed within the limit.
    ceilings: [f64; MAX_SPEAKERS],
    listener: Vec3,
    axis: Vec3,
    directions: Vec<Vec3>,
    distances: Vec<f64>,
    /// Each direction along the interaural axis, and how far their spread allows steering.
    lateral: [f64; MAX_SPEAKERS],
    openness: f64,
    /// One over each loudspeaker's cost of energy.
    weights: [f64; MAX_SPEAKERS],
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
        let mut law = Self {
            mean_radius: (speakers.iter().map(|speaker| speaker.position.norm()).sum::<f64>() / count as f64)
                .max(0.1),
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

    pub fn speakers(&self) -> &[Speaker] {
        &self.speakers
    }

    /// From the listener.
    pub fn directions(&self) -> &[Vec3] {
        &self.directions
    }

    pub fn listener(&self) -> &Vec3 {
        &self.listener
    }

    /// The interaural axis.
    pub fn axis(&self) -> &Vec3 {
        &self.axis
    }

    pub fn update(&mut self, pose: &Pose, method: &Method) {
        (self.listener, self.axis, self.method) = (pose.position, pose.left_ear(), *method);
        let max_gain = from_db(method.max_gain_db);
        for (n, speaker) in self.speakers.iter().enumerate() {
            let offset = speaker.position - pose.position;
            // Within 10 cm the direction shrinks instead of swinging round.
            self.distances[n] = offset.norm().max(0.1);
            self.directions[n] = offset / self.distances[n];
            self.ceilings[n] = max_gain * self.mean_radius / self.distances[n];
            self.lateral[n] = self.axis.dot(&self.directions[n]);
            self.weights[n] = 1.0 / lerp((self.distances[n] / self.mean_radius).powi(2), 1.0, method.direct);
        }
        let count = self.speakers.len() as f64;
        self.centroid = self.directions.iter().sum::<Vec3>() / count;
        let scatter: Matrix3<f64> =
            self.directions.iter().map(|d| (d - self.centroid) * (d - self.centroid).transpose()).sum();
        let floor = count * MIN_SPREAD * MIN_SPREAD;
        self.openness = smoothstep(self.axis.dot(&(scatter * self.axis)) / floor);
        self.basis = self.basis(self.weights);
        if let Some(mut eigen) =
            (method.ambisonic > 0.0).then(|| SymmetricEigen::try_new(scatter, 1e-14, 64)).flatten()
        {
            // Eq. 20, arranged so that the gains sum to 1 where the layout cannot match every axis.
            eigen.eigenvalues.apply(|value| *value = smoothstep(*value / floor) / value.max(1e-12));
            let inverse = eigen.recompose();
            self.decoder
                .iter_mut()
                .zip(&self.directions)
                .for_each(|(row, d)| *row = inverse * (d - self.centroid));
        }
    }

    /// The loops run over all places, where those that are not used weigh nothing, so they are vectorised.
    #[inline(always)]
    fn basis(&self, mut rest: [f64; MAX_SPEAKERS]) -> Basis {
        let (share, scale) = (1.0 - self.method.ambisonic, 1.0 / sum(MAX_SPEAKERS, |n| rest[n]));
        let mean = scale * sum(MAX_SPEAKERS, |n| rest[n] * self.lateral[n]);
        let variance = sum(MAX_SPEAKERS, |n| rest[n] * (self.lateral[n] - mean).powi(2));
        let (slope, mut per_target) = (share * self.openness / variance.max(1e-300), [0.0; MAX_SPEAKERS]);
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

    /// Gains that sum to 1 and whose Makita vector has the image's component along the interaural axis.
    ///
    /// Eq. 17 is a resting part that sums to 1 plus a steering part that sums to 0. Where the steering
    /// would pass the gain limit it is scaled by the square of what fits, so it is zero at a singular pose
    /// and changes sign there without a step.
    #[inline(always)]
    pub fn gains(&self, image: &Image) -> Gains {
        let count = self.speakers.len();
        let (toward, nearness) = image.seen_from(&self.listener);
        let Method { localised, ambisonic, .. } = self.method;
        let own;
        let Basis { rest, per_target, mean } = if localised > 0.0 {
            let mut weights = self.weights;
            for (weight, speaker) in weights.iter_mut().zip(&self.directions) {
                *weight *= lerp(1.0, 0.01 / (1.02 - speaker.dot(&toward)).powi(2), localised);
            }
            own = self.basis(weights);
            &own
        } else {
            &self.basis
        };
        let (target, mut rest) = (self.axis.dot(&toward), *rest);
        let (mut steer, mut near) = ([0.0; MAX_SPEAKERS], [0.0; MAX_SPEAKERS]);
        for n in 0..MAX_SPEAKERS {
            (steer[n], near[n]) = (per_target[n] * (target - mean), per_target[n] * target);
        }
        for n in 0..if ambisonic > 0.0 { count } else { 0 } {
            rest[n] += ambisonic / count as f64;
            steer[n] += ambisonic * self.decoder[n].dot(&(toward - self.centroid));
            near[n] += ambisonic * self.decoder[n].dot(&toward);
        }
        let (mut fits, mut overall) = (1.0f64, 1.0f64);
        let excess = |n: usize| rest[n] + steer[n].abs() - self.ceilings[n];
        if sum(MAX_SPEAKERS, |n| excess(n) + excess(n).abs()) > 0.0 {
            for n in 0..count {
                overall = overall.min(self.ceilings[n] / rest[n]);
                fits = fits.min(headroom(rest[n], steer[n], self.ceilings[n]));
            }
        }
        let steering = fits * fits;
        let mut gains = Gains {
            direct: rest,
            near: [0.0; MAX_SPEAKERS],
            leak_hertz: 20.0,
            steering: steering * lerp(self.openness, 1.0, ambisonic),
        };
        gains
            .direct
            .iter_mut()
            .zip(&steer)
            .for_each(|(gain, steer)| *gain = (*gain + steering * steer) * overall);

        // The near term is c/(jωd) times its share of the target. Its integrator leaks at 20 Hz, or higher
        // where the bass would pass the limit.
        let boost = steering * overall * self.method.speed_of_sound * nearness / (TAU * gains.leak_hertz);
        if boost > 0.0 {
            let fits = (0..count)
                .map(|n| headroom(gains.direct[n], boost * near[n], self.ceilings[n]))
                .fold(1.0, f64::min);
            gains.leak_hertz /= fits.max(0.04);
            gains.near.iter_mut().zip(near).for_each(|(gain, near)| *gain = near * boost * fits);
        }
        gains
    }

    /// Gains for the band above the crossover. They sum to 1, as those below it do.
    /// `hint` is as for [`Vbip::shares`].
    #[inline(always)]
    pub fn vbip_gains(&self, image: &Image, hint: &mut usize) -> [f64; MAX_SPEAKERS] {
        // The panner is laid out round the origin, so it is asked for where the listener's line of sight
        // meets the sphere of the loudspeakers.
        let toward = image.seen_from(&self.listener).0;
        let from = (self.listener / self.mean_radius).cap_magnitude(0.9);
        let along = from.dot(&toward);
        let aim = from + toward * ((along * along + 1.0 - from.norm_squared()).sqrt() - along);
        let mut gains = [0.0; MAX_SPEAKERS];
        self.vbip.shares(&aim, hint, &mut gains);
        gains.iter_mut().for_each(|share| *share = (*share as f32).sqrt().into());
        let scale = sum(MAX_SPEAKERS, |n| gains[n]).max(1e-12).recip();
        gains
            .iter_mut()
            .zip(&self.ceilings)
            .for_each(|(gain, ceiling)| *gain = (*gain * scale).min(*ceiling));
        gains
    }
}

/// The share of `extra` that can be added to `base` without passing ±`ceiling`, up to 1.
fn headroom(base: f64, extra: f64, ceiling: f64) -> f64 {
    let room = (ceiling - base * extra.signum()).max(0.0);
    if extra.abs() > room { room / extra.abs() } else { 1.0 }
}
