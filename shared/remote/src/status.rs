//! What the member that holds the sockets tells the others about them.

use panoply_formats::osc;
use panoply_formats::tracker::Sample;
use serde::{Deserialize, Serialize};

use crate::memory::Memory;

/// An address is cut to this many characters, so that it fits beside the rest.
const MAX_ADDRESS_CHARACTERS: usize = 60;

/// What the sockets are doing, for the user.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Why a port or the link cannot be had.
    pub faults: Vec<String>,
    /// Whether any socket is open.
    pub listening: bool,
    /// OSC messages in the last second.
    pub messages: u32,
    /// The tracker's poses in the last second.
    pub poses: u32,
    /// Packets in the last second that were not understood.
    pub ignored: u32,
    /// The tracker's pose, before inversion and recentring.
    pub raw_pose: [f64; 6],
}

/// A packet that has come in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LastPacket {
    /// That of its last message, or what it is where it is no OSC.
    pub address: String,
    /// The port that it came to.
    pub port: u16,
    /// Whether the tracker or any plugin of the link made use of it.
    pub is_understood: bool,
}

impl LastPacket {
    pub(crate) fn new(packet: &[u8], port: u16, is_understood: bool) -> Self {
        let mut address = format!("{} bytes that are no OSC", packet.len());
        osc::each_message(packet, &mut |message| {
            address = message.addr.chars().filter(|c| !c.is_control()).take(MAX_ADDRESS_CHARACTERS).collect();
        });
        Self { address, port, is_understood }
    }
}

/// All that is told. Releases that know only the [`Status`] read it as that.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Report {
    #[serde(flatten)]
    pub(crate) status: Status,
    #[serde(default)]
    pub(crate) last_packet: Option<LastPacket>,
    #[serde(default)]
    pub(crate) sample: Sample,
}

impl Report {
    /// The place for it is small, so the sample keeps only as many addresses as fit.
    pub(crate) fn publish(mut self, memory: &Memory) {
        let slot = memory.status();
        let before = slot.read_json::<Self>();
        while before.as_ref() != Some(&self) {
            if slot.write_json(&self) {
                memory.announce_news();
                return;
            }
            if self.sample.is_empty() && self.last_packet.take().is_none() {
                return;
            }
            self.sample.drop_least_likely();
        }
    }
}
