//! Monitor's processing.
//!
//! The order is: test noise, mute and solo, bass management, trim and delay; then the FIRs, the headphone
//! rendering or the fold-down; then the output gain and the limiter. The layout's own trims are left to
//! the panners.

use panoply_dsp::align::Aligner;
use panoply_dsp::delay::{self, Tap};
use panoply_dsp::filter::{Crossover, CrossoverCoefficients};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::monitor::Limiter;
use panoply_dsp::ramp::{Change, Fade, Gain, Ramp, Selector};
use panoply_dsp::{Block, from_db};

use super::correction::Correction;
use super::parameters::*;
use super::test_noise::TestNoise;
use crate::listening::Listening;
use crate::params::common::{MUTE, OUTPUT_GAIN};
use crate::products::{Built, Situation};
use crate::setup::Slot;
use crate::signal_chain::{BlockContext, Processing};
use crate::voices::{SmoothedShares, audible, soloing};
use crate::{HeadphoneFiles, Listen, MAX_CHANNELS};

/// A new delay is crossfaded to in this time, which is too short to be heard as a comb.
const DELAY_FADE_SECONDS: f64 = 0.02;

struct Channel {
    speaker: Speaker,
    input_gain: Gain,
    noise_gain: Gain,
    /// A subwoofer's share of the other loudspeakers' bass.
    bass_gain: Gain,
    crossover: Crossover,
}

impl Channel {
    fn new(speaker: &Speaker) -> Self {
        Self {
            speaker: speaker.clone(),
            input_gain: Gain::default(),
            noise_gain: Gain::default(),
            bass_gain: Gain::default(),
            crossover: Crossover::default(),
        }
    }

    fn reset(&mut self) {
        self.input_gain = Gain::default();
        self.noise_gain = Gain::default();
        self.bass_gain = Gain::default();
        self.crossover = Crossover::default();
    }
}

/// How much of each path plays. The loudspeakers' includes the output gain.
#[derive(Default)]
struct Paths {
    speakers: Gain,
    bass_management: Gain,
    correction: Gain,
}

struct MonitorProcessing {
    rate: f64,
    channels: Vec<Channel>,
    /// The outputs cannot carry the loudspeakers.
    is_bus_too_narrow: bool,
    soloing: SmoothedShares<1>,
    test_noise: TestNoise,
    crossover: CrossoverCoefficients,
    aligner: Aligner,
    correction: Option<Correction>,
    listening: Listening,
    listen: Selector<3>,
    paths: Paths,
    limiter: Limiter,
    feeds: Vec<Block>,
}

pub(super) fn build(situation: Situation, layout: &Layout, files: &HeadphoneFiles) -> Built {
    let Situation { setup, config, .. } = situation;
    let rate = config.rate;
    let count = layout.channels();
    // The headphones are always there, so that `listen` switches at once.
    let mut listening = Listening::new(&LISTEN, layout);
    let designer = listening.add_headphones(situation, files, layout);
    let longest_delay = (DELAY.max / 1000.0 * rate) as usize + 1;
    let processing = MonitorProcessing {
        rate,
        channels: layout.speakers().iter().map(Channel::new).collect(),
        is_bus_too_narrow: count > config.outputs,
        soloing: SmoothedShares::new(rate),
        test_noise: TestNoise::new(layout, rate),
        crossover: CrossoverCoefficients::at(BASS_CROSSOVER.default, rate),
        aligner: Aligner::new(count, longest_delay, Fade::new(DELAY_FADE_SECONDS, rate)),
        correction: setup.impulses(Slot::Fir, rate).map(|firs| Correction::new(&firs, layout)),
        listening,
        listen: Selector::new(rate),
        paths: Paths::default(),
        limiter: Limiter::new(config.outputs.max(MAX_CHANNELS), rate),
        feeds: vec![Block::SILENCE; count],
    };
    let mut built = Built::without_filters(processing);
    built.designers.headphones = designer;
    built
}

impl MonitorProcessing {
    /// Fills the feeds with the inputs or the noise, after mute and solo, and aims their trims and delays.
    fn read_inputs(&mut self, block: &BlockContext) {
        let values = block.values();
        let count = self.feeds.len();
        let solo_change = self.soloing.step(block, |values| [soloing(values, count)]);
        let shared_change = Change::either(block.global_change(), solo_change);
        let noise = self.test_noise.next_block(values);
        let testing = values.get(&NOISE);
        let noise_level = testing * values.ratio(&NOISE_LEVEL);
        let lfe_level = values.ratio(&LFE_GAIN);

        for Channel { speaker, input_gain, noise_gain, bass_gain, .. } in &mut self.channels {
            let channel = speaker.channel;
            let change = Change::either(shared_change, block.parameters.source_change(channel));
            let ramp = change.map_or(Ramp::WHOLE, |change| change.ramp);
            let level = audible(values, channel, self.soloing.value(0));
            let input_level = if speaker.subwoofer { lfe_level } else { 1.0 };
            input_gain.set((level * (1.0 - testing) * input_level) as f32, ramp);
            noise_gain.set((level * noise_level * noise.shares[channel]) as f32, ramp);
            // A muted subwoofer is silent, but a soloed loudspeaker keeps its bass.
            bass_gain.set(1.0 - values.of(&MUTE, channel) as f32, ramp);

            self.feeds[channel] = input_gain.apply(block.inputs.get(channel).unwrap_or(&Block::SILENCE));
            self.feeds[channel].add(&noise_gain.apply(&noise.samples), 1.0);
            if let Some(change) = change {
                let delay = values.of(&DELAY, channel) / 1000.0 * self.rate;
                let gain = from_db(values.of(&TRIM, channel)) as f32;
                self.aligner.aim(channel, Tap { delay, gain }, change);
            }
        }
    }

    fn manage_bass(&mut self, block: &BlockContext) {
        let subwoofers = self.channels.iter().filter(|channel| channel.speaker.subwoofer).count();
        let share = &mut self.paths.bass_management;
        share.set(if subwoofers > 0 { block.values().get(&BASS) as f32 } else { 0.0 }, block.ramp());
        if share.stays(0.0) {
            for channel in &mut self.channels {
                channel.crossover = Crossover::default();
            }
            return;
        }
        self.crossover.tune(block.values().get(&BASS_CROSSOVER));
        let mut bass = Block::SILENCE;
        for main in self.channels.iter_mut().filter(|channel| !channel.speaker.subwoofer) {
            let feed = &mut self.feeds[main.speaker.channel];
            let [lows, highs] = main.crossover.process(&self.crossover, feed);
            share.blend(feed, &highs);
            bass.add(&share.apply(&lows), 1.0);
        }
        for subwoofer in self.channels.iter().filter(|channel| channel.speaker.subwoofer) {
            let feed = &mut self.feeds[subwoofer.speaker.channel];
            feed.add(&subwoofer.bass_gain.apply(&bass), 1.0 / subwoofers as f32);
        }
    }

    fn choose_paths(&mut self, block: &BlockContext) {
        let values = block.values();
        let mut listen = Listen::from_value(values.get(&LISTEN));
        if listen == Listen::Speakers && self.is_bus_too_narrow {
            listen = Listen::Stereo;
        }
        let ([speakers, headphones, fold_down], _) = self.listen.step(listen.value() as usize);
        let level = values.ratio(&OUTPUT_GAIN);
        self.paths.speakers.set((speakers * level) as f32, block.ramp());
        self.listening.set_gains(block, headphones * level, fold_down * level);
        self.paths.correction.set(values.get(&FIR) as f32, block.ramp());
    }

    fn play_speakers(&self, outputs: &mut [Block]) {
        if self.paths.speakers.stays(0.0) {
            return;
        }
        for (channel, (output, feed)) in outputs.iter_mut().zip(&self.feeds).enumerate() {
            let mut feed = *feed;
            if let Some(correction) = &self.correction {
                self.paths.correction.blend(&mut feed, correction.corrected(channel));
            }
            *output = self.paths.speakers.apply(&feed);
        }
    }
}

impl Processing for MonitorProcessing {
    fn latency(&self) -> usize {
        delay::LATENCY + Limiter::LATENCY + self.correction.as_ref().map_or(0, Correction::latency)
    }

    fn tail(&self) -> usize {
        // The longest delay, and as long again for the crossover to ring out.
        let delays = (2.0 * DELAY.max / 1000.0 * self.rate) as usize;
        delays + self.correction.as_ref().map_or(0, Correction::taps) + self.listening.tail()
    }

    fn reset(&mut self) {
        self.channels.iter_mut().for_each(Channel::reset);
        if let Some(correction) = &mut self.correction {
            correction.reset();
        }
        self.paths = Paths::default();
        self.test_noise.reset();
        self.aligner.reset();
        self.listening.reset();
        self.listen.reset();
        self.limiter.reset();
    }

    fn listening(&mut self) -> Option<&mut Listening> {
        Some(&mut self.listening)
    }

    fn feeds(&self) -> Option<&[Block]> {
        Some(&self.feeds)
    }

    fn limiter_gain(&self) -> Option<f32> {
        Some(self.limiter.gain())
    }

    fn process(&mut self, block: &BlockContext, outputs: &mut [Block]) {
        self.read_inputs(block);
        self.manage_bass(block);
        self.aligner.process(&mut self.feeds);
        if let Some(correction) = &mut self.correction {
            correction.process(&mut self.feeds);
        }

        self.choose_paths(block);
        self.play_speakers(outputs);
        self.listening.process(block, &self.feeds, outputs);

        let is_limiting = block.parameters.target.is_on(&LIMITER);
        let ceiling = if is_limiting { block.values().ratio(&CEILING) as f32 } else { f32::MAX };
        self.limiter.process(ceiling, outputs);
    }
}
