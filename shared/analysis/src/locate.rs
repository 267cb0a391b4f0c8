//! Where a field seems to come from, in one zone or all over the room.

use panoply_dsp::Complex;
use panoply_dsp::geometry::wrap;
use panoply_dsp::wfs::Point;

use crate::field::bearing;
use crate::hough::{Space, wavefronts};
use crate::{Field, Grid, Ideal};

/// Below this confidence the wavefronts are not regular, and an estimate means nothing.
pub const REGULAR: f64 = 0.7;
/// A first guess lies between these distances. Flatter wavefronts than from the furthest have no distance.
const NEAREST_METRES: f64 = 0.5;
const FURTHEST_METRES: f64 = 12.0;
/// The radii that are voted on span this, about the guessed distance, as in the paper.
const RADIUS_SPAN_METRES: f64 = 3.0;
/// The step between radii is this many radians of the wave, and at most the paper's.
const RADIUS_STEP_RADIANS: f64 = 0.9;
/// Nor is it under this many steps of the zone, at which edge points would miss every circle.
const MIN_RADIUS_STEP_IN_ZONE_STEPS: f64 = 1.5;
/// The confidence is taken at every so many points of the zone.
const CONFIDENCE_STRIDE: usize = 7;
/// A map's zones, and its centres a side. They are smaller and coarser than the paper's, for speed.
const SEAT_ZONE_METRES: f64 = 0.7;
const SEAT_ZONE_POINTS: usize = 71;
const SEAT_RESOLUTION: usize = 81;
/// A map has so many seats a side, and keeps them this far from the loudspeakers.
const SEATS_A_SIDE: usize = 9;
const SEAT_CLEARANCE_METRES: f64 = 0.5;

/// Where the wavefronts in a zone come from.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Their centre, in metres.
    pub position: Point,
    /// The wavefronts are too flat for the distance to mean anything.
    pub far: bool,
    /// The share of the zone's energy that one spherical wave from `position` explains.
    pub confidence: f64,
    /// The points that were found on them.
    pub edges: Vec<Point>,
}

impl Estimate {
    /// Whether the estimate means anything.
    pub fn is_regular(&self) -> bool {
        self.confidence >= REGULAR
    }

    /// Its direction from a point, in degrees. A far source has the same direction from everywhere, which is that from its `zone`.
    pub fn direction_from(&self, point: &Point, zone: &Point) -> f64 {
        bearing(&(self.position - if self.far { zone } else { point }))
    }
}

/// The paper's zone: a metre square, at a point a centimetre.
pub fn zone(centre: Point, side: f64) -> Grid {
    Grid::spanning(centre, side, 101)
}

/// A first guess from the flow of energy.
struct Guess {
    toward_source: Point,
    /// Of the wavefronts, which is 1 over the source's distance.
    curvature: f64,
}

fn guess(field: &dyn Field, zone: &Grid) -> Guess {
    let probes = Grid::spanning(zone.centre, zone.step * zone.count as f64, 9);
    let arrivals: Vec<Point> = probes.points().map(|at| field.arrival(&at)).collect();
    let toward_source = arrivals.iter().sum::<Point>().try_normalize(1e-300).unwrap_or(Point::x());
    // A least-squares fit of how the arrivals turn as one steps sideways.
    let mut turning = 0.0;
    let mut spread = 1e-300;
    for (at, arrival) in probes.points().zip(&arrivals) {
        let sideways = toward_source.perp(&(at - zone.centre));
        turning -= sideways * toward_source.perp(arrival);
        spread += sideways.powi(2) * toward_source.dot(arrival).abs();
    }
    Guess { toward_source, curvature: turning / spread }
}

/// The paper's Hough transform with `resolution` centres a side. The paper knows where to look; here its
/// space is put round a first guess, so that a source can be anywhere.
pub fn locate(field: &dyn Field, zone: &Grid, resolution: usize) -> Estimate {
    let Guess { toward_source, curvature } = guess(field, zone);
    let distance = curvature.clamp(1.0 / FURTHEST_METRES, 1.0 / NEAREST_METRES).recip();
    let radius_step = (RADIUS_STEP_RADIANS / field.wavenumber())
        .min(Space::paper().radius_step)
        .max(MIN_RADIUS_STEP_IN_ZONE_STEPS * zone.step);
    let space = Space {
        centres: Grid::spanning(zone.centre + toward_source * distance, distance, resolution),
        first_radius: (distance - RADIUS_SPAN_METRES / 2.0).max(radius_step),
        radius_step,
        radii: (RADIUS_SPAN_METRES / radius_step) as usize + 1,
        tolerance: radius_step / 2.0,
        ..Space::paper()
    };
    Estimate { far: curvature < 1.0 / FURTHEST_METRES, ..locate_in(field, zone, &space) }
}

/// The paper's Hough transform over a given space of circles.
pub fn locate_in(field: &dyn Field, zone: &Grid, space: &Space) -> Estimate {
    let edges = wavefronts(field, zone);
    let Some(position) = space.centre(&edges) else {
        return Estimate { position: space.centres.centre, far: true, confidence: 0.0, edges };
    };
    let confidence = coherence(field, &Ideal::point(field.hertz(), position), zone);
    Estimate { position, far: false, confidence, edges }
}

/// The share of a field's energy in a zone that a model explains.
fn coherence(field: &dyn Field, model: &dyn Field, zone: &Grid) -> f64 {
    let mut product = Complex::ZERO;
    let mut field_energy = 0.0;
    let mut model_energy = 0.0;
    for at in zone.points().step_by(CONFIDENCE_STRIDE) {
        let pressure = field.pressure(&at);
        let modelled = model.pressure(&at);
        product += pressure * modelled.conj();
        field_energy += pressure.norm_sqr();
        model_energy += modelled.norm_sqr();
    }
    product.norm_sqr() / (field_energy * model_energy).max(1e-300)
}

/// What a listener at one place hears.
#[derive(Clone, Copy, Debug)]
pub struct Seat {
    /// The place, in metres.
    pub position: Point,
    /// Where the wavefronts are regular: their direction, and its error, in degrees.
    pub heard: Option<(f64, f64)>,
}

/// The direction error at each of `seats`. `proceed` is told the share that is done, and may stop it.
pub fn map(
    field: &dyn Field,
    ideal: &Ideal,
    seats: Grid,
    mut proceed: impl FnMut(f64) -> bool,
) -> Option<Vec<Seat>> {
    let mut map = Vec::new();
    for (index, position) in seats.points().enumerate() {
        if !proceed(index as f64 / seats.count.pow(2) as f64) {
            return None;
        }
        let zone = Grid::spanning(position, SEAT_ZONE_METRES, SEAT_ZONE_POINTS);
        let estimate = locate(field, &zone, SEAT_RESOLUTION);
        let direction = estimate.direction_from(&position, &position);
        let error = wrap(direction - bearing(&(ideal.position - position)));
        map.push(Seat { position, heard: estimate.is_regular().then_some((direction, error)) });
    }
    Some(map)
}

/// Seats round the reference, as far out as the nearest loudspeaker leaves room for.
pub fn seats(speakers: &[Point], reference: Point) -> Grid {
    let nearest = speakers.iter().map(|speaker| (speaker - reference).amax()).reduce(f64::min).unwrap_or(2.0);
    Grid::spanning(reference, 2.0 * (nearest - SEAT_CLEARANCE_METRES).max(0.3), SEATS_A_SIDE)
}
