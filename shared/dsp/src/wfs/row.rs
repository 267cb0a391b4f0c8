//! The driving function on one row of loudspeakers.
//!
//! Where synthesis does not hold (on the array, at grazing angles, where the array cannot focus toward the
//! reference), the weights blend into panning over the nearest loudspeakers.

use super::array::{Element, Row};
use super::ripple::Pressure;
use super::{Point, Shelf, Synthesis};
use crate::SPEED_OF_SOUND;
use crate::geometry::{lerp, smoothstep};

/// The range of cos φ over which a loudspeaker is brought in, so that it does not switch on.
const SELECTION_COSINE: f64 = 0.3;
/// Keeps a source that is on a loudspeaker from dividing by zero, in metres.
const SHORTEST_RAY_METRES: f64 = 1e-3;
/// Keeps a reference that is on a loudspeaker from doing the same, in metres.
const NEAREST_REFERENCE_METRES: f64 = 0.1;
/// A source within this many spacings of the array is panned, since single loudspeakers stand out there.
const PASSAGE_SPACINGS: f64 = 0.6;
/// The spacings, in metres, that count for that. Very dense or sparse arrays behave like these.
const PASSAGE_SPACING_METRES: [f64; 2] = [0.1, 0.5];
/// The passage widens by this share of the distance to the nearest loudspeaker, which takes in grazing angles.
const PASSAGE_SLOPE: f64 = 0.05;
/// A focused source is panned while its best loudspeaker lies behind it by less than this cosine,
const UNFOCUSABLE_COSINE: f64 = 0.2;
/// and is synthesised once that is greater by this much.
const FOCUSING_COSINE_RANGE: f64 = 0.5;
/// The prefilter stops rising where the spacing is this many wavelengths, whatever the source.
const HIGHEST_CORNER_WAVELENGTHS: f64 = 8.0;

/// A source as the reference sees it.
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
    onward: f64,
    pub(super) weight: f64,
}

/// Where a source lies against a whole row, in metres.
struct Position {
    /// How far it is behind the row, and negative in front of it.
    depth: f64,
    /// Its distance from the nearest loudspeaker.
    shortest: f64,
}

impl Position {
    fn is_focused(&self) -> bool {
        self.depth < 0.0
    }

    /// A focused source's waves run backward.
    fn sign(&self) -> f64 {
        if self.is_focused() { -1.0 } else { 1.0 }
    }

    /// How near to the row a source is panned.
    fn passage(&self, row: &Row) -> f64 {
        let [densest, sparsest] = PASSAGE_SPACING_METRES;
        PASSAGE_SPACINGS * row.spacing.clamp(densest, sparsest) + PASSAGE_SLOPE * self.shortest
    }

    /// A loudspeaker's share in panning: all for the nearest, and none for one a spacing further.
    fn pan_share(&self, row: &Row, ray: &Ray) -> f64 {
        (1.0 - (ray.length - self.shortest) / row.spacing).max(0.0).powi(2)
    }
}

/// The blend of synthesis and panning.
struct Blend {
    /// 0 where the field is synthesised and 1 where the source is panned.
    panned: f64,
    /// Gives the panned part the source's level at the reference.
    pan_gain: f64,
    /// The nearest loudspeaker's path, in metres.
    first_path: f64,
    /// How the other paths grow with their rays: 1 behind the row, −1 in front, and between on the way through.
    slope: f64,
}

/// What the loudspeakers' waves add up to at the reference.
#[derive(Default)]
struct AtReference {
    in_phase: f64,
    energy: f64,
    bands: Pressure,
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

    /// Leaves the weights in [`Self::rays`], and the paths in `paths`, by channel.
    #[inline(always)]
    pub(super) fn drive(
        &mut self,
        row: &Row,
        synthesis: &Synthesis,
        view: &SourceView,
        paths: &mut [f64],
    ) -> RowResult {
        let count = row.elements.len();
        let rays = &mut self.rays[..count];
        let windows = &mut self.windows[..count];

        let position = trace(row, synthesis, view, rays);
        let focusability = select_and_weigh(row, synthesis, view, &position, rays, windows);
        row.taper(synthesis.taper, windows, &mut self.scratch[..count]);
        let blend = blend_with_panning(row, view, &position, focusability, rays);
        let sums = apply(row, view, &position, &blend, rays, windows, paths);
        let shelf = fit_prefilter(row, synthesis, view, &position, &blend, &sums, rays);
        RowResult { shelf, panned: blend.panned }
    }
}

/// Follows a ray from the source to each loudspeaker.
#[inline(always)]
fn trace(row: &Row, synthesis: &Synthesis, view: &SourceView, rays: &mut [Ray]) -> Position {
    let mut position = Position { depth: f64::MIN, shortest: f64::MAX };
    for (element, ray) in row.elements.iter().zip(rays) {
        let offset = element.position - view.position;
        let length = offset.norm().max(SHORTEST_RAY_METRES);
        let behind = offset.dot(&element.facing);
        let onward = (synthesis.reference - element.position).norm().max(NEAREST_REFERENCE_METRES);
        *ray = Ray { offset, length, cosine: behind / length, onward, weight: 0.0 };
        position.depth = position.depth.max(behind);
        position.shortest = position.shortest.min(length);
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
    let ahead = (synthesis.reference - element.position).dot(&element.facing).max(NEAREST_REFERENCE_METRES);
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

#[inline(always)]
fn blend_with_panning(
    row: &Row,
    view: &SourceView,
    position: &Position,
    focusability: f64,
    rays: &[Ray],
) -> Blend {
    let passage = position.passage(row);
    // Synthesis comes in from one passage away to three.
    let clear_of_row = smoothstep((position.depth.abs() / passage - 1.0) / 2.0);
    let can_focus = smoothstep((focusability - UNFOCUSABLE_COSINE) / FOCUSING_COSINE_RANGE);
    let panned = 1.0 - clear_of_row * can_focus;

    let mut shares = 0.0;
    let mut pressure = 0.0;
    if panned > 0.0 {
        for ray in rays {
            let share = position.pan_share(row, ray);
            shares += share;
            pressure += share / ray.onward;
        }
    }
    let pressure = f64::max(pressure, 1e-12);
    let mean_onward = shares / pressure;
    Blend {
        panned,
        pan_gain: panned * view.pressure * row.spacing.sqrt() / pressure,
        first_path: lerp(position.sign() * position.shortest, view.distance - mean_onward, panned),
        slope: (position.depth / passage).clamp(-1.0, 1.0),
    }
}

/// Gives each loudspeaker its final weight and path, and sums their waves at the reference.
#[inline(always)]
fn apply(
    row: &Row,
    view: &SourceView,
    position: &Position,
    blend: &Blend,
    rays: &mut [Ray],
    windows: &[f64],
    paths: &mut [f64],
) -> AtReference {
    let mut sums = AtReference::default();
    for ((element, ray), window) in row.elements.iter().zip(rays).zip(windows) {
        let panned_weight =
            if blend.panned > 0.0 { blend.pan_gain * position.pan_share(row, ray) } else { 0.0 };
        ray.weight = (1.0 - blend.panned) * ray.weight * window + panned_weight;
        let path = blend.first_path + blend.slope * (ray.length - position.shortest);
        paths[element.channel] = path;

        let pressure = ray.weight / ray.onward;
        sums.in_phase += pressure;
        sums.energy += pressure * pressure;
        if pressure != 0.0 {
            sums.bands.add(pressure, path + ray.onward - view.distance);
        }
    }
    sums
}

/// At the lowest frequencies the loudspeakers add in phase, and above aliasing in energy. The prefilter
/// levels off where each of those sums gives the source's level (de Bruijn, section 5.4.2.2). At a focus they
/// add in phase at all frequencies. Where a corner is out of the prefilter's reach, the weights make up for it.
#[inline(always)]
fn fit_prefilter(
    row: &Row,
    synthesis: &Synthesis,
    view: &SourceView,
    position: &Position,
    blend: &Blend,
    sums: &AtReference,
    rays: &mut [Ray],
) -> Shelf {
    let corner = |sum: f64| SPEED_OF_SOUND * (view.pressure / sum.max(1e-9 * view.pressure)).powi(2);
    let off_focus = if position.is_focused() {
        smoothstep(view.distance / (2.0 * SourceView::CLOSEST_METRES))
    } else {
        1.0
    };
    let wanted_low = corner(sums.in_phase);
    let wanted_high = lerp(wanted_low, corner(sums.energy.sqrt()), off_focus);

    let highest = Shelf::HIGHEST.min(HIGHEST_CORNER_WAVELENGTHS * SPEED_OF_SOUND / row.spacing);
    let high = wanted_high.clamp(Shelf::LOWEST, highest.max(Shelf::LOWEST));
    let low = (wanted_low * high / wanted_high).clamp(Shelf::LOWEST, high);
    if high != wanted_high {
        rays.iter_mut().for_each(|ray| ray.weight *= (wanted_high / high).sqrt());
    }

    let ideal = view.pressure * (high / wanted_high).sqrt();
    let share = synthesis.ripple * (1.0 - blend.panned) * view.heading.norm();
    let ripple = sums.bands.correction([low, high], ideal, row.aliasing_frequency(), share);
    Shelf { low, high, phase: blend.slope, ripple }
}
