//! What a product has to say about itself, so that shared code never asks which one it is.

use panoply_dsp::convolver::Kernel;
use panoply_dsp::geometry::direction;
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::Point;

use super::{Preset, RIM, Warning};
use crate::params::common::{LISTEN, LISTENER_X, LISTENER_Y, SOURCES};
use crate::setup::Slot;
use crate::signal_chain::{Designers, Processing};
use crate::track::ChannelRoles;
use crate::{Config, HeadphoneFiles, MAX_CHANNELS, Setup, Spec, Table, Values};

/// A layout is drawn as if it reached at least this far, in metres.
pub(super) const MIN_REACH_METRES: f64 = 0.5;

/// What a product's input channels are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inputs {
    /// Sources, which it places.
    Sources,
    /// A finished stereo or surround mix.
    SurroundMix,
    /// The feeds of its layout's loudspeakers. Its numbered parameters are for channels.
    LoudspeakerFeeds,
}

/// The parameters that say where a source is.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Placement {
    /// It has no sources.
    None,
    /// By angles from the listener. A source with no distance is far away.
    Direction {
        /// In degrees, anticlockwise from the front.
        azimuth: &'static Spec,
        /// In degrees upward.
        elevation: Option<&'static Spec>,
        /// In metres. At its default the source is drawn just beyond the loudspeakers.
        distance: Option<&'static Spec>,
    },
    /// By x, y and z in metres.
    Coordinates([&'static Spec; 3]),
}

/// The first source as it is meant to be heard, which the analysis compares the sound field with.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct IntendedSource {
    /// Where it is, in metres. For a plane wave, any point on the way from the listener to it.
    pub position: Point,
    /// Whether it is so far away that only its direction counts.
    pub is_plane: bool,
    /// Where it is judged from, in metres.
    pub listener: Point,
    /// Its pressure at the listener. With none, it is as loud as one loudspeaker.
    pub level: Option<f64>,
    /// The degrees from above the horizon that a plane wave comes.
    pub elevation: f64,
}

impl IntendedSource {
    pub(super) fn point(position: Point) -> Self {
        Self { position, is_plane: false, listener: Point::zeros(), level: None, elevation: 0.0 }
    }

    pub(super) fn plane(azimuth: f64) -> Self {
        Self { is_plane: true, ..Self::point(direction(azimuth, 0.0).xy()) }
    }
}

/// Everything that decides how a product's processing is built.
#[derive(Clone, Copy)]
pub(crate) struct Situation<'a> {
    pub(crate) values: &'a Values,
    pub(crate) setup: &'a Setup,
    pub(crate) config: &'a Config,
    pub(crate) roles: &'a ChannelRoles,
}

/// A product's processing, and what designs new filters for it, if it has any.
pub(crate) struct Built {
    pub(crate) processing: Box<dyn Processing>,
    pub(crate) designers: Designers,
}

impl Built {
    pub(super) fn without_filters(processing: impl Processing + 'static) -> Self {
        Self { processing: Box::new(processing), designers: Designers::default() }
    }

    /// `design` makes the filters of the processing's convolver.
    pub(super) fn with_filters(
        processing: impl Processing + 'static,
        design: impl Fn(&Values) -> Box<Kernel> + Send + 'static,
    ) -> Self {
        let mut built = Self::without_filters(processing);
        built.designers.filters.method = Some(Box::new(move |values| Some(design(values))));
        built
    }
}

/// One product. The defaults are those of a panner that plays on the user's layout.
///
/// Each method is described where [`Product`](super::Product) offers it.
pub(super) trait Definition {
    fn table(&self) -> &'static Table;

    fn presets(&self) -> &'static [Preset];

    /// The name of a built-in layout.
    fn default_layout(&self) -> &'static str;

    fn placement(&self) -> Placement;

    fn intended_source(&self, values: &Values, setup: &Setup) -> IntendedSource;

    /// `playing` is what [`Self::playing`] gave. Only a product with its own listening needs the `files`.
    fn build(&self, situation: Situation, playing: &Layout, files: &HeadphoneFiles) -> Built;

    /// A product that declares a `listen` of its own does its own listening. The others are built for
    /// loudspeakers, and enclosed as `listen` says.
    fn listen_parameter(&self) -> &'static Spec {
        &LISTEN
    }

    /// Whether what it sends to loudspeakers depends on the head.
    fn steers_by_head(&self) -> bool {
        false
    }

    /// Whether a finished headphone mix on its first two inputs would come out changed.
    fn alters_a_pair(&self, _situation: Situation) -> bool {
        self.inputs() != Inputs::Sources
    }

    fn inputs(&self) -> Inputs {
        Inputs::Sources
    }

    fn slots(&self) -> &'static [Slot] {
        &[Slot::Sofa]
    }

    fn choice_for(&self, _loaded: Slot) -> Option<(&'static Spec, f64)> {
        None
    }

    fn layout_parameters(&self) -> &'static [&'static Spec] {
        &[]
    }

    fn output_width_parameters(&self) -> &'static [&'static Spec] {
        &[]
    }

    /// Those that move the listener on a plan, with loudspeakers.
    fn listener_parameters(&self) -> Option<[&'static Spec; 2]> {
        self.steers_by_head().then_some([&LISTENER_X, &LISTENER_Y])
    }

    fn surround_switch(&self) -> Option<&'static Spec> {
        None
    }

    fn pans_bass_to_subwoofers(&self) -> bool {
        false
    }

    fn synthesises_in_a_plane(&self) -> bool {
        false
    }

    /// Whether several instances can share a layout that is too wide for one bus.
    fn plays_slices(&self) -> bool {
        false
    }

    fn first_channel(&self, _values: &Values, _layout: &Layout) -> usize {
        0
    }

    fn sources(&self, values: &Values) -> usize {
        match self.inputs() {
            Inputs::Sources => values.get(&SOURCES) as usize,
            Inputs::SurroundMix | Inputs::LoudspeakerFeeds => 0,
        }
    }

    fn sources_can_move(&self, _values: &Values) -> bool {
        true
    }

    fn position(&self, values: &Values, source: usize, reach: f64) -> Point {
        position_by_placement(self.placement(), values, source, reach)
    }

    /// The distance parameter's value for a source so many metres from the middle of a plan.
    fn distance_at(&self, distance: &Spec, metres: f64, reach: f64) -> f64 {
        // Beyond the loudspeakers an image is far.
        if metres < reach { metres } else { distance.max }
    }

    /// Those that it needs for loudspeakers.
    fn outputs(&self, _values: &Values, setup: &Setup, _inputs: usize) -> usize {
        setup.layout.channels().min(MAX_CHANNELS)
    }

    /// The loudspeakers that it plays on, where they are not the setup's layout.
    fn playing(&self, situation: Situation) -> Option<Layout> {
        situation.setup.layout.stand_in(situation.config.outputs.min(MAX_CHANNELS))
    }

    /// What is wrong that only this product knows of.
    fn warning(&self, _situation: Situation, _playing: &Layout) -> Option<Warning> {
        None
    }

    /// Why nothing comes out, where a setting of its own is the cause.
    fn silence(&self, _values: &Values, _playing: &Layout) -> Option<String> {
        None
    }

    fn prepare_for_analysis(&self, values: &mut Values) {
        values.set(&SOURCES, 0, 1.0);
    }
}

/// Where a source's own parameters put it on a plan.
pub(super) fn position_by_placement(
    placement: Placement,
    values: &Values,
    source: usize,
    reach: f64,
) -> Point {
    match placement {
        Placement::None => Point::zeros(),
        Placement::Coordinates([x, y, _]) => Point::new(values.of(x, source), values.of(y, source)),
        Placement::Direction { azimuth, distance, .. } => {
            let rim = RIM * reach.max(MIN_REACH_METRES);
            let distance = distance.map_or(rim, |distance| values.of(distance, source).min(rim));
            direction(values.of(azimuth, source), 0.0).xy() * distance
        }
    }
}
