//! Bass management, with the layout's gains, delays and distances for the subwoofers.
//!
//! The panners have aligned the other loudspeakers' feeds. Each one's bass has that undone, and each subwoofer's
//! own alignment put in its place. Where that would make the bass early, everything else waits for it.

use panoply_dsp::delay::Delay;
use panoply_dsp::filter::{Crossover, CrossoverCoefficients};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::ramp::{Gain, Ramp};
use panoply_dsp::{BLOCK, Block, SPEED_OF_SOUND};

use super::parameters::{BASS, BASS_CROSSOVER};
use crate::alignment::{aligning_gain, radius};
use crate::params::common::MUTE;
use crate::signal_chain::BlockContext;

/// A feed that the layout has turned down by more than this, which is 24 dB, has its bass turned up no further.
const MAX_UNDONE_GAIN: f64 = 16.0;
/// The lowest crossover falls by 100 dB in this time.
const RING_OUT_SECONDS: f64 = 0.1;

/// The delay that the panners give a feed, in samples, but for a part that all share.
fn aligning_delay(speaker: &Speaker, rate: f64) -> i64 {
    ((speaker.delay - radius(speaker) / SPEED_OF_SOUND) * rate).round() as i64
}

struct Channel {
    index: usize,
    /// Holds its own signal back for the bass.
    wait: Delay,
    /// For the bass that it gives or gets.
    bass_delay: Delay,
    bass_scale: f32,
    /// Only a main loudspeaker uses this,
    crossover: Crossover,
    /// and only a subwoofer this.
    unmuted: Gain,
}

pub(super) struct BassManagement {
    mains: Vec<Channel>,
    subwoofers: Vec<Channel>,
    coefficients: CrossoverCoefficients,
    share: Gain,
    is_idle: bool,
    tail: usize,
    /// Samples until it has rung out, once it is switched off.
    ringing: usize,
}

impl BassManagement {
    pub(super) fn new(layout: &Layout, rate: f64) -> Self {
        let delay = |speaker: &Speaker| aligning_delay(speaker, rate);
        let latest_main = layout.mains().map(delay).max().unwrap_or(0);
        let wait = layout.subwoofers().map(|subwoofer| latest_main - delay(subwoofer)).fold(0, i64::max);
        let channel = |speaker: &Speaker, bass_delay: i64, bass_scale: f64| Channel {
            index: speaker.channel,
            wait: Delay::new(wait as usize),
            bass_delay: Delay::new(bass_delay as usize),
            bass_scale: bass_scale as f32,
            crossover: Crossover::default(),
            unmuted: Gain::default(),
        };
        let main = |speaker: &Speaker| {
            let undone = aligning_gain(speaker, layout).recip().clamp(-MAX_UNDONE_GAIN, MAX_UNDONE_GAIN);
            channel(speaker, latest_main - delay(speaker), if speaker.gain == 0.0 { 1.0 } else { undone })
        };
        let count = layout.subwoofers().count() as f64;
        let subwoofer = |speaker: &Speaker| {
            channel(speaker, wait + delay(speaker) - latest_main, aligning_gain(speaker, layout) / count)
        };
        let delays = layout.speakers().iter().map(delay);
        let spread = delays.clone().max().unwrap_or(0) - delays.min().unwrap_or(0);
        let has_subwoofers = count > 0.0;
        Self {
            mains: layout.mains().filter(|_| has_subwoofers).map(main).collect(),
            subwoofers: layout.subwoofers().map(subwoofer).collect(),
            coefficients: CrossoverCoefficients::at(BASS_CROSSOVER.default, rate),
            share: Gain::default(),
            is_idle: true,
            tail: (wait + spread) as usize + (RING_OUT_SECONDS * rate) as usize,
            ringing: 0,
        }
    }

    /// Samples that it rings on for.
    pub(super) fn tail(&self) -> usize {
        self.tail
    }

    pub(super) fn reset(&mut self) {
        self.share = Gain::default();
        self.ringing = 0;
        self.fall_idle();
    }

    fn fall_idle(&mut self) {
        if self.is_idle {
            return;
        }
        self.is_idle = true;
        for channel in self.mains.iter_mut().chain(&mut self.subwoofers) {
            channel.wait.reset();
            channel.bass_delay.reset();
            channel.crossover = Crossover::default();
            channel.unmuted = Gain::default();
        }
    }

    /// Works in place, with a block for each channel.
    pub(super) fn process(&mut self, block: &BlockContext, feeds: &mut [Block]) {
        let values = block.values();
        self.share.set(values.get(&BASS) as f32, block.ramp());
        if self.share.stays(0.0) {
            if self.ringing == 0 {
                return self.fall_idle();
            }
            self.ringing = self.ringing.saturating_sub(BLOCK);
        } else {
            self.ringing = self.tail;
        }
        self.is_idle = false;
        self.coefficients.tune(values.get(&BASS_CROSSOVER));
        let mut bass = Block::SILENCE;
        for main in &mut self.mains {
            let feed = &mut feeds[main.index];
            let [mut lows, highs] = main.crossover.process(&self.coefficients, &self.share.apply(feed));
            main.bass_delay.process(&mut lows);
            bass.add(&lows, main.bass_scale);
            main.replace_share(&self.share, highs, feed);
        }
        for subwoofer in &mut self.subwoofers {
            let feed = &mut feeds[subwoofer.index];
            subwoofer.replace_share(&self.share, self.share.apply(feed), feed);
            // A muted subwoofer is silent, but a soloed loudspeaker keeps its bass.
            let change = block.parameters.source_change(subwoofer.index);
            let ramp = change.map_or(Ramp::WHOLE, |change| change.ramp);
            subwoofer.unmuted.set(1.0 - values.of(&MUTE, subwoofer.index) as f32, ramp);
            let mut own_bass = bass;
            subwoofer.bass_delay.process(&mut own_bass);
            feed.add(&subwoofer.unmuted.apply(&own_bass), subwoofer.bass_scale);
        }
    }
}

impl Channel {
    /// Takes a `share` out of a feed, and puts in what was made of that share once it has waited.
    fn replace_share(&mut self, share: &Gain, mut managed: Block, feed: &mut Block) {
        self.wait.process(&mut managed);
        share.blend(feed, &Block::SILENCE);
        feed.add(&managed, 1.0);
    }
}
