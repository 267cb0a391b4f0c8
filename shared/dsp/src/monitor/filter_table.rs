//! A head's filters in every direction, ready to be blended on the audio thread.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::binaural::{SPHERE_STEPS, sphere_filters};
use crate::BLOCK;
use crate::convolver::partition::{Spectra, Transform};
use crate::geometry::{Vec3, azimuth, elevation, spline};
use crate::head::model::{COLUMN_DEGREES, COLUMNS, ROW_DEGREES, ROWS, mirrored};
use crate::head::{HEAD_RADIUS, HeadModel, arrival};
use crate::simd::Level;

/// With the delay taken out and the bass flat, an ear's response is over within this: 128 taps at 48 kHz.
const FILTER_SECONDS: f64 = 0.0026;

struct Entry {
    filter: Spectra,
    /// In seconds.
    delay: f64,
}

enum Entries {
    /// For each step of the angle from an ear's axis. The filters hold the delay.
    Sphere(Vec<Spectra>),
    /// As in [`HeadModel`].
    Grid(Vec<Vec<Entry>>),
}

pub(super) struct FilterTable {
    entries: Entries,
    taps: usize,
    rate: f64,
}

/// An elevation as a place among the rows. The last step to each pole is stretched by half a row, so that at the
/// pole only its own row counts, whatever the azimuth.
fn row_place(elevation: f64) -> f64 {
    let into_last_step = (elevation.abs() - (90.0 - ROW_DEGREES)).max(0.0);
    (elevation + 90.0 + 0.5 * into_last_step.copysign(elevation)) / ROW_DEGREES
}

impl FilterTable {
    pub(super) fn sphere(rate: f64) -> Arc<Self> {
        let mut transform = Transform::new(BLOCK, Level::new());
        let filters = sphere_filters(rate);
        let entries = Entries::Sphere(filters.iter().map(|filter| transform.partition(filter)).collect());
        Arc::new(Self { entries, taps: filters[0].len(), rate })
    }

    pub(super) fn of(model: &HeadModel, rate: f64) -> Arc<Self> {
        let taps = ((FILTER_SECONDS * rate) as usize).next_multiple_of(BLOCK);
        let mut transform = Transform::new(BLOCK, Level::new());
        let mut ears = Vec::new();
        for nodes in &model.ears {
            let entries = nodes.iter().map(|node| Entry {
                filter: transform.partition(&node.filter(taps, rate)),
                delay: node.delay,
            });
            ears.push(entries.collect());
        }
        Arc::new(Self { entries: Entries::Grid(ears), taps, rate })
    }

    /// The built-in head, which all instances at one rate share.
    pub(super) fn kemar(rate: f64) -> Arc<Self> {
        static SHARED: Mutex<Weak<FilterTable>> = Mutex::new(Weak::new());
        let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = shared.upgrade().filter(|table| table.rate == rate) {
            return table;
        }
        let table = Self::of(&HeadModel::kemar(), rate);
        *shared = Arc::downgrade(&table);
        table
    }

    pub(super) fn taps(&self) -> usize {
        self.taps
    }

    /// Makes `filter` that of an ear, where the left is 0, for a unit vector in the head's axes. It returns the
    /// delay that goes with it, in seconds, for a head of `radius` metres.
    pub(super) fn blend(
        &self,
        level: Level,
        toward: &Vec3,
        ear: usize,
        radius: f64,
        filter: &mut Spectra,
    ) -> f64 {
        let toward = if ear == 0 { *toward } else { mirrored(toward) };
        match &self.entries {
            Entries::Sphere(steps) => {
                let place = toward.y.clamp(-1.0, 1.0).acos() / PI * SPHERE_STEPS as f64;
                let step = (place as usize).min(SPHERE_STEPS - 1);
                let share = (place - step as f64) as f32;
                filter.combine(level, &[(&steps[step], 1.0 - share), (&steps[step + 1], share)]);
                arrival(radius - HEAD_RADIUS, toward.y)
            }
            Entries::Grid(ears) => {
                let nodes = &ears[ear.min(ears.len() - 1)];
                blend_grid(level, nodes, &toward, filter) * radius / HEAD_RADIUS
            }
        }
    }
}

/// Blends the nine nodes round a direction into `filter`, and returns their delay.
fn blend_grid(level: Level, nodes: &[Entry], toward: &Vec3, filter: &mut Spectra) -> f64 {
    let (first_column, column_weights) = spline(azimuth(toward) / COLUMN_DEGREES);
    let (first_row, row_weights) = spline(row_place(elevation(toward)));
    let mut delay = 0.0;
    let parts: [(&Spectra, f32); 9] = std::array::from_fn(|part| {
        let row = (first_row + part as i32 / 3).clamp(0, ROWS as i32 - 1) as usize;
        let column = (first_column + part as i32 % 3).rem_euclid(COLUMNS as i32) as usize;
        let weight = row_weights[part / 3] * column_weights[part % 3];
        let node = &nodes[row * COLUMNS + column];
        delay += weight * node.delay;
        (&node.filter, weight as f32)
    });
    filter.combine(level, &parts);
    delay
}
