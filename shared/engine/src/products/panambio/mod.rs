//! Panoply PanAmbio: 5.1 over two crosstalk-cancelled stereo dipoles.

mod parameters;
mod presets;
mod processing;
mod routing;

use panoply_dsp::layout::Layout;
use panoply_dsp::panambio;

use super::{Built, Definition, Inputs, IntendedSource, Placement, Preset, Situation, Warning};
pub use crate::deprecated::panambio::*;
use crate::setup::Slot;
use crate::{HeadphoneFiles, Setup, Spec, Table, Values};
pub use parameters::*;
pub use processing::{FilterDesigner, dipoles};
use routing::{MIX_CHANNELS, output_channels};

/// Where the left channel of a mix is meant to be heard, in degrees.
const LEFT_CHANNEL_DEGREES: f64 = 30.0;

pub(super) struct PanAmbio;

impl Definition for PanAmbio {
    fn table(&self) -> &'static Table {
        &parameters::TABLE
    }

    fn presets(&self) -> &'static [Preset] {
        presets::PRESETS
    }

    fn default_layout(&self) -> &'static str {
        "panambio"
    }

    fn placement(&self) -> Placement {
        Placement::None
    }

    fn intended_source(&self, _: &Values, _: &Setup) -> IntendedSource {
        IntendedSource::plane(LEFT_CHANNEL_DEGREES)
    }

    fn steers_by_head(&self) -> bool {
        true
    }

    fn build(&self, situation: Situation, _: &Layout, _: &HeadphoneFiles) -> Built {
        processing::build(situation)
    }

    fn inputs(&self) -> Inputs {
        Inputs::SurroundMix
    }

    fn slots(&self) -> &'static [Slot] {
        &[Slot::Sofa, Slot::Measured, Slot::MeasuredRear, Slot::Canceller, Slot::CancellerRear]
    }

    /// The filters that need a file are named after its slot.
    fn choice_for(&self, loaded: Slot) -> Option<(&'static Spec, f64)> {
        Some((&FILTER, FILTER.read(loaded.id())?))
    }

    fn layout_parameters(&self) -> &'static [&'static Spec] {
        static PLACES: [&Spec; 5] = [&SPAN_FRONT, &DISTANCE_FRONT, &REAR, &SPAN_REAR, &DISTANCE_REAR];
        &PLACES
    }

    fn outputs(&self, _: &Values, _: &Setup, inputs: usize) -> usize {
        inputs.clamp(2, MIX_CHANNELS)
    }

    fn playing(&self, Situation { values, config, roles, .. }: Situation) -> Option<Layout> {
        let bus_channels = output_channels(roles, config);
        let mut speakers = panambio::speakers(&dipoles(values), bus_channels.len());
        for speaker in &mut speakers {
            if let Some(&Some(channel)) = bus_channels.get(speaker.channel) {
                speaker.channel = channel;
            }
        }
        if !values.is_on(&REAR) {
            speakers.retain(|speaker| speaker.position.x > 0.0);
        }
        Some(Layout::new("panambio", speakers).expect("the ranges keep both pairs valid"))
    }

    fn warning(&self, Situation { values, setup, config, .. }: Situation, _: &Layout) -> Option<Warning> {
        let filter = values.chosen(&FILTER);
        let lacks_file = Slot::from_id(filter).is_some_and(|slot| !setup.responses.contains_key(&slot));
        let text = if lacks_file {
            format!("The filter \"{filter}\" needs a file: load one. Until then the sphere plays.")
        } else if config.outputs < 2 {
            format!("A dipole needs 2 channels, the track has {}. Widen the track.", config.outputs)
        } else {
            return None;
        };
        Some(Warning { text, replaced: true })
    }
}
