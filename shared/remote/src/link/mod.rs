//! Links between instances: finding, joining and leaving them.

mod folder;
mod mix;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{SystemTime, UNIX_EPOCH};

use panoply_dsp::wfs::Point;
use panoply_engine::TrackerSettings;
use panoply_engine::settings::{Link, MAX_NAME, Network};
use panoply_engine::state::SavedLayout;
use serde::{Deserialize, Serialize};

use crate::memory::{MAX_MEMBERS, Memory};
pub(crate) use folder::FolderLock;
pub use mix::{LinkedTrack, SourceSwitch};
pub(crate) use mix::{Mailbox, TrackState};

/// A member that gives no sign of life for this long is gone.
const HEARTBEAT_TIMEOUT_MILLISECONDS: u64 = 3000;

/// What the members of a link have in common, but for the listener's pose.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SharedSettings {
    pub(crate) name: String,
    pub(crate) layout: SavedLayout,
    pub(crate) network: Network,
    /// A release that knows no calibration leaves it out.
    #[serde(default)]
    pub(crate) tracker: TrackerSettings,
}

/// An open link, as it is offered to the user.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkInfo {
    /// The user's name for it.
    pub name: String,
    /// What tells it from other links of that name.
    pub id: u64,
    /// How many instances are in it.
    pub members: usize,
    /// The name of its layout.
    pub layout: String,
}

impl LinkInfo {
    /// A link that is yet to be opened.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.trim().chars().take(MAX_NAME).collect(),
            id: fastrand::u64(..),
            members: 0,
            layout: String::new(),
        }
    }
}

/// What a member shows to the others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Peer {
    /// Its track's name, which is empty where the host does not tell it.
    pub track: String,
    /// Its product's id.
    pub plugin: String,
    /// The system's id of its process.
    pub process: u32,
    /// The ADM object number of its first source.
    pub first_object: usize,
    /// Its sources, in order.
    pub sources: Vec<PeerSource>,
}

impl Peer {
    /// Its track's name, or else its product and its first object.
    pub fn title(&self) -> String {
        if self.track.is_empty() {
            format!("{} {}", self.plugin, self.first_object)
        } else {
            self.track.clone()
        }
    }

    /// The ADM object numbers of its sources.
    fn objects(&self) -> Range<usize> {
        self.first_object..self.first_object.saturating_add(self.sources.len())
    }

    /// Those of its object numbers that are among `objects` too, which may be none.
    pub fn shared_objects(&self, objects: &Range<usize>) -> Range<usize> {
        self.objects().start.max(objects.start)..self.objects().end.min(objects.end)
    }
}

/// All that a member shows. Releases that know only the [`Peer`] read it as that.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shown {
    #[serde(flatten)]
    pub(crate) peer: Peer,
    /// It places sources, and what leaves it is binaural.
    #[serde(default)]
    pub(crate) is_on_headphones: bool,
    /// A release that takes no requests from others has none.
    #[serde(default)]
    pub(crate) state: Option<TrackState>,
}

/// A source of another instance. Other releases read it as this tuple, so use its methods.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PeerSource(pub String, pub f32, pub f32);

impl PeerSource {
    pub(crate) fn new(name: String, position: Point) -> Self {
        Self(name, position.x as f32, position.y as f32)
    }

    /// The user's name for it, which may be empty.
    pub fn name(&self) -> &str {
        &self.0
    }

    /// Where it is on a plan, in metres.
    pub fn position(&self) -> Point {
        Point::new(self.1.into(), self.2.into())
    }
}

fn now_in_milliseconds() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64)
}

struct Member {
    slot: usize,
    id: u64,
    shown: Shown,
}

fn living_slots(memory: &Memory) -> impl Iterator<Item = usize> {
    let now = now_in_milliseconds();
    (0..MAX_MEMBERS).filter(move |&slot| {
        now.abs_diff(memory.member(slot).heartbeat.load(SeqCst)) < HEARTBEAT_TIMEOUT_MILLISECONDS
    })
}

fn living_members(memory: &Memory) -> Vec<Member> {
    let member = |slot: usize| {
        let words = memory.member(slot);
        Member { slot, id: words.id.load(SeqCst), shown: words.peer.read_json().unwrap_or_default() }
    };
    living_slots(memory).map(member).collect()
}

/// Frees the slots of processes that have died, whose last sign of life may be only a moment old. A member
/// of a release that leaves no mark is judged by its signs of life alone.
fn free_dead_members(folder: &FolderLock, id: u64, memory: &Memory) {
    for member in living_members(memory) {
        if folder.has_died(id, member.shown.peer.process) {
            memory.member(member.slot).heartbeat.store(0, SeqCst);
        }
    }
}

/// This user's open links, by name.
pub fn open_links() -> Vec<LinkInfo> {
    let Some(folder) = FolderLock::take_existing() else { return Vec::new() };
    let info = |id: u64| {
        if !folder.is_open(id).ok()? {
            return None;
        }
        let memory = folder.memory(id).ok()?;
        let settings: SharedSettings = memory.settings().read_json()?;
        let members = living_members(&memory).len();
        Some(LinkInfo { name: settings.name, id, members, layout: settings.layout.name })
    };
    let mut links: Vec<LinkInfo> = folder.ids().into_iter().filter_map(info).collect();
    links.sort_by(|a, b| a.name.cmp(&b.name).then(a.id.cmp(&b.id)));
    links
}

/// Opens the link's memory, and fills it from `own` settings and `pose` if the link is not open yet.
///
/// An instance that comes from saved state must not change an open link, nor be changed by it. If the link
/// has another layout, or has this very instance in another process, it belongs to another open project. The
/// instance then moves on to an id that all of its own project work out alike.
fn find_or_open(
    folder: &FolderLock,
    link: &mut Link,
    own: &SharedSettings,
    pose: [f64; 6],
) -> io::Result<Memory> {
    // Only a link that it has been in before can have come from saved state.
    let is_from_saved_state = link.member != 0;
    loop {
        let is_open = folder.is_open(link.id)?;
        let memory = folder.memory(link.id)?;
        free_dead_members(folder, link.id, &memory);
        let Some(shared) = memory.settings().read_json::<SharedSettings>().filter(|_| is_open) else {
            if !memory.settings().write_json(own) {
                return Err(io::Error::other("the layout is too large to share"));
            }
            memory.set_pose(pose);
            return Ok(memory);
        };
        let is_twin =
            |other: &Member| other.id == link.member && other.shown.peer.process != std::process::id();
        let is_another_project = shared.layout != own.layout || living_members(&memory).iter().any(is_twin);
        if !(is_from_saved_state && is_another_project) {
            return Ok(memory);
        }
        link.id = next_id(link.id, &serde_json::to_vec(&own.layout)?);
    }
}

/// Hashes a layout into an id. Every release has to do this alike.
fn next_id(id: u64, layout: &[u8]) -> u64 {
    const FNV_PRIME: u64 = 0x0100_0000_01b3;
    layout.iter().fold(id, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(FNV_PRIME).rotate_left(5))
}

/// Where `wanted` object numbers are to start: where they do if they are free, and else past those of all others.
pub fn first_free_object<'a>(wanted: Range<usize>, others: impl Iterator<Item = &'a Peer> + Clone) -> usize {
    if others.clone().all(|other| other.shared_objects(&wanted).is_empty()) {
        return wanted.start;
    }
    others
        .map(Peer::objects)
        .filter(|objects| !objects.is_empty())
        .map(|objects| objects.end)
        .max()
        .unwrap_or(1)
}

/// An instance's place in a link.
pub(crate) struct Membership {
    pub(crate) link: Link,
    slot: usize,
    owner: File,
    alive: File,
    _process_mark: Arc<File>,
}

impl Membership {
    /// Joins `link`, or opens it with `own` settings and `pose`.
    pub(crate) fn join(
        mut link: Link,
        own: &SharedSettings,
        pose: [f64; 6],
        shown: &mut Shown,
    ) -> io::Result<(Self, Memory)> {
        let folder = FolderLock::take()?;
        let memory = find_or_open(&folder, &mut link, own, pose)?;
        let others = living_members(&memory);
        // A newcomer, or the copy of a track, gets an id and object numbers of its own.
        if link.member == 0 || others.iter().any(|other| other.id == link.member) {
            link.member = fastrand::u64(1..);
            let peers = others.iter().map(|other| &other.shown.peer);
            shown.peer.first_object = first_free_object(shown.peer.objects(), peers);
        }
        let slot = (0..MAX_MEMBERS)
            .find(|&slot| others.iter().all(|other| other.slot != slot))
            .ok_or(io::Error::other(format!("it has {MAX_MEMBERS} members, which is the limit")))?;
        let membership = Self {
            slot,
            owner: folder.owner_file(link.id)?,
            alive: folder.alive_file(link.id)?,
            _process_mark: folder.mark_process(link.id)?,
            link,
        };
        membership.alive.lock_shared()?;
        memory.member(slot).id.store(membership.link.member, SeqCst);
        membership.show(&memory, shown);
        membership.send_heartbeat(&memory);
        Ok((membership, memory))
    }

    /// A slot is given away when its process stands still for too long.
    pub(crate) fn has_its_slot(&self, memory: &Memory) -> bool {
        memory.member(self.slot).id.load(SeqCst) == self.link.member
    }

    pub(crate) fn send_heartbeat(&self, memory: &Memory) {
        memory.member(self.slot).heartbeat.store(now_in_milliseconds(), SeqCst);
    }

    pub(crate) fn show(&self, memory: &Memory, shown: &Shown) {
        memory.member(self.slot).peer.write_json(shown);
        memory.announce_news();
    }

    pub(crate) fn others(&self, memory: &Memory) -> Vec<Shown> {
        let others = living_members(memory).into_iter().filter(|member| member.slot != self.slot);
        others.map(|member| member.shown).collect()
    }

    /// Takes the sockets over, if no member has them.
    pub(crate) fn claim_sockets(&self) -> bool {
        self.owner.try_lock().is_ok()
    }

    /// The last member to leave clears the link's files away.
    pub(crate) fn leave(self, memory: Memory) {
        if self.has_its_slot(&memory) {
            memory.member(self.slot).heartbeat.store(0, SeqCst);
            memory.announce_news();
        }
        let id = self.link.id;
        drop(self);
        drop(memory);
        let _ = FolderLock::take().and_then(|folder| folder.is_open(id));
    }
}
