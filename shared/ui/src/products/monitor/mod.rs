//! Monitor's editor, and the order of its controls.

mod editor;

use panoply_engine::params::common::OUTPUT_GAIN;
use panoply_engine::products::monitor::*;

use super::{LISTENER, Section, section};
pub(super) use editor::MonitorEditor;

static SECTIONS: [Section; 5] = [
    section("", &[&TRIM, &DELAY]),
    section("Output", &[&OUTPUT_GAIN, &LIMITER, &CEILING]),
    section("Test noise", &[&NOISE, &NOISE_PULSE, &NOISE_LEVEL, &NOISE_CHANNEL]),
    LISTENER,
    section("Bass and correction", &[&BASS, &BASS_CROSSOVER, &LFE_GAIN, &FIR]),
];
