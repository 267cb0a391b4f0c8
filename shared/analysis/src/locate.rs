//! Where a field seems to come from, in one zone or all over the room.

use panoply_dsp::Complex;
use panoply_dsp::geometry::wrap;
use panoply_dsp::wfs::Point;

use crate::field::bearing;
use crate::hough::{Space, wavefronts};
use crate::{Field, Grid, Ideal};

/// Below this confidence the wavefronts are not regular, and an estimate means nothing.
pub const REGULAR: f64 = 0.7;
/// Flatter wavefronts than from this many metres away have no distance.
const FURTHEST: f64 = 12.0;

#[derive(Clone, Debug)]
pub struct Estimate {
    pub position: Point,
    /// The wavefronts are too flat for the distance to mean anything.
    pub far: bool,
    /// The share of the zone's energy that one spherical wave from `position` explains.
    pub confidence: f64,
    pub edges: Vec<Point>,
}

impl Estimate {
    pub fn is_regular(&self) -> bool {
        self.confidence >= REGULAR
    }

    /// In degrees. A far source has the same direction from everywhere, which is that from its `zone`.
    pub fn direction_from(&self, point: &Point, zone: &Point) -> f64 {
        bearing(&(self.position - if self.far { zone } else { point }))
    }
}

/// The paper's zone: a metre square, at a point a centimetre.
pub fn zone(centre: Point, side: f64) -> Grid {
    Grid::spanning(centre, side, 101)
}

/// A first guess from the flow of energy: the way to the source, and the wavefronts' curvature.
fn guess(field: &dyn Field, zone: &Grid) -> (Point, f64) {
    let flow: Vec<_> = Grid::spanning(zone.centre, zone.step * zone.count as f64, 9)
        .points()
        .map(|at| (at - zone.centre, field.arrival(&at)))
        .collect();
    let toward = flow.iter().map(|pair| pair.1).sum::<Point>().try_normalize(1e-300).unwrap_or(Point::x());
    let (turn, spread) = flow.iter().fold((0.0, 1e-300), |(turn, spread), (offset, flow)| {
        (
            turn - toward.perp(offset) * toward.perp(flow),
            spread + toward.perp(offset).powi(2) * toward.dot(flow).abs(),
        )
    });
    (toward, turn / spread)
}

/// The paper's Hough transform with `resolution` centres a side. The paper knows where to look; here its
/// space is put round a first guess, so that a source can be anywhere.
pub fn locate(field: &dyn Field, zone: &Grid, resolution: usize) -> Estimate {
    let (toward, curvature) = guess(field, zone);
    let distance = curvature.clamp(1.0 / FURTHEST, 2.0).recip();
    let centres = Grid::spanning(zone.centre + toward * distance, distance, resolution);
    // Circles lie closer together where the wavefronts do.
    let radius_step = (0.9 / field.wavenumber()).clamp(1.5 * zone.step, 0.05_f64.max(1.5 * zone.step));
    let first_radius = (distance - 1.5).max(radius_step);
    let space = Space {
        centres,
        first_radius,
        radius_step,
        radii: (3.0 / radius_step) as usize + 1,
        tolerance: radius_step / 2.0,
        ..Space::paper()
    };
    Estimate { far: curvature < 1.0 / FURTHEST, ..locate_in(field, zone, &space) }
}

pub fn locate_in(field: &dyn Field, zone: &Grid, space: &Space) -> Estimate {
    let edges = wavefronts(field, zone);
    let Some(position) = space.centre(&edges) else {
        return Estimate { position: space.centres.centre, far: true, confidence: 0.0, edges };
    };
    let (model, mut sums) = (Ideal::point(field.hertz(), position), (Complex::ZERO, 0.0, 0.0));
    for at in zone.points().step_by(7) {
        let (real, ideal) = (field.pressure(&at), model.pressure(&at));
        sums = (sums.0 + real * ideal.conj(), sums.1 + real.norm_sqr(), sums.2 + ideal.norm_sqr());
    }
    Estimate { position, far: false, confidence: sums.0.norm_sqr() / (sums.1 * sums.2).max(1e-300), edges }
}

/// What a listener at one place hears.
#[derive(Clone, Copy, Debug)]
pub struct Seat {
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
    let seat = |(index, position): (usize, Point)| {
        proceed(index as f64 / seats.count.pow(2) as f64).then(|| {
            let estimate = locate(field, &Grid::spanning(position, 0.7, 71), 81);
            let direction = estimate.direction_from(&position, &position);
            Seat {
                position,
                heard: estimate
                    .is_regular()
                    .then(|| (direction, wrap(direction - bearing(&(ideal.position - position))))),
            }
        })
    };
    seats.points().enumerate().map(seat).collect()
}

/// Seats round the reference, as far out as the nearest loudspeaker leaves room for.
pub fn seats(speakers: &[Point], reference: Point) -> Grid {
    let nearest = speakers.iter().map(|speaker| (speaker - reference).amax()).reduce(f64::min).unwrap_or(2.0);
    Grid::spanning(reference, 2.0 * (nearest - 0.5).max(0.3), 9)
}
