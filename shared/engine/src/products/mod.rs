//! The five plugins.
//!
//! Each has a folder with its parameters, its processing and its presets, behind one trait. The functions
//! that map its parameters onto its renderer are public, so that the editors' plots call them too.

pub mod cap;
mod definition;
pub mod monitor;
pub mod panambio;
pub mod polar;
mod preset;
mod warnings;
pub mod wfs;

use panoply_dsp::geometry::azimuth;
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::Point;

use crate::listening::{InnerLayout, enclose};
use crate::params::common::{LISTEN, LISTENER_X, LISTENER_Y};
use crate::setup::Slot;
use crate::track::ChannelRoles;
use crate::{Config, HeadphoneFiles, Listen, Setup, Spec, Table, Values};
use definition::Definition;
pub(crate) use definition::{Built, Situation};
pub use definition::{Inputs, IntendedSource, Placement};
pub use preset::Preset;
pub use warnings::Warning;

/// How far beyond the loudspeakers a source with no distance is drawn, as a ratio.
pub const RIM: f64 = 1.3;

/// One of the plugins. Shared code asks it what it can do, and never which one it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    /// Head-tracked panning all around from two or three front loudspeakers.
    Cap,
    /// Ring panning with continuous order and pattern.
    Polar,
    /// 5.1 over two crosstalk-cancelled stereo dipoles.
    PanAmbio,
    /// Wave field synthesis.
    Wfs,
    /// Alignment, protection and headphone listening for a loudspeaker bus.
    Monitor,
}

struct Entry {
    id: &'static str,
    name: &'static str,
    definition: &'static dyn Definition,
}

impl Product {
    /// In the order in which they are shown.
    pub const ALL: [Self; 5] = [Self::Cap, Self::Polar, Self::PanAmbio, Self::Wfs, Self::Monitor];

    /// The list that leads to each product's folder.
    const fn entry(self) -> Entry {
        match self {
            Self::Cap => Entry { id: "cap", name: "Panoply CAP", definition: &cap::Cap },
            Self::Polar => Entry { id: "polar", name: "Panoply Polar", definition: &polar::Polar },
            Self::PanAmbio => {
                Entry { id: "panambio", name: "Panoply PanAmbio", definition: &panambio::PanAmbio }
            }
            Self::Wfs => Entry { id: "wfs", name: "Panoply WFS", definition: &wfs::Wfs },
            Self::Monitor => Entry { id: "monitor", name: "Panoply Monitor", definition: &monitor::Monitor },
        }
    }
}

impl Product {
    fn definition(self) -> &'static dyn Definition {
        self.entry().definition
    }

    /// Its name in the command, in saved state and in OSC addresses.
    pub const fn id(self) -> &'static str {
        self.entry().id
    }

    /// Its name in a host.
    pub const fn name(self) -> &'static str {
        self.entry().name
    }

    /// Its parameters.
    pub fn table(self) -> &'static Table {
        self.definition().table()
    }

    /// Its factory presets.
    pub fn presets(self) -> &'static [Preset] {
        self.definition().presets()
    }

    /// What it plays on where neither the user nor the track has named a layout.
    pub fn default_layout(self) -> Layout {
        Layout::built_in(self.definition().default_layout())
    }

    /// Whether it plays on a layout of the user's choice, and not on one that follows from its parameters.
    pub fn has_layout(self) -> bool {
        self.layout_parameters().is_empty()
    }

    /// The parameters that say where its loudspeakers stand, if it takes no layout.
    pub fn layout_parameters(self) -> &'static [&'static Spec] {
        self.definition().layout_parameters()
    }

    /// The parameters that change [`Self::outputs`].
    pub fn output_width_parameters(self) -> Vec<&'static Spec> {
        [self.definition().output_width_parameters(), &[self.listen_parameter()]].concat()
    }

    /// Its parameter `listen`.
    pub fn listen_parameter(self) -> &'static Spec {
        self.definition().listen_parameter()
    }

    /// What leaves it with these settings.
    pub fn listen(self, values: &Values) -> Listen {
        Listen::from_value(values.get(self.listen_parameter()))
    }

    /// Whether the listener's pose has any effect while it plays in this way.
    pub fn follows_head(self, listen: Listen) -> bool {
        listen == Listen::Binaural || self.definition().steers_by_head()
    }

    /// The parameters for x and y of the listener on a plan, if the listener can move.
    pub fn listener_parameters(self, values: &Values) -> Option<[&'static Spec; 2]> {
        match self.listen(values) {
            Listen::Binaural => Some([&LISTENER_X, &LISTENER_Y]),
            Listen::Speakers | Listen::Stereo => self.definition().listener_parameters(),
        }
    }

    /// Whether a finished headphone mix on its first two inputs would come out changed.
    pub fn alters_a_pair(self, values: &Values, setup: &Setup, config: &Config) -> bool {
        self.definition().alters_a_pair(Situation { values, setup, config, roles: &ChannelRoles::default() })
    }

    /// What its input channels are.
    pub fn inputs(self) -> Inputs {
        self.definition().inputs()
    }

    /// How it places its sources.
    pub fn placement(self) -> Placement {
        self.definition().placement()
    }

    /// Whether its inputs are a finished mix, and not sources to place.
    pub(crate) fn listens_to_bus(self) -> bool {
        self.inputs() != Inputs::Sources
    }

    /// A switch that is turned on when an instance takes its layout from a surround track.
    pub(crate) fn surround_switch(self) -> Option<&'static Spec> {
        self.definition().surround_switch()
    }

    /// Whether it sends its sources' bass to a layout's subwoofers.
    pub(crate) fn pans_bass_to_subwoofers(self) -> bool {
        self.definition().pans_bass_to_subwoofers()
    }

    /// Whether it makes a sound field for ears at the loudspeakers' height, whatever that is.
    pub fn synthesises_in_a_plane(self) -> bool {
        self.definition().synthesises_in_a_plane()
    }

    /// What it can load.
    pub fn slots(self) -> &'static [Slot] {
        self.definition().slots()
    }

    /// The choice, and its option, that puts a response to use once it is loaded.
    pub fn choice_for(self, loaded: Slot) -> Option<(&'static Spec, f64)> {
        self.definition().choice_for(loaded)
    }

    /// How many sources it places.
    pub fn sources(self, values: &Values) -> usize {
        self.definition().sources(values)
    }

    /// Whether the parameters of [`Self::placement`] move its sources with these settings.
    pub fn sources_can_move(self, values: &Values) -> bool {
        self.definition().sources_can_move(values)
    }

    /// Where a source is drawn on a plan, in metres. Far ones are drawn [`RIM`] times `reach` away.
    pub fn position(self, values: &Values, source: usize, reach: f64) -> Point {
        self.definition().position(values, source, reach)
    }

    /// The parameters that put a source at a point of a plan, with their values. It undoes [`Self::position`].
    pub fn settings_at(
        self,
        values: &Values,
        source: usize,
        at: Point,
        reach: f64,
    ) -> Vec<(&'static Spec, f64)> {
        match self.placement() {
            _ if !self.sources_can_move(values) => Vec::new(),
            Placement::None => Vec::new(),
            Placement::Coordinates([x, y, _]) => vec![(x, at.x), (y, at.y)],
            Placement::Direction { azimuth: angle, distance, .. } => {
                let mut settings = vec![(angle, azimuth(&at.push(0.0)))];
                if let Some(distance) = distance {
                    let reach = reach.max(definition::MIN_REACH_METRES);
                    let metres = self.definition().distance_at(distance, at.norm(), reach);
                    // A drag that only goes round leaves the distance's lane alone.
                    if metres != distance.default || values.of(distance, source) != distance.default {
                        settings.push((distance, metres));
                    }
                }
                settings
            }
        }
    }

    /// The point of a plan that motion and width turn the sources about.
    pub fn pivot(self, values: &Values) -> Point {
        match (self.placement(), self.definition().listener_parameters()) {
            (Placement::Coordinates(_), Some([x, y])) => Point::new(values.get(x), values.get(y)),
            _ => Point::zeros(),
        }
    }

    /// What its first input is meant to sound like.
    pub fn intended_source(self, values: &Values, setup: &Setup) -> IntendedSource {
        self.definition().intended_source(values, setup)
    }

    /// Changes the settings so that the outputs are the loudspeakers' linear response to the first input.
    pub fn prepare_for_analysis(self, values: &mut Values) {
        values.set(self.listen_parameter(), 0, Listen::Speakers.value());
        self.definition().prepare_for_analysis(values);
    }

    /// The output channels that these settings need.
    pub fn outputs(self, values: &Values, setup: &Setup, inputs: usize) -> usize {
        match self.listen(values) {
            Listen::Speakers => self.definition().outputs(values, setup, inputs),
            Listen::Binaural | Listen::Stereo => 2,
        }
    }

    /// The first channel of `layout` that it plays, counted from 0.
    pub fn first_channel(self, values: &Values, layout: &Layout) -> usize {
        self.definition().first_channel(values, layout)
    }

    /// The loudspeakers that it plays on with this bus.
    pub fn playing(self, values: &Values, setup: &Setup, config: &Config) -> Layout {
        self.playing_in(Situation { values, setup, config, roles: &ChannelRoles::default() })
    }

    pub(crate) fn playing_in(self, situation: Situation) -> Layout {
        let stand_in = self.on_inner_bus(situation, |inner| self.definition().playing(inner));
        stand_in.unwrap_or_else(|| situation.setup.layout.clone())
    }

    /// Why nothing comes out, where a setting that only this product has is the cause.
    pub(crate) fn own_silence(self, values: &Values, playing: &Layout) -> Option<String> {
        self.definition().silence(values, playing)
    }

    /// Whether its loudspeakers play inside it, and only a pair of channels comes out.
    fn is_enclosed(self, values: &Values) -> bool {
        // A product with a `listen` of its own reads this one as its default.
        Listen::from_value(values.get(&LISTEN)) != Listen::Speakers
    }

    /// Calls `work` with the bus that the loudspeakers' feeds are on. Where they are enclosed, it is as wide as
    /// they need, whatever the track is.
    fn on_inner_bus<T>(self, situation: Situation, work: impl FnOnce(Situation) -> T) -> T {
        let Situation { values, setup, config, roles } = situation;
        if !self.is_enclosed(values) {
            return work(situation);
        }
        let config = Config { outputs: self.definition().outputs(values, setup, config.inputs), ..*config };
        let roles = ChannelRoles { inputs: roles.inputs.clone(), outputs: None };
        work(Situation { values, setup, config: &config, roles: &roles })
    }

    /// Whether the track has too few outputs for the loudspeakers, which headphones would get round.
    pub fn lacks_outputs(self, values: &Values, setup: &Setup, config: &Config) -> bool {
        // A narrow bus has no feeds for headphones either.
        let lacks_inputs =
            self.inputs() == Inputs::LoudspeakerFeeds && config.inputs < setup.layout.channels();
        self.listen(values) == Listen::Speakers
            && !lacks_inputs
            && self.outputs(values, setup, config.inputs) > config.outputs
    }

    pub(crate) fn build(self, situation: Situation, files: &HeadphoneFiles) -> Built {
        let layout = &self.playing_in(situation);
        let built = self.on_inner_bus(situation, |inner| self.definition().build(inner, layout, files));
        if !self.is_enclosed(situation.values) {
            return built;
        }
        let first_channel = self.first_channel(situation.values, layout);
        enclose(
            built,
            situation,
            files,
            InnerLayout { layout, first_channel, parameters: self.layout_parameters() },
        )
    }
}
