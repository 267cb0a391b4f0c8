//! The patterns in three dimensions, which the paper does not have.
//!
//! A pattern is turned about the source's direction, and sampled at each loudspeaker. The gains are then tilted
//! until their energy vector points where it should.

use super::Source;
use super::law::{MAX_ORDER, Pattern};
use super::ring::{CHUNK, MAX_RING, Row};
use super::tilt::tilt;
use crate::geometry::{Vec3, spread_directions};
use crate::simd::sum;
use crate::vbip::Vbip;

/// So many directions are shared out among the loudspeakers, to find how much of the sphere each one serves.
const SURVEY_DIRECTIONS: usize = 2000;
/// A direction further than this from every loudspeaker, which is 45°, counts for none.
const SERVED_COSINE: f64 = 0.7;

/// A layout's loudspeakers as unit vectors. The places that are not used weigh nothing.
#[derive(Clone, Debug)]
pub(super) struct Sphere {
    /// How many places loops run over.
    used: usize,
    axes: [Row; 3],
    /// The root of the share of the sphere that each serves, so that a cluster is no louder than a lone one.
    weights: Row,
    /// The order at which a pattern is as wide as the widest space between the loudspeakers.
    max_order: f64,
}

impl Sphere {
    pub(super) fn new(directions: &[Vec3], triangles: &Vbip) -> Self {
        // Each starts with one direction, for loudspeakers that coincide.
        let mut served = vec![1.0; directions.len()];
        let mut furthest_cosine: f64 = 1.0;
        for toward in spread_directions(SURVEY_DIRECTIONS) {
            let cosines = directions.iter().map(|direction| direction.dot(&toward)).enumerate();
            let (nearest, cosine) = cosines.max_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or_default();
            served[nearest] += f64::from(cosine > SERVED_COSINE);
            if triangles.covers(&toward) {
                furthest_cosine = furthest_cosine.min(cosine);
            }
        }
        let row = |value: &dyn Fn(usize) -> f64| {
            std::array::from_fn(|n| if n < directions.len() { value(n) as f32 } else { 0.0 })
        };
        // No direction on a ring of N is further than 180°/N from a loudspeaker, and it allows (N − 2)/2.
        let like_ring = (180.0 / furthest_cosine.acos().to_degrees()).min(directions.len() as f64);
        Self {
            used: directions.len().next_multiple_of(CHUNK),
            axes: [0, 1, 2].map(|axis| row(&|n| directions[n][axis])),
            weights: row(&|n| (served[n] / SURVEY_DIRECTIONS as f64).sqrt()),
            max_order: ((like_ring - 1.0) / 2.0).clamp(1.0, MAX_ORDER as f64),
        }
    }

    pub(super) fn max_order(&self) -> f64 {
        self.max_order
    }

    /// Each loudspeaker's component along a unit vector.
    #[inline(always)]
    fn along(&self, toward: &Vec3) -> Row {
        let toward = toward.cast::<f32>();
        let [x, y, z] = &self.axes;
        let mut components = [0.0; MAX_RING];
        for (n, component) in components[..self.used].iter_mut().enumerate() {
            *component = x[n] * toward.x + y[n] * toward.y + z[n] * toward.z;
        }
        components
    }

    /// The source's pattern about `toward`, with unit energy. A polar pattern has at most the order `polar_limit`.
    #[inline(always)]
    pub(super) fn sample(&self, source: &Source, toward: &Vec3, polar_limit: f64) -> Row {
        let cosines = self.along(toward);
        let ambisonic = source.ambisonic as f32;
        let mut gains = [0.0; MAX_RING];
        if ambisonic < 1.0 {
            let pattern = Pattern::new(&Source { ambisonic: 0.0, ..*source }, polar_limit);
            pattern.sample_polar(&cosines[..self.used], &mut gains);
            for (gain, weight) in gains[..self.used].iter_mut().zip(&self.weights) {
                *gain *= weight;
            }
            self.scale_energy(&mut gains, 1.0 - ambisonic);
        }
        if ambisonic > 0.0 {
            let mut decoded =
                spherical_decoder(source.order.clamp(1.0, self.max_order), source.decoder, &cosines);
            for (gain, weight) in decoded.iter_mut().zip(self.weights) {
                *gain *= weight;
            }
            self.scale_energy(&mut decoded, ambisonic);
            for (gain, decoded) in gains.iter_mut().zip(decoded) {
                *gain += decoded;
            }
            self.scale_energy(&mut gains, 1.0);
        }
        gains
    }

    /// Scales gains so that the root of their energy is `level`.
    #[inline(always)]
    pub(super) fn scale_energy(&self, gains: &mut Row, level: f32) {
        let scale = level / sum(self.used, |n| gains[n] * gains[n]).sqrt().max(1e-15);
        gains[..self.used].iter_mut().for_each(|gain| *gain *= scale);
    }

    /// Tilts gains until their energy vector points along `aim`. See [`tilt`].
    #[inline(always)]
    pub(super) fn tilt(&self, gains: &mut Row, aim: &Vec3, strength: f32) {
        // The result is the same for any two unit vectors at right angles to the aim and to each other.
        let left = Vec3::z().cross(aim).try_normalize(1e-9).unwrap_or(Vec3::y());
        tilt(&mut gains[..self.used], &self.along(&left), &self.along(&aim.cross(&left)), strength);
    }
}

/// The sampling decoder on a sphere: the sum of (2n + 1)·wₙ·Pₙ(cos). Orders between whole ones are blended.
#[inline(always)]
fn spherical_decoder(order: f64, decoder: f64, cosines: &Row) -> Row {
    let mut weights = [0.0; MAX_ORDER + 1];
    add_weights(&mut weights, order.floor(), decoder, 1.0 - order.fract());
    add_weights(&mut weights, order.floor() + 1.0, decoder, order.fract());
    let mut gains = [1.0; MAX_RING];
    let mut previous = [1.0; MAX_RING];
    let mut current = *cosines;
    for (degree, weight) in (1..=order.ceil() as u8).map(f32::from).zip(weights) {
        // Bonnet's recurrence gives each Legendre polynomial from the two before it.
        let [of_current, of_previous] = [2.0 * degree + 1.0, degree].map(|factor| factor / (degree + 1.0));
        for n in 0..MAX_RING {
            gains[n] += (2.0 * degree + 1.0) * weight * current[n];
            let next = of_current * cosines[n] * current[n] - of_previous * previous[n];
            previous[n] = current[n];
            current[n] = next;
        }
    }
    gains
}

/// Adds a `share` of the weights of a whole order M, from degree n = 1 on. They are 1 for rV,
/// Pₙ(cos(137.9°/(M + 1.51))) for max rE, and M!(M + 1)!/((M + n + 1)!(M − n)!) for in-phase: see Zotter and Frank,
/// "All-round Ambisonic panning and decoding", and Daniel's thesis. `decoder` blends them.
#[inline(always)]
fn add_weights(weights: &mut [f32], order: f64, decoder: f64, share: f64) {
    if share <= 0.0 {
        return;
    }
    let [basic, max_re, in_phase] = [0.0, 1.0, 2.0].map(|at: f64| (1.0 - (decoder - at).abs()).max(0.0));
    let cosine = (137.9 / (order + 1.51)).to_radians().cos();
    let mut previous = 1.0;
    let mut legendre = cosine;
    let mut factorials = 1.0;
    for (n, weight) in (1..=order as u32).map(f64::from).zip(weights) {
        factorials *= (order - n + 1.0) / (order + n + 1.0);
        *weight += (share * (basic + max_re * legendre + in_phase * factorials)) as f32;
        let next = ((2.0 * n + 1.0) * cosine * legendre - n * previous) / (n + 1.0);
        previous = legendre;
        legendre = next;
    }
}
