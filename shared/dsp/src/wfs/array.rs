//! A layout as rows of neighbouring loudspeakers.

use super::Point;
use super::opening::{Stretch, find_stretches};
use crate::SPEED_OF_SOUND;
use crate::geometry::{lesser, smoothstep};
use crate::layout::{Layout, Speaker};

/// Loudspeakers this many metres above the next lower ones may form a second row.
const ROW_GAP_METRES: f64 = 0.3;
/// A row has at least this many loudspeakers.
const SHORTEST_ROW: usize = 2;
/// Two rows share a source over this part of the height between them.
const ROW_OVERLAP: f64 = 0.25;
/// A step longer than this many usual ones opens the array. Two missing loudspeakers do not.
const OPENING_SPACINGS: f64 = 3.2;
/// The least spacing and the least length of an element, in metres, for loudspeakers that coincide.
const LEAST_SPACING_METRES: f64 = 0.005;
const LEAST_LENGTH_METRES: f64 = 1e-3;
/// The spacing that a lone loudspeaker is taken to have, in metres.
const LONE_SPACING_METRES: f64 = 1.0;
/// A stretch that no end is this many row lengths from is endless, and has no taper.
const ENDLESS_LENGTHS: f64 = 1.5;
/// An element covers a little over half its length to each side, so that rounding leaves no slits.
const COVERED_SHARE: f64 = 0.51;

/// A loudspeaker as a piece of an array.
#[derive(Clone, Debug)]
pub(super) struct Element {
    pub channel: usize,
    pub position: Point,
    pub facing: Point,
    /// The metres of array that it stands for.
    pub length: f64,
    /// The distance to the next element, unless the array is open there.
    pub link: Option<f64>,
}

/// Loudspeakers at one height, anticlockwise. The last links to the first in a closed row.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub elements: Vec<Element>,
    pub stretches: Vec<Stretch>,
    pub height: f64,
    /// The median distance between neighbours.
    pub spacing: f64,
    pub length: f64,
}

impl Element {
    /// A length of zero is still to be worked out.
    fn new(speaker: &Speaker) -> Self {
        Self {
            channel: speaker.channel,
            position: speaker.position.xy(),
            facing: speaker.facing.xy().try_normalize(1e-6).unwrap_or(-Point::x()),
            length: speaker.length.unwrap_or(0.0),
            link: None,
        }
    }

    /// How far a stretch has run at this element, from `run` at the neighbour that it has this `link` to.
    #[inline(always)]
    fn run_on(&self, run: f64, link: Option<f64>) -> f64 {
        link.map_or(self.length, |link| run + link)
    }
}

/// Links each element to the next unless the array is open there, and returns the median spacing.
fn link_neighbours(elements: &mut [Element], centre: Point) -> f64 {
    let count = elements.len();
    if count == 1 {
        return LONE_SPACING_METRES;
    }
    let next = |n: usize| (n + 1) % count;
    let previous = |n: usize| (n + count - 1) % count;
    let gaps: Vec<f64> =
        (0..count).map(|n| (elements[next(n)].position - elements[n].position).norm()).collect();
    let mut sorted = gaps.clone();
    sorted.sort_by(f64::total_cmp);
    let spacing = sorted[(count - 1) / 2].max(LEAST_SPACING_METRES);
    for n in 0..count {
        let from = elements[n].position - centre;
        let to = elements[next(n)].position - centre;
        let goes_anticlockwise = from.perp(&to) >= 0.0;
        // A stretch of wider spacing is no gap; one long step between short ones is.
        let usual = spacing.max(gaps[next(n)].min(gaps[previous(n)]));
        elements[n].link = (goes_anticlockwise && gaps[n] <= OPENING_SPACINGS * usual).then_some(gaps[n]);
    }
    spacing
}

/// Gives each element that has no length of its own half the way to each neighbour.
fn share_out_lengths(elements: &mut [Element], spacing: f64) {
    let count = elements.len();
    for n in 0..count {
        if elements[n].length == 0.0 {
            let length = match (elements[(n + count - 1) % count].link, elements[n].link) {
                (Some(before), Some(after)) => (before + after) / 2.0,
                (before, after) => before.or(after).unwrap_or(spacing),
            };
            elements[n].length = length.max(LEAST_LENGTH_METRES);
        }
    }
}

impl Row {
    fn new(speakers: &[&Speaker]) -> Self {
        let mut elements: Vec<Element> = speakers.iter().map(|speaker| Element::new(speaker)).collect();
        let count = elements.len() as f64;
        // The order is taken round a point that the loudspeakers face, which need not be the origin.
        let centre = elements.iter().map(|element| element.position + element.facing).sum::<Point>() / count;
        let angle = |element: &Element| (element.position.y - centre.y).atan2(element.position.x - centre.x);
        elements.sort_by(|a, b| angle(a).total_cmp(&angle(b)));

        let spacing = link_neighbours(&mut elements, centre);
        share_out_lengths(&mut elements, spacing);
        let height = speakers.iter().map(|speaker| speaker.position.z).sum::<f64>() / count;
        let stretches = find_stretches(&elements);
        Self {
            length: elements.iter().map(|element| element.length).sum(),
            elements,
            stretches,
            height,
            spacing,
        }
    }

    /// For the worst source and listener: de Bruijn's eq. 2.27 with both sines at 1.
    #[inline(always)]
    pub fn aliasing_frequency(&self) -> f64 {
        SPEED_OF_SOUND / (2.0 * self.spacing)
    }

    /// Turns each element's `activity` (0 to 1) into its taper: a squared cosine over `taper` of each end of
    /// its stretch of active neighbours, which reaches zero one spacing beyond the last of them.
    pub fn taper(&self, taper: f64, activity: &mut [f64], scratch: &mut [f64]) {
        let endless = ENDLESS_LENGTHS * self.length;
        // Anticlockwise, each element's distance from its stretch's start. Two laps carry it round a closed row.
        let has_two_laps = self.elements[self.elements.len() - 1].link.is_some();
        let from_start = scratch;
        let mut run = endless;
        for _ in 0..1 + usize::from(has_two_laps) {
            let mut link = self.elements[self.elements.len() - 1].link;
            for ((element, distance), active) in
                self.elements.iter().zip(from_start.iter_mut()).zip(activity.iter())
            {
                run = lesser(element.run_on(run, link), active * endless);
                *distance = run;
                link = element.link;
            }
        }
        // The same clockwise, from the stretch's end. The last lap has both distances, and makes the taper.
        run = endless;
        if has_two_laps {
            for (element, active) in self.elements.iter().zip(activity.iter()).rev() {
                run = lesser(element.run_on(run, element.link), active * endless);
            }
        }
        for ((element, from_start), active) in
            self.elements.iter().zip(from_start.iter()).zip(activity.iter_mut()).rev()
        {
            run = lesser(element.run_on(run, element.link), *active * endless);
            let inward = lesser(run, *from_start);
            let width = taper * (run + from_start);
            *active = if inward >= width { f64::from(inward > 0.0) } else { squared_sine(inward / width) };
        }
    }
}

/// sin²(πx/2) for x from 0 to 1, within 1e-7.
#[inline(always)]
fn squared_sine(x: f64) -> f64 {
    let y = std::f64::consts::PI * (x - 0.5);
    // The series of sin(y)/y, by Horner's rule: each divisor is 2k(2k + 1).
    let series =
        [110.0, 72.0, 42.0, 20.0, 6.0].iter().fold(1.0, |sum, term| 1.0 - sum * y * y * (1.0 / term));
    (0.5 + 0.5 * y * series).max(0.0)
}

/// A layout as wave field synthesis sees it: in which order its loudspeakers stand, and where it is open.
#[derive(Clone, Debug)]
pub struct Array {
    /// One, two (the lower first), or none for a preview.
    pub(super) rows: Vec<Row>,
    layout: Layout,
}

impl Array {
    /// One row, or two where the loudspeakers stand at two heights.
    pub fn new(layout: &Layout) -> Self {
        let mut speakers: Vec<&Speaker> = layout.mains().collect();
        speakers.sort_by(|a, b| a.position.z.total_cmp(&b.position.z));
        let step = |&n: &usize| speakers[n].position.z - speakers[n - 1].position.z;
        let splits = SHORTEST_ROW..(speakers.len() + 1).saturating_sub(SHORTEST_ROW);
        let highest_step = splits.max_by(|a, b| step(a).total_cmp(&step(b)));
        let rows = match highest_step.filter(|split| step(split) >= ROW_GAP_METRES) {
            Some(split) => vec![Row::new(&speakers[..split]), Row::new(&speakers[split..])],
            None => vec![Row::new(&speakers)],
        };
        Self { rows, layout: layout.clone() }
    }

    /// No array: sources are panned over one or two loudspeakers, with their distance's level and delay.
    pub fn preview(layout: &Layout) -> Self {
        Self { rows: Vec::new(), layout: layout.clone() }
    }

    /// What it was made from.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The usual distance between neighbours, in metres.
    pub fn spacing(&self) -> Option<f64> {
        self.rows.first().map(|row| row.spacing)
    }

    /// The aliasing frequency for the worst source and listener: de Bruijn's eq. 2.27 with both sines at 1.
    pub fn aliasing_frequency(&self) -> Option<f64> {
        self.rows.first().map(Row::aliasing_frequency)
    }

    /// The distance from a point to the nearest loudspeaker, unless this is a preview.
    #[inline(always)]
    pub(super) fn nearest_to(&self, point: &Point) -> Option<f64> {
        let elements = self.rows.iter().flat_map(|row| &row.elements);
        elements.map(|element| (element.position - point).norm_squared()).reduce(lesser).map(f64::sqrt)
    }

    /// Each row's share of a source at this height. The nearer row plays; they overlap only about midway.
    pub(super) fn row_shares(&self, height: f64) -> [f64; 2] {
        let [lower, upper] = &self.rows[..] else { return [1.0, 0.0] };
        let way_up = (height - lower.height) / (upper.height - lower.height);
        let share = smoothstep(0.5 + (way_up - 0.5) / ROW_OVERLAP);
        [1.0 - share, share]
    }

    /// Whether the straight line from `source` to `listener` meets a loudspeaker's stretch of the array
    /// from behind: the area of the thesis's figure 2.8, where the wavefront is right.
    pub fn covers(&self, source: &Point, listener: &Point) -> bool {
        self.rows.iter().flat_map(|row| &row.elements).any(|element| {
            let ray = listener - source;
            let listener_ahead = (listener - element.position).dot(&element.facing);
            let ray_ahead = ray.dot(&element.facing);
            if ray_ahead <= 1e-9 || listener_ahead <= 0.0 {
                return false;
            }
            let crossing = listener - ray * (listener_ahead / ray_ahead);
            (crossing - element.position).norm() <= COVERED_SHARE * element.length
        })
    }
}
