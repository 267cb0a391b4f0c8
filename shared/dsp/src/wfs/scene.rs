//! What the thesis does to sources before they are synthesised.

use super::{Point, Source};
use crate::geometry::smoothstep;

/// The mismatch between picture and sound, in degrees, that section 4.4 takes as acceptable.
pub const MISMATCH_LIMIT: f64 = 11.0;
/// Nobody sits nearer to the screen than this, in metres.
const NEAREST_SEAT_METRES: f64 = 0.5;
/// The points from the middle of each of the listening area's edges to its corner.
const EDGE_STEPS: i32 = 4;
/// A mirror image fades out as its source comes this near to the wall, in metres.
const WALL_FADE_METRES: f64 = 0.25;

/// A picture in the plane x = `screen`, drawn for one viewpoint (de Bruijn, section 4.4).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Screen {
    /// Where the picture looks right from, in metres.
    pub viewpoint: Point,
    /// How far forward the screen stands, in metres.
    pub screen: f64,
}

impl Screen {
    /// Where a source behind the screen appears on it.
    fn image(&self, source: &Point) -> Option<Point> {
        let ray = source - self.viewpoint;
        (source.x > self.screen && self.screen > self.viewpoint.x)
            .then(|| self.viewpoint + ray * ((self.screen - self.viewpoint.x) / ray.x))
    }

    /// Pulls a source toward its image, to `factor` of its depth. Its level at the viewpoint stays.
    pub fn compress(&self, source: &Source, factor: f64) -> Source {
        let Some(image) = self.image(&source.position).filter(|_| !source.plane && factor < 1.0) else {
            return *source;
        };
        let position = image + (source.position - image) * factor;
        let nearer = (position - self.viewpoint).norm() / (source.position - self.viewpoint).norm();
        Source { position, gain: source.gain * nearer.powf(source.roll_off), ..*source }
    }

    /// The angle in degrees between a source and its image, for an observer.
    pub fn mismatch(&self, source: &Point, observer: &Point) -> f64 {
        self.image(source).map_or(0.0, |image| (image - observer).angle(&(source - observer)).to_degrees())
    }

    /// The largest factor, up to 1, that keeps the mismatch within the limit for all `observers`.
    pub fn factor_for(&self, source: &Point, observers: impl Iterator<Item = Point>) -> f64 {
        let Some(image) = self.image(source) else { return 1.0 };
        let depth = source - image;
        let limit = MISMATCH_LIMIT.to_radians().tan();
        let factor = |observer: Point| {
            // tan(mismatch) = f·|v × d| / (v·v + f·v·d), for the sight line v and the depth d.
            let sight = image - observer;
            let excess = sight.perp(&depth).abs() - limit * sight.dot(&depth);
            if excess > 0.0 { limit * sight.norm_squared() / excess } else { 1.0 }
        };
        observers.map(factor).fold(1.0, f64::min)
    }

    /// Points round the edge of a listening area centred on the viewpoint, at least 0.5 m from the screen.
    pub fn area(&self, depth: f64, width: f64) -> impl Iterator<Item = Point> + use<> {
        let Self { viewpoint, screen } = *self;
        let places = (-EDGE_STEPS..=EDGE_STEPS).map(|step| f64::from(step) / f64::from(EDGE_STEPS));
        // The front edge and both sides. The back edge is never the worst.
        let edges = places.flat_map(|place| [(1.0, place), (place, 1.0), (place, -1.0)]);
        edges.map(move |(x, y)| {
            let forward = (viewpoint.x + x * depth / 2.0).min(screen - NEAREST_SEAT_METRES);
            Point::new(forward, viewpoint.y + y * width / 2.0)
        })
    }
}

/// A virtual box room, for first-order reflections by the mirror-image model (de Bruijn, section 2.4.2).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoxRoom {
    /// In metres.
    pub centre: Point,
    /// Along x and y.
    pub size: Point,
    /// The walls' pressure reflection factor.
    pub reflection: f64,
}

impl BoxRoom {
    /// How many mirror images a source has.
    pub const WALLS: usize = 4;

    /// The source's mirror image in the front, left, back or right wall. It fades as the source reaches
    /// that wall. A plane wave has none.
    pub fn mirror(&self, source: &Source, wall: usize) -> Source {
        let axis = wall % 2;
        let side = if wall < 2 { 1.0 } else { -1.0 };
        let inside = side * (self.centre[axis] - source.position[axis]) + self.size[axis] / 2.0;
        let mut position = source.position;
        position[axis] += 2.0 * side * inside;
        let gain = if source.plane {
            0.0
        } else {
            source.gain * self.reflection * smoothstep(inside / WALL_FADE_METRES)
        };
        Source { position, gain, ..*source }
    }

    /// As [`Self::mirror`], and facing as the mirror image of a source that is turned from `reference`.
    pub fn reflect(&self, source: &Source, wall: usize, reference: &Point) -> Source {
        let image = self.mirror(source, wall);
        let toward = |from: &Point| (reference.y - from.y).atan2(reference.x - from.x).to_degrees();
        let facing = toward(&source.position) + source.facing;
        let mirrored = if wall.is_multiple_of(2) { 180.0 - facing } else { -facing };
        Source { facing: mirrored - toward(&image.position), ..image }
    }
}
