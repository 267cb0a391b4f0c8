//! PanAmbio's editor, and the order of its controls.

mod editor;

use panoply_engine::params::common::OUTPUT_GAIN;
use panoply_engine::products::panambio::*;

use super::{LISTENER, Section, section};
pub(super) use editor::PanAmbioEditor;

static SECTIONS: [Section; 6] = [
    section(
        "",
        &[&FILTER, &RACE_ATTENUATION, &RACE_DELAY, &KEEP_COLOUR, &HEAD_RADIUS, &AMOUNT, &MAX_BOOST, &COMPARE],
    ),
    section("Front pair", &PAIRS[0]),
    section("Rear pair", &PAIRS[1]),
    section("Routing", &[&REAR, &CENTER_GAIN, &LFE_GAIN, &OUTPUT_GAIN]),
    LISTENER,
    section("Design", &[&INVERSION, &LIMIT_COLOUR, &LENGTH]),
];
