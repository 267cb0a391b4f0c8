//! CAP's editor, and the order of its controls.

mod editor;

use panoply_engine::params::common::{AZIMUTH, GAIN};
use panoply_engine::products::cap::{BLEND, CROSSOVER, DISTANCE, ELEVATION, HIGHS, MAX_GAIN, MODE, SPEED};

use super::{LISTENER, Section, TRACK, section};
pub(super) use editor::CapEditor;

static SECTIONS: [Section; 5] = [
    section("", &[&AZIMUTH, &ELEVATION, &DISTANCE, &GAIN]),
    section("Method", &[&MODE, &HIGHS, &CROSSOVER, &MAX_GAIN]),
    LISTENER,
    TRACK,
    section("Fine points", &[&BLEND, &SPEED]),
];
