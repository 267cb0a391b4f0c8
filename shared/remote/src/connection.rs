//! One instance's side of remote control. An instance in no link has memory of its own, and works alike.

use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use panoply_engine::params::common::{POSE, PREDICTION, pose, pose_values};
use panoply_engine::products::Inputs;
use panoply_engine::settings::Settings;
use panoply_engine::{Instance, Listen, Spec, TrackerSettings};
use panoply_formats::osc::{self, Argument, Message, Part};

use crate::link::{FolderLock, Mailbox, Membership, Peer, PeerSource, SharedSettings, Shown, TrackState};
use crate::memory::{Memory, RING_PACKETS};
use crate::osc_handler::{self, OscHandler};
use crate::sockets::{Replies, Sockets};
use crate::status::Report;

/// How often ports are tried, the sockets are claimed and sources are shown to the others.
const UPKEEP_INTERVAL: Duration = Duration::from_millis(50);
/// How often a link that could not be joined is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// The pause between steps while a socket is on, which adds to a tracker's latency, and while none is.
const LISTENING_PAUSE: Duration = Duration::from_millis(1);
const LINKED_PAUSE: Duration = Duration::from_millis(5);
/// Names are cut to this many characters for the others, so that 64 of them fit a member's slot.
const SHOWN_NAME_CHARACTERS: usize = 20;
/// ADM's listener can walk at least this far, in metres, however small the layout is.
const MIN_REACH_METRES: f64 = 0.5;

/// A parameter that the link shares, as it last was on each side.
#[derive(Clone, Copy)]
struct SharedValue {
    here: f64,
    in_link: f64,
}

/// What it has while it is in a link or has a socket on.
struct Session {
    /// Only one member has them. They close before the membership lets another claim them.
    sockets: Option<Sockets>,
    membership: Option<Membership>,
    /// Every member of a link has one.
    mailbox: Option<Mailbox>,
    memory: Memory,
    /// The link's settings and their version, as they last were.
    shared: SharedSettings,
    shared_version: u64,
    pose: [Option<SharedValue>; 6],
    prediction: Option<SharedValue>,
    packets_read: u64,
    listen_requests: u64,
    news: u64,
    /// What the others were last shown, and the instance's revision when that was last checked.
    shown: Shown,
    shown_revision: u64,
    replies: Replies,
}

pub(crate) struct Connection {
    instance: Arc<Instance>,
    osc: OscHandler,
    /// The instance's settings, and its revision when they were read.
    settings: Settings,
    tracker: TrackerSettings,
    revision: Option<u64>,
    session: Option<Session>,
    fault: Option<String>,
    last_upkeep: Instant,
}

impl Connection {
    pub(crate) fn new(instance: Arc<Instance>) -> Self {
        Self {
            osc: OscHandler::new(instance.clone()),
            instance,
            settings: Settings::default(),
            tracker: TrackerSettings::default(),
            revision: None,
            session: None,
            fault: None,
            last_upkeep: Instant::now(),
        }
    }

    pub(crate) fn report(&self) -> Report {
        let published = self.session.as_ref().and_then(|session| session.memory.status().read_json());
        let mut report: Report = published.unwrap_or_default();
        if let Some(fault) = &self.fault {
            report.status.faults.push(fault.clone());
        }
        report
    }

    /// Its place in a link and that link's memory, while it is in one.
    pub(crate) fn link(&self) -> Option<(&Membership, &Memory)> {
        let session = self.session.as_ref()?;
        Some((session.membership.as_ref()?, &session.memory))
    }

    pub(crate) fn request_listen(&self, listen: Listen) {
        if let Some(session) = &self.session {
            session.memory.request_listen(listen);
        }
    }

    /// Does what is due, and says how long it can then be left alone.
    pub(crate) fn step(&mut self) -> Duration {
        let revision = Some(self.instance.saved_revision());
        let was_edited = revision != self.revision;
        self.revision = revision;
        let is_upkeep_due = was_edited || self.last_upkeep.elapsed() >= UPKEEP_INTERVAL;
        let is_retry_due = self.fault.is_some() && self.last_upkeep.elapsed() >= RETRY_INTERVAL;
        if was_edited || is_retry_due {
            self.follow_settings();
        }

        let Some(mut session) = self.session.take() else { return Duration::MAX };
        if was_edited {
            self.send_shared_settings(&mut session);
        }
        self.receive_shared_settings(&mut session);
        if is_upkeep_due {
            if session.membership.as_ref().is_some_and(|membership| !membership.has_its_slot(&session.memory))
            {
                // The next step joins again.
                self.revision = None;
                return Duration::ZERO;
            }
            self.last_upkeep = Instant::now();
            self.keep_up(&mut session);
        }
        if let Some(sockets) = &mut session.sockets {
            sockets.receive(&session.memory);
        }
        self.read_packets(&mut session);
        self.serve_mailbox(&mut session, is_upkeep_due);
        self.follow_listen_request(&mut session);
        self.share_pose(&mut session);
        self.share_prediction(&mut session);
        let news = session.memory.news();
        if news != session.news {
            session.news = news;
            self.instance.touch();
        }
        self.session = Some(session);
        if self.settings.network.is_on() { LISTENING_PAUSE } else { LINKED_PAUSE }
    }

    fn serve_mailbox(&self, session: &mut Session, is_upkeep: bool) {
        let Some(mailbox) = &mut session.mailbox else { return };
        mailbox.follow_solos(&session.memory, &self.instance, is_upkeep);
        if mailbox.serve(&session.memory, &self.instance) {
            self.show_sources(session);
        }
    }

    fn own_shared_settings(&self) -> SharedSettings {
        SharedSettings {
            name: self.settings.room.as_ref().map(|link| link.name.clone()).unwrap_or_default(),
            layout: (&self.instance.setup().layout).into(),
            network: self.settings.network.clone(),
            tracker: self.tracker.clone(),
        }
    }

    fn own_shown(&self) -> Shown {
        let product = self.instance.product();
        let values = self.instance.values();
        let reach = self.instance.playing_layout().reach();
        let short =
            |name: &str| name.chars().filter(|c| !c.is_control()).take(SHOWN_NAME_CHARACTERS).collect();
        let sources = (0..product.sources(&values)).map(|source| {
            let name = self.settings.name(source).unwrap_or_default();
            PeerSource::new(short(name), product.position(&values, source, reach))
        });
        let peer = Peer {
            track: short(&self.instance.track()),
            plugin: product.id().to_owned(),
            process: std::process::id(),
            first_object: self.settings.first_object,
            sources: sources.collect(),
        };
        Shown {
            peer,
            is_on_headphones: !self.is_on_the_feeds() && self.listen() == Listen::Binaural,
            state: Some(TrackState::of(&self.instance, &values)),
        }
    }

    /// Whether it comes after the panners, on the bus of their feeds.
    fn is_on_the_feeds(&self) -> bool {
        self.instance.product().inputs() == Inputs::LoudspeakerFeeds
    }

    fn listen_index(&self) -> Option<usize> {
        self.instance.table().index(self.instance.product().listen_parameter(), 0)
    }

    fn listen(&self) -> Listen {
        self.listen_index().map_or(Listen::Speakers, |index| Listen::from_value(self.instance.get(index)))
    }

    /// An instance on the feeds stays as it is, since it would else play the others' headphone mix again.
    fn follow_listen_request(&self, session: &mut Session) {
        let (requests, listen) = session.memory.listen_request();
        if requests == session.listen_requests {
            return;
        }
        session.listen_requests = requests;
        if let Some(index) = self.listen_index().filter(|_| !self.is_on_the_feeds()) {
            self.instance.set_remotely(index, listen.value());
        }
    }

    fn close_session(&mut self) {
        self.instance.set_soloed_elsewhere(false);
        if let Some(Session { sockets, membership: Some(membership), memory, .. }) = self.session.take() {
            drop(sockets);
            membership.leave(memory);
        }
    }

    /// Joins, leaves or changes links as the settings say.
    fn follow_settings(&mut self) {
        let loads_before = self.settings.loads;
        self.settings = self.instance.settings();
        self.tracker = self.instance.remote_settings().tracker;
        self.fault = None;
        let wants_session = self.settings.room.is_some() || self.settings.network.is_on();
        let is_as_wanted = match &self.session {
            Some(session) => {
                let link = session.membership.as_ref().map(|membership| &membership.link);
                wants_session && link == self.settings.room.as_ref()
            }
            None => !wants_session,
        };
        if is_as_wanted && self.settings.loads == loads_before {
            return;
        }
        self.close_session();
        self.last_upkeep = Instant::now();
        if !wants_session {
            return;
        }
        match self.open_session() {
            Ok(session) => self.adopt_session(session),
            Err(error) => {
                self.fault = Some(format!("The link cannot be joined: {error}. This plugin plays on alone."))
            }
        }
    }

    fn open_session(&self) -> io::Result<Session> {
        let shared = self.own_shared_settings();
        let pose = pose_values(&pose(&self.instance.values()));
        let mut shown = self.own_shown();
        let (membership, memory) = if let Some(link) = &self.settings.room {
            let (membership, memory) = Membership::join(link.clone(), &shared, pose, &mut shown)?;
            (Some(membership), memory)
        } else {
            let memory = Memory::private()?;
            memory.set_pose(pose);
            (None, memory)
        };
        let (listen_requests, _) = memory.listen_request();
        Ok(Session {
            listen_requests,
            sockets: None,
            mailbox: membership.as_ref().map(|membership| Mailbox::new(membership, &memory)),
            membership,
            packets_read: memory.posted(),
            memory,
            shared,
            shared_version: 0,
            pose: [None; 6],
            prediction: None,
            news: 0,
            shown,
            shown_revision: u64::MAX,
            replies: Replies::default(),
        })
    }

    /// Saves the ids and the object numbers that joining gave, unless the user has moved on meanwhile.
    fn adopt_session(&mut self, session: Session) {
        let joined = session.membership.as_ref().map(|membership| membership.link.clone());
        let first_object = session.shown.peer.first_object;
        self.instance.edit_settings(|settings| {
            if settings.room == self.settings.room {
                settings.room = joined.clone();
                settings.first_object = first_object;
            }
        });
        self.settings.room = joined;
        self.settings.first_object = first_object;
        self.session = Some(session);
    }

    /// State that was loaded just now has nothing to do with the link that it is about to leave.
    fn was_reloaded(&self) -> bool {
        self.instance.settings().loads != self.settings.loads
    }

    /// Tells the link of an edit here.
    fn send_shared_settings(&self, session: &mut Session) {
        if session.membership.is_none() {
            return;
        }
        let own = self.own_shared_settings();
        if own == session.shared || self.was_reloaded() {
            return;
        }
        let is_written = FolderLock::take().is_ok_and(|_held| session.memory.settings().write_json(&own));
        if !is_written {
            self.instance.report("The link could not be told of this change.".to_owned());
        }
        session.shared = own;
    }

    /// Takes over an edit that another member made.
    fn receive_shared_settings(&mut self, session: &mut Session) {
        let version = session.memory.settings().version();
        if version == session.shared_version {
            return;
        }
        let Some(shared) = session.memory.settings().read_json::<SharedSettings>() else { return };
        session.shared_version = version;
        if self.was_reloaded() {
            return;
        }
        if shared.layout != session.shared.layout
            && let Ok(layout) = shared.layout.clone().restore()
        {
            self.instance.edit_setup(|setup| setup.layout = layout);
        }
        if shared.network != session.shared.network {
            self.instance.edit_settings(|settings| settings.network = shared.network.clone());
            self.settings.network = shared.network.clone();
        }
        if shared.tracker != session.shared.tracker {
            self.instance.edit_remote_settings(|remote| remote.tracker = shared.tracker.clone());
            self.tracker = shared.tracker.clone();
        }
        session.shared.tracker = shared.tracker;
        session.shared.layout = shared.layout;
        session.shared.network = shared.network;
    }

    fn keep_up(&self, session: &mut Session) {
        session.replies.renew_allowance();
        if let Some(membership) = &session.membership {
            membership.send_heartbeat(&session.memory);
        }
        if session.sockets.is_none() && session.membership.as_ref().is_none_or(Membership::claim_sockets) {
            session.sockets = Some(Sockets::new());
        }
        if let Some(sockets) = &mut session.sockets {
            sockets.update(&self.settings.network, &self.tracker, &session.memory);
        }
        self.show_sources(session);
    }

    fn show_sources(&self, session: &mut Session) {
        let Some(membership) = &session.membership else { return };
        let revision = self.instance.revision();
        if revision == session.shown_revision {
            return;
        }
        session.shown_revision = revision;
        let shown = self.own_shown();
        if let Some((mailbox, state)) = session.mailbox.as_ref().zip(shown.state.as_ref()) {
            mailbox.show_solo(&session.memory, state);
        }
        if shown != session.shown {
            membership.show(&session.memory, &shown);
            session.shown = shown;
        }
    }

    /// Each axis follows whichever side has moved it.
    fn share_pose(&self, session: &mut Session) {
        // A host is not told of every turn of a head that changes nothing.
        if !self.instance.product().follows_head(self.listen()) {
            session.pose = [None; 6];
            return;
        }
        for (axis, in_link) in session.memory.pose().into_iter().enumerate() {
            if let Some(moved) = self.share(POSE[axis], in_link, &mut session.pose[axis]) {
                session.memory.set_pose_axis(axis, moved);
            }
        }
    }

    /// A link has one tracker, so it has one prediction. The first member brings its own.
    fn share_prediction(&self, session: &mut Session) {
        let moved = match session.memory.prediction() {
            Some(in_link) => self.share(&PREDICTION, in_link, &mut session.prediction),
            None => Some(self.instance.values().get(&PREDICTION)),
        };
        if let Some(milliseconds) = moved {
            session.memory.set_prediction(milliseconds);
        }
    }

    /// Takes a value that has changed in the link, or else returns one that has changed here.
    fn share(&self, spec: &Spec, in_link: f64, last: &mut Option<SharedValue>) -> Option<f64> {
        let index = self.instance.table().index(spec, 0)?;
        let here = self.instance.get(index);
        if last.is_none_or(|last| last.in_link.to_bits() != in_link.to_bits()) {
            self.instance.set_remotely(index, in_link);
            *last = Some(SharedValue { here: self.instance.get(index), in_link });
        } else if last.is_some_and(|last| last.here != here) {
            *last = Some(SharedValue { here, in_link: here });
            return Some(here);
        }
        None
    }

    fn read_packets(&mut self, session: &mut Session) {
        let posted = session.memory.posted();
        let oldest_kept = posted.saturating_sub(RING_PACKETS as u64);
        let unread = session.packets_read.max(oldest_kept)..posted;
        session.packets_read = posted;
        for number in unread {
            let bytes = session.memory.packet(number).read().unwrap_or_default();
            let Some((&sender, packet)) = bytes.split_first_chunk::<4>() else { continue };
            osc::each_message(packet, &mut |message| {
                if self.handle(&message, sender.into(), session) {
                    session.memory.mark_understood(number);
                }
            });
            // A query in the next packet is to see what this one did.
            self.share_pose(session);
        }
    }

    /// Says whether the message was for this instance, and suited its address.
    fn handle(&mut self, message: &Message, sender: Ipv4Addr, session: &mut Session) -> bool {
        let Some(parts) = Part::split(&message.addr) else { return false };
        let mut reply = |addr: String, args: Vec<Argument>| {
            session.replies.send(&self.settings.network, sender, Message { addr, args });
        };
        let mut is_understood =
            self.osc.handle(&parts, &message.args, self.settings.first_object, &mut reply);
        // The link has one listener, so one member speaks for it.
        if session.sockets.is_some()
            && let [adm, lis, property] = &parts[..]
            && adm.matches("adm")
            && lis.matches("lis")
        {
            let reach = self.instance.setup().layout.reach().max(MIN_REACH_METRES);
            let mut pose = session.memory.pose();
            is_understood |=
                osc_handler::handle_listener(property, &message.args, &mut pose, reach, &mut reply);
            session.memory.set_pose(pose);
        }
        is_understood
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.close_session();
    }
}
