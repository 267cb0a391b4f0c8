//! The inputs, held back by the latency, for the bypass.

use panoply_dsp::{BLOCK, Block};

use crate::inputs::InputBlocks;

/// A ring of slots, each with a block of every channel. Silence is only noted, and not written.
pub(crate) struct DryDelay {
    blocks: Vec<Block>,
    is_sounding: Vec<bool>,
    channels: usize,
    slots: usize,
    newest: usize,
    /// In samples.
    delay: usize,
}

impl DryDelay {
    pub(crate) fn new(delay: usize, channels: usize) -> Self {
        let slots = delay / BLOCK + 2;
        let blocks = vec![Block::SILENCE; slots * channels];
        Self { blocks, is_sounding: vec![false; slots * channels], channels, slots, newest: 0, delay }
    }

    pub(crate) fn reset(&mut self) {
        self.is_sounding.fill(false);
    }

    pub(crate) fn push(&mut self, inputs: InputBlocks) {
        self.newest = if self.newest + 1 == self.slots { 0 } else { self.newest + 1 };
        let first = self.newest * self.channels;
        for (channel, is_sounding) in self.is_sounding[first..][..self.channels].iter_mut().enumerate() {
            *is_sounding = inputs.is_sounding.get(channel) == Some(&true);
            if *is_sounding {
                self.blocks[first + channel] = inputs.blocks[channel];
            }
        }
    }

    fn block(&self, channel: usize, age: usize) -> &Block {
        let place = (self.newest + self.slots - age) % self.slots * self.channels + channel;
        if channel < self.channels && self.is_sounding[place] { &self.blocks[place] } else { &Block::SILENCE }
    }

    /// A channel's newest block, delayed. One that it lacks is silent.
    pub(crate) fn read(&self, channel: usize) -> Block {
        let age = self.delay / BLOCK;
        let from_older = self.delay % BLOCK;
        let mut dry = Block::SILENCE;
        dry[..from_older].copy_from_slice(&self.block(channel, age + 1)[BLOCK - from_older..]);
        dry[from_older..].copy_from_slice(&self.block(channel, age)[..BLOCK - from_older]);
        dry
    }
}
