//! Heads: what reaches each ear from a source, relative to the free field at the head's centre.

mod equalise;
pub(crate) mod model;
mod room;

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::geometry::{Vec3, unit};
use crate::response::{Impulses, frequencies, impulse, onset, spectrum};
use crate::{Complex, SPEED_OF_SOUND};
pub use model::HeadModel;
pub use room::{Perspective, RoomResponses};

/// An average adult's, in metres.
pub const HEAD_RADIUS: f64 = 0.0875;

/// Frequency responses to the left and the right ear.
pub type Ears = [Vec<Complex>; 2];

/// A rigid sphere with a point source at one distance: the series of Rabinowitz and others, as in Duda and
/// Martens, "Range dependence of the response of a spherical head model". The ears are at ±90°.
pub struct Sphere {
    /// For each frequency, the coefficient of each Legendre polynomial.
    series: Vec<Vec<Complex>>,
}

/// The series converges slowly for a source nearer than this many radii.
const NEAREST_SOURCE_RADII: f64 = 3.0;
/// Stands for 0 Hz, where the series is singular, as a normalised frequency.
const LOWEST_MU: f64 = 1e-4;

/// The terms for the normalised frequency `mu`, which is ka, and a source at `range` radii.
fn series(mu: f64, range: f64) -> Vec<Complex> {
    let mu = mu.max(LOWEST_MU);
    // The usual bound for such series: past it the terms fall faster than exponentially.
    let count = (mu + 4.0 * mu.cbrt() + 8.0) as u32;
    // Ratios of successive spherical Hankel functions, which do not overflow as the functions do.
    let mut surface = Complex::new(1.0 / mu, 1.0);
    let mut source = Complex::new(1.0 / (mu * range), 1.0);
    let mut scale = -Complex::cis(mu) / mu;
    let mut terms = vec![-scale / surface];
    for m in (1..count).map(f64::from) {
        let inverse = surface.inv();
        scale *= source * inverse;
        terms.push(scale * (2.0 * m + 1.0) / (inverse - (m + 1.0) / mu));
        surface = (2.0 * m + 1.0) / mu - inverse;
        source = (2.0 * m + 1.0) / (mu * range) - source.inv();
    }
    terms
}

impl Sphere {
    /// For a source at `distance` from the centre, at these frequencies. Lengths are in metres.
    pub fn new(radius: f64, distance: f64, hertz: impl Iterator<Item = f64>) -> Self {
        let range = (distance / radius).max(NEAREST_SOURCE_RADII);
        Self { series: hertz.map(|hertz| series(TAU * hertz * radius / SPEED_OF_SOUND, range)).collect() }
    }

    /// At an ear whose axis has this cosine with the source's direction.
    pub fn at(&self, cosine: f64) -> Vec<Complex> {
        let mut legendre = vec![1.0, cosine];
        for m in 1..self.series.iter().map(Vec::len).max().unwrap_or(0) {
            let order = m as f64;
            legendre
                .push(((2.0 * order + 1.0) * cosine * legendre[m] - order * legendre[m - 1]) / (order + 1.0));
        }
        self.series.iter().map(|terms| terms.iter().zip(&legendre).map(|(term, p)| term * p).sum()).collect()
    }

    /// `source` is in the head's axes.
    pub fn ears(&self, source: &Vec3) -> Ears {
        let left = unit(source).y;
        [self.at(left), self.at(-left)]
    }
}

/// When a plane wave's front reaches an ear of a sphere, in seconds after it would reach the centre
/// (Woodworth's ray formula). `cosine` is as for [`Sphere::at`].
pub fn arrival(radius: f64, cosine: f64) -> f64 {
    radius / SPEED_OF_SOUND * if cosine > 0.0 { -cosine } else { cosine.max(-1.0).acos() - FRAC_PI_2 }
}

/// Two points in free air with no head between them. `source` is in the head's axes.
pub fn free_field(radius: f64, source: &Vec3, size: usize, rate: f64) -> Ears {
    /// Keeps a source on an ear from dividing by zero.
    const NEAREST_METRES: f64 = 0.01;
    [1.0, -1.0].map(|side| {
        let path = (source - Vec3::y() * side * radius).norm().max(NEAREST_METRES);
        let direct = source.norm().max(NEAREST_METRES);
        let delay = (path - direct) / SPEED_OF_SOUND;
        frequencies(size, rate)
            .map(|hertz| Complex::from_polar(direct / path, -TAU * hertz * delay))
            .collect()
    })
}

/// A measured head.
#[derive(Clone, Debug, PartialEq)]
pub struct Hrirs {
    directions: Vec<Vec3>,
    impulses: Impulses,
    /// In samples. They are found at the measurements' own rate, so that every rate blends alike.
    onsets: Vec<f64>,
}

impl Hrirs {
    /// `impulses` has a left and then a right response for each direction, all of one length.
    pub fn new(directions: Vec<Vec3>, impulses: Impulses) -> Option<Self> {
        let complete = impulses.channels.len() == 2 * directions.len()
            && impulses.taps() > 0
            && impulses.channels.iter().all(|channel| channel.len() == impulses.taps());
        let onsets = impulses.channels.iter().map(|channel| onset(channel) as f64).collect();
        complete.then_some(Self { directions, impulses, onsets })
    }

    /// Where each pair was measured from, as unit vectors in the head's axes.
    pub fn directions(&self) -> &[Vec3] {
        &self.directions
    }

    /// A left and then a right response for each direction.
    pub fn impulses(&self) -> &Impulses {
        &self.impulses
    }

    /// The same head at another sample rate.
    pub fn at_rate(&self, rate: f64) -> Self {
        let impulses = self.impulses.at_rate(rate);
        // The conversion's own delay is the same for all, and only differences count.
        let onsets = self.onsets.iter().map(|onset| onset * rate / self.impulses.rate).collect();
        Self { directions: self.directions.clone(), impulses, onsets }
    }

    /// The responses at both ears: the nearest three measured, blended with their onsets brought together.
    pub fn toward(&self, source: &Vec3) -> [Vec<f32>; 2] {
        let neighbours = self.neighbours(&unit(source));
        [0, 1].map(|ear| self.blend(&neighbours, ear))
    }

    /// The three nearest directions. Each one's weight reaches zero as it leaves the three.
    fn neighbours(&self, toward: &Vec3) -> [Neighbour; 3] {
        let mut nearest = [(f64::MAX, 0); 4];
        for (index, direction) in self.directions.iter().enumerate() {
            let distance = (direction - toward).norm_squared();
            let (fourth_distance, _) = nearest[3];
            if distance < fourth_distance {
                nearest[3] = (distance, index);
                nearest.sort_by(|(a, _), (b, _)| a.total_cmp(b));
            }
        }
        let closeness = nearest.map(|(distance, _)| 1.0 / (distance.sqrt() + 1e-9));
        // The nearest keeps a trace of weight, in case all four are equally near.
        let weights = [0, 1, 2].map(|n| closeness[n] - closeness[3] + if n == 0 { 1e-9 } else { 0.0 });
        let total: f64 = weights.iter().sum();
        std::array::from_fn(|n| {
            let (_, direction) = nearest[n];
            Neighbour { direction, weight: weights[n] / total }
        })
    }

    fn blend(&self, neighbours: &[Neighbour], ear: usize) -> Vec<f32> {
        let channel_of = |neighbour: &Neighbour| 2 * neighbour.direction + ear;
        let onset_of = |neighbour: &Neighbour| self.onsets[channel_of(neighbour)];
        let start: f64 = neighbours.iter().map(|neighbour| onset_of(neighbour) * neighbour.weight).sum();
        let taps = self.impulses.taps();
        // Shifts are by fractions of a sample, so that the blend glides as the head turns. Twice the length keeps
        // them from wrapping round.
        let size = (2 * taps).next_power_of_two();
        let mut sum = vec![Complex::ZERO; size / 2 + 1];
        for neighbour in neighbours {
            let turn = Complex::cis(TAU * (onset_of(neighbour) - start) / size as f64);
            let mut factor = Complex::from(neighbour.weight);
            for (sum, bin) in
                sum.iter_mut().zip(spectrum(&self.impulses.channels[channel_of(neighbour)], size))
            {
                *sum += bin * factor;
                factor *= turn;
            }
        }
        let mut blend = impulse(&sum, 0.0);
        blend.truncate(taps);
        blend
    }
}

/// A measured direction, by its index, and its share in a response.
struct Neighbour {
    direction: usize,
    weight: f64,
}
