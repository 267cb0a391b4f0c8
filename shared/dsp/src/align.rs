//! A gain and a fractional delay for each of some channels.

use crate::Block;
use crate::delay::{DelayLine, Tap};
use crate::ramp::{Change, Fade};
use crate::simd::Level;
use crate::taps::Taps;

/// Its latency is [`crate::delay::LATENCY`].
#[derive(Clone, Debug)]
pub struct Aligner {
    level: Level,
    channels: Vec<(DelayLine, Taps)>,
}

impl Aligner {
    /// Every channel is silent until it is aimed. A jump takes `fade`.
    pub fn new(channels: usize, max_delay: usize, fade: Fade) -> Self {
        let channel = || (DelayLine::new(max_delay), Taps::new(1, fade));
        Self { level: Level::new(), channels: std::iter::repeat_with(channel).take(channels).collect() }
    }

    pub fn reset(&mut self) {
        for (line, taps) in &mut self.channels {
            line.reset();
            taps.reset();
        }
    }

    pub fn aim(&mut self, channel: usize, tap: Tap, change: Change) {
        self.channels[channel].1.aim(change)[0] = tap;
    }

    pub fn process(&mut self, blocks: &mut [Block]) {
        for ((line, taps), block) in self.channels.iter_mut().zip(blocks) {
            line.push(self.level, block);
            *block = Block::SILENCE;
            if line.is_empty() {
                taps.reset();
            } else {
                taps.render(self.level, line, 0, std::slice::from_mut(block));
            }
        }
    }
}
