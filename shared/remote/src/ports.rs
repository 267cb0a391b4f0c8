//! The sockets, which one member of a room holds for all.

use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, UdpSocket};
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use panoply_engine::params::common::{POSE, pose_from, pose_values};
use panoply_engine::settings::Network;
use panoply_formats::osc;
use panoply_formats::tracker::{Tracker, turned};
use serde::{Deserialize, Serialize};

use crate::memory::{Memory, PACKETS};

/// What the sockets are doing, for the user.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Why a port or the room cannot be had.
    pub faults: Vec<String>,
    pub listening: bool,
    /// Counts for the last second.
    pub messages: u32,
    pub poses: u32,
    pub ignored: u32,
    /// The tracker's, before inversion and recentring.
    pub raw_pose: [f64; 6],
}

pub fn address(network: &Network) -> Ipv4Addr {
    if network.public { Ipv4Addr::UNSPECIFIED } else { Ipv4Addr::LOCALHOST }
}

pub struct Ports {
    network: Network,
    sockets: Vec<(u16, Result<UdpSocket, String>)>,
    tracker: Option<Tracker>,
    counts: [u32; 3],
    counted_since: Instant,
    status: Status,
    buffer: Vec<u8>,
}

impl Ports {
    pub fn new() -> Self {
        let (network, status) = Default::default();
        Self {
            network,
            sockets: Vec::new(),
            tracker: None,
            counts: [0; 3],
            counted_since: Instant::now(),
            status,
            buffer: Vec::new(),
        }
    }

    /// Opens and closes sockets to suit `network`, tries again where that failed, and tells the room.
    pub fn tend(&mut self, network: &Network, memory: &Memory) {
        let mut wanted: Vec<u16> =
            [network.osc.then_some(network.osc_port), network.tracker.map(|_| network.tracker_port)]
                .into_iter()
                .flatten()
                .collect();
        wanted.dedup();
        self.sockets.retain(|(port, socket)| {
            wanted.contains(port) && socket.is_ok() && self.network.public == network.public
        });
        wanted.retain(|port| self.sockets.iter().all(|socket| socket.0 != *port));
        for port in wanted {
            let socket = UdpSocket::bind((address(network), port))
                .and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
            self.sockets.push((port, socket.map_err(|error| match error.kind() {
                ErrorKind::AddrInUse => format!("Port {port} is held by another program, or by a plugin outside this room. Close that, join its room, or choose another port."),
                _ => format!("Port {port} cannot be opened: {error}. Choose another port."),
            })));
            self.buffer.resize(1 << 16, 0);
        }
        if self.network.tracker != network.tracker {
            self.tracker = network.tracker.map(Tracker::new);
        }
        self.network = network.clone();
        self.status.faults =
            self.sockets.iter().filter_map(|socket| socket.1.as_ref().err().cloned()).collect();
        self.status.listening = self.sockets.iter().any(|socket| socket.1.is_ok());
        if self.counted_since.elapsed() >= Duration::from_secs(1) {
            [self.status.messages, self.status.poses, self.status.ignored] = std::mem::take(&mut self.counts);
            self.counted_since = Instant::now();
        }
        if memory.status().parse().as_ref() != Some(&self.status) {
            memory.status().write(&serde_json::to_vec(&self.status).unwrap_or_default());
            memory.news().fetch_add(1, SeqCst);
        }
    }

    /// Posts OSC messages to the room, each after its sender's address, and turns the room's head.
    pub fn receive(&mut self, memory: &Memory) {
        for (port, socket) in &self.sockets {
            let (Ok(socket), first) = (socket, memory.posted().load(SeqCst)) else { continue };
            // No more than the members can read before the ring comes round.
            for _ in (0..PACKETS / 4)
                .take_while(|_| memory.posted().load(SeqCst).wrapping_sub(first) < PACKETS as u64 / 4)
            {
                let Ok((length, sender)) = socket.recv_from(&mut self.buffer) else { break };
                let (packet, IpAddr::V4(sender)) = (&self.buffer[..length], sender.ip()) else { continue };
                let tracker = self.tracker.as_mut().filter(|_| *port == self.network.tracker_port);
                let tracked = tracker.and_then(|tracker| tracker.receive(packet).then_some(tracker));
                if let Some(tracker) = &tracked {
                    self.counts[1] += 1;
                    self.status.raw_pose = pose_values(&tracker.pose());
                    let axes = if tracker.has_position() { 6 } else { 3 };
                    let pose = memory
                        .pose()
                        .iter()
                        .zip(POSE)
                        .zip(head(&self.network, self.status.raw_pose))
                        .take(axes);
                    pose.for_each(|((word, spec), value)| word.store(spec.snap(value).to_bits(), SeqCst));
                }
                let mut post = |message: osc::Message| {
                    memory
                        .packet(memory.posted().load(SeqCst))
                        .write(&[&sender.octets()[..], &osc::encode(message)].concat());
                    memory.posted().fetch_add(1, SeqCst);
                    self.counts[0] += 1;
                };
                let understood = self.network.osc
                    && *port == self.network.osc_port
                    && osc::each_message(packet, &mut post);
                self.counts[2] += u32::from(!understood && tracked.is_none());
            }
        }
    }
}

/// A tracker's pose, inverted and recentred.
fn head(network: &Network, raw: [f64; 6]) -> [f64; 6] {
    let [pose, centre] = [raw, network.centre].map(|values| {
        pose_from(std::array::from_fn(|axis| if network.invert[axis] { -values[axis] } else { values[axis] }))
    });
    // Yaw is undone in the room's axes and a crooked mounting in the head's, so that turning stays level.
    let turn = panoply_dsp::geometry::Pose { yaw: centre.yaw, ..Default::default() }.rotation();
    pose_values(&turned(
        &(turn.inverse() * pose.rotation() * centre.rotation().inverse() * turn),
        pose.position - centre.position,
    ))
}
