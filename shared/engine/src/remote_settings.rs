//! What remote control keeps beyond the [`Settings`](crate::settings::Settings): how the tracker is read, and what
//! desks have said of each object.

use std::collections::BTreeMap;

use panoply_formats::tracker::{Calibration, Dialect, Sender};
use serde::{Deserialize, Serialize};

/// How a tracker's messages are read. All instances in a link have the same.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TrackerSettings {
    /// Who sends the network's dialect, where that has been chosen.
    pub sender: Option<Sender>,
    /// It takes the place of what is known of the sender's axes.
    pub calibration: Option<Calibration>,
}

impl TrackerSettings {
    /// A sender with no calibration.
    pub fn of(sender: Sender) -> Self {
        Self { sender: Some(sender), calibration: None }
    }

    /// Who sends this dialect: the chosen sender if it does, or else the one that the dialect is named after.
    pub fn sender_of(&self, dialect: Dialect) -> Sender {
        self.sender.filter(|sender| sender.dialect() == dialect).unwrap_or(dialect.into())
    }
}

/// What ADM-OSC has said of an object's distances.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ObjectScale {
    /// The metres that a distance of 1 stands for.
    pub dmax: Option<f64>,
    /// The normalised distance inside which nothing is attenuated.
    pub dref: Option<f64>,
}

/// The part of saved state that is called `remote`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RemoteSettings {
    /// How the tracker is read.
    pub tracker: TrackerSettings,
    /// By the source, counted from 1.
    pub objects: BTreeMap<usize, ObjectScale>,
}
