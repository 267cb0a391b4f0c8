//! What a rendering is given and does not play.

use std::path::Path;

use panoply_engine::offline::Automation;
use panoply_engine::products::Inputs;
use panoply_engine::state::State;
use panoply_engine::{Config, MAX_CHANNELS, Values};
use panoply_formats::file;
use panoply_formats::text::listed;

/// The channels of 5.1, which is what a mix of no known layout is read as.
const MIX_CHANNELS: usize = 6;

/// `highest` has each parameter at the most that its automation reaches.
pub fn warn_of_channels(input: &Path, channels: usize, state: &State, highest: &Values) {
    let layout = &state.setup.layout;
    let cause = match state.product.inputs() {
        Inputs::LoudspeakerFeeds if channels != layout.channels() => {
            format!(
                "it has {channels} channels, and {} has {}; see --layout",
                layout.name(),
                layout.channels()
            )
        }
        Inputs::SurroundMix if channels > MIX_CHANNELS && channels != layout.channels() => {
            format!("it has {channels} channels, whose places are not known; name its layout with --layout")
        }
        Inputs::Sources => {
            let sources = state.product.sources(highest);
            // One source plays both halves of a stereo file.
            let played = sources.max(2);
            if channels <= played {
                return;
            }
            let unplayed = match channels - played {
                1 => format!("channel {channels} is"),
                2 => format!("channels {} and {channels} are", played + 1),
                _ => format!("channels {} to {channels} are", played + 1),
            };
            let wanted = channels.min(MAX_CHANNELS);
            format!("{unplayed} not played, since sources is {sources}; see --set sources={wanted}")
        }
        _ => return,
    };
    crate::warn(file::blame(input, cause));
}

/// Names the lanes of sources and channels that there are not, and passes on what the file's reader left out.
pub fn warn_of_lanes(path: &Path, automation: &Automation, state: &State, highest: &Values, config: &Config) {
    for warning in automation.warnings() {
        crate::warn(file::blame(path, warning));
    }
    let table = state.product.table();
    let (count, reason) = if state.product.inputs() == Inputs::Sources {
        let sources = state.product.sources(highest);
        let reason = if sources > config.inputs {
            format!("sources needs a channel each, and the input has {}", config.inputs)
        } else {
            format!("sources is {sources}")
        };
        (sources.min(config.inputs), reason)
    } else {
        let channels = state.setup.layout.channels();
        (channels, format!("the layout has {channels} channels"))
    };
    let is_idle = |index: &usize| {
        automation.moves(*index) && table.source(*index).is_some_and(|source| source >= count)
    };
    let ids: Vec<String> = table.indices().filter(is_idle).map(|index| table.id(index)).collect();
    if !ids.is_empty() {
        crate::warn(file::blame(path, format!("nothing is moved by {}, since {reason}", listed(&ids))));
    }
}
