//! How well Polar places a source in each direction, by the vectors of Gerzon, "General metatheory of auditory
//! localisation".

use panoply_dsp::geometry::{self, Vec3, direction, localisation, spread_directions, unit};
use panoply_dsp::polar::{Panner, Source, SpatialSource};

/// A summary is taken over so many directions on the sphere, or on the horizon for a flat layout.
const SPHERE_DIRECTIONS: usize = 4000;
const HORIZON_DIRECTIONS: u32 = 360;

/// One direction, as the listener at the origin gets it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Judgement {
    /// Whether loudspeakers surround the direction.
    pub is_covered: bool,
    /// The degrees between the source and the energy vector, which the panner aims.
    pub direction_error: f64,
    /// The same for the velocity vector, which it does not.
    pub velocity_error: f64,
    /// The length of the energy vector: 1 for one loudspeaker alone.
    pub energy_length: f64,
    /// In degrees: the whole angle between two equal loudspeakers that give that length.
    pub spread: f64,
    /// The sum of the squares of the gains, in decibels.
    pub loudness_db: f64,
}

/// A vector of no length is as wrong as a guess.
fn degrees_between(vector: &Vec3, toward: &Vec3) -> f64 {
    vector.try_normalize(1e-6).map_or(90.0, |vector| vector.angle(toward).to_degrees())
}

/// Judges a source with the pattern of `shape`, at an azimuth and an elevation.
pub fn judge(panner: &Panner, shape: &Source, azimuth: f64, elevation: f64) -> Judgement {
    let mut gains = vec![0.0; panner.speakers().len()];
    panner.gains(&SpatialSource::new(Source { azimuth, ..*shape }, elevation), &mut gains);
    let gains = gains.into_iter().map(f64::from);
    let directions = panner.speakers().iter().map(|speaker| unit(&speaker.position));
    let [velocity, energy] = localisation(directions.zip(gains.clone()));
    let toward = direction(azimuth, elevation);
    Judgement {
        is_covered: panner.covers(&toward),
        direction_error: degrees_between(&energy, &toward),
        velocity_error: degrees_between(&velocity, &toward),
        energy_length: energy.norm(),
        spread: 2.0 * energy.norm().min(1.0).acos().to_degrees(),
        loudness_db: 10.0 * gains.map(|gain| gain * gain).sum::<f64>().log10(),
    }
}

/// The least, the mean and the most of a figure.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The lowest value.
    pub least: f64,
    /// The mean, with equal weight for equal areas of the sphere.
    pub mean: f64,
    /// The highest value.
    pub most: f64,
}

/// The directions that a layout covers.
#[derive(Clone, Debug)]
pub struct Survey {
    judgements: Vec<Judgement>,
    covered_share: f64,
}

impl Survey {
    /// A flat layout covers no area, and is judged along the horizon.
    pub fn new(panner: &Panner, shape: &Source) -> Self {
        let all = spread_directions(SPHERE_DIRECTIONS).filter(|toward| panner.covers(toward));
        let mut judgements: Vec<Judgement> = all
            .map(|toward| judge(panner, shape, geometry::azimuth(&toward), geometry::elevation(&toward)))
            .collect();
        let covered_share = judgements.len() as f64 / SPHERE_DIRECTIONS as f64;
        if judgements.is_empty() {
            let azimuths =
                (0..HORIZON_DIRECTIONS).map(|step| 360.0 * f64::from(step) / f64::from(HORIZON_DIRECTIONS));
            judgements = azimuths.map(|azimuth| judge(panner, shape, azimuth, 0.0)).collect();
        }
        if judgements.iter().any(|judgement| judgement.is_covered) {
            judgements.retain(|judgement| judgement.is_covered);
        }
        Self { judgements, covered_share }
    }

    /// The share of the sphere that the layout covers.
    pub fn covered_share(&self) -> f64 {
        self.covered_share
    }

    /// Sums one figure up.
    pub fn of(&self, figure: impl Fn(&Judgement) -> f64) -> Statistics {
        let values: Vec<f64> = self.judgements.iter().map(figure).collect();
        Statistics {
            least: values.iter().copied().fold(f64::MAX, f64::min),
            mean: values.iter().sum::<f64>() / values.len() as f64,
            most: values.iter().copied().fold(f64::MIN, f64::max),
        }
    }
}
