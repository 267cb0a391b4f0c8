//! A room's shared memory. It is all atomic words, so a process that dies in a write harms no other.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use memmap2::{MmapMut, MmapRaw};

pub const MEMBERS: usize = 256;
pub const PACKETS: usize = 512;

/// Counts of words. A change here needs a new folder name for the rooms.
const HEAD: usize = 16;
const STATUS: usize = 128;
const ROOM: usize = 1 << 17;
const MEMBER: usize = 1024;
const PACKET: usize = 136;
const BYTES: usize = 8 * (HEAD + STATUS + ROOM + MEMBERS * MEMBER + PACKETS * PACKET);

pub struct Memory(MmapRaw);

/// Bytes behind a sequence lock: a version that is odd during a write, a length, and the bytes.
#[derive(Clone, Copy)]
pub struct Mailbox<'a>(&'a [AtomicU64]);

impl Mailbox<'_> {
    pub fn version(&self) -> u64 {
        self.0[0].load(SeqCst)
    }

    /// For one writer at a time. Says whether the bytes fit.
    pub fn write(&self, bytes: &[u8]) -> bool {
        if bytes.len() > 8 * (self.0.len() - 2) {
            return false;
        }
        let version = self.0[0].fetch_or(1, SeqCst) | 1;
        self.0[1].store(bytes.len() as u64, SeqCst);
        for (word, chunk) in self.0[2..].iter().zip(bytes.chunks(8)) {
            word.store(chunk.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)), SeqCst);
        }
        self.0[0].store(version.wrapping_add(1), SeqCst);
        true
    }

    /// Nothing if it is being written.
    pub fn read(&self) -> Option<Vec<u8>> {
        let (version, length) = (self.version(), self.0[1].load(SeqCst) as usize);
        let mut bytes: Vec<u8> = self.0[2..]
            .get(..length.div_ceil(8))?
            .iter()
            .flat_map(|word| word.load(SeqCst).to_le_bytes())
            .collect();
        bytes.truncate(length);
        (version % 2 == 0 && version == self.version()).then_some(bytes)
    }

    pub fn parse<T: serde::de::DeserializeOwned>(&self) -> Option<T> {
        (0..3).find_map(|_| self.read()).and_then(|bytes| serde_json::from_slice(&bytes).ok())
    }
}

impl Memory {
    /// For an instance that is in no room.
    pub fn private() -> io::Result<Self> {
        Ok(Self(MmapMut::map_anon(BYTES)?.into()))
    }

    pub fn shared(file: &mut File) -> io::Result<Self> {
        // Written out, so that a full disk is an error now and not a fault on first use.
        if file.metadata()?.len() < BYTES as u64 {
            file.write_all(&vec![0; BYTES])?;
        }
        Ok(Self(MmapRaw::map_raw(&*file)?))
    }

    fn words(&self, start: usize, count: usize) -> &[AtomicU64] {
        // SAFETY: the mapping is page-aligned and lives as long as `self`. Every bit pattern is a valid
        // atomic, and all processes use it through atomics alone. The file is in a folder that only this
        // user can enter, and no instance shortens it.
        let all =
            unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast::<AtomicU64>(), self.0.len() / 8) };
        &all[start..start + count]
    }

    /// The bits of yaw, pitch, roll, x, y and z.
    pub fn pose(&self) -> &[AtomicU64] {
        self.words(0, 6)
    }

    /// How many packets were ever posted.
    pub fn posted(&self) -> &AtomicU64 {
        &self.words(6, 1)[0]
    }

    /// It changes with anything that the members' editors show.
    pub fn news(&self) -> &AtomicU64 {
        &self.words(7, 1)[0]
    }

    pub fn status(&self) -> Mailbox<'_> {
        Mailbox(self.words(HEAD, STATUS))
    }

    pub fn room(&self) -> Mailbox<'_> {
        Mailbox(self.words(HEAD + STATUS, ROOM))
    }

    /// A member's id, its last sign of life in milliseconds, and what it shows to the others.
    pub fn member(&self, seat: usize) -> (&AtomicU64, &AtomicU64, Mailbox<'_>) {
        let words = self.words(HEAD + STATUS + ROOM + seat * MEMBER, MEMBER);
        (&words[0], &words[1], Mailbox(&words[2..]))
    }

    pub fn packet(&self, number: u64) -> Mailbox<'_> {
        Mailbox(self.words(
            HEAD + STATUS + ROOM + MEMBERS * MEMBER + (number % PACKETS as u64) as usize * PACKET,
            PACKET,
        ))
    }
}
