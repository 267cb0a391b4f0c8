//! A layout as rows of neighbouring loudspeakers.

use super::Point;
use crate::SPEED_OF_SOUND;
use crate::geometry::smoothstep;
use crate::layout::{Layout, Speaker};

/// Loudspeakers this many metres above the next lower ones may form a second row.
const ROW_GAP: f64 = 0.3;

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
    pub height: f64,
    /// The median distance between neighbours.
    pub spacing: f64,
    pub length: f64,
}

impl Row {
    fn new(speakers: &[&Speaker]) -> Self {
        let element = |speaker: &&Speaker| Element {
            channel: speaker.channel,
            position: speaker.position.xy(),
            facing: speaker.facing.xy().try_normalize(1e-6).unwrap_or(-Point::x()),
            length: speaker.length.unwrap_or(0.0),
            link: None,
        };
        let mut elements: Vec<Element> = speakers.iter().map(element).collect();
        let count = elements.len();
        // The order is taken round a point that the loudspeakers face, which need not be the origin.
        let centre =
            elements.iter().map(|element| element.position + element.facing).sum::<Point>() / count as f64;
        let angle = |element: &Element| (element.position.y - centre.y).atan2(element.position.x - centre.x);
        elements.sort_by(|a, b| angle(a).total_cmp(&angle(b)));

        let gaps: Vec<f64> =
            (0..count).map(|n| (elements[(n + 1) % count].position - elements[n].position).norm()).collect();
        let mut sorted = gaps.clone();
        sorted.sort_by(f64::total_cmp);
        let spacing = if count > 1 { sorted[(count - 1) / 2].max(0.005) } else { 1.0 };
        for n in 0..count {
            let (from, to) = (elements[n].position - centre, elements[(n + 1) % count].position - centre);
            // A stretch of wider spacing is no gap; one long step between short ones is.
            let usual = spacing.max(gaps[(n + 1) % count].min(gaps[(n + count - 1) % count]));
            elements[n].link =
                (count > 1 && from.perp(&to) >= 0.0 && gaps[n] <= 3.2 * usual).then_some(gaps[n]);
        }
        for n in (0..count).filter(|&n| elements[n].length == 0.0).collect::<Vec<_>>() {
            elements[n].length = match (elements[(n + count - 1) % count].link, elements[n].link) {
                (Some(before), Some(after)) => (before + after) / 2.0,
                (before, after) => before.or(after).unwrap_or(spacing),
            }
            .max(1e-3);
        }
        let height = speakers.iter().map(|speaker| speaker.position.z).sum::<f64>() / count as f64;
        Self { length: elements.iter().map(|element| element.length).sum(), elements, height, spacing }
    }

    /// Turns each element's `activity` (0 to 1) into its taper: a squared cosine over `taper` of each end of
    /// its stretch of active neighbours, which reaches zero one spacing beyond the last of them.
    pub fn taper(&self, taper: f64, activity: &mut [f64], scratch: &mut [f64]) {
        let count = self.elements.len();
        let whole = 1.5 * self.length;
        // The distance to the stretch's end in each direction. Two laps carry it round a closed row.
        let mut run = whole;
        for _ in 0..2 {
            let mut link = self.elements[count - 1].link;
            for ((element, ahead), active) in
                self.elements.iter().zip(scratch.iter_mut()).zip(activity.iter())
            {
                run = lesser(link.map_or(element.length, |link| run + link), active * whole);
                (*ahead, link) = (run, element.link);
            }
        }
        run = whole;
        for (element, active) in self.elements.iter().zip(activity.iter()).rev() {
            run = lesser(element.link.map_or(element.length, |link| run + link), active * whole);
        }
        for ((element, ahead), active) in
            self.elements.iter().zip(scratch.iter()).zip(activity.iter_mut()).rev()
        {
            run = lesser(element.link.map_or(element.length, |link| run + link), *active * whole);
            let (inward, width) = (lesser(run, *ahead), taper * (run + ahead));
            *active = if inward >= width { f64::from(inward > 0.0) } else { squared_sine(inward / width) };
        }
    }
}

/// The minimum in one instruction; `f64::min` spends more on NaN.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// sin²(πx/2) for x from 0 to 1, within 1e-7.
#[inline(always)]
fn squared_sine(x: f64) -> f64 {
    let y = std::f64::consts::PI * (x - 0.5);
    let series =
        [110.0, 72.0, 42.0, 20.0, 6.0].iter().fold(1.0, |sum, term| 1.0 - sum * y * y * (1.0 / term));
    (0.5 + 0.5 * y * series).max(0.0)
}

#[derive(Clone, Debug)]
pub struct Array {
    /// One, two (the lower first), or none for a preview.
    pub(super) rows: Vec<Row>,
    layout: Layout,
}

impl Array {
    pub fn new(layout: &Layout) -> Self {
        let mut speakers: Vec<&Speaker> = layout.mains().collect();
        speakers.sort_by(|a, b| a.position.z.total_cmp(&b.position.z));
        let step = |&n: &usize| speakers[n].position.z - speakers[n - 1].position.z;
        let split = (2..speakers.len().saturating_sub(1))
            .max_by(|a, b| step(a).total_cmp(&step(b)))
            .filter(|n| step(n) >= ROW_GAP);
        let rows = split.map_or_else(
            || vec![Row::new(&speakers)],
            |n| vec![Row::new(&speakers[..n]), Row::new(&speakers[n..])],
        );
        Self { rows, layout: layout.clone() }
    }

    /// No array: sources are panned over one or two loudspeakers, with their distance's level and delay.
    pub fn preview(layout: &Layout) -> Self {
        Self { rows: Vec::new(), layout: layout.clone() }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The usual distance between neighbours, in metres.
    pub fn spacing(&self) -> Option<f64> {
        self.rows.first().map(|row| row.spacing)
    }

    /// The aliasing frequency for the worst source and listener: eq. 2.27 with both sines at 1.
    pub fn aliasing_frequency(&self) -> Option<f64> {
        self.spacing().map(|spacing| SPEED_OF_SOUND / (2.0 * spacing))
    }

    /// Each row's share of a source at this height. The nearer row plays; they overlap only about midway.
    pub(super) fn row_shares(&self, height: f64) -> [f64; 2] {
        let [lower, upper] = &self.rows[..] else { return [1.0, 0.0] };
        let share = smoothstep(0.5 + 4.0 * ((height - lower.height) / (upper.height - lower.height) - 0.5));
        [1.0 - share, share]
    }

    /// Whether the straight line from `source` to `listener` meets a loudspeaker's stretch of the array
    /// from behind: the area of the thesis's figure 2.8, where the wavefront is right.
    pub fn covers(&self, source: &Point, listener: &Point) -> bool {
        self.rows.iter().flat_map(|row| &row.elements).any(|element| {
            let (ray, before) = (listener - source, (listener - element.position).dot(&element.facing));
            let along = ray.dot(&element.facing);
            along > 1e-9
                && before > 0.0
                && (listener - ray * (before / along) - element.position).norm() <= 0.51 * element.length
        })
    }
}
