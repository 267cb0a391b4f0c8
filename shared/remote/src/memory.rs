//! A link's shared memory. It is all atomic words, so a process that dies in a write harms no other.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use memmap2::{MmapMut, MmapRaw};
use panoply_engine::Listen;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) const MAX_MEMBERS: usize = 256;
/// How many OSC messages the ring holds.
pub(crate) const RING_PACKETS: usize = 512;

// The memory's plan, in words. Other releases map the same memory, so a change needs a new folder name.
const WORD_BYTES: usize = 8;
const POSE_AT: usize = 0;
const POSTED_AT: usize = 6;
const NEWS_AT: usize = 7;
const LISTEN_AT: usize = 8;
const PREDICTION_AT: usize = 9;
const SOLO_NEWS_AT: usize = 10;
const UNDERSTOOD_AT: usize = 11;
const STATUS_AT: usize = 16;
const STATUS_WORDS: usize = 128;
const SETTINGS_AT: usize = STATUS_AT + STATUS_WORDS;
const SETTINGS_WORDS: usize = 1 << 17;
const MEMBERS_AT: usize = SETTINGS_AT + SETTINGS_WORDS;
const MEMBER_WORDS: usize = 1024;
/// The end of a member's words is its mailbox. A release that has none leaves them alone, but for very long names.
const MAILBOX_WORDS: usize = 32;
const PACKETS_AT: usize = MEMBERS_AT + MAX_MEMBERS * MEMBER_WORDS;
const PACKET_WORDS: usize = 136;
const BYTES: usize = WORD_BYTES * (PACKETS_AT + RING_PACKETS * PACKET_WORDS);

/// A reader that meets a write tries this often before it gives up until the next time.
const READ_TRIES: usize = 3;

/// Bytes behind a sequence lock.
#[derive(Clone, Copy)]
pub(crate) struct SeqLock<'a> {
    /// It is odd during a write.
    version: &'a AtomicU64,
    length: &'a AtomicU64,
    words: &'a [AtomicU64],
}

impl<'a> SeqLock<'a> {
    fn over(words: &'a [AtomicU64]) -> Self {
        Self { version: &words[0], length: &words[1], words: &words[2..] }
    }

    pub(crate) fn version(&self) -> u64 {
        self.version.load(SeqCst)
    }

    /// For one writer at a time. Says whether the bytes fit.
    pub(crate) fn write(&self, bytes: &[u8]) -> bool {
        if bytes.len() > WORD_BYTES * self.words.len() {
            return false;
        }
        let odd_version = self.version.fetch_or(1, SeqCst) | 1;
        self.length.store(bytes.len() as u64, SeqCst);
        for (word, chunk) in self.words.iter().zip(bytes.chunks(WORD_BYTES)) {
            let mut padded = [0; WORD_BYTES];
            padded[..chunk.len()].copy_from_slice(chunk);
            word.store(u64::from_le_bytes(padded), SeqCst);
        }
        self.version.store(odd_version.wrapping_add(1), SeqCst);
        true
    }

    /// Nothing if it is being written.
    pub(crate) fn read(&self) -> Option<Vec<u8>> {
        let version = self.version();
        let length = self.length.load(SeqCst) as usize;
        let words = self.words.get(..length.div_ceil(WORD_BYTES))?;
        let mut bytes: Vec<u8> = words.iter().flat_map(|word| word.load(SeqCst).to_le_bytes()).collect();
        bytes.truncate(length);
        let is_whole = version.is_multiple_of(2) && version == self.version();
        is_whole.then_some(bytes)
    }

    /// As [`Self::write`].
    pub(crate) fn write_json(&self, value: &impl Serialize) -> bool {
        serde_json::to_vec(value).is_ok_and(|bytes| self.write(&bytes))
    }

    pub(crate) fn read_json<T: DeserializeOwned>(&self) -> Option<T> {
        let bytes = (0..READ_TRIES).find_map(|_| self.read())?;
        serde_json::from_slice(&bytes).ok()
    }
}

/// One member's part of the memory.
pub(crate) struct MemberSlot<'a> {
    pub(crate) id: &'a AtomicU64,
    /// Its last sign of life, in milliseconds since 1970. A free slot has an old one, or 0.
    pub(crate) heartbeat: &'a AtomicU64,
    /// What it shows to the others.
    pub(crate) peer: SeqLock<'a>,
    /// Its id while any of its sources is soloed.
    pub(crate) soloing: &'a AtomicU64,
    /// A bit for each source that others want unmuted, muted, not soloed and soloed.
    pub(crate) switches: &'a [AtomicU64],
    /// Where another member last dragged one of its sources. There is one pointer, and so one writer at a time.
    pub(crate) drag: SeqLock<'a>,
}

pub(crate) struct Memory {
    mapping: MmapRaw,
}

impl Memory {
    /// For an instance that is in no link.
    pub(crate) fn private() -> io::Result<Self> {
        Ok(Self { mapping: MmapMut::map_anon(BYTES)?.into() })
    }

    pub(crate) fn shared(file: &mut File) -> io::Result<Self> {
        // Written out, so that a full disk is an error now and not a fault on first use.
        if file.metadata()?.len() < BYTES as u64 {
            file.write_all(&vec![0; BYTES])?;
        }
        Ok(Self { mapping: MmapRaw::map_raw(&*file)? })
    }

    fn words(&self, start: usize, count: usize) -> &[AtomicU64] {
        let first = self.mapping.as_ptr().cast::<AtomicU64>();
        // SAFETY: the mapping is page-aligned and lives as long as `self`. Every bit pattern is a valid
        // atomic, and all processes use it through atomics alone. The file is in a folder that only this
        // user can enter, and no instance shortens it.
        let all = unsafe { std::slice::from_raw_parts(first, self.mapping.len() / WORD_BYTES) };
        &all[start..start + count]
    }

    fn word(&self, at: usize) -> &AtomicU64 {
        &self.words(at, 1)[0]
    }

    /// The listener's yaw, pitch, roll, x, y and z.
    pub(crate) fn pose(&self) -> [f64; 6] {
        std::array::from_fn(|axis| f64::from_bits(self.word(POSE_AT + axis).load(SeqCst)))
    }

    pub(crate) fn set_pose_axis(&self, axis: usize, value: f64) {
        self.word(POSE_AT + axis).store(value.to_bits(), SeqCst);
    }

    pub(crate) fn set_pose(&self, pose: [f64; 6]) {
        for (axis, value) in pose.into_iter().enumerate() {
            self.set_pose_axis(axis, value);
        }
    }

    /// How far ahead the tracker is predicted, in milliseconds, once a member has said so.
    pub(crate) fn prediction(&self) -> Option<f64> {
        // The bits are inverted, so that the zeros of a new link say nothing.
        Some(f64::from_bits(!self.word(PREDICTION_AT).load(SeqCst))).filter(|value| value.is_finite())
    }

    pub(crate) fn set_prediction(&self, milliseconds: f64) {
        self.word(PREDICTION_AT).store(!milliseconds.to_bits(), SeqCst);
    }

    /// A count that changes with anything that the members' editors show.
    pub(crate) fn news(&self) -> u64 {
        self.word(NEWS_AT).load(SeqCst)
    }

    pub(crate) fn announce_news(&self) {
        self.word(NEWS_AT).fetch_add(1, SeqCst);
    }

    /// A count that changes when a member starts or stops soloing.
    pub(crate) fn solo_news(&self) -> u64 {
        self.word(SOLO_NEWS_AT).load(SeqCst)
    }

    pub(crate) fn announce_solo(&self) {
        self.word(SOLO_NEWS_AT).fetch_add(1, SeqCst);
    }

    /// Asks every member to take this value of `listen`.
    pub(crate) fn request_listen(&self, listen: Listen) {
        let next = |word: u64| Some(((word >> u8::BITS) + 1) << u8::BITS | listen.value() as u64);
        let _ = self.word(LISTEN_AT).fetch_update(SeqCst, SeqCst, next);
    }

    /// How many such requests were ever made, and the last.
    pub(crate) fn listen_request(&self) -> (u64, Listen) {
        let word = self.word(LISTEN_AT).load(SeqCst);
        (word >> u8::BITS, Listen::from_value((word as u8).into()))
    }

    /// The sockets' [`Status`](crate::Status).
    pub(crate) fn status(&self) -> SeqLock<'_> {
        SeqLock::over(self.words(STATUS_AT, STATUS_WORDS))
    }

    /// The link's [`SharedSettings`](crate::link::SharedSettings).
    pub(crate) fn settings(&self) -> SeqLock<'_> {
        SeqLock::over(self.words(SETTINGS_AT, SETTINGS_WORDS))
    }

    pub(crate) fn member(&self, slot: usize) -> MemberSlot<'_> {
        let words = self.words(MEMBERS_AT + slot * MEMBER_WORDS, MEMBER_WORDS);
        let (words, mailbox) = words.split_at(MEMBER_WORDS - MAILBOX_WORDS);
        MemberSlot {
            id: &words[0],
            heartbeat: &words[1],
            peer: SeqLock::over(&words[2..]),
            soloing: &mailbox[0],
            switches: &mailbox[1..5],
            drag: SeqLock::over(&mailbox[5..]),
        }
    }

    /// How many packets were ever posted.
    pub(crate) fn posted(&self) -> u64 {
        self.word(POSTED_AT).load(SeqCst)
    }

    /// Only the member that holds the sockets may post.
    pub(crate) fn post(&self, packet: &[u8]) {
        self.packet(self.posted()).write(packet);
        self.word(POSTED_AT).fetch_add(1, SeqCst);
    }

    /// Notes that a member has made use of the packet with this number.
    pub(crate) fn mark_understood(&self, number: u64) {
        // The word counts from 1, so that the zero of a new link says nothing.
        self.word(UNDERSTOOD_AT).fetch_max(number + 1, SeqCst);
    }

    /// Whether a member has made use of the packet with the number `first`, or of a later one.
    pub(crate) fn has_understood_since(&self, first: u64) -> bool {
        self.word(UNDERSTOOD_AT).load(SeqCst) > first
    }

    pub(crate) fn packet(&self, number: u64) -> SeqLock<'_> {
        let place = (number % RING_PACKETS as u64) as usize;
        SeqLock::over(self.words(PACKETS_AT + place * PACKET_WORDS, PACKET_WORDS))
    }
}
