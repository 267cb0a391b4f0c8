//! One block of the sync signal: a place on the timeline, and some parameters' values.
//!
//! It travels as audio, so that it reaches a follower on the same sample as the sources do. Each sample holds a
//! word, as a whole number that an `f32` keeps exactly.

use panoply_dsp::{BLOCK, Block};

const WORD_BITS: usize = 22;
const WORD_MASK: u64 = (1 << WORD_BITS) - 1;
/// The sample that stands for the word 1. No word is then louder than −120 dB, should one reach a loudspeaker.
const UNIT: f32 = 1.0 / (1u64 << (WORD_BITS + 20)) as f32;
/// The words of 64 bits.
const LONG: usize = 3;
/// The checksum, the sender's kind and the sample.
const HEADER_WORDS: usize = 2 + LONG;
/// A parameter's index and its value.
const ENTRY_WORDS: usize = 1 + LONG;
/// How many parameters a frame carries.
pub(super) const ENTRIES: usize = (BLOCK - HEADER_WORDS) / ENTRY_WORDS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Frame {
    /// It differs between senders whose indices mean different parameters.
    pub(super) kind: u32,
    /// The block's first sample, on the leader's timeline.
    pub(super) sample: u64,
    /// Each is a parameter's index and its plain value.
    pub(super) entries: [(usize, f64); ENTRIES],
}

/// A hash that fits a word. Silence does not pass as its own checksum.
pub(super) fn hash(words: impl Iterator<Item = u32>) -> u32 {
    /// FNV's prime for 32 bits.
    const PRIME: u32 = 16_777_619;
    words.fold(1, |hash: u32, word| (hash ^ word).wrapping_mul(PRIME)) & WORD_MASK as u32
}

fn split(long: u64) -> [u32; LONG] {
    std::array::from_fn(|place| ((long >> (WORD_BITS * place)) & WORD_MASK) as u32)
}

fn join(words: &[u32]) -> u64 {
    words.iter().rev().fold(0, |long, &word| (long << WORD_BITS) | u64::from(word))
}

impl Frame {
    pub(super) fn encode(&self) -> Block {
        let mut words = [0; BLOCK];
        words[1] = self.kind;
        words[2..HEADER_WORDS].copy_from_slice(&split(self.sample));
        for (entry, (index, value)) in words[HEADER_WORDS..].chunks_exact_mut(ENTRY_WORDS).zip(self.entries) {
            entry[0] = index as u32;
            entry[1..].copy_from_slice(&split(value.to_bits()));
        }
        words[0] = hash(words[1..].iter().copied());
        Block::from_fn(|n| words[n] as f32 * UNIT)
    }

    /// Nothing, unless the samples are a whole frame.
    pub(super) fn decode(samples: &[f32; BLOCK]) -> Option<Self> {
        let words = samples.map(|sample| (sample / UNIT) as u32);
        let entry = |number: usize| {
            let entry = &words[HEADER_WORDS + number * ENTRY_WORDS..][..ENTRY_WORDS];
            (entry[0] as usize, f64::from_bits(join(&entry[1..])))
        };
        let is_whole = words[0] == hash(words[1..].iter().copied());
        is_whole.then(|| Self {
            kind: words[1],
            sample: join(&words[2..HEADER_WORDS]),
            entries: std::array::from_fn(entry),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_inaudible_and_comes_back_whole_or_not_at_all() {
        let entries = std::array::from_fn(|n| (70 * n, -std::f64::consts::PI * n as f64));
        let frame = Frame { kind: 77, sample: u64::MAX - 5, entries };
        let block = frame.encode();
        assert!(block.peak() < 1e-6);
        assert_eq!(Frame::decode(&block), Some(frame));
        assert_eq!(Frame::decode(&Block::SILENCE), None);
        for n in 0..BLOCK {
            let mut spoilt = block;
            spoilt[n] += UNIT;
            assert_eq!(Frame::decode(&spoilt), None);
        }
    }
}
