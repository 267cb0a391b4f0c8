//! Monitor's processing.
//!
//! The order is: test noise, mute and solo, bass management, trim and delay; then the FIRs, the headphone
//! rendering or the fold-down; then the output gain and the limiter. The layout's own trims are left to
//! the panners, but for those of what Monitor makes itself: the noise and the subwoofers' bass.

use panoply_dsp::align::Aligner;
use panoply_dsp::delay::{self, Tap};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::monitor::Limiter;
use panoply_dsp::ramp::{Change, Fade, Gain, Ramp, Selector};
use panoply_dsp::{Block, from_db};

use super::bass::BassManagement;
use super::correction::Correction;
use super::parameters::*;
use super::test_noise::TestNoise;
use crate::alignment::aligning_gain;
use crate::listening::Listening;
use crate::params::common::{OUTPUT_GAIN, SOLO};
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
    /// While a subwoofer is soloed, the others are silenced only once they have given it their bass.
    after_bass_gain: Gain,
    /// What the panners give its feed, which the noise gets too.
    aligning_gain: f64,
}

impl Channel {
    fn new(speaker: &Speaker, layout: &Layout) -> Self {
        Self {
            speaker: speaker.clone(),
            input_gain: Gain::default(),
            noise_gain: Gain::default(),
            after_bass_gain: Gain::default(),
            aligning_gain: aligning_gain(speaker, layout),
        }
    }

    fn reset(&mut self) {
        self.input_gain = Gain::default();
        self.noise_gain = Gain::default();
        self.after_bass_gain = Gain::default();
    }
}

/// How much of each path plays. The loudspeakers' includes the output gain.
#[derive(Default)]
struct Paths {
    speakers: Gain,
    correction: Gain,
}

struct MonitorProcessing {
    rate: f64,
    channels: Vec<Channel>,
    /// The outputs cannot carry the loudspeakers.
    is_bus_too_narrow: bool,
    /// Whether solos act before the bass management, and whether after it.
    soloing: SmoothedShares<2>,
    test_noise: TestNoise,
    bass_management: BassManagement,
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
        channels: layout.speakers().iter().map(|speaker| Channel::new(speaker, layout)).collect(),
        is_bus_too_narrow: count > config.outputs,
        soloing: SmoothedShares::new(rate),
        test_noise: TestNoise::new(layout, rate),
        bass_management: BassManagement::new(layout, rate),
        aligner: Aligner::new(count, longest_delay, Fade::new(DELAY_FADE_SECONDS, rate)),
        correction: setup.impulses(Slot::Fir, rate).map(|firs| Correction::new(&firs, layout)),
        listening,
        listen: Selector::new(rate),
        paths: Paths::default(),
        limiter: Limiter::new(config.outputs.max(MAX_CHANNELS), rate),
        feeds: vec![Block::SILENCE; count],
    };
    let mut built = Built::without_filters(processing);
    built.designers.filters.headphones = designer;
    built
}

impl MonitorProcessing {
    /// Fills the feeds with the inputs or the noise, after mute and solo, and aims their trims and delays.
    fn read_inputs(&mut self, block: &BlockContext) {
        let values = block.values();
        let solo_change = self.soloing.step(block, |values| {
            // A solo on a channel that the layout skips counts for nothing.
            let speakers = self.channels.iter().map(|channel| &channel.speaker);
            let any = soloing(values, speakers.clone().map(|speaker| speaker.channel));
            let subwoofers = speakers.filter(|speaker| speaker.subwoofer);
            let on_a_subwoofer = soloing(values, subwoofers.map(|speaker| speaker.channel));
            [any - on_a_subwoofer, on_a_subwoofer]
        });
        let shared_change = Change::either(block.global_change(), solo_change);
        let noise = self.test_noise.next_block(values);
        let testing = values.get(&NOISE);
        let noise_level = values.ratio(&NOISE_LEVEL);
        let lfe_level = values.ratio(&LFE_GAIN);

        for Channel { speaker, input_gain, noise_gain, after_bass_gain, aligning_gain } in &mut self.channels
        {
            let channel = speaker.channel;
            let change = Change::either(shared_change, block.parameters.source_change(channel));
            let ramp = change.map_or(Ramp::WHOLE, |change| change.ramp);
            let level = audible(values, channel, self.soloing.value(0));
            after_bass_gain
                .set((1.0 - self.soloing.value(1) + values.of(&SOLO, channel)).min(1.0) as f32, ramp);
            let input_level = if speaker.subwoofer { lfe_level } else { 1.0 };
            input_gain.set((level * (1.0 - testing) * input_level) as f32, ramp);
            let mut own_noise = testing * level * noise.shares[channel];
            if own_noise != 0.0 {
                // No gain that follows may take the noise past the top of its range.
                let most = from_db(NOISE_LEVEL.max - values.of(&TRIM, channel) - values.get(&OUTPUT_GAIN));
                own_noise *= (noise_level * *aligning_gain).clamp(-most, most);
            }
            noise_gain.set(own_noise as f32, ramp);

            self.feeds[channel] = input_gain.apply(block.inputs.get(channel).unwrap_or(&Block::SILENCE));
            self.feeds[channel].add(&noise_gain.apply(&noise.samples), 1.0);
            if let Some(change) = change {
                let delay = values.of(&DELAY, channel) / 1000.0 * self.rate;
                let gain = from_db(values.of(&TRIM, channel)) as f32;
                self.aligner.aim(channel, Tap { delay, gain }, change);
            }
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
        let delays = (DELAY.max / 1000.0 * self.rate) as usize + self.bass_management.tail();
        delays + self.correction.as_ref().map_or(0, Correction::taps) + self.listening.tail()
    }

    fn reset(&mut self) {
        self.channels.iter_mut().for_each(Channel::reset);
        if let Some(correction) = &mut self.correction {
            correction.reset();
        }
        self.paths = Paths::default();
        self.test_noise.reset();
        self.bass_management.reset();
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
        self.bass_management.process(block, &mut self.feeds);
        for channel in self.channels.iter().filter(|channel| !channel.after_bass_gain.stays(1.0)) {
            let feed = &mut self.feeds[channel.speaker.channel];
            *feed = channel.after_bass_gain.apply(feed);
        }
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
