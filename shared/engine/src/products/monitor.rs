//! Panoply Monitor.
//!
//! The order is: test noise, mute and solo, bass management, trim and delay; then the FIRs, the headphone
//! rendering or the fold-down; then the output gain and the limiter. The layout's own trims are left to
//! the panners.

use std::sync::LazyLock;

use panoply_dsp::align::Aligner;
use panoply_dsp::convolver::{Convolver, Kernel, Shape};
use panoply_dsp::delay::{self, Delay, Tap};
use panoply_dsp::filter::{Crossover, Split};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::monitor::{Binaural, BinauralDesign, Limiter, PinkNoise, fold_down};
use panoply_dsp::ramp::{Change, Fade, Gain, Ramp, Selector};
use panoply_dsp::response::{Impulses, peak};
use panoply_dsp::{BLOCK, Block, from_db};

use super::{Built, Warning};
use crate::lanes::{Derived, audible, soloing};
use crate::params::common::{BYPASS, MUTE, OUTPUT_GAIN, POSE, SOLO, pose};
use crate::params::{OWN_SLOTS, parameters};
use crate::setup::Slot;
use crate::stage::{Frame, Render};
use crate::{Config, MAX_CHANNELS, Setup, Spec, Table, Values};

parameters! { OWN_SLOTS;
    TRIM = Spec::linear("trim", "Trim", "dB", [-24.0, 12.0], 0.0).help("The level of this loudspeaker.");
    DELAY = Spec::linear("delay", "Delay", "ms", [0.0, 100.0], 0.0).smooth(0.0).jumps(0.0).help("Holds a near loudspeaker back: 2.9 ms for each metre.");
    LISTEN = Spec::choice("listen", "Listen", &["speakers", "binaural", "stereo"]).redesigns().help("The loudspeakers, the same room on headphones, or a fold-down. The last two use outputs 1 and 2.");
    NOISE = Spec::switch("noise", "Test noise", false).smooth(0.01).help("Pink noise on one loudspeaker at a time, instead of the mix.");
    NOISE_LEVEL = Spec::linear("noise_level", "Noise level", "dB", [-60.0, -18.0], -30.0).help("Its RMS level below full scale.");
    NOISE_CHANNEL = Spec::whole("noise_channel", "Noise channel", [0.0, 64.0], 0.0).help("Holds the noise on one channel. With 0 it moves on every second.");
    BASS = Spec::switch("bass", "Bass management", false).help("Sends every loudspeaker's bass to the layout's subwoofers.");
    BASS_CROSSOVER = Spec::log("bass_crossover", "Bass crossover", "Hz", [40.0, 300.0], 80.0).help("Below this the subwoofers play.");
    LFE_GAIN = Spec::linear("lfe_gain", "LFE gain", "dB", [-12.0, 12.0], 0.0).help("The level of what arrives on the subwoofers' channels. Cinema mixes expect +10.");
    FIR = Spec::switch("fir", "Correction", true).help("Plays the loudspeakers through the loaded FIRs.");
    LIMITER = Spec::switch("limiter", "Limiter", true).help("Turns all channels down together before any passes the ceiling.");
    CEILING = Spec::linear("ceiling", "Ceiling", "dB", [-40.0, 0.0], 0.0).help("The highest sample that reaches the loudspeakers.");
}

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let own = [
        &NOISE,
        &NOISE_LEVEL,
        &NOISE_CHANNEL,
        &BASS,
        &BASS_CROSSOVER,
        &LFE_GAIN,
        &FIR,
        &LIMITER,
        &CEILING,
        &OUTPUT_GAIN,
        &BYPASS,
    ];
    Table::new(&[&TRIM, &DELAY, &MUTE, &SOLO], &[&[&LISTEN][..], &POSE, &own].concat())
});

pub(super) fn warning(values: &Values, playing: &Layout, config: &Config) -> Option<Warning> {
    let (needs, has) = (playing.channels(), config.outputs);
    let text = if values.chosen(&LISTEN) == "speakers" && needs > has {
        format!(
            "The loudspeakers need {needs} outputs, the track has {has}. Widen it, or listen binaurally. Until then it folds down."
        )
    } else if values.is_on(&BASS) && playing.subwoofers().next().is_none() {
        "Bass management needs a subwoofer. Mark one in the layout.".to_owned()
    } else {
        return None;
    };
    Some(Warning { text, replaced: true })
}

/// The FIRs. Channel n of the file is for channel n, and a mono file for all but the subwoofers.
struct Correction {
    convolver: Convolver,
    corrected: Vec<Block>,
    /// Keep the uncorrected feeds in step with the FIRs' main tap.
    waits: Vec<Delay>,
    latency: usize,
}

impl Correction {
    fn new(firs: &Impulses, layout: &Layout) -> Self {
        let sounding = firs.channels.iter().filter(|taps| taps.iter().any(|&tap| tap != 0.0));
        let latency = (sounding.map(|taps| peak(taps).round().max(0.0) as usize).min().unwrap_or(0))
            .min(firs.taps() - 1);
        let straight: Vec<f32> = (0..=latency).map(|tap| f32::from(tap == latency)).collect();
        let filter = |speaker: &Speaker| match &firs.channels[..] {
            [all] if !speaker.subwoofer => all,
            [_] => &straight,
            each => each
                .get(speaker.channel)
                .filter(|taps| taps.iter().any(|&tap| tap != 0.0))
                .unwrap_or(&straight),
        };
        let (channels, paths) = (
            layout.channels(),
            layout.speakers().iter().map(|speaker| (speaker.channel, speaker.channel, filter(speaker))),
        );
        let kernel = Kernel::new(Shape { inputs: channels, outputs: channels, taps: firs.taps() }, paths);
        let convolver = Convolver::new(kernel, Fade::new(0.0, firs.rate));
        Self {
            convolver,
            corrected: vec![Block::SILENCE; channels],
            waits: vec![Delay::new(latency); channels],
            latency,
        }
    }
}

struct Channel {
    speaker: Speaker,
    gain: Gain,
    noise: Gain,
    /// A subwoofer's share of the other loudspeakers' bass.
    bass: Gain,
    crossover: Crossover,
}

struct Monitor {
    rate: f64,
    channels: Vec<Channel>,
    /// The outputs cannot carry the loudspeakers.
    narrow: bool,
    soloing: Derived<1>,
    noise: PinkNoise,
    noise_at: Selector<MAX_CHANNELS>,
    /// Samples since the noise came on.
    noise_clock: usize,
    split: Split,
    aligner: Aligner,
    correction: Option<Correction>,
    binaural: Binaural,
    /// Samples until the headphone rendering, once it is switched off, has rung out.
    headphones_ringing: usize,
    listen: Selector<3>,
    /// Loudspeakers, headphones and fold-down with the output gain; bass management; correction.
    gains: [Gain; 5],
    limiter: Limiter,
    feeds: Vec<Block>,
    scratch: Vec<Block>,
}

pub(super) fn build(values: &Values, layout: &Layout, setup: &Setup, config: &Config) -> Built {
    let (rate, count) = (config.rate, layout.channels());
    let design = BinauralDesign::new(layout, setup.head().as_ref(), rate);
    let channel = |speaker: &Speaker| Channel {
        speaker: speaker.clone(),
        gain: Gain::default(),
        noise: Gain::default(),
        bass: Gain::default(),
        crossover: Crossover::default(),
    };
    let monitor = Monitor {
        rate,
        channels: layout.speakers().iter().map(channel).collect(),
        narrow: count > config.outputs,
        soloing: Derived::new(rate),
        noise: PinkNoise::new(rate),
        noise_at: Selector::new(rate),
        noise_clock: 0,
        split: Split::at(BASS_CROSSOVER.default, rate),
        aligner: Aligner::new(count, (DELAY.max / 1000.0 * rate) as usize + 1, Fade::new(0.02, rate)),
        correction: setup.impulses(Slot::Fir, rate).map(|firs| Correction::new(&firs, layout)),
        binaural: Binaural::new(&design, &pose(values)),
        headphones_ringing: 0,
        listen: Selector::new(rate),
        gains: Default::default(),
        limiter: Limiter::new(config.outputs.max(MAX_CHANNELS), rate),
        feeds: vec![Block::SILENCE; count],
        scratch: vec![Block::SILENCE; count],
    };
    (Box::new(monitor), Some(Box::new(move |values| design.kernel(&pose(values)))))
}

impl Monitor {
    /// The inputs or the noise, after mute and solo.
    fn gather(&mut self, frame: &Frame) {
        let (values, count) = (frame.values(), self.feeds.len());
        let shared =
            Change::either(frame.globals(), self.soloing.step(frame, |values| [soloing(values, count)]));
        let (testing, mut noise, mut noise_shares) =
            (values.get(&NOISE), Block::SILENCE, [0.0; MAX_CHANNELS]);
        if testing > 0.0 {
            let stepped =
                self.channels[self.noise_clock / self.rate as usize % self.channels.len()].speaker.channel;
            noise_shares =
                self.noise_at.step((values.get(&NOISE_CHANNEL) as usize).checked_sub(1).unwrap_or(stepped)).0;
            (noise, self.noise_clock) = (self.noise.block(), self.noise_clock + BLOCK);
        } else {
            self.noise_at.reset();
            self.noise_clock = 0;
        }
        let (noise_level, lfe) = (testing * values.ratio(&NOISE_LEVEL), values.ratio(&LFE_GAIN));
        for Channel { speaker, gain, noise: noise_gain, bass, .. } in &mut self.channels {
            let channel = speaker.channel;
            let change = Change::either(shared, frame.controls.source(channel));
            let (ramp, level) = (
                change.map_or(Ramp::WHOLE, |change| change.ramp),
                audible(values, channel, self.soloing.value(0)),
            );
            gain.set((level * (1.0 - testing) * if speaker.subwoofer { lfe } else { 1.0 }) as f32, ramp);
            noise_gain.set((level * noise_level * noise_shares[channel]) as f32, ramp);
            // A muted subwoofer is silent, but a soloed loudspeaker keeps its bass.
            bass.set(1.0 - values.of(&MUTE, channel) as f32, ramp);
            self.feeds[channel] = gain.apply(frame.inputs.get(channel).unwrap_or(&Block::SILENCE));
            self.feeds[channel].add(&noise_gain.apply(&noise), 1.0);
            if let Some(change) = change {
                let delay = values.of(&DELAY, channel) / 1000.0 * self.rate;
                self.aligner.aim(
                    channel,
                    Tap { delay, gain: from_db(values.of(&TRIM, channel)) as f32 },
                    change,
                );
            }
        }
    }

    fn manage_bass(&mut self, frame: &Frame) {
        let subwoofers = self.channels.iter().filter(|channel| channel.speaker.subwoofer).count();
        let share = &mut self.gains[3];
        share.set(if subwoofers > 0 { frame.values().get(&BASS) as f32 } else { 0.0 }, frame.ramp());
        if share.stays(0.0) {
            return self.channels.iter_mut().for_each(|channel| channel.crossover = Crossover::default());
        }
        self.split.tune(frame.values().get(&BASS_CROSSOVER));
        let mut bass = Block::SILENCE;
        for Channel { speaker, crossover, .. } in
            self.channels.iter_mut().filter(|channel| !channel.speaker.subwoofer)
        {
            let [lows, highs] = crossover.process(&self.split, &self.feeds[speaker.channel]);
            share.blend(&mut self.feeds[speaker.channel], &highs);
            bass.add(&share.apply(&lows), 1.0);
        }
        for channel in self.channels.iter().filter(|channel| channel.speaker.subwoofer) {
            self.feeds[channel.speaker.channel].add(&channel.bass.apply(&bass), 1.0 / subwoofers as f32);
        }
    }
}

impl Render for Monitor {
    fn latency(&self) -> usize {
        delay::LATENCY
            + Limiter::LATENCY
            + self.correction.as_ref().map_or(0, |correction| correction.latency)
    }

    fn tail(&self) -> usize {
        // The longest delay, and as long again for the crossover to ring out.
        let firs = self.correction.as_ref().map_or(0, |correction| correction.convolver.shape().taps);
        (2.0 * DELAY.max / 1000.0 * self.rate) as usize + firs + self.binaural.tail()
    }

    fn reset(&mut self) {
        for Channel { gain, noise, bass, crossover, .. } in &mut self.channels {
            (*gain, *noise, *bass, *crossover) = Default::default();
        }
        if let Some(correction) = &mut self.correction {
            correction.convolver.reset();
            correction.waits.iter_mut().for_each(Delay::reset);
        }
        (self.gains, self.noise_clock, self.headphones_ringing) = Default::default();
        self.noise.reset();
        self.noise_at.reset();
        self.aligner.reset();
        self.binaural.reset();
        self.listen.reset();
        self.limiter.reset();
    }

    fn convolver(&mut self, values: &Values) -> Option<(&mut Convolver, bool)> {
        Some((self.binaural.convolver(), values.chosen(&LISTEN) == "binaural"))
    }

    fn limited(&self) -> Option<(&[Block], f32)> {
        Some((&self.feeds, self.limiter.gain()))
    }

    fn process(&mut self, frame: &Frame, outputs: &mut [Block]) {
        let values = frame.values();
        self.gather(frame);
        self.manage_bass(frame);
        self.aligner.process(&mut self.feeds);
        let chosen = values.get(&LISTEN) as usize;
        let (shares, level) = (
            self.listen.step(if chosen == 0 && self.narrow { 2 } else { chosen }).0,
            values.ratio(&OUTPUT_GAIN),
        );
        self.gains
            .iter_mut()
            .zip(shares)
            .for_each(|(gain, share)| gain.set((share * level) as f32, frame.ramp()));
        self.gains[4].set(values.get(&FIR) as f32, frame.ramp());
        let [speakers, headphones, folded, _, corrected] = &self.gains;

        if let Some(correction) = &mut self.correction {
            correction.convolver.process(&self.feeds, &mut correction.corrected);
            correction.waits.iter_mut().zip(&mut self.feeds).for_each(|(wait, feed)| wait.process(feed));
        }
        for (channel, output) in
            outputs.iter_mut().enumerate().take(self.feeds.len()).filter(|_| !speakers.stays(0.0))
        {
            let mut feed = self.feeds[channel];
            self.correction
                .iter()
                .for_each(|correction| corrected.blend(&mut feed, &correction.corrected[channel]));
            *output = speakers.apply(&feed);
        }
        if let Some(change) = frame.globals() {
            self.binaural.walk(&pose(values).position, change);
        }
        let mut pair = [Block::SILENCE; 2];
        self.headphones_ringing = if headphones.stays(0.0) {
            self.headphones_ringing.saturating_sub(BLOCK)
        } else {
            2 * self.binaural.tail()
        };
        if self.headphones_ringing == 0 {
            self.binaural.reset();
        } else {
            // The gain goes before the delays, so that sound enters them softly.
            self.scratch
                .iter_mut()
                .zip(&self.feeds)
                .for_each(|(scratch, feed)| *scratch = headphones.apply(feed));
            pair = self.binaural.process(&mut self.scratch);
        }
        for Channel { speaker, .. } in self.channels.iter().filter(|_| !folded.stays(0.0)) {
            let feed = folded.apply(&self.feeds[speaker.channel]);
            pair.iter_mut().zip(fold_down(speaker)).for_each(|(side, gain)| side.add(&feed, gain));
        }
        for (side, block) in pair.iter().enumerate() {
            outputs
                .get_mut(side.min(outputs.len().saturating_sub(1)))
                .into_iter()
                .for_each(|output| output.add(block, 1.0));
        }
        self.limiter.process(
            if frame.controls.target.is_on(&LIMITER) { values.ratio(&CEILING) as f32 } else { f32::MAX },
            outputs,
        );
    }
}
