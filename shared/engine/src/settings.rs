//! What is saved with a plugin and does not shape its sound.

use std::collections::BTreeMap;

use panoply_formats::adm;
use panoply_formats::tracker::Dialect;
use serde::{Deserialize, Serialize};

pub use crate::deprecated::settings::*;

/// The longest name of a source or a link, in characters.
pub const MAX_NAME: usize = 128;

/// Sockets and the head tracker. All instances in a link have the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Network {
    /// Whether it listens for OSC.
    pub osc: bool,
    /// The UDP port for OSC.
    pub osc_port: u16,
    /// Where answers to queries go, at the sender's address.
    pub reply_port: u16,
    /// Listen to other machines too, and not only on loopback.
    pub public: bool,
    /// The head tracker that it listens for, if any.
    pub tracker: Option<Dialect>,
    /// The UDP port for the tracker.
    pub tracker_port: u16,
    /// Which of the tracker's yaw, pitch, roll, x, y and z are reversed.
    pub invert: [bool; 6],
    /// The tracker's own pose when the listener faces the front at the origin, in the same order.
    pub centre: [f64; 6],
}

impl Default for Network {
    fn default() -> Self {
        Self {
            osc: false,
            osc_port: adm::PORT,
            reply_port: adm::REPLY_PORT,
            public: false,
            tracker: None,
            tracker_port: Dialect::Sparta.port(),
            invert: [false; 6],
            centre: [0.0; 6],
        }
    }
}

impl Network {
    /// Whether any socket is wanted.
    pub fn is_on(&self) -> bool {
        self.osc || self.tracker.is_some()
    }
}

/// The link that an instance is in. Linked instances share a layout, a listener and their sockets.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Link {
    /// The user's name for it.
    pub name: String,
    /// A random number, which keeps two projects' links of one name apart.
    pub id: u64,
    /// This instance's own id in the link. It is 0 until it has been in.
    pub member: u64,
}

/// An instance's names, sockets, link and editor size.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The user's names for the sources, which are counted from 1.
    pub names: BTreeMap<usize, String>,
    /// The sockets and the head tracker.
    pub network: Network,
    /// The link that it is in. Saved state knows it by this field's name.
    pub room: Option<Link>,
    /// The ADM object number of source 1.
    pub first_object: usize,
    /// The editor's width and height, in points.
    pub size: Option<[u32; 2]>,
    /// How often saved state was loaded, which tells a load from an edit.
    #[serde(skip)]
    pub loads: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            names: BTreeMap::new(),
            network: Network::default(),
            room: None,
            first_object: 1,
            size: None,
            loads: 0,
        }
    }
}

impl Settings {
    /// The user's name for a source, counted from 0.
    pub fn name(&self, source: usize) -> Option<&str> {
        self.names.get(&(source + 1)).map(String::as_str)
    }

    /// Names a source, counted from 0. An empty name takes its name away.
    pub fn rename(&mut self, source: usize, name: &str) {
        self.names.insert(source + 1, name.chars().take(MAX_NAME).collect());
        self.names.retain(|_, name| !name.is_empty());
    }
}
