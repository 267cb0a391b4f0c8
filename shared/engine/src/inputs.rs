//! The block of input that is being gathered. Most channels of a wide track are silent, and cost only a look.

use std::ops::Range;

use panoply_dsp::Block;
use panoply_dsp::simd::{Level, sanitise};

use crate::Bus;

/// A block of each input.
#[derive(Clone, Copy)]
pub(crate) struct InputBlocks<'a> {
    pub(crate) blocks: &'a [Block],
    /// Where this is false, the block is all zeros.
    pub(crate) is_sounding: &'a [bool],
}

pub(crate) struct InputGatherer {
    blocks: Vec<Block>,
    is_sounding: Vec<bool>,
}

impl InputGatherer {
    pub(crate) fn new(channels: usize) -> Self {
        Self { blocks: vec![Block::SILENCE; channels], is_sounding: vec![false; channels] }
    }

    /// The most channels that it takes.
    pub(crate) fn capacity(&self) -> usize {
        self.blocks.len()
    }

    pub(crate) fn silence_from(&mut self, channel: usize) {
        self.blocks[channel..].fill(Block::SILENCE);
        self.is_sounding[channel..].fill(false);
    }

    /// Fills a `part` of the block from the bus's frame `start` on.
    #[inline(always)]
    pub(crate) fn read(&mut self, bus: &impl Bus, channels: usize, start: usize, part: Range<usize>) {
        let mut probe = Block::SILENCE;
        for (channel, (block, is_sounding)) in
            self.blocks[..channels].iter_mut().zip(&mut self.is_sounding).enumerate()
        {
            if *is_sounding {
                bus.read(channel, start, &mut block[part.clone()]);
                continue;
            }
            bus.read(channel, start, &mut probe[part.clone()]);
            // `is_silent` is quick for sound, and this for silence.
            if probe.peak() != 0.0 {
                *block = std::mem::replace(&mut probe, Block::SILENCE);
                *is_sounding = true;
            }
        }
    }

    /// Makes a whole block fit to play.
    pub(crate) fn finish(&mut self, level: Level, channels: usize) {
        for (block, is_sounding) in self.blocks[..channels].iter_mut().zip(&mut self.is_sounding) {
            if *is_sounding {
                sanitise(level, std::slice::from_mut(block));
                *is_sounding = !block.is_silent();
            }
        }
    }

    pub(crate) fn first(&self, channels: usize) -> InputBlocks<'_> {
        InputBlocks { blocks: &self.blocks[..channels], is_sounding: &self.is_sounding[..channels] }
    }
}
