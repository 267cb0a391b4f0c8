//! How far up and down a layout reaches, at each azimuth.

use crate::geometry::{Vec3, direction, elevation, spline};
use crate::vbip::Vbip;

const COLUMNS: usize = 72;
const COLUMN_DEGREES: f64 = 360.0 / COLUMNS as f64;
/// Each column is searched in steps of so many degrees.
const SEARCH_DEGREES: usize = 2;
/// A rim rises a little between each two loudspeakers. So many passes smooth that out, over about 15°.
const SMOOTHING_PASSES: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Coverage {
    /// The lowest and the highest elevation that loudspeakers surround, anticlockwise from the front.
    columns: [[f64; 2]; COLUMNS],
}

impl Coverage {
    pub(super) fn new(directions: &[Vec3], triangles: &Vbip) -> Self {
        let column = |number: usize| {
            let azimuth = COLUMN_DEGREES * number as f64;
            let elevations = (-90..=90).step_by(SEARCH_DEGREES).map(f64::from);
            let covered: Vec<f64> =
                elevations.filter(|&up| triangles.covers(&direction(azimuth, up))).collect();
            match covered[..] {
                [only] => [only; 2],
                [lowest, .., highest] => [lowest, highest],
                // A flat layout may lie between two steps.
                [] => {
                    let toward = direction(azimuth, 0.0);
                    let nearest = directions.iter().max_by(|a, b| a.dot(&toward).total_cmp(&b.dot(&toward)));
                    [nearest.map_or(0.0, elevation); 2]
                }
            }
        };
        let mut columns: [[f64; 2]; COLUMNS] = std::array::from_fn(column);
        for _ in 0..SMOOTHING_PASSES {
            columns = std::array::from_fn(|n| {
                let [before, own, after] = [COLUMNS - 1, 0, 1].map(|step| columns[(n + step) % COLUMNS]);
                [0, 1].map(|side| 0.5 * own[side] + 0.25 * (before[side] + after[side]))
            });
        }
        Self { columns }
    }

    /// The lowest and the highest elevation, in degrees. They change smoothly with the azimuth.
    #[inline(always)]
    pub(super) fn at(&self, azimuth: f64) -> [f64; 2] {
        let (first, weights) = spline(azimuth / COLUMN_DEGREES);
        let mut range = [0.0; 2];
        for (column, weight) in (first..).zip(weights) {
            let [lowest, highest] = self.columns[column.rem_euclid(COLUMNS as i32) as usize];
            range = [range[0] + weight * lowest, range[1] + weight * highest];
        }
        range
    }
}
