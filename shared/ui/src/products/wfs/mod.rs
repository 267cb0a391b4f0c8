//! WFS's editor, and the order of its controls.

mod analysis_page;
mod arrivals;
mod editor;
mod selected;
mod wavefronts;

use panoply_engine::params::common::{AIR, GAIN, LFE, OUTPUT_GAIN, SOURCES, WIDTH};
use panoply_engine::products::wfs::*;

use super::{LISTENER, MOTION, Section, section};
pub(super) use editor::WfsEditor;

static SECTIONS: [Section; 10] = [
    section("", &[&X, &Y, &TYPE, &GAIN, &LFE]),
    section("Track", &[&INPUT, &SOURCES, &WIDTH, &VIRTUAL_TYPE, &VIRTUAL_DISTANCE, &AIR, &OUTPUT_GAIN]),
    MOTION,
    section("Source character", &[&DOPPLER, &ROLL_OFF, &DIRECTIVITY, &FACING, &Z]),
    section("Array", &[&TAPER, &RIPPLE, &REFERENCE, &REFERENCE_X, &REFERENCE_Y, &PRECEDENCE]),
    section("Picture", &[&DEPTH, &AUTO_DEPTH, &SCREEN_X, &AREA_DEPTH, &AREA_WIDTH]),
    section("Virtual room", &[&REFLECTIONS, &REFLECTION_GAIN, &ROOM_LENGTH, &ROOM_WIDTH, &ROOM_X]),
    section("Subwoofers", &[&SUB_GAIN, &SUB_CROSSOVER]),
    section("Slice", &[&SLICE_START, &SLICE_SIZE]),
    LISTENER,
];
