//! Polar's editor, and the order of its controls.

mod editor;

use panoply_engine::params::common::{AZIMUTH, GAIN};
use panoply_engine::products::polar::{
    DECODER, ELEVATION, METHOD, NORMALIZE, ORDER, ORDER_MODE, PATTERN, POINT_SOURCES, RELATIVE_ORDER,
};

use super::{LISTENER, Section, TRACK, section};
pub(super) use editor::PolarEditor;

static SECTIONS: [Section; 4] = [
    section("", &[&AZIMUTH, &ELEVATION, &METHOD, &ORDER, &RELATIVE_ORDER, &PATTERN, &DECODER, &GAIN]),
    TRACK,
    section("All sources", &[&NORMALIZE, &ORDER_MODE, &POINT_SOURCES]),
    LISTENER,
];
