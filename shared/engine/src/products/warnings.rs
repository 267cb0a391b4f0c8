//! What the user is told where settings and a bus do not fit each other.

use panoply_dsp::layout::Layout;

use super::{Product, Situation};
use crate::params::common::LFE;
use crate::track::ChannelRoles;
use crate::voices::lfe;
use crate::{Config, Listen, MAX_CHANNELS, Setup, Values};

/// Why it does not play what was asked for, and how to fix that.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    /// In whole sentences for the user.
    pub text: String,
    /// Something else plays instead.
    pub replaced: bool,
}

impl Product {
    /// What the user should be told about these settings on this bus.
    pub fn warnings(self, values: &Values, setup: &Setup, config: &Config) -> Vec<Warning> {
        self.warnings_in(Situation { values, setup, config, roles: &ChannelRoles::default() })
    }

    pub(crate) fn warnings_in(self, situation: Situation) -> Vec<Warning> {
        let playing = self.playing_in(situation);
        let warnings = [
            self.on_inner_bus(situation, |inner| self.narrow_track_warning(inner, &playing)),
            self.missing_inputs_warning(situation),
            self.on_inner_bus(situation, |inner| self.definition().warning(inner, &playing)),
            self.mono_track_warning(situation),
            self.on_inner_bus(situation, |inner| self.lfe_warning(inner, &playing)),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn mono_track_warning(self, Situation { values, config, .. }: Situation) -> Option<Warning> {
        let text =
            "Headphones need 2 channels, the track has 1. Widen the track. Until then both ears play on one.";
        (self.listen(values) == Listen::Binaural && config.outputs < 2)
            .then(|| Warning { text: text.to_owned(), replaced: true })
    }

    fn lfe_warning(self, situation: Situation, playing: &Layout) -> Option<Warning> {
        let values = situation.values;
        let source = (0..self.sources(values)).find(|&source| values.of(&LFE, source) > LFE.min)?;
        let text = format!(
            "The LFE send of source {} goes nowhere: {} has no subwoofer. Mark one in the layout.",
            source + 1,
            playing.name()
        );
        lfe::subwoofers(situation, playing).is_empty().then_some(Warning { text, replaced: false })
    }

    fn narrow_track_warning(
        self,
        Situation { setup, config, .. }: Situation,
        playing: &Layout,
    ) -> Option<Warning> {
        if !self.has_layout() || *playing == setup.layout {
            return None;
        }
        let needs = setup.layout.channels();
        let has = if self.listens_to_bus() { config.inputs } else { config.outputs };
        let fix = if needs > MAX_CHANNELS && !self.definition().plays_slices() {
            format!("Only WFS plays more than {MAX_CHANNELS}: choose a smaller layout.")
        } else {
            "Widen the track or choose a smaller layout.".to_owned()
        };
        let text = format!(
            "This layout needs {needs} channels, the track has {has}. {fix} Until then it plays {}.",
            playing.name()
        );
        Some(Warning { text, replaced: true })
    }

    fn missing_inputs_warning(self, Situation { values, config, .. }: Situation) -> Option<Warning> {
        let sources = self.sources(values);
        let inputs = config.inputs;
        if sources <= inputs.max(1) {
            return None;
        }
        let text = format!(
            "{sources} sources need {sources} input channels, the track has {inputs}. Widen the track or use fewer."
        );
        Some(Warning { text, replaced: false })
    }
}
