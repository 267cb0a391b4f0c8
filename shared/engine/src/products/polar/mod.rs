//! Panoply Polar: panning with continuous order and pattern for each source.

mod parameters;
mod plan;
mod presets;
mod processing;

use panoply_dsp::geometry::direction;
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::Point;

use super::definition::MIN_REACH_METRES;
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
        Placement::Direction { azimuth: &AZIMUTH, elevation: Some(&ELEVATION), distance: Some(&DISTANCE) }
    }

    fn intended_source(&self, values: &Values, _: &Setup) -> IntendedSource {
        IntendedSource { elevation: values.get(&ELEVATION), ..IntendedSource::plane(values.get(&AZIMUTH)) }
    }

    fn position(&self, values: &Values, source: usize, reach: f64) -> Point {
        let radius = plan::radius(values.of(&DISTANCE, source)) * reach.max(MIN_REACH_METRES);
        direction(values.of(&AZIMUTH, source), 0.0).xy() * radius
    }

    fn distance_at(&self, _: &Spec, metres: f64, reach: f64) -> f64 {
        plan::distance(metres / reach)
    }

    fn surround_switch(&self) -> Option<&'static Spec> {
        Some(&POINT_SOURCES)
    }

    fn build(&self, situation: Situation, playing: &Layout, _: &HeadphoneFiles) -> Built {
        processing::build(situation, playing)
    }
}
