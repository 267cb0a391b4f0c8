//! The LFE send: the sources' bass, summed, low-passed and sent to the subwoofers.

use panoply_dsp::delay::Delay;
use panoply_dsp::filter::LowPass;
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::ramp::Gain;
use panoply_dsp::{BLOCK, Block, SPEED_OF_SOUND, from_db};

use crate::Values;
use crate::alignment::{aligning_gain, mean_radius, radius};
use crate::params::common::LFE;
use crate::products::Situation;

/// The top of the LFE channel's band in ITU-R BS.775, *Multichannel stereophonic sound system*.
const CORNER_HERTZ: f64 = 120.0;
/// The low-pass falls by 140 dB in this time.
pub(super) const RING_OUT_SECONDS: f64 = 0.06;

/// A source's send as an amplitude ratio.
pub(super) fn send_level(values: &Values, source: usize) -> f64 {
    let decibels = values.of(&LFE, source);
    if decibels > LFE.min { from_db(decibels) } else { 0.0 }
}

/// Where the sends go: the layout's subwoofers, or else the track's LFE channels that the layout leaves free.
pub(crate) fn subwoofers(Situation { roles, .. }: Situation, playing: &Layout) -> Vec<Speaker> {
    if playing.subwoofers().next().is_some() {
        return playing.subwoofers().cloned().collect();
    }
    let is_free = |channel: usize| playing.speakers().iter().all(|speaker| speaker.channel != channel);
    let channels = roles.outputs.iter().flatten().enumerate();
    let lfe_channels = channels.filter(|&(channel, role)| role.is_lfe() && is_free(channel));
    // Nothing is known of where they stand, so they count as level with the others.
    lfe_channels.map(|(channel, _)| Speaker::polar(channel, 0.0, 0.0, mean_radius(playing))).collect()
}

struct Subwoofer {
    output: usize,
    gain: f32,
    delay: Delay,
}

pub(crate) struct LfeBus {
    sum: Block,
    low_pass: LowPass,
    subwoofers: Vec<Subwoofer>,
    /// In samples: how long it rings for, and how long it has yet to.
    ring_out: usize,
    ringing: usize,
}

impl LfeBus {
    /// The first output is the layout's channel `first`. The sends wait for the renderer's `latency`, and each
    /// subwoofer gets an equal share, with the layout's trims.
    pub(crate) fn new(situation: Situation, playing: &Layout, first: usize, latency: usize) -> Self {
        let rate = situation.config.rate;
        let speakers = subwoofers(situation, playing);
        let furthest = playing.mains().map(radius).fold(0.0, f64::max);
        let wait = |speaker: &Speaker| {
            let seconds = (furthest - radius(speaker)) / SPEED_OF_SOUND + speaker.delay;
            (latency as f64 + seconds * rate).round().max(0.0) as usize
        };
        let subwoofer = |speaker: &Speaker| {
            Some(Subwoofer {
                output: speaker.channel.checked_sub(first)?,
                gain: (aligning_gain(speaker, playing) / speakers.len() as f64) as f32,
                delay: Delay::new(wait(speaker)),
            })
        };
        let longest_wait = speakers.iter().map(wait).max().unwrap_or(0);
        Self {
            sum: Block::SILENCE,
            low_pass: LowPass::at(CORNER_HERTZ, rate),
            subwoofers: speakers.iter().filter_map(subwoofer).collect(),
            ring_out: longest_wait + (RING_OUT_SECONDS * rate) as usize,
            ringing: 0,
        }
    }

    pub(super) fn reset(&mut self) {
        self.ringing = 0;
        self.low_pass.reset();
        self.subwoofers.iter_mut().for_each(|subwoofer| subwoofer.delay.reset());
    }

    /// Takes a voice's block.
    #[inline]
    pub(super) fn send(&mut self, input: &Block, level: &Gain) {
        if !level.stays(0.0) && !input.is_silent() {
            self.sum.add(&level.apply(input), 1.0);
            self.ringing = self.ring_out + BLOCK;
        }
    }

    /// Adds what was sent to `outputs`, and begins the next block.
    pub(super) fn finish(&mut self, outputs: &mut [Block]) {
        if self.ringing == 0 {
            return;
        }
        let bass = self.low_pass.process(&self.sum);
        self.sum = Block::SILENCE;
        for subwoofer in &mut self.subwoofers {
            let mut delayed = bass;
            subwoofer.delay.process(&mut delayed);
            if let Some(output) = outputs.get_mut(subwoofer.output) {
                output.add(&delayed, subwoofer.gain);
            }
        }
        self.ringing = self.ringing.saturating_sub(BLOCK);
        if self.ringing == 0 {
            self.reset();
        }
    }
}
