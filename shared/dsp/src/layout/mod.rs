//! Loudspeaker layouts.

mod builtin;
mod surround;

use crate::geometry::{Vec3, direction, unit};
pub use builtin::BUILT_IN;
pub use surround::Role;

/// The most loudspeakers in a layout, and the highest channel number.
pub const MAX_SPEAKERS: usize = 1024;
/// How far from the origin a loudspeaker may stand, in metres.
pub const MAX_RADIUS: f64 = 500.0;
/// The longest delay trim, in seconds.
pub const MAX_DELAY: f64 = 0.5;
/// The largest gain trim, as an amplitude ratio.
pub const MAX_GAIN: f64 = 16.0;

/// One loudspeaker.
#[derive(Clone, Debug, PartialEq)]
pub struct Speaker {
    /// The user's name for it, which may be empty.
    pub name: String,
    /// Counted from 0.
    pub channel: usize,
    /// In metres from the nominal listener.
    pub position: Vec3,
    /// The unit vector in which it radiates.
    pub facing: Vec3,
    /// A trim, as an amplitude ratio.
    pub gain: f64,
    /// A trim, in seconds.
    pub delay: f64,
    /// The metres of array that it stands for in WFS, where they are not to follow from its neighbours.
    pub length: Option<f64>,
    /// Whether it plays only bass, and takes no part in panning.
    pub subwoofer: bool,
}

impl Speaker {
    /// An untrimmed loudspeaker that faces the origin.
    pub fn at(channel: usize, position: Vec3) -> Self {
        let facing = -unit(&position);
        Self {
            name: String::new(),
            channel,
            position,
            facing,
            gain: 1.0,
            delay: 0.0,
            length: None,
            subwoofer: false,
        }
    }

    /// As [`Self::at`], by degrees and metres.
    pub fn polar(channel: usize, azimuth: f64, elevation: f64, radius: f64) -> Self {
        Self::at(channel, direction(azimuth, elevation) * radius)
    }

    /// What is wrong with it, in words for the user.
    pub fn fault(&self) -> Option<String> {
        let within = |value: f64, low: f64, high: f64| (low..=high).contains(&value);
        let fault = if self.channel >= MAX_SPEAKERS {
            format!("is past the highest channel, {MAX_SPEAKERS}")
        } else if !within(self.position.norm(), 0.0, MAX_RADIUS) {
            format!("is not within {MAX_RADIUS} m of the origin; positions are in metres")
        } else if !within(self.facing.norm(), 0.999, 1.001) {
            "faces in no direction".to_owned()
        } else if !within(self.gain, -MAX_GAIN, MAX_GAIN) {
            format!("has the gain {}; it must be a ratio within ±{MAX_GAIN}", self.gain)
        } else if !within(self.delay, 0.0, MAX_DELAY) {
            format!("has the delay {} s; it must be from 0 to {MAX_DELAY} s", self.delay)
        } else if self.length.is_some_and(|length| !within(length, 1e-4, 100.0)) {
            "stands for a length of array that is not from 0.1 mm to 100 m".to_owned()
        } else {
            return None;
        };
        Some(format!("the loudspeaker on channel {} {fault}", self.channel.saturating_add(1)))
    }
}

/// A checked set of loudspeakers in channel order. At least one is no subwoofer.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    name: String,
    speakers: Vec<Speaker>,
}

impl Layout {
    /// The error says what is wrong, in words for the user.
    pub fn new(name: impl Into<String>, mut speakers: Vec<Speaker>) -> Result<Self, String> {
        if speakers.len() > MAX_SPEAKERS {
            return Err(format!("it has {} loudspeakers; the limit is {MAX_SPEAKERS}", speakers.len()));
        }
        if speakers.iter().all(|speaker| speaker.subwoofer) {
            return Err("it has no full-range loudspeaker".to_owned());
        }
        if let Some(fault) = speakers.iter().find_map(Speaker::fault) {
            return Err(fault);
        }
        speakers.sort_by_key(|speaker| speaker.channel);
        if let Some(pair) = speakers.windows(2).find(|pair| pair[0].channel == pair[1].channel) {
            return Err(format!("two loudspeakers are on channel {}", pair[0].channel + 1));
        }
        Ok(Self { name: name.into(), speakers })
    }

    /// For the user.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// All of them, subwoofers too, in channel order.
    pub fn speakers(&self) -> &[Speaker] {
        &self.speakers
    }

    /// The loudspeakers that are no subwoofers.
    pub fn mains(&self) -> impl Iterator<Item = &Speaker> + Clone {
        self.speakers.iter().filter(|speaker| !speaker.subwoofer)
    }

    /// The loudspeakers that play only bass.
    pub fn subwoofers(&self) -> impl Iterator<Item = &Speaker> + Clone {
        self.speakers.iter().filter(|speaker| speaker.subwoofer)
    }

    /// How wide a bus it needs.
    pub fn channels(&self) -> usize {
        self.speakers.last().map_or(0, |speaker| speaker.channel + 1)
    }

    /// The distance from the origin to the furthest loudspeaker.
    pub fn reach(&self) -> f64 {
        self.speakers.iter().map(|speaker| speaker.position.norm()).fold(0.0, f64::max)
    }

    /// The largest distance between two loudspeakers.
    pub fn diameter(&self) -> f64 {
        let from =
            |a: &Speaker| self.speakers.iter().map(|b| (a.position - b.position).norm()).fold(0.0, f64::max);
        self.speakers.iter().map(from).fold(0.0, f64::max)
    }

    /// The longest delay trim, in seconds.
    pub fn longest_delay(&self) -> f64 {
        self.speakers.iter().map(|speaker| speaker.delay).fold(0.0, f64::max)
    }
}
