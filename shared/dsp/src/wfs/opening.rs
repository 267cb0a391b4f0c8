//! Sources that the reference does not see through the array.
//!
//! An open array has no loudspeaker where such a wave would come in, so synthesis leaves a hole. A stand-in is
//! synthesised in its place: the same source, turned about the reference to where the array still works. As the
//! source moves on into the opening, the stand-in gives way to the loudspeakers at the array's ends. Single ones
//! radiate their treble to every seat, where a stretch of neighbours would send it out as a beam.

use std::f64::consts::TAU;

use super::Point;
use super::array::{Element, Row};

/// Synthesis holds until this share of the taper is left, where the taper has taken off little,
const USABLE_TAPER: f64 = 0.8;
/// and never nearer to an end than this share of the stretch.
const LEAST_INSET: f64 = 0.05;
/// The ends take over within this angle, in radians, or by the middle of a narrower opening.
const HANDOVER_RADIANS: f64 = 0.55;
/// An end needs some 20 dB more gain than a loudspeaker in the array. Its share grows exponentially, by this
/// power of e over the handover, so that its feed rises evenly in decibels.
const HANDOVER_GROWTH: f64 = 3.0;
/// An end has no share of a source once another is nearer to its direction by this many radians.
const SHARING_RADIANS: f64 = 1.4;
/// Keeps a source that is in line with an end from dividing by zero.
const LEAST_RADIANS: f64 = 1e-3;
/// The end of a long array would need too much gain, so the last loudspeaker within this many metres of the
/// middle of the room plays for it,
const REACH_METRES: f64 = 5.0;
/// or within this many times the distance of the nearest one, if that is more.
const REACH_OVER_NEAREST: f64 = 2.5;

/// Linked neighbours between two openings, anticlockwise.
#[derive(Clone, Debug)]
pub(super) struct Stretch {
    /// Its first element. It may run on past the row's last one.
    first: usize,
    size: usize,
    /// The elements that play for its two ends.
    ends: [usize; 2],
}

/// A closed row has none.
pub(super) fn find_stretches(elements: &[Element]) -> Vec<Stretch> {
    let count = elements.len();
    let lasts: Vec<usize> = (0..count).filter(|&n| elements[n].link.is_none()).collect();
    let stretch = |(number, &last_before): (usize, &usize)| {
        let first = (last_before + 1) % count;
        let size = (lasts[(number + 1) % lasts.len()] + count - first) % count + 1;
        let members = (first..first + size).map(|n| n % count);
        let distance = |n: usize| elements[n].position.norm();
        let nearest = members.clone().map(distance).fold(f64::MAX, f64::min);
        let reach = REACH_METRES.max(REACH_OVER_NEAREST * nearest);
        let in_reach = members.filter(|&n| distance(n) <= reach);
        let ends = [in_reach.clone().next(), in_reach.clone().next_back()].map(|end| end.unwrap_or(first));
        Stretch { first, size, ends }
    };
    lasts.iter().enumerate().map(stretch).collect()
}

/// How a source lies to the part of a row that can synthesise it.
pub(super) struct Sight {
    /// The angle from the source to its stand-in, anticlockwise in radians. It is 0 for a source in full view.
    pub(super) turn: f64,
    /// The share of the source that the ends play.
    pub(super) to_ends: f64,
}

/// The angle from one direction to another, from 0 to a whole turn.
fn anticlockwise(from: &Point, to: &Point) -> f64 {
    let angle = from.perp(to).atan2(from.dot(to));
    if angle < 0.0 { angle + TAU } else { angle }
}

impl Row {
    /// The point that lies a `share` of the way along a stretch.
    fn point_along(&self, stretch: &Stretch, share: f64) -> Point {
        let place = share * (stretch.size - 1) as f64;
        let position = |step: usize| self.elements[(stretch.first + step) % self.elements.len()].position;
        position(place as usize).lerp(&position(place as usize + 1), place.fract())
    }

    /// `toward` leads from the reference to the source.
    pub(super) fn sight(&self, reference: &Point, toward: &Point, taper: f64) -> Sight {
        const IN_VIEW: Sight = Sight { turn: 0.0, to_ends: 0.0 };
        if self.stretches.is_empty() {
            return IN_VIEW;
        }
        let inset = (USABLE_TAPER * taper).max(LEAST_INSET);
        // The angles to the next usable part of the row, each way round.
        let mut ahead = TAU;
        let mut behind = TAU;
        for stretch in &self.stretches {
            let [start, end] = [inset, 1.0 - inset].map(|share| self.point_along(stretch, share) - reference);
            if anticlockwise(&start, toward) <= anticlockwise(&start, &end) {
                return IN_VIEW;
            }
            ahead = ahead.min(anticlockwise(toward, &start));
            behind = behind.min(anticlockwise(&end, toward));
        }
        let turn = if ahead < behind { ahead } else { -behind };
        let progress = turn.abs() / HANDOVER_RADIANS.min((ahead + behind) / 2.0).max(LEAST_RADIANS);
        let to_ends = (HANDOVER_GROWTH * progress.min(1.0)).exp_m1() / HANDOVER_GROWTH.exp_m1();
        Sight { turn, to_ends }
    }

    /// Each end's element with its share of a source. The shares sum to 1, and come closer together as `toward`
    /// shrinks from a unit vector to nothing.
    pub(super) fn end_shares(&self, reference: Point, toward: Point) -> impl Iterator<Item = (usize, f64)> {
        let angle = move |end: usize| {
            let outward = (self.elements[end].position - reference).try_normalize(1e-9).unwrap_or_default();
            toward.dot(&outward).clamp(-1.0, 1.0).acos() + LEAST_RADIANS
        };
        let ends = self.stretches.iter().flat_map(|stretch| stretch.ends);
        let nearest = ends.clone().map(angle).fold(f64::MAX, f64::min);
        let closeness = move |end: usize| (angle(end).recip() - (nearest + SHARING_RADIANS).recip()).max(0.0);
        let total: f64 = ends.clone().map(closeness).sum();
        ends.map(move |end| (end, closeness(end) / total))
    }
}
