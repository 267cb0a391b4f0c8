//! A delay that needs no interpolation.

use crate::{BLOCK, Block};

/// A fixed delay of whole samples.
#[derive(Clone, Debug)]
pub struct Delay {
    ring: Vec<f32>,
    position: usize,
}

impl Delay {
    /// It starts silent.
    pub fn new(samples: usize) -> Self {
        Self { ring: vec![0.0; samples], position: 0 }
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.ring.fill(0.0);
    }

    /// Visits the stretches of the ring that the next block goes into, each with its place in the block.
    #[inline(always)]
    fn turn(&mut self, mut visit: impl FnMut(&mut [f32], std::ops::Range<usize>)) {
        let mut done = 0;
        while done < BLOCK && !self.ring.is_empty() {
            let count = (BLOCK - done).min(self.ring.len() - self.position);
            visit(&mut self.ring[self.position..self.position + count], done..done + count);
            done += count;
            self.position += count;
            if self.position == self.ring.len() {
                self.position = 0;
            }
        }
    }

    /// Delays a block in place.
    #[inline]
    pub fn process(&mut self, block: &mut Block) {
        self.turn(|ring, part| ring.swap_with_slice(&mut block[part]));
    }

    /// Takes a block in, where nothing is wanted out.
    #[inline]
    pub fn feed(&mut self, block: &Block) {
        self.turn(|ring, part| ring.copy_from_slice(&block[part]));
    }
}
