//! Polar's editor, and the order of its controls.

mod editor;

use panoply_engine::params::common::{AZIMUTH, GAIN, LFE};
use panoply_engine::products::polar::{
    DECODER, DISTANCE, ELEVATION, METHOD, NORMALIZE, ORDER, ORDER_MODE, PATTERN, POINT_SOURCES,
    RELATIVE_ORDER,
};

use super::{LISTENER, MOTION, Section, TRACK, section};
pub(super) use editor::PolarEditor;

static SECTIONS: [Section; 5] = [
    section(
        "",
        &[&AZIMUTH, &ELEVATION, &DISTANCE, &METHOD, &ORDER, &RELATIVE_ORDER, &PATTERN, &DECODER, &GAIN, &LFE],
    ),
    TRACK,
    MOTION,
    section("All sources", &[&NORMALIZE, &ORDER_MODE, &POINT_SOURCES]),
    LISTENER,
];
