//! Polar's distance on a plan, whose radii count in the layout's reach.
//!
//! A band beyond the loudspeakers all stands for the reference distance, so that dragging a source round the ring
//! leaves its level and its pattern alone.

use panoply_dsp::polar::REFERENCE_DISTANCE;

use crate::products::RIM;

/// The outer edge of the band. Its inner edge is at the loudspeakers.
const BAND_EDGE: f64 = 1.65;
/// Beyond the band, each doubling of the distance is drawn this much further out.
const RADIUS_A_DOUBLING: f64 = 0.12;

pub(super) fn radius(distance: f64) -> f64 {
    let ratio = distance / REFERENCE_DISTANCE;
    if ratio < 1.0 {
        ratio
    } else if ratio > 1.0 {
        BAND_EDGE + RADIUS_A_DOUBLING * ratio.log2()
    } else {
        RIM
    }
}

pub(super) fn distance(radius: f64) -> f64 {
    let doublings = (radius - BAND_EDGE).max(0.0) / RADIUS_A_DOUBLING;
    REFERENCE_DISTANCE * radius.min(1.0) * doublings.exp2()
}
