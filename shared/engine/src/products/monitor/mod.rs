//! Panoply Monitor: alignment, protection and headphone listening for a loudspeaker bus.

mod bass;
mod correction;
mod parameters;
mod presets;
mod processing;
mod test_noise;

use panoply_dsp::layout::Layout;

use super::{Built, Definition, Inputs, IntendedSource, Placement, Preset, Situation, Warning};
use crate::params::common::{MUTE, SOLO};
use crate::setup::Slot;
use crate::{HeadphoneFiles, MAX_CHANNELS, Setup, Spec, Table, Values};
pub use parameters::*;

pub(super) struct Monitor;

impl Definition for Monitor {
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
        Placement::None
    }

    fn intended_source(&self, _: &Values, setup: &Setup) -> IntendedSource {
        IntendedSource::point(setup.layout.speakers()[0].position.xy())
    }

    fn build(&self, situation: Situation, playing: &Layout, files: &HeadphoneFiles) -> Built {
        processing::build(situation, playing, files)
    }

    fn inputs(&self) -> Inputs {
        Inputs::LoudspeakerFeeds
    }

    fn slots(&self) -> &'static [Slot] {
        &[Slot::Sofa, Slot::Fir]
    }

    fn listen_parameter(&self) -> &'static Spec {
        &LISTEN
    }

    /// The diagrams are drawn for the listener, on loudspeakers too.
    fn steers_by_head(&self) -> bool {
        true
    }

    fn alters_a_pair(&self, situation: Situation) -> bool {
        let Situation { values, setup, config, .. } = situation;
        let channels =
            self.playing(situation).map_or(setup.layout.channels(), |stand_in| stand_in.channels());
        let is_aligned =
            (0..2).any(|channel| values.of(&TRIM, channel) != 0.0 || values.of(&DELAY, channel) != 0.0);
        let is_corrected = values.is_on(&FIR) && setup.responses.contains_key(&Slot::Fir);
        let makes_a_pair = values.chosen(&LISTEN) != "speakers" || channels > config.outputs;
        makes_a_pair || is_aligned || is_corrected || values.is_on(&BASS)
    }

    fn playing(&self, Situation { setup, config, .. }: Situation) -> Option<Layout> {
        setup.layout.stand_in(config.inputs.min(MAX_CHANNELS))
    }

    fn warning(&self, Situation { values, config, .. }: Situation, playing: &Layout) -> Option<Warning> {
        let needs = playing.channels();
        let has = config.outputs;
        let text = if values.chosen(&LISTEN) == "speakers" && needs > has {
            format!(
                "The loudspeakers need {needs} outputs, the track has {has}. Widen it, or listen binaurally. Until then it folds down."
            )
        } else if values.is_on(&BASS) && playing.subwoofers().next().is_none() {
            "Bass management needs a subwoofer. Mark one in the layout.".to_owned()
        } else {
            return None;
        };
        Some(Warning { text, replaced: true })
    }

    fn silence(&self, values: &Values, playing: &Layout) -> Option<String> {
        let channel =
            (values.get(&NOISE_CHANNEL) as usize).checked_sub(1).filter(|_| values.is_on(&NOISE))?;
        let mut channels = playing.speakers().iter().map(|speaker| speaker.channel);
        let cause = if !channels.clone().any(|played| played == channel) {
            "which is not in the layout"
        } else if values.of(&MUTE, channel) > 0.5 {
            "which is muted"
        } else if values.of(&SOLO, channel) < 0.5 && channels.any(|other| values.of(&SOLO, other) > 0.5) {
            "and another is soloed"
        } else {
            return None;
        };
        Some(format!("the test noise takes the mix's place on channel {}, {cause}", channel + 1))
    }

    fn prepare_for_analysis(&self, values: &mut Values) {
        values.set(&LIMITER, 0, 0.0);
    }
}
