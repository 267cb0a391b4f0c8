//! Panoply CAP: head-tracked panning that puts images all around from two or three front loudspeakers.

mod parameters;
mod presets;
mod processing;

use panoply_dsp::geometry::direction;
use panoply_dsp::layout::Layout;

use super::{Built, Definition, IntendedSource, Placement, Preset, Situation};
use crate::params::common::AZIMUTH;
use crate::{HeadphoneFiles, Setup, Table, Values};
pub use parameters::*;
pub use presets::FOR_A_TRACKER;
pub use processing::{image, update};

pub(super) struct Cap;

impl Definition for Cap {
    fn table(&self) -> &'static Table {
        &parameters::TABLE
    }

    fn presets(&self) -> &'static [Preset] {
        presets::PRESETS
    }

    fn default_layout(&self) -> &'static str {
        "lrc"
    }

    fn placement(&self) -> Placement {
        Placement::Direction { azimuth: &AZIMUTH, elevation: Some(&ELEVATION), distance: Some(&DISTANCE) }
    }

    fn intended_source(&self, values: &Values, _: &Setup) -> IntendedSource {
        let azimuth = values.get(&AZIMUTH);
        let distance = values.get(&DISTANCE);
        if distance < DISTANCE.max {
            IntendedSource::point(direction(azimuth, 0.0).xy() * distance)
        } else {
            IntendedSource { elevation: values.get(&ELEVATION), ..IntendedSource::plane(azimuth) }
        }
    }

    fn steers_by_head(&self) -> bool {
        true
    }

    fn build(&self, situation: Situation, playing: &Layout, _: &HeadphoneFiles) -> Built {
        processing::build(situation, playing)
    }
}
