//! The five plugins. Each module declares its parameters and maps them onto its renderer, in public
//! functions that the editors' plots call too.

pub mod cap;
pub mod monitor;
pub mod panambio;
mod panambio_routing;
pub mod polar;
mod presets;
pub mod wfs;

use panoply_dsp::geometry::direction;
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::Point;

use crate::params::common::{AZIMUTH, SOURCES};
use crate::setup::Slot;
use crate::stage::{Designer, Render};
use crate::track::ChannelRoles;
use crate::{Config, Lane, MAX_CHANNELS, Setup, Table, Values};
pub use presets::Preset;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    Cap,
    Polar,
    PanAmbio,
    Wfs,
    Monitor,
}

/// Why it does not play what was asked for, and how to fix that.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    pub text: String,
    /// Something else plays instead.
    pub replaced: bool,
}

/// How far beyond the loudspeakers a source with no distance is drawn, as a ratio.
pub const RIM: f64 = 1.3;

type Built = (Box<dyn Render>, Option<Designer>);

impl Product {
    pub const ALL: [Self; 5] = [Self::Cap, Self::Polar, Self::PanAmbio, Self::Wfs, Self::Monitor];

    /// In the command, in saved state and in OSC addresses.
    pub const fn id(self) -> &'static str {
        ["cap", "polar", "panambio", "wfs", "monitor"][self as usize]
    }

    pub const fn name(self) -> &'static str {
        ["Panoply CAP", "Panoply Polar", "Panoply PanAmbio", "Panoply WFS", "Panoply Monitor"][self as usize]
    }

    pub fn table(self) -> &'static Table {
        [&cap::TABLE, &polar::TABLE, &panambio::TABLE, &wfs::TABLE, &monitor::TABLE][self as usize]
    }

    pub fn default_layout(self) -> Layout {
        Layout::built_in(["lrc", "ring-8", "panambio", "line-32", "ring-8"][self as usize])
    }

    /// Whether it plays on a layout of the user's choice. PanAmbio's follows from its parameters.
    pub fn has_layout(self) -> bool {
        self != Self::PanAmbio
    }

    /// Whether its inputs are a finished mix, and not sources to place.
    pub(crate) fn listens_to_bus(self) -> bool {
        matches!(self, Self::PanAmbio | Self::Monitor)
    }

    /// Whether it sends its sources' bass to a layout's subwoofers.
    pub(crate) fn pans_bass_to_subwoofers(self) -> bool {
        self == Self::Wfs
    }

    /// What it can load.
    pub fn slots(self) -> &'static [Slot] {
        match self {
            Self::PanAmbio => &Slot::ALL[..5],
            Self::Monitor => &[Slot::Sofa, Slot::Fir],
            _ => &[],
        }
    }

    /// How many sources it places.
    pub fn sources(self, values: &Values) -> usize {
        match self {
            Self::PanAmbio | Self::Monitor => 0,
            _ => wfs::virtual_speakers(values).map_or(values.get(&SOURCES) as usize, <[f64]>::len),
        }
    }

    /// Where a source is drawn on a plan, in metres. Far ones are drawn [`RIM`] times `reach` away.
    pub fn position(self, values: &Values, source: usize, reach: f64) -> Point {
        let (toward, rim) = (direction(values.of(&AZIMUTH, source), 0.0).xy(), RIM * reach.max(0.5));
        match (self, wfs::virtual_speakers(values)) {
            (Self::Wfs, None) => Point::new(values.of(&wfs::X, source), values.of(&wfs::Y, source)),
            (Self::Wfs, speakers) => wfs::source(values, Lane::of(source), speakers).position,
            _ => toward * values.of(&cap::DISTANCE, source).min(rim),
        }
    }

    /// The output channels that these settings need.
    pub fn outputs(self, values: &Values, setup: &Setup, inputs: usize) -> usize {
        match self {
            Self::PanAmbio => inputs.clamp(2, 6),
            Self::Wfs => wfs::slice(values, &setup.layout).len().max(1),
            Self::Monitor if values.chosen(&monitor::LISTEN) != "speakers" => 2,
            _ => setup.layout.channels().min(MAX_CHANNELS),
        }
    }

    /// The loudspeakers that it plays on with this bus.
    pub fn playing(self, values: &Values, setup: &Setup, config: &Config) -> Layout {
        self.playing_with_roles(values, setup, config, &ChannelRoles::default())
    }

    pub(crate) fn playing_with_roles(
        self,
        values: &Values,
        setup: &Setup,
        config: &Config,
        roles: &ChannelRoles,
    ) -> Layout {
        match self {
            Self::PanAmbio => Some(panambio::layout(values, config, roles)),
            Self::Wfs => wfs::stand_in(values, &setup.layout, config.outputs),
            Self::Monitor => setup.layout.stand_in(config.inputs.min(MAX_CHANNELS)),
            _ => setup.layout.stand_in(config.outputs.min(MAX_CHANNELS)),
        }
        .unwrap_or_else(|| setup.layout.clone())
    }

    pub fn warnings(self, values: &Values, setup: &Setup, config: &Config) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let playing = self.playing(values, setup, config);
        if self.has_layout() && playing != setup.layout {
            let (needs, has) =
                (setup.layout.channels(), if self == Self::Monitor { config.inputs } else { config.outputs });
            let fix = match needs > MAX_CHANNELS && self != Self::Wfs {
                true => format!("Only WFS plays more than {MAX_CHANNELS}: choose a smaller layout."),
                false => "Widen the track or choose a smaller layout.".to_owned(),
            };
            let text = format!(
                "This layout needs {needs} channels, the track has {has}. {fix} Until then it plays {}.",
                playing.name()
            );
            warnings.push(Warning { text, replaced: true });
        }
        let (sources, inputs) = (self.sources(values), config.inputs);
        if sources > inputs.max(1) {
            let text = format!(
                "{sources} sources need {sources} input channels, the track has {inputs}. Widen the track or use fewer."
            );
            warnings.push(Warning { text, replaced: false });
        }
        warnings.extend(match self {
            Self::PanAmbio => panambio::warning(values, setup, config),
            Self::Wfs => wfs::warning(values, &setup.layout, config.outputs),
            Self::Monitor => monitor::warning(values, &playing, config),
            _ => None,
        });
        warnings
    }

    pub(crate) fn build(
        self,
        values: &Values,
        setup: &Setup,
        config: &Config,
        roles: &ChannelRoles,
    ) -> Built {
        let playing = self.playing(values, setup, config);
        match self {
            Self::Cap => cap::build(values, &playing, config),
            Self::Polar => polar::build(&playing, &setup.layout, config),
            Self::PanAmbio => panambio::build(values, setup, config, roles),
            Self::Wfs => wfs::build(values, &playing, &setup.layout, config),
            Self::Monitor => monitor::build(values, &playing, setup, config),
        }
    }
}
