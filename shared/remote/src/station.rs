//! One instance's side of remote control. An instance in no room is the only member of a private one.

use std::net::{Ipv4Addr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use panoply_engine::Instance;
use panoply_engine::params::common::POSE;
use panoply_engine::settings::Settings;
use panoply_formats::osc::{self, Argument, Message, Part};

use crate::commands::{self, Commands};
use crate::link::{Door, Link, Peer, PeerSource, Record};
use crate::memory::{Memory, PACKETS};
use crate::ports::{self, Ports, Status};

/// How often ports are tried, ownership is claimed and sources are shown to the others.
const ROUND: Duration = Duration::from_millis(50);
/// The most answers in a round, so that a flood of queries is not multiplied.
const MAX_REPLIES: usize = 1024;

/// What it has while it is in a room or has a socket on.
struct Session {
    /// Only the owner has them. They close before the link lets another member claim them.
    ports: Option<Ports>,
    link: Option<Link>,
    memory: Memory,
    /// The room's record and its version, and the pose here and in the room, as they last were.
    record: Record,
    version: u64,
    pose: [Option<(f64, u64)>; 6],
    packets_read: u64,
    news: u64,
    shown: (u64, Peer),
    replies: Option<(bool, UdpSocket)>,
    replies_left: usize,
}

pub struct Station {
    instance: Arc<Instance>,
    commands: Commands,
    settings: Settings,
    revision: Option<u64>,
    session: Option<Session>,
    fault: Option<String>,
    round: Instant,
}

impl Station {
    pub fn new(instance: Arc<Instance>) -> Self {
        let commands = Commands::new(instance.clone());
        Self {
            instance,
            commands,
            settings: Settings::default(),
            revision: None,
            session: None,
            fault: None,
            round: Instant::now(),
        }
    }

    pub fn status(&self) -> Status {
        let mut status: Status =
            self.session.as_ref().and_then(|session| session.memory.status().parse()).unwrap_or_default();
        status.faults.extend(self.fault.clone());
        status
    }

    pub fn peers(&self) -> Vec<Peer> {
        self.session
            .as_ref()
            .and_then(|session| Some(session.link.as_ref()?.peers(&session.memory)))
            .unwrap_or_default()
    }

    /// Does what is due, and says how long it can then be left alone.
    pub fn step(&mut self) -> Duration {
        let revision = self.instance.saved_revision();
        let edited = self.revision.replace(revision) != Some(revision);
        let due = edited || self.round.elapsed() >= ROUND;
        if edited || (self.fault.is_some() && self.round.elapsed() >= 20 * ROUND) {
            self.follow_settings();
        }
        let Some(mut session) = self.session.take() else { return Duration::MAX };
        self.share_record(&mut session, edited);
        if due {
            self.round = Instant::now();
            if !self.make_round(&mut session) {
                // Its seat was given away while this process stood still, so it enters again.
                self.revision = None;
                return Duration::ZERO;
            }
        }
        session.ports.iter_mut().for_each(|ports| ports.receive(&session.memory));
        self.read_packets(&mut session);
        self.share_pose(&mut session);
        let news = session.memory.news().load(SeqCst);
        if std::mem::replace(&mut session.news, news) != news {
            self.instance.touch();
        }
        self.session = Some(session);
        Duration::from_millis(if self.settings.network.is_on() { 1 } else { 5 })
    }

    fn record(&self) -> Record {
        let name = self.settings.room.as_ref().map(|room| room.name.clone()).unwrap_or_default();
        Record {
            name,
            layout: (&self.instance.setup().layout).into(),
            network: self.settings.network.clone(),
        }
    }

    fn pose(&self) -> [Option<(usize, f64)>; 6] {
        POSE.map(|spec| self.instance.table().index(spec, 0).map(|index| (index, self.instance.get(index))))
    }

    fn peer(&self) -> Peer {
        let (product, values, setup) =
            (self.instance.product(), self.instance.values(), self.instance.setup());
        let short = |name: &str| name.chars().filter(|c| !c.is_control()).take(20).collect();
        let sources = (0..product.sources(&values)).map(|source| {
            let at = product.position(&values, source, setup.layout.reach());
            PeerSource(short(self.settings.name(source).unwrap_or_default()), at.x as f32, at.y as f32)
        });
        let (track, plugin) = (short(&self.instance.track()), product.id().to_owned());
        Peer {
            track,
            plugin,
            process: std::process::id(),
            first_object: self.settings.first_object,
            sources: sources.collect(),
        }
    }

    fn close(&mut self) {
        if let Some(Session { ports, link: Some(link), memory, .. }) = self.session.take() {
            drop(ports);
            link.leave(memory);
        }
    }

    /// Enters, leaves or changes rooms as the settings say.
    fn follow_settings(&mut self) {
        let before = std::mem::replace(&mut self.settings, self.instance.settings());
        let room = self.session.as_ref().map(|session| session.link.as_ref().map(|link| &link.room));
        let wanted = (self.settings.room.is_some() || self.settings.network.is_on())
            .then_some(self.settings.room.as_ref());
        if room == wanted && before.loads == self.settings.loads {
            self.fault = None;
            return;
        }
        self.close();
        self.round = Instant::now();
        let (record, pose, mut peer) =
            (self.record(), self.pose().map(|axis| axis.map_or(0.0, |axis| axis.1)), self.peer());
        let opened = match self.settings.room.clone() {
            // Only a room that it has been in before can have come from saved state.
            Some(room) => Link::enter(room.clone(), &record, pose, room.member != 0, &mut peer)
                .map(|(link, memory)| (Some(link), memory)),
            None if self.settings.network.is_on() => Memory::private().map(|memory| {
                memory.pose().iter().zip(pose).for_each(|(word, value)| word.store(value.to_bits(), SeqCst));
                (None, memory)
            }),
            None => return self.fault = None,
        };
        self.fault = opened
            .as_ref()
            .err()
            .map(|error| format!("The room cannot be entered: {error}. This plugin plays on alone."));
        let Ok((link, memory)) = opened else { return };
        let (asked, entered) = (self.settings.room.clone(), link.as_ref().map(|link| link.room.clone()));
        self.instance.edit_settings(|settings| {
            if settings.room == asked {
                (settings.room, settings.first_object) = (entered.clone(), peer.first_object);
            }
        });
        (self.settings.room, self.settings.first_object) = (entered, peer.first_object);
        let (packets_read, shown) = (memory.posted().load(SeqCst), (0, peer));
        self.session = Some(Session {
            ports: None,
            link,
            memory,
            record,
            version: 0,
            pose: [None; 6],
            packets_read,
            news: 0,
            shown,
            replies: None,
            replies_left: 0,
        });
    }

    /// State that was loaded just now has nothing to do with the room that it is about to leave.
    fn was_reloaded(&self) -> bool {
        self.instance.settings().loads != self.settings.loads
    }

    /// An edit here goes to the room, and an edit there comes here.
    fn share_record(&mut self, session: &mut Session, edited: bool) {
        let mailbox = session.memory.room();
        if let Some(own) = (edited && session.link.is_some())
            .then(|| self.record())
            .filter(|own| *own != session.record && !self.was_reloaded())
        {
            let written =
                Door::take().is_ok_and(|_door| mailbox.write(&serde_json::to_vec(&own).unwrap_or_default()));
            if !written {
                self.instance.report("The room could not be told of this change.".to_owned());
            }
            session.record = own;
        }
        let version = mailbox.version();
        let Some(record) = (version != session.version).then(|| mailbox.parse::<Record>()).flatten() else {
            return;
        };
        session.version = version;
        if self.was_reloaded() {
            return;
        }
        if let Some(layout) =
            record.layout.clone().restore().ok().filter(|_| record.layout != session.record.layout)
        {
            self.instance.edit_setup(|setup| setup.layout = layout);
        }
        if record.network != session.record.network {
            self.instance.edit_settings(|settings| settings.network = record.network.clone());
            self.settings.network = record.network.clone();
        }
        (session.record.layout, session.record.network) = (record.layout, record.network);
    }

    fn make_round(&mut self, session: &mut Session) -> bool {
        session.replies_left = MAX_REPLIES;
        if session.ports.is_none() && session.link.as_ref().is_none_or(Link::claim) {
            session.ports = Some(Ports::new());
        }
        session.ports.iter_mut().for_each(|ports| ports.tend(&self.settings.network, &session.memory));
        let Some(link) = &session.link else { return true };
        if !link.beat(&session.memory) {
            return false;
        }
        let revision = self.instance.revision();
        if let Some(peer) = (std::mem::replace(&mut session.shown.0, revision) != revision)
            .then(|| self.peer())
            .filter(|peer| *peer != session.shown.1)
        {
            link.show(&session.memory, &peer);
            session.shown.1 = peer;
        }
        true
    }

    /// Each axis follows whichever side has moved it.
    fn share_pose(&self, session: &mut Session) {
        for ((axis, word), last) in self.pose().into_iter().zip(session.memory.pose()).zip(&mut session.pose)
        {
            let (Some((index, here)), there) = (axis, word.load(SeqCst)) else { continue };
            if last.is_none_or(|last| last.1 != there) {
                self.instance.set_remotely(index, f64::from_bits(there));
                *last = Some((self.instance.get(index), there));
            } else if last.is_some_and(|last| last.0 != here) {
                word.store(here.to_bits(), SeqCst);
                *last = Some((here, here.to_bits()));
            }
        }
    }

    fn read_packets(&mut self, session: &mut Session) {
        let (posted, network) = (session.memory.posted().load(SeqCst), &self.settings.network);
        for number in std::mem::replace(&mut session.packets_read, posted)
            .max(posted.saturating_sub(PACKETS as u64))..posted
        {
            let bytes = session.memory.packet(number).read().unwrap_or_default();
            let Some((&sender, packet)) = bytes.split_first_chunk::<4>() else { continue };
            let mut reply = |addr: String, args: Vec<Argument>| {
                if session.replies.as_ref().is_none_or(|replies| replies.0 != network.public) {
                    let socket = UdpSocket::bind((ports::address(network), 0))
                        .and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
                    session.replies = socket.ok().map(|socket| (network.public, socket));
                }
                if let Some((_, socket)) = session.replies.as_ref().filter(|_| session.replies_left > 0) {
                    session.replies_left -= 1;
                    let _ = socket.send_to(
                        &osc::encode(Message { addr, args }),
                        (Ipv4Addr::from(sender), network.reply_port),
                    );
                }
            };
            osc::each_message(packet, &mut |message| {
                let Some(parts) = Part::split(&message.addr) else { return };
                self.commands.run(&parts, &message, self.settings.first_object, &mut reply);
                if session.ports.is_some() && matches!(&parts[..], [_, second, _] if second.matches("lis")) {
                    let (words, reach) =
                        (session.memory.pose(), self.instance.setup().layout.reach().max(0.5));
                    let before = std::array::from_fn(|axis| f64::from_bits(words[axis].load(SeqCst)));
                    let after = commands::listener(&parts, &message.args, before, reach, &mut reply)
                        .into_iter()
                        .flatten();
                    words.iter().zip(after).for_each(|(word, value)| word.store(value.to_bits(), SeqCst));
                }
            });
            // A query in the next packet is to see what this one did.
            self.share_pose(session);
        }
    }
}

impl Drop for Station {
    fn drop(&mut self) {
        self.close();
    }
}
