//! A set of parameters that threads hand to one another.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use panoply_dsp::set_bits;

use crate::Table;

const WORD_BITS: usize = u64::BITS as usize;

/// A flag for each parameter of a product, by index. It takes no lock, so the audio thread may use it.
pub struct Flags {
    words: Box<[AtomicU64]>,
}

impl Flags {
    /// All flags start lowered.
    pub fn new(table: &Table) -> Self {
        Self { words: table.indices().step_by(WORD_BITS).map(|_| AtomicU64::new(0)).collect() }
    }

    /// What this thread wrote before is seen by the thread that drains the flag.
    pub fn raise(&self, index: usize) {
        self.words[index / WORD_BITS].fetch_or(1 << (index % WORD_BITS), Release);
    }

    /// Whether this parameter's flag is raised.
    pub fn is_raised(&self, index: usize) -> bool {
        self.words[index / WORD_BITS].load(Acquire) & (1 << (index % WORD_BITS)) != 0
    }

    /// Whether any flag is raised.
    pub fn any(&self) -> bool {
        self.words.iter().any(|word| word.load(Relaxed) != 0)
    }

    /// Lowers all, and names those that were raised.
    pub fn drain(&self, mut each: impl FnMut(usize)) {
        for (place, word) in self.words.iter().enumerate() {
            if word.load(Relaxed) == 0 {
                continue;
            }
            for bit in set_bits(word.swap(0, Acquire)) {
                each(WORD_BITS * place + bit);
            }
        }
    }
}
