//! An instance and its track: the buses that the host gives it, and the layout that follows them.

use std::sync::atomic::Ordering::Relaxed;

use panoply_dsp::layout::Layout;

use super::Instance;
use crate::products::{Situation, Warning};
use crate::track::{BusFormat, ChannelRoles, Track, TrackAdvice};
use crate::{Config, MAX_CHANNELS, lock};

impl Instance {
    /// Takes what the host says of the buses. A new instance takes its layout from that, until the user
    /// chooses one.
    pub fn set_buses(&self, input: BusFormat, output: BusFormat) {
        self.edit_track(|track| {
            track.input = input;
            track.output = output;
        });
        self.take_widths();
    }

    /// Takes the track's width from a host that tells it apart from the buses.
    pub fn set_reported_channels(&self, channels: Option<usize>) {
        let channels = channels.filter(|channels| (1..=MAX_CHANNELS).contains(channels));
        self.edit_track(|track| track.reported_channels = channels);
    }

    /// Says that the host has stopped trying buses out, and is about to play.
    pub fn settle_buses(&self) {
        lock(&self.track).resume_following();
    }

    /// Whether the host took the widest bus without a word on how much of it the track uses.
    pub fn has_unstated_bus(&self) -> bool {
        let is_unstated = lock(&self.track).is_unstated();
        // A host that passes fewer channels than it took has said enough.
        is_unstated && (self.track_channels().is_some() || self.config().outputs == MAX_CHANNELS)
    }

    /// How many channels of an unstated bus the track uses, once that is known.
    pub fn track_channels(&self) -> Option<usize> {
        lock(&self.track).used_channels()
    }

    /// Takes the user's word for how many channels of an unstated bus the track uses. It is saved.
    pub fn set_track_channels(&self, channels: usize) {
        self.edit_track(|track| track.saved.channels = Some(channels.clamp(1, MAX_CHANNELS)));
        self.revisions.count_saved_change();
    }

    /// Whether the layout is still the track's, and changes with it.
    pub fn follows_track(&self) -> bool {
        let is_followed = lock(&self.track).is_followed;
        // Linked instances share one layout, which no single track decides.
        is_followed && self.settings().room.is_none()
    }

    /// Sets the layout, which from now on stays whatever the track does.
    pub fn choose_layout(&self, layout: Layout) {
        lock(&self.track).stop_following();
        self.edit_setup(|setup| setup.layout = layout);
        self.revisions.count_saved_change();
    }

    /// Takes the layout that [`Self::track_advice`] offers, as if the host had named the track's channels.
    pub fn accept_track_layout(&self, layout: Layout) {
        if self.follows_track() {
            self.switch_for_surround(true);
        }
        self.choose_layout(layout);
    }

    /// The loudspeakers that it plays on with its present buses.
    pub fn playing_layout(&self) -> Layout {
        self.product.playing_in(Situation {
            values: &self.values(),
            setup: &self.setup(),
            config: &self.config(),
            roles: &self.channel_roles(),
        })
    }

    /// What the user should be told about its settings on its present buses.
    pub fn warnings(&self) -> Vec<Warning> {
        self.full_state().warnings_on(&self.config(), &self.channel_roles())
    }

    /// What the user should know about the layout on this track, if anything.
    pub fn track_advice(&self) -> Option<TrackAdvice> {
        let mut track = lock(&self.track).clone();
        track.is_followed = self.follows_track();
        track.advice(&self.setup().layout, &self.playing_layout(), &self.config())
    }

    /// Ends [`Self::track_advice`] for as long as the track stays as it is. It is saved.
    pub fn dismiss_track_advice(&self) {
        lock(&self.track).dismiss_advice();
        self.revisions.count_saved_change();
    }

    pub(crate) fn channel_roles(&self) -> ChannelRoles {
        lock(&self.track).roles()
    }

    /// The most channels that are played each way, whatever the host passes. The audio thread may ask.
    pub(crate) fn channel_limit(&self) -> usize {
        self.channel_limit.load(Relaxed)
    }

    /// Edits the track, and brings the widths and a followed layout up to date.
    pub(super) fn edit_track(&self, edit: impl FnOnce(&mut Track)) {
        let track = {
            let mut track = lock(&self.track);
            edit(&mut track);
            track.clone()
        };
        let limit = track.used_channels().unwrap_or(usize::MAX);
        let old_limit = self.channel_limit.swap(limit, Relaxed);
        if limit != old_limit {
            self.take_widths();
        }
        if self.product.has_layout() && self.follows_track() {
            self.follow(track.followed_layout());
        }
    }

    fn follow(&self, layout: Layout) {
        let default = self.product.default_layout();
        let was_surround = self.setup().layout != default;
        if was_surround != (layout != default) {
            self.switch_for_surround(!was_surround);
        }
        self.replace_setup(|setup| setup.layout = layout);
    }

    pub(super) fn surround_switch_index(&self) -> Option<usize> {
        self.table().index(self.product.surround_switch()?, 0)
    }

    fn switch_for_surround(&self, is_surround: bool) {
        if let Some(index) = self.surround_switch_index() {
            self.set_remotely(index, is_surround.into());
        }
    }

    fn take_widths(&self) {
        let track = lock(&self.track).clone();
        self.set_config(Config {
            inputs: track.input.channels().min(self.channel_limit()),
            outputs: track.output.channels().min(self.channel_limit()),
            ..self.config()
        });
    }
}
