//! Where synthesis does not hold, a source is panned in part or in whole.
//!
//! On the array and at grazing angles it goes to the nearest loudspeakers, and in an [opening](super::opening) to
//! the ends.

use super::array::Row;
use super::opening::Sight;
use super::row::{Position, Ray, SourceView};
use super::{Point, Synthesis};
use crate::geometry::{lerp, smoothstep};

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
/// A source gets its stand-in over this many metres as it leaves the loudspeakers.
const LEAVING_METRES: f64 = 0.4;
/// Close to the reference a source has no direction to be seen in. On an open array the ends play all of it within
/// the first of these distances, in metres, and have let go of it at the second.
const UNSEEN_METRES: [f64; 2] = [0.2, 0.5];
/// A focus on the reference would give it all of the treble, and the other seats none. So a closed array blurs it
/// there: the loudspeakers on the diagonals are early by up to this many metres.
const BLUR_METRES: f64 = 0.25;
/// All sides of the array make that focus, where half of them make any other, so each needs less weight.
const BLURRED_WEIGHT: f64 = 0.4;
/// An end is wholly timed for panning once the ends have this share of a source.
const TIMED_SHARE: f64 = 0.25;
/// Loudspeakers within this many spacings of the nearest are timed for panning.
const TIMED_SPACINGS: f64 = 2.0;

impl Position {
    /// How near to the row a source is panned.
    fn passage(&self, row: &Row) -> f64 {
        let [densest, sparsest] = PASSAGE_SPACING_METRES;
        PASSAGE_SPACINGS * row.spacing.clamp(densest, sparsest) + PASSAGE_SLOPE * self.shortest
    }

    /// How the paths grow with their rays: 1 behind the row, −1 in front, and between on the way through.
    pub(super) fn slope(&self, row: &Row) -> f64 {
        (self.depth / self.passage(row)).clamp(-1.0, 1.0)
    }

    /// A loudspeaker's share in panning: all for the nearest, and none for one a spacing further.
    fn pan_share(&self, row: &Row, ray: &Ray) -> f64 {
        (1.0 - (ray.length - self.shortest) / row.spacing).max(0.0).powi(2)
    }
}

/// As [`Row::sight`], for a source that may be on the array or on the reference.
#[inline(always)]
pub(super) fn sight(row: &Row, synthesis: &Synthesis, view: &SourceView, position: &Position) -> Sight {
    if row.stretches.is_empty() {
        return Sight { turn: 0.0, to_ends: 0.0 };
    }
    let sight = row.sight(&synthesis.reference, &(view.position - synthesis.reference), synthesis.taper);
    let off_array = smoothstep((position.shortest - row.spacing / 2.0) / LEAVING_METRES);
    let [unseen, seen] = UNSEEN_METRES;
    let off_reference = smoothstep((view.distance - unseen) / (seen - unseen));
    // The stand-in changes sides in the middle of an opening, so there the ends play all of any source.
    let to_ends = sight.to_ends * lerp(off_array, 1.0, sight.to_ends);
    Sight { turn: off_array * sight.turn, to_ends: lerp(1.0, to_ends, off_reference) }
}

/// How a source is shared out. What the ends leave is split between the nearest loudspeakers and synthesis.
pub(super) struct Blend {
    to_ends: f64,
    to_nearest: f64,
}

impl Blend {
    /// `focusability` is how well the best loudspeaker lies behind a focused source.
    #[inline(always)]
    pub(super) fn new(row: &Row, position: &Position, focusability: f64, sight: &Sight) -> Self {
        // Synthesis comes in from one passage away to three.
        let clear_of_row = smoothstep((position.depth.abs() / position.passage(row) - 1.0) / 2.0);
        let can_focus = smoothstep((focusability - UNFOCUSABLE_COSINE) / FOCUSING_COSINE_RANGE);
        Self { to_ends: sight.to_ends, to_nearest: 1.0 - clear_of_row * can_focus }
    }

    /// The share of the source that is synthesised.
    pub(super) fn synthesised(&self) -> f64 {
        (1.0 - self.to_ends) * (1.0 - self.to_nearest)
    }

    /// Adds the panned parts to the rays' weights, and gives every ray its path.
    #[inline(always)]
    pub(super) fn pan(
        &self,
        row: &Row,
        reference: Point,
        view: &SourceView,
        position: &Position,
        rays: &mut [Ray],
    ) {
        // This gives the source's level from one metre away, under a prefilter whose corners are both at the
        // frequency whose wavelength is the spacing. Those of synthesis lie about there too.
        let unit_weight = view.pressure * row.spacing.sqrt();
        self.pan_to_nearest(row, view, position, unit_weight, rays);
        if row.stretches.is_empty() {
            blur_focus(row, reference, view, rays);
        } else if self.to_ends > 0.0 {
            for (end, share) in row.end_shares(reference, -view.heading) {
                let ray = &mut rays[end];
                ray.weight += self.to_ends * share * unit_weight * ray.onward;
                // The end is timed to reach the reference when the source would.
                ray.path = lerp(ray.path, view.distance - ray.onward, smoothstep(self.to_ends / TIMED_SHARE));
            }
        }
    }

    #[inline(always)]
    fn pan_to_nearest(
        &self,
        row: &Row,
        view: &SourceView,
        position: &Position,
        unit_weight: f64,
        rays: &mut [Ray],
    ) {
        let mut first_path = position.sign() * position.shortest;
        if self.to_nearest > 0.0 {
            let shares: f64 = rays.iter().map(|ray| position.pan_share(row, ray)).sum();
            let pressure: f64 = rays.iter().map(|ray| position.pan_share(row, ray) / ray.onward).sum();
            let gain = (1.0 - self.to_ends) * self.to_nearest * unit_weight / pressure;
            for ray in rays.iter_mut() {
                ray.weight += gain * position.pan_share(row, ray);
            }
            let mean_onward = shares / pressure;
            first_path = lerp(first_path, view.distance - mean_onward, self.to_nearest);
        }
        let slope = position.slope(row);
        for ray in rays.iter_mut() {
            ray.path = first_path + slope * (ray.length - position.shortest);
        }
        if self.to_nearest <= 0.0 {
            return;
        }
        for ray in rays {
            let is_near = (1.0 - (ray.length - position.shortest) / (TIMED_SPACINGS * row.spacing)).max(0.0);
            let timed = self.to_nearest * is_near * (2.0 - is_near);
            ray.path = lerp(ray.path, view.distance - ray.onward, timed);
        }
    }
}

#[inline(always)]
fn blur_focus(row: &Row, reference: Point, view: &SourceView, rays: &mut [Ray]) {
    if view.distance >= SourceView::CLOSEST_METRES {
        return;
    }
    let blur = 1.0 - view.heading.norm_squared();
    for (element, ray) in row.elements.iter().zip(rays) {
        let outward = (element.position - reference) / ray.onward;
        ray.path -= blur * BLUR_METRES * (2.0 * outward.x * outward.y).powi(2);
        ray.weight *= lerp(1.0, BLURRED_WEIGHT, blur);
    }
}
