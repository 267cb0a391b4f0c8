//! CAP's editor, and the order of its controls.

mod editor;

use panoply_engine::params::common::{AZIMUTH, GAIN, LFE};
use panoply_engine::products::cap::{BLEND, CROSSOVER, DISTANCE, ELEVATION, HIGHS, MAX_GAIN, MODE, SPEED};

use super::{LISTENER, MOTION, Section, TRACK, section};
pub(super) use editor::CapEditor;

static SECTIONS: [Section; 6] = [
    section("", &[&AZIMUTH, &ELEVATION, &DISTANCE, &GAIN, &LFE]),
    section("Method", &[&MODE, &HIGHS, &CROSSOVER, &MAX_GAIN]),
    MOTION,
    LISTENER,
    TRACK,
    section("Fine points", &[&BLEND, &SPEED]),
];
