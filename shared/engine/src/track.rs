//! The track that an instance is on: what the host says of its channels, and what follows for the layout.

use panoply_dsp::geometry::unit;
use panoply_dsp::layout::{Layout, Role};
use serde::{Deserialize, Serialize};

use crate::{Config, MAX_CHANNELS, Product};

/// A loudspeaker that is further than this from where its channel's name puts it contradicts that name. The
/// surrounds of real rooms stand up to 25° from their nominal angles.
const CONTRADICTION_DEGREES: f64 = 35.0;

/// What a host says of a bus.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum BusFormat {
    /// Nothing: it took the widest bus as offered, and may use only the first few channels.
    Unstated,
    /// Only how many channels there are.
    Count(usize),
    /// Which loudspeaker each channel is for.
    Named(Vec<Role>),
    /// Names that some hosts give to any bus of that many channels.
    NamedOrCount(Vec<Role>),
    /// So many Ambisonic components, which are no loudspeaker feeds.
    Ambisonic(usize),
}

impl BusFormat {
    /// How wide the bus is.
    pub fn channels(&self) -> usize {
        match self {
            Self::Unstated => MAX_CHANNELS,
            Self::Count(channels) | Self::Ambisonic(channels) => *channels,
            Self::Named(roles) | Self::NamedOrCount(roles) => roles.len(),
        }
    }

    /// The channels' names, where they are those of a surround bus and `product` can trust them. Mono and
    /// stereo are no surround: a plugin there previews its layout.
    fn surround_roles(&self, product: Product) -> Option<&[Role]> {
        let roles = match self {
            Self::Named(roles) => roles,
            Self::NamedOrCount(roles) if roles.len() != product.default_layout().channels() => roles,
            _ => return None,
        };
        (roles.len() > 2).then_some(roles)
    }

    /// Tells one bus from another in saved state.
    fn key(&self) -> String {
        match self {
            Self::Unstated => "unstated".to_owned(),
            Self::Count(channels) => format!("{channels} channels"),
            Self::Ambisonic(channels) => format!("{channels} Ambisonic channels"),
            Self::Named(roles) | Self::NamedOrCount(roles) => {
                let Ok(layout) = Layout::surround(roles) else { return Self::Count(roles.len()).key() };
                let names: Vec<&str> =
                    layout.speakers().iter().map(|speaker| speaker.name.as_str()).collect();
                names.join(" ")
            }
        }
    }
}

/// What the editor has to say about the track.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackAdvice {
    /// In words for the user.
    pub text: String,
    /// The layout that the track may have or does have, to be chosen in one click.
    pub offer: Option<Layout>,
}

/// The track's part of saved state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SavedTrack {
    /// The user's answer, where the host does not say how many channels the track has.
    pub(crate) channels: Option<usize>,
    /// The bus whose layout the instance was following. It follows again once it finds itself on that bus.
    pub(crate) followed: Option<String>,
    /// The bus about which the user has dismissed the editor's advice.
    pub(crate) dismissed: Option<String>,
}

/// The names of the channels in and out, where they are known.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ChannelRoles {
    pub(crate) inputs: Option<Vec<Role>>,
    pub(crate) outputs: Option<Vec<Role>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Track {
    product: Product,
    pub(crate) input: BusFormat,
    pub(crate) output: BusFormat,
    /// The track's width as a host gave it apart from the buses.
    pub(crate) reported_channels: Option<usize>,
    /// Whether the layout is the track's, and not yet the user's.
    pub(crate) is_followed: bool,
    pub(crate) saved: SavedTrack,
}

impl Track {
    pub(crate) fn new(product: Product) -> Self {
        Self {
            product,
            input: BusFormat::Count(MAX_CHANNELS),
            output: BusFormat::Count(MAX_CHANNELS),
            reported_channels: None,
            is_followed: false,
            saved: SavedTrack::default(),
        }
    }

    pub(crate) fn is_unstated(&self) -> bool {
        self.output == BusFormat::Unstated
    }

    /// How many channels of an unstated bus are in use, if that is known.
    pub(crate) fn used_channels(&self) -> Option<usize> {
        self.saved.channels.or(self.reported_channels).filter(|_| self.is_unstated())
    }

    /// The bus whose channels are loudspeaker feeds or, in a product that places no sources, are read.
    fn layout_bus(&self) -> BusFormat {
        let bus = if self.product.listens_to_bus() { &self.input } else { &self.output };
        self.used_channels().map_or_else(|| bus.clone(), BusFormat::Count)
    }

    pub(crate) fn roles(&self) -> ChannelRoles {
        let roles = |bus: &BusFormat| bus.surround_roles(self.product).map(<[Role]>::to_vec);
        ChannelRoles { inputs: roles(&self.input), outputs: roles(&self.output) }
    }

    /// The layout for an instance that follows this track.
    pub(crate) fn followed_layout(&self) -> Layout {
        let bus = self.layout_bus();
        let named = bus.surround_roles(self.product).filter(|_| self.product.has_layout());
        named.and_then(|roles| self.layout_for(roles)).unwrap_or_else(|| self.product.default_layout())
    }

    fn layout_for(&self, roles: &[Role]) -> Option<Layout> {
        let layout = Layout::surround(roles).ok()?;
        if self.product.pans_bass_to_subwoofers() {
            // An LFE is no subwoofer to send a source's bass to.
            return Layout::new(layout.name(), layout.mains().cloned().collect()).ok();
        }
        Some(layout)
    }

    pub(crate) fn to_save(&self) -> SavedTrack {
        let followed = self.is_followed.then(|| self.layout_bus().key());
        SavedTrack { followed: followed.or_else(|| self.saved.followed.clone()), ..self.saved.clone() }
    }

    /// Follows again if this is the bus that loaded state was following.
    pub(crate) fn resume_following(&mut self) {
        if self.saved.followed == Some(self.layout_bus().key()) {
            self.saved.followed = None;
            self.is_followed = true;
        }
    }

    pub(crate) fn stop_following(&mut self) {
        self.is_followed = false;
        self.saved.followed = None;
    }

    pub(crate) fn dismiss_advice(&mut self) {
        self.saved.dismissed = Some(self.layout_bus().key());
    }

    /// `chosen` is the layout that is set, and `playing` the one that plays on this bus.
    pub(crate) fn advice(&self, chosen: &Layout, playing: &Layout, config: &Config) -> Option<TrackAdvice> {
        let bus = self.layout_bus();
        if self.saved.dismissed == Some(bus.key()) {
            return None;
        }
        if let BusFormat::Ambisonic(_) = bus {
            let text = "This track is Ambisonic, but Panoply's channels are loudspeaker feeds. \
                        Use a track of plain or surround channels.";
            return Some(TrackAdvice { text: text.to_owned(), offer: None });
        }
        match bus.surround_roles(self.product) {
            Some(roles) if self.product.has_layout() => self.contradiction(roles, playing),
            Some(_) => None,
            None if self.product.listens_to_bus() => self.guess(config.inputs, chosen, playing),
            None => self.guess(config.outputs, chosen, playing),
        }
    }

    fn contradiction(&self, roles: &[Role], playing: &Layout) -> Option<TrackAdvice> {
        let named = Layout::surround(roles).ok()?;
        let misplaced = playing.speakers().iter().find_map(|speaker| {
            let meant = named.speakers().get(speaker.channel)?;
            let degrees = unit(&speaker.position).angle(&unit(&meant.position)).to_degrees();
            let is_elsewhere = !speaker.subwoofer && degrees > CONTRADICTION_DEGREES;
            (speaker.subwoofer != meant.subwoofer || is_elsewhere).then_some(meant)
        })?;
        let text = format!(
            "This track is {}, but {} plays: channel {} is the track's {}, and the layout has it elsewhere.",
            named.name(),
            playing.name(),
            misplaced.channel + 1,
            misplaced.name
        );
        Some(TrackAdvice { text, offer: self.layout_for(roles) })
    }

    /// Offers the usual layout of so many unnamed channels.
    fn guess(&self, channels: usize, chosen: &Layout, playing: &Layout) -> Option<TrackAdvice> {
        let offer = self.layout_for(&Role::of_layout(usual_layout(channels)?)?)?;
        let text = if self.product.has_layout() {
            let usual = offer.name();
            let playing = playing.name();
            format!(
                "The host does not say whether these {channels} channels are {usual}, so {playing} plays."
            )
        } else if channels > self.product.default_layout().channels() {
            format!(
                "The host does not say whether these {channels} channels are {}, so only the first six play.",
                offer.name()
            )
        } else {
            return None;
        };
        let is_open = self.is_followed || !self.product.has_layout();
        (is_open && offer != *chosen).then_some(TrackAdvice { text, offer: Some(offer) })
    }
}

/// The surround layout that most tracks of this width have.
fn usual_layout(channels: usize) -> Option<&'static str> {
    match channels {
        3 => Some("lrc"),
        4 => Some("quad"),
        5 => Some("5.0"),
        6 => Some("5.1"),
        7 => Some("7.0"),
        8 => Some("7.1"),
        9 => Some("7.0.2"),
        10 => Some("7.1.2"),
        11 => Some("7.0.4"),
        12 => Some("7.1.4"),
        16 => Some("9.1.6"),
        24 => Some("22.2"),
        _ => None,
    }
}
