//! A gain and a fractional delay for each of some channels.

use crate::Block;
use crate::delay::Tap;
use crate::ramp::{Change, Fade};
use crate::simd::{Level, vectorised};
use crate::taps::TappedLine;

/// A delay this near to a whole number of samples is read as one. The error at 10 kHz is under −140 dB.
const WHOLE_WITHIN_SAMPLES: f64 = 5e-8;

/// Brings loudspeakers at unequal distances into step. Its latency is [`crate::delay::LATENCY`].
#[derive(Clone, Debug)]
pub struct Aligner {
    level: Level,
    channels: Vec<TappedLine>,
}

impl Aligner {
    /// Every channel is silent until it is aimed. `max_delay` is in samples, and a jump takes `fade`.
    pub fn new(channels: usize, max_delay: usize, fade: Fade) -> Self {
        let channel = |_| TappedLine::new(max_delay, 1, fade);
        Self { level: Level::new(), channels: (0..channels).map(channel).collect() }
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.channels.iter_mut().for_each(TappedLine::reset);
    }

    /// Sets the delay and the gain that a channel is to reach by the end of the next block.
    pub fn aim(&mut self, channel: usize, tap: Tap, change: Change) {
        self.channels[channel].taps.aim_set(change).set(0, tap);
    }

    /// Works in place, with a block for each channel.
    pub fn process(&mut self, blocks: &mut [Block]) {
        vectorised(
            self.level,
            #[inline(always)]
            || self.align(blocks),
        );
    }

    #[inline(always)]
    fn align(&mut self, blocks: &mut [Block]) {
        for (TappedLine { line, taps }, block) in self.channels.iter_mut().zip(blocks) {
            // Loudspeakers at equal distances are the usual case, and need no upsampling.
            if let Some(tap) = taps.at_rest(0)
                && let whole = (tap.delay + 0.5) as usize
                && (tap.delay - whole as f64).abs() < WHOLE_WITHIN_SAMPLES
                && !line.is_empty()
            {
                line.push_whole(block);
                *block = line.read_whole(whole, tap.gain);
                continue;
            }
            line.push(self.level, block);
            line.catch_up(self.level, taps.longest_delay(0));
            *block = Block::SILENCE;
            if line.is_empty() {
                taps.reset();
            } else {
                taps.render(self.level, line, 0, std::slice::from_mut(block));
            }
        }
    }
}
