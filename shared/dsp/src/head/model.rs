//! A measured head on a regular grid of directions, as a spectrum and a delay for each ear.
//!
//! An ear's response is close to a minimum-phase filter and a pure delay: see Kistler and Wightman, "A model of
//! head-related transfer functions based on principal components analysis and minimum-phase reconstruction".
//! With the two kept apart, a blend of neighbouring directions does not comb.

use std::f64::consts::TAU;

use super::equalise::smoothed;
use super::{HEAD_RADIUS, Hrirs, arrival};
use crate::geometry::{Vec3, direction, lerp};
use crate::response::{fir, frequencies, minimum_phase, onset, spectrum};
use crate::{Complex, from_db, to_db};

/// The grid's steps. Columns run anticlockwise from the front, and rows from below to overhead.
pub(crate) const COLUMN_DEGREES: f64 = 5.0;
pub(crate) const ROW_DEGREES: f64 = 10.0;
pub(crate) const COLUMNS: usize = 72;
pub(crate) const ROWS: usize = 19;

/// Levels are kept at this many frequencies, evenly spaced from 0 Hz to 22.05 kHz.
const BANDS: usize = 129;
const BAND_HERTZ: f64 = 22_050.0 / (BANDS - 1) as f64;
/// Above this share of a file's sample rate its own anti-alias filter cuts in, and nothing was measured.
const MEASURED_SHARE_OF_RATE: f64 = 0.45;
/// A delay is fitted over these frequencies, where the ears compare the phase.
const DELAY_FIT_HERTZ: [f64; 2] = [200.0, 1600.0];
/// It is searched for in these steps, this far to each side of the response's onset.
const DELAY_STEP_SECONDS: f64 = 5e-6;
const DELAY_SEARCH_STEPS: i32 = 100;
/// Measured delays jitter from one direction to the next, which a turning head would hear as flutter. They are
/// smoothed along each row so many times.
const DELAY_SMOOTHING_PASSES: usize = 4;

/// A minimum phase depends on the sample rate, and with it the way in which loudspeakers add up at the ear. So it is
/// worked out at this one rate, in a transform of this size.
const PHASE_RATE: f64 = 48_000.0;
const PHASE_SIZE: usize = 512;
/// At other rates a filter then rings a little before its start, for no longer than this.
const FILTER_LEAD_SECONDS: f64 = 0.00025;

/// As bytes, a level is one of 256 steps up from the lowest, and a delay is in microseconds.
const LOWEST_DB: f64 = -45.0;
const STEP_DB: f64 = 0.25;
const NODE_BYTES: usize = 2 + BANDS;

/// What one ear gets from one direction.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    levels_db: [f64; BANDS],
    /// In seconds, after the sound would reach the head's centre.
    pub(crate) delay: f64,
}

impl Node {
    const ZERO: Self = Self { levels_db: [0.0; BANDS], delay: 0.0 };

    fn measure(response: &[f32], rate: f64) -> Self {
        // Four times the length keeps the cepstrum from wrapping round.
        let size = (4 * response.len()).max((rate / BAND_HERTZ) as usize).next_power_of_two();
        let bins = spectrum(response, size);
        let level = |band: usize| {
            // No loudspeaker measures 0 Hz, so it takes the level of the first band.
            let hertz = (band.max(1) as f64 * BAND_HERTZ).min(MEASURED_SHARE_OF_RATE * rate);
            let place = hertz / rate * size as f64;
            to_db(lerp(bins[place as usize].norm(), bins[place as usize + 1].norm(), place.fract()))
        };
        Self { levels_db: std::array::from_fn(level), delay: excess_delay(&bins, onset(response), rate) }
    }

    fn add(&mut self, other: &Self, weight: f64) {
        self.delay += weight * other.delay;
        for (level, other) in self.levels_db.iter_mut().zip(other.levels_db) {
            *level += weight * other;
        }
    }

    /// The amplitude ratio at a frequency. Above the last band it holds.
    fn magnitude(&self, hertz: f64) -> f64 {
        let place = (hertz / BAND_HERTZ).min((BANDS - 1) as f64);
        let band = (place as usize).min(BANDS - 2);
        from_db(lerp(self.levels_db[band], self.levels_db[band + 1], place - band as f64))
    }

    /// The minimum-phase filter, without the delay.
    pub(crate) fn filter(&self, taps: usize, rate: f64) -> Vec<f32> {
        let minimum = minimum_phase(frequencies(PHASE_SIZE, PHASE_RATE).map(|hertz| self.magnitude(hertz)));
        let response = |hertz: f64| {
            let place = (hertz / PHASE_RATE).min(0.5) * PHASE_SIZE as f64;
            let bin = (place as usize).min(PHASE_SIZE / 2 - 1);
            let between = minimum[bin] + (minimum[bin + 1] - minimum[bin]) * (place - bin as f64);
            between * (self.magnitude(hertz) / between.norm().max(1e-12))
        };
        let bins: Vec<Complex> = frequencies((4 * taps).next_power_of_two(), rate).map(response).collect();
        fir(&bins, (FILTER_LEAD_SECONDS * rate).round() as usize, taps)
    }
}

/// The delay, in seconds, by which a response best matches its minimum-phase part.
fn excess_delay(bins: &[Complex], onset: usize, rate: f64) -> f64 {
    let bin_hertz = rate / (2 * (bins.len() - 1)) as f64;
    let minimum = minimum_phase(bins.iter().map(|bin| bin.norm()));
    let [low, high] = DELAY_FIT_HERTZ.map(|hertz| ((hertz / bin_hertz) as usize).min(bins.len() - 1));
    let earliest = onset as f64 / rate - f64::from(DELAY_SEARCH_STEPS) * DELAY_STEP_SECONDS;
    let mut correlation = vec![0.0; 2 * DELAY_SEARCH_STEPS as usize + 1];
    for bin in low..=high {
        let radians_a_second = TAU * bin as f64 * bin_hertz;
        let excess_phase = (bins[bin] * minimum[bin].conj()).arg();
        let mut term = Complex::cis(excess_phase + radians_a_second * earliest);
        let turn = Complex::cis(radians_a_second * DELAY_STEP_SECONDS);
        for sum in &mut correlation {
            *sum += term.re;
            term *= turn;
        }
    }
    let best = (0..correlation.len()).max_by(|&a, &b| correlation[a].total_cmp(&correlation[b]));
    earliest + best.unwrap_or_default() as f64 * DELAY_STEP_SECONDS
}

/// The direction of a node, by its index.
fn toward(node: usize) -> Vec3 {
    direction((node % COLUMNS) as f64 * COLUMN_DEGREES, (node / COLUMNS) as f64 * ROW_DEGREES - 90.0)
}

/// A node's share of the sphere's area.
fn area(node: usize) -> f64 {
    let total: f64 = (0..ROWS).map(|row| toward(row * COLUMNS).xy().norm()).sum();
    toward(node).xy().norm() / (total * COLUMNS as f64)
}

/// Swaps left and right.
pub(crate) fn mirrored(toward: &Vec3) -> Vec3 {
    Vec3::new(toward.x, -toward.y, toward.z)
}

/// A head that is diffuse-field equalised: the mean power over all directions is 1 at every frequency. That
/// takes out the ear canal, the microphones and the measuring loudspeaker, and so restores the bass.
///
/// ```
/// use panoply_dsp::geometry::direction;
/// use panoply_dsp::head::HeadModel;
///
/// // At 4 kHz, the left ear hears a source on the left far better than the right ear does.
/// let [left, right] = HeadModel::kemar().levels(&direction(90.0, 0.0), 4000.0);
/// assert!(left > right + 6.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct HeadModel {
    /// The nodes of the left ear, and of the right unless the head is symmetric. The right ear's are mirrored, so
    /// that each ear is a left one.
    pub(crate) ears: Vec<Vec<Node>>,
}

impl HeadModel {
    /// The built-in head. It is derived by `cargo xtask head` from Bill Gardner and Keith Martin, *HRTF
    /// Measurements of a KEMAR Dummy-Head Microphone*, MIT Media Lab, 1994.
    pub fn kemar() -> Self {
        let (nodes, _) = include_bytes!("kemar.bin").as_chunks::<NODE_BYTES>();
        let node = |&[low, high, ref steps @ ..]: &[u8; NODE_BYTES]| Node {
            levels_db: steps.map(|step| LOWEST_DB + STEP_DB * f64::from(step)),
            delay: f64::from(i16::from_le_bytes([low, high])) * 1e-6,
        };
        Self { ears: vec![nodes.iter().map(node).collect()] }
    }

    /// The table that [`Self::kemar`] reads: the mean of the two ears, as a symmetric head.
    pub fn to_table(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for index in 0..ROWS * COLUMNS {
            let mut mean = Node::ZERO;
            for ear in &self.ears {
                mean.add(&ear[index], 1.0 / self.ears.len() as f64);
            }
            bytes.extend(((mean.delay * 1e6).round() as i16).to_le_bytes());
            bytes.extend(mean.levels_db.map(|level| ((level - LOWEST_DB) / STEP_DB).round() as u8));
        }
        bytes
    }

    /// Analyses a measured head, at any sample rate and in any directions.
    pub fn from_measured(head: &Hrirs) -> Self {
        let mut model = Self { ears: vec![regrid(head, 0), regrid(head, 1)] };
        model.equalise();
        model.finish_delays();
        model
    }

    /// The left and the right ear's level in decibels, at the grid's nearest direction to `source`.
    pub fn levels(&self, source: &Vec3, hertz: f64) -> [f64; 2] {
        let level = |ear: &[Node], source: Vec3| {
            let nearest =
                (0..ear.len()).max_by(|&a, &b| toward(a).dot(&source).total_cmp(&toward(b).dot(&source)));
            to_db(ear[nearest.unwrap_or_default()].magnitude(hertz))
        };
        [level(&self.ears[0], *source), level(&self.ears[self.ears.len() - 1], mirrored(source))]
    }

    /// Each ear is equalised on its own, since its microphone is its own.
    fn equalise(&mut self) {
        for ear in &mut self.ears {
            let mut mean_power = [0.0; BANDS];
            for (index, node) in ear.iter().enumerate() {
                let area = area(index);
                for (power, level) in mean_power.iter_mut().zip(node.levels_db) {
                    *power += area * from_db(level).powi(2);
                }
            }
            let colour_db: Vec<f64> =
                smoothed(&mean_power).into_iter().map(|power| to_db(power.sqrt())).collect();
            for node in ear {
                for (level, colour) in node.levels_db.iter_mut().zip(&colour_db) {
                    *level = (*level - colour).max(LOWEST_DB);
                }
            }
        }
    }

    /// Turns what [`regrid`] left into delays from the head's centre, without the way from the loudspeaker.
    fn finish_delays(&mut self) {
        let weighted = self.ears.iter().flat_map(|ear| ear.iter().enumerate());
        let common =
            weighted.map(|(index, node)| area(index) * node.delay).sum::<f64>() / self.ears.len() as f64;
        for ear in &mut self.ears {
            for row in ear.chunks_mut(COLUMNS) {
                smooth_delays(row);
            }
            for (index, node) in ear.iter_mut().enumerate() {
                node.delay += arrival(HEAD_RADIUS, toward(index).y) - common;
            }
        }
    }
}

/// One ear on the grid, as a left ear. The delays are what is measured beyond a sphere's, which stays small
/// and smooth even where measurements are far apart.
fn regrid(head: &Hrirs, ear: usize) -> Vec<Node> {
    let as_left_ear = |toward: &Vec3| if ear == 0 { *toward } else { mirrored(toward) };
    let impulses = head.impulses();
    let measure = |(index, toward): (usize, &Vec3)| {
        let mut node = Node::measure(&impulses.channels[2 * index + ear], impulses.rate);
        node.delay -= arrival(HEAD_RADIUS, as_left_ear(toward).y);
        node
    };
    let measured: Vec<Node> = head.directions().iter().enumerate().map(measure).collect();
    let blend = |index: usize| {
        let mut node = Node::ZERO;
        for neighbour in head.neighbours(&as_left_ear(&toward(index))) {
            node.add(&measured[neighbour.direction], neighbour.weight);
        }
        node
    };
    (0..ROWS * COLUMNS).map(blend).collect()
}

fn smooth_delays(row: &mut [Node]) {
    for _ in 0..DELAY_SMOOTHING_PASSES {
        let delays: Vec<f64> = row.iter().map(|node| node.delay).collect();
        for (column, node) in row.iter_mut().enumerate() {
            let neighbours = delays[(column + COLUMNS - 1) % COLUMNS] + delays[(column + 1) % COLUMNS];
            node.delay = 0.5 * delays[column] + 0.25 * neighbours;
        }
    }
}
