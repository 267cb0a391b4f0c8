//! The driving function on one row of loudspeakers.

use fearless_simd::Simd;
use nalgebra::Rotation2;

use super::array::{Element, Row};
use super::fit::{Corrections, fit};
use super::panning::{Blend, sight};
use super::{Point, Shelf, Synthesis};
use crate::geometry::{greater, lerp, lesser, smoothstep};

/// The range of cos φ over which a loudspeaker is brought in, so that it does not switch on.
const SELECTION_COSINE: f64 = 0.3;
/// Keeps a source that is on a loudspeaker from dividing by zero, in metres.
const SHORTEST_RAY_METRES: f64 = 1e-3;
/// Keeps a reference that is on a loudspeaker from doing the same, in metres.
const NEAREST_REFERENCE_METRES: f64 = 0.1;

/// A source as the reference sees it.
#[derive(Clone, Copy)]
pub(super) struct SourceView {
    pub(super) position: Point,
    pub(super) distance: f64,
    /// The unit vector from the source to the reference, which shrinks to nothing close to it.
    pub(super) heading: Point,
    /// One over the distance, levelling off close by.
    pub(super) pressure: f64,
}

impl SourceView {
    /// Within about this distance of the reference, a source gets no louder.
    pub(super) const CLOSEST_METRES: f64 = 0.4;

    #[inline(always)]
    pub(super) fn new(reference: Point, offset: Point) -> Self {
        let distance = offset.norm();
        Self {
            position: reference + offset,
            distance,
            heading: -offset * smoothstep(distance / Self::CLOSEST_METRES) / distance.max(1e-9),
            pressure: (distance.powi(4) + Self::CLOSEST_METRES.powi(4)).sqrt().sqrt().recip(),
        }
    }

    /// The same source, turned anticlockwise about the reference.
    #[inline(always)]
    fn turned(&self, reference: Point, radians: f64) -> Self {
        if radians == 0.0 {
            return *self;
        }
        Self::new(reference, Rotation2::new(radians) * (self.position - reference))
    }
}

/// The way from the source to one loudspeaker, and on to the reference.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ray {
    /// From the source to the loudspeaker.
    pub(super) offset: Point,
    pub(super) length: f64,
    /// cos φ: positive where the source is behind the loudspeaker.
    cosine: f64,
    /// The distance from the loudspeaker to the reference.
    pub(super) onward: f64,
    pub(super) weight: f64,
    /// The delay, as metres of travel.
    pub(super) path: f64,
}

/// Where a source lies against a whole row, in metres.
pub(super) struct Position {
    /// How far it is behind the row, and negative in front of it.
    pub(super) depth: f64,
    /// Its distance from the nearest loudspeaker.
    pub(super) shortest: f64,
}

impl Position {
    fn is_focused(&self) -> bool {
        self.depth < 0.0
    }

    /// A focused source's waves run backward.
    pub(super) fn sign(&self) -> f64 {
        if self.is_focused() { -1.0 } else { 1.0 }
    }
}

pub(super) struct RowResult {
    pub(super) shelf: Shelf,
    pub(super) panned: f64,
}

/// The space to drive a row in. Each vector is in the order of the row's elements.
#[derive(Clone, Debug)]
pub(super) struct RowDrive {
    rays: Vec<Ray>,
    windows: Vec<f64>,
    scratch: Vec<f64>,
}

impl RowDrive {
    pub(super) fn new(loudspeakers: usize) -> Self {
        Self {
            rays: vec![Ray::default(); loudspeakers],
            windows: vec![0.0; loudspeakers],
            scratch: vec![0.0; loudspeakers],
        }
    }

    /// Those of the row that was driven last, with their weights.
    pub(super) fn rays(&self) -> &[Ray] {
        &self.rays
    }

    /// Leaves the weights and the paths in [`Self::rays`].
    #[inline(always)]
    pub(super) fn drive<S: Simd>(
        &mut self,
        simd: S,
        row: &Row,
        synthesis: &Synthesis,
        view: &SourceView,
        corrections: &mut Corrections,
    ) -> RowResult {
        let count = row.elements.len();
        let rays = &mut self.rays[..count];
        let windows = &mut self.windows[..count];

        let mut position = trace(row, synthesis, view, rays);
        let sight = sight(row, synthesis, view, &position);
        let stand_in = view.turned(synthesis.reference, sight.turn);
        if sight.turn != 0.0 {
            position = trace(row, synthesis, &stand_in, rays);
        }
        let focusability = select_and_weigh(row, synthesis, &stand_in, &position, rays, windows);
        row.taper(synthesis.taper, windows, &mut self.scratch[..count]);
        let blend = Blend::new(row, &position, focusability, &sight);
        for (ray, window) in rays.iter_mut().zip(windows) {
            ray.weight *= blend.synthesised() * *window;
        }
        blend.pan(row, synthesis.reference, view, &position, rays);
        let shelf = fit(simd, row, view, synthesis.ripple, position.slope(row), corrections, rays);
        RowResult { shelf, panned: 1.0 - blend.synthesised() }
    }
}

/// Follows a ray from the source to each loudspeaker.
#[inline(always)]
fn trace(row: &Row, synthesis: &Synthesis, view: &SourceView, rays: &mut [Ray]) -> Position {
    let mut position = Position { depth: f64::MIN, shortest: f64::MAX };
    for (element, ray) in row.elements.iter().zip(rays) {
        let offset = element.position - view.position;
        let length = greater(offset.norm(), SHORTEST_RAY_METRES);
        let behind = offset.dot(&element.facing);
        let onward = greater((synthesis.reference - element.position).norm(), NEAREST_REFERENCE_METRES);
        *ray = Ray { offset, length, cosine: behind / length, onward, weight: 0.0, path: 0.0 };
        position.depth = greater(behind, position.depth);
        position.shortest = lesser(length, position.shortest);
    }
    position
}

/// Chooses the loudspeakers that the wave leaves through (de Bruijn, section 2.2), and weighs them. Each
/// one's activity, from 0 to 1, goes into `windows`.
///
/// A focused source is made by the loudspeakers behind it as the reference sees it, and by all of them when
/// it is at the reference. The result is how well the best of them lies: 1 or more is straight behind.
#[inline(always)]
fn select_and_weigh(
    row: &Row,
    synthesis: &Synthesis,
    view: &SourceView,
    position: &Position,
    rays: &mut [Ray],
    windows: &mut [f64],
) -> f64 {
    let is_focused = position.is_focused();
    let at_reference = 1.0 - view.heading.norm();
    let mut focusability: f64 = position.sign();
    for ((element, ray), window) in row.elements.iter().zip(rays).zip(windows) {
        let mut activity = (position.sign() * ray.cosine * (1.0 / SELECTION_COSINE)).clamp(0.0, 1.0);
        if activity > 0.0 {
            ray.weight = weight(element, ray, synthesis, view, is_focused);
        }
        if is_focused {
            let behind_source = at_reference - ray.offset.dot(&view.heading) / ray.length;
            let selected = (behind_source * (1.0 / SELECTION_COSINE)).clamp(0.0, 1.0);
            ray.weight *= smoothstep(selected);
            activity = activity.min(selected);
            focusability = focusability.max(behind_source);
        }
        *window = activity;
    }
    focusability
}

/// De Bruijn's eq. 2.22 without the taper, the prefilter and G.
#[inline(always)]
fn weight(element: &Element, ray: &Ray, synthesis: &Synthesis, view: &SourceView, is_focused: bool) -> f64 {
    // For a reference line, Δr₀ and r are both taken along the loudspeaker's normal; their ratio holds.
    let ahead =
        greater((synthesis.reference - element.position).dot(&element.facing), NEAREST_REFERENCE_METRES);
    let source_to_line = ahead + ray.length * ray.cosine;
    // A focus on the line would be singular, so it counts as at least half its distance from the reference.
    let for_line =
        if is_focused { ahead / source_to_line.max(0.5 / view.pressure) } else { ahead / source_to_line };
    let ratio = if synthesis.line >= 1.0 {
        for_line
    } else if is_focused {
        lerp(1.0 + ray.length * view.pressure, for_line, synthesis.line)
    } else {
        lerp(ray.onward / (ray.onward + ray.length), for_line, synthesis.line)
    };
    element.length * ray.cosine.abs() * (ratio / ray.length).sqrt()
}
