//! Pink noise that goes round the loudspeakers, to check the wiring.

use panoply_dsp::geometry::{lerp, smoothstep};
use panoply_dsp::layout::Layout;
use panoply_dsp::monitor::PinkNoise;
use panoply_dsp::ramp::Selector;
use panoply_dsp::{BLOCK, Block};

use super::parameters::{NOISE, NOISE_CHANNEL, NOISE_PULSE};
use crate::{MAX_CHANNELS, Values};

/// Pulsed noise plays two bursts on each loudspeaker, each as long as the pause after it.
const BURST_SECONDS: f64 = 0.25;
/// A burst's edges are steep enough to be placed by ear, and do not click.
const EDGE_SECONDS: f64 = 0.01;

/// The level of pulsed noise so long after it started on a loudspeaker.
fn burst(seconds: f64) -> f64 {
    let time = seconds % (2.0 * BURST_SECONDS);
    smoothstep(time.min(BURST_SECONDS - time) / EDGE_SECONDS)
}

pub(super) struct TestNoise {
    noise: PinkNoise,
    /// The channels that it visits in turn.
    route: Vec<usize>,
    samples_per_channel: usize,
    samples_played: usize,
    channel: Selector<MAX_CHANNELS>,
}

/// A block of the noise, and how much of it each channel plays.
pub(super) struct NoiseBlock {
    pub(super) samples: Block,
    pub(super) shares: [f64; MAX_CHANNELS],
}

impl TestNoise {
    /// It stays a second on each loudspeaker.
    pub(super) fn new(layout: &Layout, rate: f64) -> Self {
        Self {
            noise: PinkNoise::new(rate),
            route: layout.speakers().iter().map(|speaker| speaker.channel).collect(),
            samples_per_channel: rate as usize,
            samples_played: 0,
            channel: Selector::new(rate),
        }
    }

    pub(super) fn reset(&mut self) {
        self.noise.reset();
        self.go_to_start();
    }

    fn go_to_start(&mut self) {
        self.channel.reset();
        self.samples_played = 0;
    }

    pub(super) fn next_block(&mut self, values: &Values) -> NoiseBlock {
        if values.get(&NOISE) <= 0.0 {
            self.go_to_start();
            return NoiseBlock { samples: Block::SILENCE, shares: [0.0; MAX_CHANNELS] };
        }
        let channel = match values.get(&NOISE_CHANNEL) as usize {
            0 => self.route[self.samples_played / self.samples_per_channel % self.route.len()],
            held => held - 1,
        };
        let (shares, _) = self.channel.step(channel);
        self.samples_played += BLOCK;
        let seconds = self.samples_played as f64 / self.samples_per_channel as f64;
        let level = lerp(1.0, burst(seconds), values.get(&NOISE_PULSE));
        NoiseBlock { samples: self.noise.block(), shares: shares.map(|share| share * level) }
    }
}
