//! The driving function: each loudspeaker's weight and delay for one source.
//!
//! A point source is de Bruijn's eq. 2.22 times the length of array that a loudspeaker stands for. The thesis
//! has no formula for the other two. A plane wave is the limit for a far source, at unit level. A focused
//! source has the delays reversed, Δr₀ − r under the root and the prefilter's phase reversed.
//!
//! This module places the source and combines the array's rows. [`super::row`] drives one row.

use std::f64::consts::FRAC_PI_4;

use fearless_simd::{Simd, dispatch};

use super::array::Row;
use super::fit::Corrections;
use super::ripple::BANDS;
use super::row::{RowDrive, RowResult, SourceView};
use super::{Array, Point, Shelf};
use crate::geometry::{greater, lerp, lesser};
use crate::simd::Level;

/// The distance that stands for a plane wave's source, in metres.
const PLANE_WAVE_METRES: f64 = 1e6;
/// How far away a preview's loudspeakers are taken to be, in metres.
const PREVIEW_METRES: f64 = 2.0;
/// A preview's loudspeaker that is this far to one side counts as wholly on that side, in metres.
const PREVIEW_SIDE_METRES: f64 = 0.25;

/// A virtual source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    /// In metres. For a plane wave only its direction from the reference counts.
    pub position: Point,
    /// In metres. It chooses between an array's two rows.
    pub height: f64,
    /// Whether it is a plane wave, and not a point.
    pub plane: bool,
    /// Whether sound takes the time to come from the source, so that motion changes its pitch.
    pub doppler: bool,
    /// An amplitude ratio.
    pub gain: f64,
    /// The level falls as distance to this power: 1 is natural.
    pub roll_off: f64,
    /// The thesis's G is 1 − d + d·cos: 0 omni, 0.5 cardioid, 1 figure of eight.
    pub directivity: f64,
    /// Degrees anticlockwise from facing the reference.
    pub facing: f64,
}

impl Source {
    /// A natural point source that radiates all round, at x metres forward and y to the left.
    pub fn point(x: f64, y: f64) -> Self {
        Self {
            position: Point::new(x, y),
            height: 0.0,
            plane: false,
            doppler: true,
            gain: 1.0,
            roll_off: 1.0,
            directivity: 0.0,
            facing: 0.0,
        }
    }
}

/// What all sources share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Synthesis {
    /// Where the level is right, in metres.
    pub reference: Point,
    /// 1 makes the level right on the line through the reference that is parallel to each loudspeaker's
    /// stretch of array, and 0 at the reference alone.
    pub line: f64,
    /// The fraction of each end that is faded out.
    pub taper: f64,
    /// The share of the ripple at the reference that the prefilter takes out.
    pub ripple: f64,
}

impl Default for Synthesis {
    fn default() -> Self {
        Self { reference: Point::zeros(), line: 1.0, taper: 0.2, ripple: 0.7 }
    }
}

/// The driving function for one source, and the space to work it out in.
///
/// ```
/// use panoply_dsp::layout::Layout;
/// use panoply_dsp::wfs::{Array, Drive, Source, Synthesis};
///
/// let array = Array::new(&Layout::named("line-32")?);
/// let mut drive = Drive::new(&array);
/// // One metre behind loudspeaker 8.
/// drive.update(&array, &Synthesis::default(), &Source::point(3.0, 1.0625));
/// assert!((drive.paths[7] - 1.0).abs() < 1e-9);
/// assert!(drive.paths.iter().all(|&path| path >= drive.paths[7]));
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Debug)]
pub struct Drive {
    /// By channel, for the prefilter √(jk/2π). Trims are left out.
    pub weights: Vec<f64>,
    /// By channel: the delay, as metres of travel. Focused sources have negative ones.
    pub paths: Vec<f64>,
    /// The shortest and the longest path in the rows that play.
    pub extent: [f64; 2],
    /// The prefilter that the weights are for.
    pub shelf: Shelf,
    /// The pressure that the source has at the reference.
    pub level: f64,
    /// The metres of travel after which it arrives there.
    pub arrival: f64,
    /// 0 where the field is synthesised and 1 where the source is panned.
    pub panned: f64,
    simd: Level,
    row: RowDrive,
}

/// The thesis's G(φ): how a source radiates to each side.
struct Directivity {
    /// From 0 for omni to 1 for a figure of eight.
    amount: f64,
    /// The way that the source faces.
    aim: Point,
    /// The cosine between that and the way to the reference.
    toward_reference: f64,
}

impl Directivity {
    #[inline(always)]
    fn new(source: &Source, view: &SourceView) -> Self {
        if source.directivity == 0.0 {
            return Self { amount: 0.0, aim: Point::zeros(), toward_reference: 1.0 };
        }
        let (sin, cos) = source.facing.to_radians().sin_cos();
        let heading = view.heading;
        Self {
            amount: if source.plane { 0.0 } else { source.directivity * heading.norm() },
            aim: Point::new(cos * heading.x - sin * heading.y, sin * heading.x + cos * heading.y),
            toward_reference: cos,
        }
    }
}

impl Drive {
    /// Room for any source on this array. Nothing else here allocates.
    pub fn new(array: &Array) -> Self {
        let channels = array.layout().channels();
        Self {
            weights: vec![0.0; channels],
            paths: vec![0.0; channels],
            extent: [0.0; 2],
            shelf: Shelf::FLAT,
            level: 0.0,
            arrival: 0.0,
            panned: 0.0,
            simd: Level::new(),
            row: RowDrive::new(channels),
        }
    }

    /// Works the driving function out, by eq. 2.22 of de Bruijn, *Application of Wave Field Synthesis in
    /// Videoconferencing*. `array` is the one that this was made for.
    pub fn update(&mut self, array: &Array, synthesis: &Synthesis, source: &Source) {
        self.follow(array, synthesis, source, &mut Default::default());
    }

    /// As [`Self::update`], for a source that moves. It has `corrections` for each row.
    pub(super) fn follow(
        &mut self,
        array: &Array,
        synthesis: &Synthesis,
        source: &Source,
        corrections: &mut [Corrections; 2],
    ) {
        dispatch!(self.simd, simd => self.work_out(simd, array, synthesis, source, corrections));
    }

    #[inline(always)]
    fn work_out<S: Simd>(
        &mut self,
        simd: S,
        array: &Array,
        synthesis: &Synthesis,
        source: &Source,
        corrections: &mut [Corrections; 2],
    ) {
        let mut offset = source.position - synthesis.reference;
        if source.plane {
            offset = offset.try_normalize(1e-9).unwrap_or(Point::x()) * PLANE_WAVE_METRES;
        }
        let view = SourceView::new(synthesis.reference, offset);

        // Roll-off pivots, and sound without Doppler arrives, as from the nearest loudspeaker.
        let nearest =
            array.nearest_to(&synthesis.reference).unwrap_or(PREVIEW_METRES).max(SourceView::CLOSEST_METRES);
        let distance_gain = if source.plane {
            PLANE_WAVE_METRES
        } else {
            (view.pressure * nearest).powf(source.roll_off - 1.0)
        };
        let gain = source.gain * distance_gain;
        let takes_its_time = source.doppler && !source.plane;
        let head_start = if takes_its_time { 0.0 } else { view.distance - nearest };

        self.level = gain * view.pressure;
        self.arrival = view.distance - head_start;
        self.weights.fill(0.0);
        if array.rows.is_empty() {
            return self.preview(array, &view);
        }

        self.panned = 0.0;
        self.extent = [f64::MAX, f64::MIN];
        self.shelf = Shelf { low: 0.0, high: 0.0, phase: 0.0, ripple: [0.0; BANDS] };
        let directivity = Directivity::new(source, &view);
        let shares = array.row_shares(source.height);
        for ((row, share), corrections) in array.rows.iter().zip(shares).zip(corrections) {
            if share <= 0.0 {
                *corrections = Corrections::default();
            } else {
                let result = self.row.drive(simd, row, synthesis, &view, corrections);
                self.take_weights(row, &result, gain * share, &directivity);
                self.advance_paths(row, head_start);
                self.shelf.add(&result.shelf, share);
                self.panned += share * result.panned;
            }
        }
        let scale = self.shelf.high.sqrt().recip();
        self.weights.iter_mut().for_each(|weight| *weight *= scale);
    }

    /// Both rows play through one prefilter, so their weights are gathered at its plateau.
    #[inline(always)]
    fn take_weights(&mut self, row: &Row, result: &RowResult, gain: f64, directivity: &Directivity) {
        let scale = gain * result.shelf.high.sqrt();
        let rays = || row.elements.iter().zip(self.row.rays());
        for (element, ray) in rays() {
            self.weights[element.channel] = ray.weight * scale;
        }
        if directivity.amount <= 0.0 {
            return;
        }
        for (element, ray) in rays() {
            let along_ray = result.shelf.phase * directivity.aim.dot(&ray.offset) / ray.length;
            let cosine = lerp(along_ray, directivity.toward_reference, result.panned);
            self.weights[element.channel] *= 1.0 - directivity.amount + directivity.amount * cosine;
        }
    }

    #[inline(always)]
    fn advance_paths(&mut self, row: &Row, metres: f64) {
        let [mut shortest, mut longest] = self.extent;
        for (element, ray) in row.elements.iter().zip(self.row.rays()) {
            let path = ray.path - metres;
            self.paths[element.channel] = path;
            shortest = lesser(shortest, path);
            longest = greater(longest, path);
        }
        self.extent = [shortest, longest];
    }

    /// Constant-power panning by the sine of the azimuth, for one or two loudspeakers.
    fn preview(&mut self, array: &Array, view: &SourceView) {
        self.shelf = Shelf::FLAT;
        self.panned = 1.0;
        let speakers = array.layout().mains();
        let count = speakers.clone().count() as f64;
        for speaker in speakers {
            let radius = speaker.position.norm();
            let side = (speaker.position.y / PREVIEW_SIDE_METRES).clamp(-1.0, 1.0);
            let angle = FRAC_PI_4 * (1.0 + side * view.heading.y);
            self.weights[speaker.channel] =
                self.level * radius * angle.cos() * (2.0 / count).sqrt() / Shelf::FLAT.plateau();
            self.paths[speaker.channel] = self.arrival - radius;
            self.extent = [self.arrival - radius; 2];
        }
    }
}
