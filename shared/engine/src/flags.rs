//! A set of parameters that threads hand to one another.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

use panoply_dsp::set_bits;

use crate::Table;

const WORD_BITS: usize = u64::BITS as usize;

/// A flag for each parameter of a product, by index. It takes no lock, so the audio thread may use it.
pub struct Flags {
    words: Box<[AtomicU64]>,
    /// A flag has been raised since the last drain began. Most blocks then need no look at the words.
    has_news: AtomicBool,
}

impl Flags {
    /// All flags start lowered.
    pub fn new(table: &Table) -> Self {
        let words = table.indices().step_by(WORD_BITS).map(|_| AtomicU64::new(0)).collect();
        Self { words, has_news: false.into() }
    }

    /// What this thread wrote before is seen by the thread that drains the flag.
    pub fn raise(&self, index: usize) {
        self.words[index / WORD_BITS].fetch_or(1 << (index % WORD_BITS), Release);
        self.has_news.swap(true, Release);
    }

    /// Whether this parameter's flag is raised.
    pub fn is_raised(&self, index: usize) -> bool {
        self.words[index / WORD_BITS].load(Acquire) & (1 << (index % WORD_BITS)) != 0
    }

    /// Whether any flag is raised.
    pub fn any(&self) -> bool {
        self.has_news.load(Relaxed) && self.words.iter().any(|word| word.load(Relaxed) != 0)
    }

    /// Lowers all, and names those that were raised.
    pub fn drain(&self, mut each: impl FnMut(usize)) {
        if !self.has_news.load(Relaxed) {
            return;
        }
        self.has_news.swap(false, Acquire);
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
