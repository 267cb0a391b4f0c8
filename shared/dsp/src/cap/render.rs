//! Images in two bands, onto loudspeakers that are aligned for the listener's position.

use super::law::LEAK_HERTZ;
use super::smoothed_sends::SmoothedSends;
use super::transaural::{self, Transaural};
use super::{FAR, Image, Law, Method, TransauralDesign};
use crate::align::Aligner;
use crate::convolver::{Convolver, Kernel};
use crate::delay::{self, Delay, Tap};
use crate::filter::{Crossover, CrossoverCoefficients, OnePole};
use crate::geometry::Pose;
use crate::layout::Layout;
use crate::ramp::{Change, Elapsed, Fade, Gain, Ramp, Smoother};
use crate::simd::{Level, vectorised};
use crate::{BLOCK, Block};

/// Where the crossover stands until it is told otherwise.
const FIRST_CROSSOVER_HERTZ: f64 = 1000.0;
/// No speed of sound that can be set is lower, in metres a second, so delays that are sized for it suffice.
const SLOWEST_SOUND: f64 = 300.0;
/// The widest layout whose loudspeakers are aligned in full, in metres.
const WIDEST_LAYOUT_METRES: f64 = 100.0;
/// The crossfade at a step of the listener: as long as it can be, for the step to be heard within 10 ms.
const STEP_FADE_SECONDS: f64 = 0.008;
/// The time constant with which cancelled highs give way to panned ones, and the share that counts as there.
const HANDOVER_SECONDS: f64 = 0.004;
const HANDOVER_ARRIVED: f64 = 1e-6;
/// How long the near-image integrator takes to fall by 100 dB.
const INTEGRATOR_TAIL_SECONDS: f64 = 0.1;

/// Shares of the methods above the crossover. What they leave of 1 is CAP over the whole band.
#[derive(Clone, Copy, Debug)]
pub struct Highs {
    /// The share of panning by intensity.
    pub vbip: f32,
    /// The share of crosstalk cancellation.
    pub transaural: f32,
    /// In hertz.
    pub crossover: f64,
}

/// [`Highs`] as ramped gains.
#[derive(Default)]
struct BandGains {
    vbip: Gain,
    transaural: Gain,
    /// Both together: how far the treble is taken out of what CAP plays.
    split: Gain,
}

/// One signal that is placed.
#[derive(Clone)]
struct Voice {
    crossover: Crossover,
    /// These keep the two panned bands in step with the cancelled one, so the latency is the same for all.
    /// They come before the gains, so that a turn of the head does not wait.
    bass_delay: Delay,
    treble_delay: Delay,
    /// Where VBIP last found the image.
    vbip_hint: usize,
    integrator: OnePole,
    leak_hertz: f64,
    direct: SmoothedSends,
    near: SmoothedSends,
    vbip: SmoothedSends,
}

impl Voice {
    fn new(rate: f64) -> Self {
        Self {
            crossover: Crossover::default(),
            bass_delay: Delay::new(transaural::latency(rate)),
            treble_delay: Delay::new(transaural::latency(rate)),
            vbip_hint: 0,
            integrator: OnePole::default(),
            leak_hertz: LEAK_HERTZ,
            direct: SmoothedSends::new(rate),
            near: SmoothedSends::new(rate),
            vbip: SmoothedSends::new(rate),
        }
    }

    fn reset(&mut self) {
        self.crossover = Crossover::default();
        self.integrator = OnePole::default();
        self.vbip_hint = 0;
        self.bass_delay.reset();
        self.treble_delay.reset();
        self.direct.reset();
        self.near.reset();
        self.vbip.reset();
    }

    #[inline(always)]
    fn aim(&mut self, law: &Law, image: &Image) {
        let gains = law.gains(image);
        self.leak_hertz = gains.leak_hertz;
        self.direct.aim(&gains.direct);
        if image.distance < FAR || !self.near.is_silent() {
            self.near.aim(&gains.near);
        }
        self.vbip.aim(&law.vbip_gains(image, &mut self.vbip_hint));
    }

    /// The signal for a near image's gains.
    #[inline(always)]
    fn integrate(&mut self, bass: &Block, rate: f64) -> Block {
        if self.near.is_silent() {
            self.integrator = OnePole::default();
            return Block::SILENCE;
        }
        self.integrator.process(self.leak_hertz, rate, bass)
    }
}

/// Plays CAP. For each block, call [`Self::begin`], then [`Self::add`] for each voice, then [`Self::finish`].
pub struct Renderer {
    law: Law,
    rate: f64,
    voices: Vec<Voice>,
    crossover: CrossoverCoefficients,
    bands: BandGains,
    /// The gains of cancelled highs, and of the panned ones that stand in for them. None until the first block.
    handover: Option<[Smoother; 2]>,
    transaural: Transaural,
    level: Level,
    aligner: Aligner,
    feeds: Vec<Block>,
    tail: usize,
}

impl Renderer {
    /// For so many `voices`. `kernel` is the design's, for the pose that it starts with.
    pub fn new(
        layout: &Layout,
        design: &TransauralDesign,
        kernel: Box<Kernel>,
        voices: usize,
        rate: f64,
    ) -> Self {
        let law = Law::new(layout);
        let count = law.speakers().len();
        let longest_seconds =
            layout.diameter().min(WIDEST_LAYOUT_METRES) / SLOWEST_SOUND + layout.longest_delay();
        let longest_delay = (longest_seconds * rate) as usize + 1;
        Self {
            law,
            rate,
            voices: vec![Voice::new(rate); voices],
            crossover: CrossoverCoefficients::at(FIRST_CROSSOVER_HERTZ, rate),
            bands: BandGains::default(),
            handover: None,
            transaural: Transaural::new(design, kernel, voices),
            level: Level::new(),
            aligner: Aligner::new(count, longest_delay, Fade::new(STEP_FADE_SECONDS, rate)),
            feeds: vec![Block::SILENCE; count],
            tail: longest_delay + (INTEGRATOR_TAIL_SECONDS * rate) as usize,
        }
    }

    /// What plays the crosstalk canceller, which needs a new kernel as the head moves.
    pub fn convolver(&mut self) -> &mut Convolver {
        &mut self.transaural.convolver
    }

    /// In samples.
    pub fn latency(&self) -> usize {
        transaural::latency(self.rate) + delay::LATENCY
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.tail
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.voices.iter_mut().for_each(Voice::reset);
        self.bands = BandGains::default();
        self.handover = None;
        self.transaural.reset();
        self.aligner.reset();
    }

    /// Moves the listener and sets the method. Every voice has to be told of this change too.
    pub fn listen(&mut self, pose: &Pose, method: &Method, change: Change) {
        self.law.update(pose, method);
        for (n, (speaker, delay)) in self.law.speakers().iter().zip(self.law.delays()).enumerate() {
            let gain = (self.law.feed_scale(n) * speaker.gain) as f32;
            self.aligner.aim(n, Tap { delay: (delay + speaker.delay) * self.rate, gain }, change);
        }
    }

    /// Begins a block.
    pub fn begin(&mut self, highs: &Highs) {
        self.crossover.tune(highs.crossover);
        let [cancelled, panned] = self.follow_handover().map(|gain| highs.transaural * gain as f32);
        self.bands.vbip.set(highs.vbip + panned, Ramp::WHOLE);
        self.bands.transaural.set(cancelled, Ramp::WHOLE);
        self.bands.split.set(highs.vbip + highs.transaural, Ramp::WHOLE);
    }

    fn follow_handover(&mut self) -> [f64; 2] {
        let wanted = self.law.cancelled_and_panned(&self.transaural.speakers);
        let smoothers = self.handover.get_or_insert(wanted.map(Smoother::at));
        for (smoother, wanted) in smoothers.iter_mut().zip(wanted) {
            smoother.aim(wanted, wanted - smoother.target());
            if smoother.is_moving() {
                smoother.advance(Elapsed::new(BLOCK, HANDOVER_SECONDS * self.rate), HANDOVER_ARRIVED);
            }
        }
        smoothers.map(|smoother| smoother.value())
    }

    /// Forgets a voice that is out of use, so that it starts where it is next wanted.
    pub fn rest(&mut self, voice: usize) {
        self.voices[voice].reset();
    }

    /// Pans a voice's block. `change` says how its image or the listener has moved, if at all.
    pub fn add(&mut self, voice: usize, input: &Block, change: Option<Change>, image: &Image) {
        vectorised(
            self.level,
            #[inline(always)]
            || self.pan(voice, input, change, image),
        );
    }

    #[inline(always)]
    fn pan(&mut self, index: usize, input: &Block, change: Option<Change>, image: &Image) {
        let voice = &mut self.voices[index];
        if change.is_some() || voice.direct.is_fresh() {
            voice.aim(&self.law, image);
        }
        if change.is_some_and(|change| change.jumped) {
            for sends in [&mut voice.direct, &mut voice.near, &mut voice.vbip] {
                sends.slow_down();
            }
        }
        let [lows, highs] = voice.crossover.process(&self.crossover, input);
        let mut bass = *input;
        self.bands.split.blend(&mut bass, &lows);
        voice.bass_delay.process(&mut bass);
        let mut treble = self.bands.vbip.apply(&highs);
        voice.treble_delay.process(&mut treble);

        let ramp = change.map_or(Ramp::WHOLE, |change| change.ramp);
        voice.direct.mix(&bass, ramp, &mut self.feeds);
        let integrated = voice.integrate(&bass, self.rate);
        voice.near.mix(&integrated, ramp, &mut self.feeds);
        voice.vbip.mix(&treble, ramp, &mut self.feeds);

        let leftness = || {
            let (toward, _) = image.seen_from(self.law.listener());
            toward.dot(self.law.axis())
        };
        self.transaural.add(index, &self.bands.transaural.apply(&highs), change, leftness);
    }

    /// Adds the voices' sum to `outputs`, by channel.
    pub fn finish(&mut self, outputs: &mut [Block]) {
        self.transaural.finish(&mut self.feeds);
        self.aligner.process(&mut self.feeds);
        for (feed, speaker) in self.feeds.iter_mut().zip(self.law.speakers()) {
            if let Some(output) = outputs.get_mut(speaker.channel) {
                output.add(feed, 1.0);
            }
            *feed = Block::SILENCE;
        }
    }
}
