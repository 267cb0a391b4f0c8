//! An instance as it is in one frame.

use std::sync::Arc;

use panoply_dsp::layout::Layout;
use panoply_engine::products::Inputs;
use panoply_engine::settings::Settings;
use panoply_engine::{Config, Instance, MAX_CHANNELS, Product, Setup, Values};
use panoply_remote::{Peer, Remote};

/// A copy of everything that is drawn, so that no view takes a lock or sees a change halfway.
pub struct Snapshot {
    /// Which plugin it is.
    pub product: Product,
    /// The parameters.
    pub values: Values,
    /// The chosen layout and the loaded responses.
    pub setup: Arc<Setup>,
    /// The bus that it plays on.
    pub config: Config,
    /// Names, sockets and the link.
    pub settings: Settings,
    /// The loudspeakers that play, which may stand in for the chosen layout.
    pub playing: Layout,
    /// The track's name, where the host tells it.
    pub track: String,
    /// The other instances in its link.
    pub peers: Vec<Peer>,
    /// For each channel, what [`panoply_engine::Meters::read`] gives.
    pub meters: Vec<[f32; 3]>,
    /// The limiter's gain, as an amplitude ratio.
    pub limiter: f32,
    /// The source or channel whose controls are shown, counted from 0.
    pub selected: usize,
}

impl Snapshot {
    pub(crate) fn take(instance: &Instance, remote: &Remote, selected: usize) -> Self {
        let mut snapshot = Self {
            product: instance.product(),
            values: instance.values(),
            setup: instance.setup(),
            config: instance.config(),
            settings: instance.settings(),
            playing: instance.playing_layout(),
            track: instance.track(),
            peers: remote.peers(),
            meters: (0..MAX_CHANNELS).map(|channel| instance.meters.read(channel)).collect(),
            limiter: instance.meters.limiter(),
            selected,
        };
        snapshot.selected = selected.min(snapshot.selectable().saturating_sub(1));
        snapshot
    }

    pub(crate) fn sources(&self) -> usize {
        self.product.sources(&self.values)
    }

    /// Whether its one source is the two halves of a stereo track.
    pub(crate) fn is_stereo_source(&self) -> bool {
        self.sources() == 1 && self.config.inputs > 1
    }

    /// Whether the numbered parameters are for loudspeakers' channels, and not for sources.
    pub(crate) fn selects_channels(&self) -> bool {
        self.product.inputs() == Inputs::LoudspeakerFeeds
    }

    /// How many sources or channels there are to select from.
    pub(crate) fn selectable(&self) -> usize {
        if self.selects_channels() { self.playing.channels() } else { self.sources() }
    }

    /// A channel's falling peak. Full scale is 1.
    pub(crate) fn peak(&self, channel: usize) -> f32 {
        self.meters.get(channel).map_or(0.0, |&[peak, ..]| peak)
    }

    pub(crate) fn highest_peak(&self) -> f32 {
        (0..self.meters.len()).map(|channel| self.peak(channel)).fold(0.0, f32::max)
    }

    /// The ADM object numbers of its sources.
    pub(crate) fn objects(&self) -> std::ops::Range<usize> {
        self.settings.first_object..self.settings.first_object + self.product.sources(&self.values)
    }
}
