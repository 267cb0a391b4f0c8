//! The sockets, which one member of a link holds for all.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, UdpSocket};
use std::time::{Duration, Instant};

use panoply_dsp::geometry::Pose;
use panoply_engine::TrackerSettings;
use panoply_engine::params::common::{POSE, PREDICTION, pose_from, pose_values};
use panoply_engine::settings::Network;
use panoply_formats::osc;
use panoply_formats::tracker::{Tracker, turned};

use crate::memory::{Memory, RING_PACKETS};
use crate::predictor::Predictor;
use crate::status::{LastPacket, Report, Status};

/// The largest UDP packet.
const MAX_PACKET_BYTES: usize = 1 << 16;
/// The most packets that are read, and the most messages that are posted, from one socket at a time. The
/// members can read that many before the ring comes round.
const MAX_BURST: usize = RING_PACKETS / 4;

/// Opens a socket that never waits. Port 0 is any that is free.
pub(crate) fn bind(network: &Network, port: u16) -> io::Result<UdpSocket> {
    let address = if network.public { Ipv4Addr::UNSPECIFIED } else { Ipv4Addr::LOCALHOST };
    let socket = UdpSocket::bind((address, port))?;
    socket.set_nonblocking(true)?;
    Ok(socket)
}

fn describe_fault(port: u16, error: &io::Error) -> String {
    if error.kind() == ErrorKind::AddrInUse {
        format!(
            "Port {port} is held by another program, or by a plugin outside this link. Close that, join its link, or choose another port."
        )
    } else {
        format!("Port {port} cannot be opened: {error}. Choose another port.")
    }
}

fn wanted_ports(network: &Network) -> Vec<u16> {
    let mut ports = Vec::new();
    if network.osc {
        ports.push(network.osc_port);
    }
    if network.tracker.is_some() && !ports.contains(&network.tracker_port) {
        ports.push(network.tracker_port);
    }
    ports
}

struct OpenPort {
    number: u16,
    socket: UdpSocket,
}

#[derive(Default)]
struct Counts {
    messages: u32,
    poses: u32,
    ignored: u32,
}

/// The last packet, kept whole until someone is told of it.
#[derive(Default)]
struct Arrival {
    bytes: Vec<u8>,
    port: Option<u16>,
    is_pose: bool,
    /// The number of its first message in the link's ring, if it was posted there.
    posted_from: Option<u64>,
}

impl Arrival {
    fn describe(&self, memory: &Memory) -> Option<LastPacket> {
        let is_used = self.posted_from.is_some_and(|first| memory.has_understood_since(first));
        Some(LastPacket::new(&self.bytes, self.port?, self.is_pose || is_used))
    }
}

/// What is made of the packets.
#[derive(Default)]
struct Receiver {
    network: Network,
    tracker_settings: TrackerSettings,
    tracker: Option<Tracker>,
    last: Arrival,
    raw_pose: [f64; 6],
    predictor: Predictor,
    /// What the predictor's times count from.
    first_pose: Option<Instant>,
    counts: Counts,
}

impl Receiver {
    fn receive(&mut self, packet: &[u8], port: u16, sender: Ipv4Addr, memory: &Memory) {
        let first_number = memory.posted();
        let is_pose = port == self.network.tracker_port && self.turn_head(packet, memory);
        let is_osc =
            self.network.osc && port == self.network.osc_port && self.post_osc(packet, sender, memory);
        if !is_pose && !is_osc {
            self.counts.ignored += 1;
        }
        packet.clone_into(&mut self.last.bytes);
        self.last.port = Some(port);
        self.last.is_pose = is_pose;
        self.last.posted_from = is_osc.then_some(first_number);
    }

    /// Says whether the packet was the tracker's.
    fn turn_head(&mut self, packet: &[u8], memory: &Memory) -> bool {
        let Some(tracker) = &mut self.tracker else { return false };
        if !tracker.receive(packet) {
            return false;
        }
        self.counts.poses += 1;
        self.raw_pose = pose_values(&tracker.pose());
        let [yaw, pitch, roll, ..] = calibrated(&self.network, self.raw_pose);
        let seconds = self.first_pose.get_or_insert_with(Instant::now).elapsed().as_secs_f64();
        self.predictor.add(seconds, [yaw, pitch, roll]);
        self.publish_pose(memory);
        true
    }

    fn publish_pose(&self, memory: &Memory) {
        let mut pose = calibrated(&self.network, self.raw_pose);
        let ahead_seconds = PREDICTION.snap(memory.prediction().unwrap_or(0.0)) / 1000.0;
        for (angle, speed) in pose.iter_mut().zip(self.predictor.speeds()) {
            *angle += speed * ahead_seconds;
        }
        let axes = if self.tracker.as_ref().is_some_and(Tracker::has_position) { 6 } else { 3 };
        for axis in 0..axes {
            memory.set_pose_axis(axis, POSE[axis].snap(pose[axis]));
        }
    }

    /// When the tracker stops, the head goes back to the last pose that was measured.
    fn settle(&mut self, memory: &Memory) {
        let is_predicting = memory.prediction().is_some_and(|milliseconds| milliseconds > 0.0);
        if let Some(first_pose) = self.first_pose
            && self.predictor.has_just_stopped(first_pose.elapsed().as_secs_f64())
            && is_predicting
        {
            self.publish_pose(memory);
        }
    }

    /// Posts each message after its sender's address, and says whether all of the packet was OSC.
    fn post_osc(&mut self, packet: &[u8], sender: Ipv4Addr, memory: &Memory) -> bool {
        osc::each_message(packet, &mut |message| {
            memory.post(&[&sender.octets()[..], &osc::encode(message)].concat());
            self.counts.messages += 1;
        })
    }
}

/// A tracker's pose, inverted and recentred.
fn calibrated(network: &Network, raw: [f64; 6]) -> [f64; 6] {
    let inverted = |values: [f64; 6]| {
        pose_from(std::array::from_fn(|axis| if network.invert[axis] { -values[axis] } else { values[axis] }))
    };
    let pose = inverted(raw);
    let centre = inverted(network.centre);
    // Yaw is undone in the room's axes and a crooked mounting in the head's, so that turning stays level.
    let centre_yaw = Pose { yaw: centre.yaw, ..Pose::default() }.rotation();
    let rotation = centre_yaw.inverse() * pose.rotation() * centre.rotation().inverse() * centre_yaw;
    pose_values(&turned(&rotation, pose.position - centre.position))
}

pub(crate) struct Sockets {
    ports: Vec<OpenPort>,
    receiver: Receiver,
    counted_since: Instant,
    status: Status,
    buffer: Vec<u8>,
}

impl Sockets {
    pub(crate) fn new() -> Self {
        Self {
            ports: Vec::new(),
            receiver: Receiver::default(),
            counted_since: Instant::now(),
            status: Status::default(),
            buffer: Vec::new(),
        }
    }

    /// Opens and closes sockets to suit `network`, tries again where that failed, and tells the link.
    pub(crate) fn update(&mut self, network: &Network, tracker: &TrackerSettings, memory: &Memory) {
        self.open_ports(network);
        if self.receiver.network.tracker != network.tracker || self.receiver.tracker_settings != *tracker {
            let new = |dialect| Tracker::with(tracker.sender_of(dialect), tracker.calibration.clone());
            self.receiver.tracker = network.tracker.map(new);
            self.receiver.tracker_settings = tracker.clone();
        }
        self.receiver.network = network.clone();
        self.publish_status(memory);
    }

    fn open_ports(&mut self, network: &Network) {
        let wanted = wanted_ports(network);
        let has_same_address = self.receiver.network.public == network.public;
        self.ports.retain(|port| has_same_address && wanted.contains(&port.number));
        self.status.faults.clear();
        for number in wanted {
            if self.ports.iter().any(|port| port.number == number) {
                continue;
            }
            match bind(network, number) {
                Ok(socket) => self.ports.push(OpenPort { number, socket }),
                Err(error) => self.status.faults.push(describe_fault(number, &error)),
            }
            self.buffer.resize(MAX_PACKET_BYTES, 0);
        }
    }

    fn publish_status(&mut self, memory: &Memory) {
        self.status.listening = !self.ports.is_empty();
        self.status.raw_pose = self.receiver.raw_pose;
        if self.counted_since.elapsed() >= Duration::from_secs(1) {
            let counts = std::mem::take(&mut self.receiver.counts);
            self.status.messages = counts.messages;
            self.status.poses = counts.poses;
            self.status.ignored = counts.ignored;
            self.counted_since = Instant::now();
        }
        let report = Report {
            status: self.status.clone(),
            last_packet: self.receiver.last.describe(memory),
            sample: self
                .receiver
                .tracker
                .as_ref()
                .map(|tracker| tracker.sample().clone())
                .unwrap_or_default(),
        };
        report.publish(memory);
    }

    /// Posts OSC messages to the link, and turns the link's listener.
    pub(crate) fn receive(&mut self, memory: &Memory) {
        for port in &self.ports {
            let posted_before = memory.posted();
            for _ in 0..MAX_BURST {
                if memory.posted().wrapping_sub(posted_before) >= MAX_BURST as u64 {
                    break;
                }
                let Ok((length, sender)) = port.socket.recv_from(&mut self.buffer) else { break };
                if let IpAddr::V4(sender) = sender.ip() {
                    self.receiver.receive(&self.buffer[..length], port.number, sender, memory);
                }
            }
        }
        self.receiver.settle(memory);
    }
}

/// The most answers between two calls of [`Replies::renew_allowance`], so that a flood of queries is not
/// multiplied.
const MAX_REPLIES: usize = 1024;

/// Answers to queries, which each member sends from a socket of its own.
#[derive(Default)]
pub(crate) struct Replies {
    socket: Option<UdpSocket>,
    is_public: bool,
    allowance: usize,
}

impl Replies {
    pub(crate) fn renew_allowance(&mut self) {
        self.allowance = MAX_REPLIES;
    }

    pub(crate) fn send(&mut self, network: &Network, asker: Ipv4Addr, message: osc::Message) {
        if self.socket.is_none() || self.is_public != network.public {
            self.socket = bind(network, 0).ok();
            self.is_public = network.public;
        }
        if let Some(socket) = &self.socket
            && self.allowance > 0
        {
            self.allowance -= 1;
            // An answer that is lost is asked for again.
            let _ = socket.send_to(&osc::encode(message), (asker, network.reply_port));
        }
    }
}
