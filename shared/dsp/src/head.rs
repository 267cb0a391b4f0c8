//! Heads: what reaches each ear from a source, relative to the free field at the head's centre.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::geometry::{Vec3, unit};
use crate::response::{Impulses, frequencies, onset};
use crate::{Complex, SPEED_OF_SOUND};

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

impl Sphere {
    pub fn new(radius: f64, distance: f64, hertz: impl Iterator<Item = f64>) -> Self {
        let range = (distance / radius).max(3.0);
        let series = hertz.map(|hertz| {
            let mu = (TAU * hertz * radius / SPEED_OF_SOUND).max(1e-4);
            // Ratios of successive spherical Hankel functions, which do not overflow as the functions do.
            let (mut surface, mut source) =
                (Complex::new(1.0 / mu, 1.0), Complex::new(1.0 / (mu * range), 1.0));
            let mut scale = -Complex::cis(mu) / mu;
            let mut terms = vec![-scale / surface];
            for m in (1..(mu + 4.0 * mu.cbrt() + 8.0) as u32).map(f64::from) {
                let inverse = surface.inv();
                scale *= source * inverse;
                terms.push(scale * (2.0 * m + 1.0) / (inverse - (m + 1.0) / mu));
                surface = (2.0 * m + 1.0) / mu - inverse;
                source = (2.0 * m + 1.0) / (mu * range) - source.inv();
            }
            terms
        });
        Self { series: series.collect() }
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
    [1.0, -1.0].map(|side| {
        let (path, direct) = ((source - Vec3::y() * side * radius).norm().max(0.01), source.norm().max(0.01));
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
    onsets: Vec<usize>,
}

impl Hrirs {
    /// `impulses` has a left and then a right response for each direction, all of one length.
    pub fn new(directions: Vec<Vec3>, impulses: Impulses) -> Option<Self> {
        let complete = impulses.channels.len() == 2 * directions.len()
            && impulses.taps() > 0
            && impulses.channels.iter().all(|channel| channel.len() == impulses.taps());
        let onsets = impulses.channels.iter().map(|channel| onset(channel)).collect();
        complete.then_some(Self { directions, impulses, onsets })
    }

    pub fn directions(&self) -> &[Vec3] {
        &self.directions
    }

    pub fn impulses(&self) -> &Impulses {
        &self.impulses
    }

    pub fn at_rate(&self, rate: f64) -> Self {
        let impulses = self.impulses.at_rate(rate);
        let onsets = impulses.channels.iter().map(|channel| onset(channel)).collect();
        Self { directions: self.directions.clone(), impulses, onsets }
    }

    /// The responses at both ears: the nearest three measured, blended with their onsets brought together.
    pub fn toward(&self, source: &Vec3) -> [Vec<f32>; 2] {
        let source = unit(source);
        let mut nearest = [(f64::MAX, 0); 4];
        for (index, direction) in self.directions.iter().enumerate() {
            let distance = (direction - source).norm_squared();
            if distance < nearest[3].0 {
                nearest[3] = (distance, index);
                nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
            }
        }
        // Each weight reaches zero as its direction leaves the nearest three.
        let closeness = nearest.map(|(distance, _)| 1.0 / (distance.sqrt() + 1e-9));
        let weights = [0, 1, 2].map(|n| closeness[n] - closeness[3] + if n == 0 { 1e-9 } else { 0.0 });
        let weights = weights.map(|weight| weight / weights.iter().sum::<f64>());
        [0, 1].map(|ear| {
            let parts = [0, 1, 2].map(|n| (2 * nearest[n].1 + ear, weights[n]));
            let start = parts
                .iter()
                .map(|&(channel, weight)| self.onsets[channel] as f64 * weight)
                .sum::<f64>()
                .round() as usize;
            let mut blend = vec![0.0; self.impulses.taps()];
            for (channel, weight) in parts {
                let (from, to) =
                    (self.onsets[channel].saturating_sub(start), start.saturating_sub(self.onsets[channel]));
                for (sum, x) in blend[to..].iter_mut().zip(&self.impulses.channels[channel][from..]) {
                    *sum += weight as f32 * x;
                }
            }
            blend
        })
    }
}
