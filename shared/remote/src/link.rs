//! Rooms: finding, entering and leaving them.
//!
//! A room is a memory file and two lock files in a folder of the user's own. Every member holds `.alive`
//! shared, and the one that has the ports holds `.owner`. Each process in it holds a file of its own too. The
//! system frees locks when a process dies.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, Weak};
use std::time::{SystemTime, UNIX_EPOCH};

use panoply_engine::lock;
use panoply_engine::settings::{MAX_NAME, Network, Room};
use panoply_engine::state::SavedLayout;
use serde::{Deserialize, Serialize};

use crate::memory::{MEMBERS, Memory};

/// A member that gives no sign of life for this many milliseconds is gone.
const PATIENCE: u64 = 3000;

/// What the members of a room have in common, but for the pose.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub name: String,
    pub layout: SavedLayout,
    pub network: Network,
}

/// An open room.
#[derive(Clone, Debug, PartialEq)]
pub struct Listing {
    pub name: String,
    pub id: u64,
    pub members: usize,
    pub layout: String,
}

impl Listing {
    /// A room that is yet to be opened.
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
    pub track: String,
    pub plugin: String,
    pub process: u32,
    pub first_object: usize,
    pub sources: Vec<PeerSource>,
}

impl Peer {
    /// Its track's name, where the host tells it.
    pub fn title(&self) -> String {
        if self.track.is_empty() {
            format!("{} {}", self.plugin, self.first_object)
        } else {
            self.track.clone()
        }
    }
}

/// A name, and x and y in metres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PeerSource(pub String, pub f32, pub f32);

fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64)
}

fn folder() -> io::Result<PathBuf> {
    let variable = |name: &str| {
        std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute() && path.is_dir())
    };
    let own = variable("XDG_RUNTIME_DIR")
        .or(variable("LOCALAPPDATA"))
        .or(variable("HOME").map(|home| home.join(".cache")));
    Ok(variable("PANOPLY_ROOMS")
        .or(own)
        .ok_or(io::Error::other("this user has no home folder"))?
        .join("panoply-rooms-1"))
}

fn open(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

/// The right to enter, leave or rewrite any room, for as long as it is held.
pub struct Door(PathBuf, #[expect(dead_code, reason = "it holds the lock")] File);

impl Door {
    pub fn take() -> io::Result<Self> {
        let folder = folder()?;
        fs::create_dir_all(&folder)?;
        #[cfg(unix)]
        fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
        let file = open(&folder.join("door"))?;
        // A process that was stopped while it held the door must not hang this one.
        for _ in 0..200 {
            if file.try_lock().is_ok() {
                return Ok(Self(folder, file));
            }
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        Err(io::Error::other("another program is holding the rooms"))
    }

    fn path(&self, id: u64, kind: &str) -> PathBuf {
        self.0.join(format!("{id:016x}.{kind}"))
    }

    /// Whether a room has members. One that has none is cleared away.
    fn is_open(&self, id: u64) -> io::Result<bool> {
        let open = open(&self.path(id, "alive"))?.try_lock().is_err();
        if !open {
            let prefix = format!("{id:016x}.");
            for entry in fs::read_dir(&self.0)?.flatten() {
                if entry.file_name().to_string_lossy().starts_with(&prefix) {
                    let _ = fs::remove_file(entry.path());
                }
            }
        }
        Ok(open)
    }

    fn process_path(&self, id: u64, process: u32) -> PathBuf {
        self.path(id, &format!("process-{process}"))
    }

    /// The lock that shows that this process is in a room. Its members share one, to spare file descriptors.
    fn mark_process(&self, id: u64) -> io::Result<Arc<File>> {
        static MARKS: Mutex<Vec<(PathBuf, Weak<File>)>> = Mutex::new(Vec::new());
        let path = self.process_path(id, std::process::id());
        let mut marks = lock(&MARKS);
        marks.retain(|(_, mark)| mark.strong_count() > 0);
        if let Some(mark) =
            marks.iter().find(|(marked, _)| *marked == path).and_then(|(_, mark)| mark.upgrade())
        {
            return Ok(mark);
        }
        let mark = Arc::new(open(&path)?);
        mark.lock_shared()?;
        marks.push((path, Arc::downgrade(&mark)));
        Ok(mark)
    }

    /// Frees the seats of processes that have died, whose last sign of life may be only a moment old. A
    /// member of a release that leaves no mark is judged by its signs of life alone.
    fn unseat_the_dead(&self, id: u64, memory: &Memory) {
        for (seat, _, peer) in members(memory) {
            let mark = File::options().read(true).write(true).open(self.process_path(id, peer.process));
            if mark.is_ok_and(|mark| mark.try_lock().is_ok()) {
                let (_, beat, _) = memory.member(seat);
                beat.store(0, SeqCst);
            }
        }
    }

    fn memory(&self, id: u64) -> io::Result<Memory> {
        Memory::shared(&mut open(&self.path(id, "memory"))?)
    }
}

/// The members that are alive: seat, id and what they show.
fn members(memory: &Memory) -> impl Iterator<Item = (usize, u64, Peer)> {
    let now = now();
    (0..MEMBERS).filter_map(move |seat| {
        let (id, beat, mailbox) = memory.member(seat);
        (now.abs_diff(beat.load(SeqCst)) < PATIENCE)
            .then(|| (seat, id.load(SeqCst), mailbox.parse().unwrap_or_default()))
    })
}

/// This user's open rooms, by name.
pub fn rooms() -> Vec<Listing> {
    let Some(door) = folder().ok().filter(|folder| folder.is_dir()).and_then(|_| Door::take().ok()) else {
        return Vec::new();
    };
    let listing = |entry: fs::DirEntry| {
        let id = u64::from_str_radix(entry.file_name().to_str()?.strip_suffix(".alive")?, 16).ok()?;
        let memory = door.is_open(id).ok()?.then(|| door.memory(id))?.ok()?;
        let record: Record = memory.room().parse()?;
        Some(Listing { name: record.name, id, members: members(&memory).count(), layout: record.layout.name })
    };
    let mut rooms: Vec<Listing> =
        fs::read_dir(&door.0).into_iter().flatten().flatten().filter_map(listing).collect();
    rooms.sort_by(|a, b| (&a.name, a.id).cmp(&(&b.name, b.id)));
    rooms
}

/// A place in a room.
pub struct Link {
    pub room: Room,
    seat: usize,
    owner: File,
    alive: File,
    _process_mark: Arc<File>,
}

impl Link {
    /// Enters `room`, or opens it with `own` record and `pose`.
    ///
    /// An instance whose state was just `loaded` must not change an open room, nor be changed by it. If the
    /// room has another layout, or has this very instance in another process, it belongs to another open
    /// project. The instance then moves on to an id that all of its own project work out alike.
    pub fn enter(
        mut room: Room,
        own: &Record,
        pose: [f64; 6],
        loaded: bool,
        peer: &mut Peer,
    ) -> io::Result<(Self, Memory)> {
        let door = Door::take()?;
        let (memory, others) = loop {
            let (is_open, memory) = (door.is_open(room.id)?, door.memory(room.id)?);
            door.unseat_the_dead(room.id, &memory);
            let others: Vec<_> = members(&memory).collect();
            let Some(record) = memory.room().parse::<Record>().filter(|_| is_open) else {
                if !memory.room().write(&serde_json::to_vec(own)?) {
                    return Err(io::Error::other("the layout is too large to share"));
                }
                memory.pose().iter().zip(pose).for_each(|(word, value)| word.store(value.to_bits(), SeqCst));
                break (memory, others);
            };
            let has_twin =
                others.iter().any(|other| other.1 == room.member && other.2.process != peer.process);
            if !loaded || (record.layout == own.layout && !has_twin) {
                break (memory, others);
            }
            let mix = |hash: u64, byte: &u8| {
                (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01b3).rotate_left(5)
            };
            room.id = serde_json::to_vec(&own.layout)?.iter().fold(room.id, mix);
        };
        // A newcomer, or the copy of a track, gets an id and object numbers of its own.
        if room.member == 0 || others.iter().any(|other| other.1 == room.member) {
            room.member = fastrand::u64(1..);
            let taken = others
                .iter()
                .map(|other| other.2.first_object..other.2.first_object + other.2.sources.len())
                .filter(|range| !range.is_empty());
            if taken.clone().any(|range| {
                range.start < peer.first_object + peer.sources.len() && peer.first_object < range.end
            }) {
                peer.first_object = taken.map(|range| range.end).max().unwrap_or(1);
            }
        }
        let seat = (0..MEMBERS).find(|seat| others.iter().all(|other| other.0 != *seat));
        let seat = seat.ok_or(io::Error::other(format!("it has {MEMBERS} members, which is the limit")))?;
        let link = Self {
            seat,
            owner: open(&door.path(room.id, "owner"))?,
            alive: open(&door.path(room.id, "alive"))?,
            _process_mark: door.mark_process(room.id)?,
            room,
        };
        link.alive.lock_shared()?;
        memory.member(seat).0.store(link.room.member, SeqCst);
        link.show(&memory, peer);
        link.beat(&memory);
        Ok((link, memory))
    }

    /// Gives a sign of life, and says whether the seat is still its own.
    pub fn beat(&self, memory: &Memory) -> bool {
        let (id, beat, _) = memory.member(self.seat);
        (id.load(SeqCst) == self.room.member).then(|| beat.store(now(), SeqCst)).is_some()
    }

    pub fn show(&self, memory: &Memory, peer: &Peer) {
        memory.member(self.seat).2.write(&serde_json::to_vec(peer).unwrap_or_default());
        memory.news().fetch_add(1, SeqCst);
    }

    pub fn peers(&self, memory: &Memory) -> Vec<Peer> {
        members(memory).filter(|member| member.0 != self.seat).map(|member| member.2).collect()
    }

    /// Takes the ports over, if no member has them.
    pub fn claim(&self) -> bool {
        self.owner.try_lock().is_ok()
    }

    pub fn leave(self, memory: Memory) {
        if self.beat(&memory) {
            memory.member(self.seat).1.store(0, SeqCst);
            memory.news().fetch_add(1, SeqCst);
        }
        let id = self.room.id;
        drop((self, memory));
        let _ = Door::take().and_then(|door| door.is_open(id));
    }
}
