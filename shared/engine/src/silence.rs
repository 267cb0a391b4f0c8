//! Why an instance is silent, where its own settings or the link's are the cause.

use crate::params::common::{MUTE, SOLO};
use crate::products::Inputs;
use crate::{Instance, MAX_CHANNELS, Values};

/// Sources or channels, counted from 0, as a user counts them.
fn list(indices: &[usize]) -> String {
    let numbers: Vec<String> = indices.iter().map(|index| (index + 1).to_string()).collect();
    numbers.join(", ")
}

/// Why none of these sources or channels plays. Only the first `inputs` of them have a signal.
fn muting(values: &Values, noun: &str, indices: &[usize], inputs: usize) -> Option<String> {
    let is_muted = |&index: &usize| values.of(&MUTE, index) > 0.5;
    let soloed: Vec<usize> = indices.iter().copied().filter(|&index| values.of(&SOLO, index) > 0.5).collect();
    if indices.iter().all(is_muted) {
        Some(if let [only] = indices {
            format!("{noun} {} is muted", only + 1)
        } else {
            format!("every {noun} is muted")
        })
    } else if soloed.is_empty() {
        let has_signal = |index: &&usize| **index < inputs;
        indices
            .iter()
            .filter(has_signal)
            .all(is_muted)
            .then(|| format!("every {noun} that has an input is muted"))
    } else if soloed.iter().all(is_muted) {
        Some(format!("{noun} {} is soloed, and muted too", list(&soloed)))
    } else {
        let is_mute = |index: &usize| is_muted(index) || *index >= inputs;
        soloed.iter().all(is_mute).then(|| format!("{noun} {} is soloed, and has no input", list(&soloed)))
    }
}

impl Instance {
    /// Why nothing can come out whatever goes in, as a sentence for the user.
    pub fn silence(&self) -> Option<String> {
        let values = self.values();
        let product = self.product();
        let playing = self.playing_layout();
        let inputs = self.config().inputs.max(1);
        let cause = match product.inputs() {
            Inputs::Sources => {
                let sources: Vec<usize> = (0..product.sources(&values)).collect();
                let is_soloed_here = sources.iter().any(|&source| values.of(&SOLO, source) > 0.5);
                if self.is_soloed_elsewhere() && !is_soloed_here {
                    Some("a source on another track of the link is soloed".to_owned())
                } else {
                    muting(&values, "source", &sources, inputs)
                }
            }
            Inputs::LoudspeakerFeeds => {
                let channels: Vec<usize> = playing.speakers().iter().map(|speaker| speaker.channel).collect();
                muting(&values, "channel", &channels, MAX_CHANNELS)
            }
            Inputs::SurroundMix => None,
        };
        let cause = cause.or_else(|| product.own_silence(&values, &playing))?;
        Some(format!("Nothing plays: {cause}."))
    }

    /// The channels that are soloed to no effect, because the layout skips them.
    pub fn idle_solos(&self) -> Vec<usize> {
        if self.product().inputs() != Inputs::LoudspeakerFeeds {
            return Vec::new();
        }
        let values = self.values();
        let playing = self.playing_layout();
        let is_skipped = |channel: usize| playing.speakers().iter().all(|speaker| speaker.channel != channel);
        (0..MAX_CHANNELS).filter(|&channel| values.of(&SOLO, channel) > 0.5 && is_skipped(channel)).collect()
    }
}
