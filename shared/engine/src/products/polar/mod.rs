//! Panoply Polar: panning with continuous order and pattern for each source.

mod parameters;
mod presets;
mod processing;

use panoply_dsp::layout::Layout;

use super::{Built, Definition, IntendedSource, Placement, Preset, Situation};
pub use crate::deprecated::polar::*;
use crate::params::common::AZIMUTH;
use crate::{HeadphoneFiles, Setup, Spec, Table, Values};
pub use parameters::*;
pub use processing::{panner, ring, source, spatial_source};

pub(super) struct Polar;

impl Definition for Polar {
    fn table(&self) -> &'static Table {
        &parameters::TABLE
    }

    fn presets(&self) -> &'static [Preset] {
        presets::PRESETS
    }

    fn default_layout(&self) -> &'static str {
        "ring-8"
    }

    fn placement(&self) -> Placement {
        Placement::Direction { azimuth: &AZIMUTH, elevation: Some(&ELEVATION), distance: None }
    }

    fn intended_source(&self, values: &Values, _: &Setup) -> IntendedSource {
        IntendedSource { elevation: values.get(&ELEVATION), ..IntendedSource::plane(values.get(&AZIMUTH)) }
    }

    fn surround_switch(&self) -> Option<&'static Spec> {
        Some(&POINT_SOURCES)
    }

    fn build(&self, situation: Situation, playing: &Layout, _: &HeadphoneFiles) -> Built {
        processing::build(situation, playing)
    }
}
