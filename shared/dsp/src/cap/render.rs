//! Images in two bands, onto loudspeakers that are aligned for the listener's position.

use super::transaural::{self, Transaural};
use super::{FAR, Image, Law, Method, TransauralDesign};
use crate::align::Aligner;
use crate::convolver::{Convolver, Kernel};
use crate::delay::{self, Delay, Tap};
use crate::filter::{Crossover, OnePole, Split};
use crate::geometry::Pose;
use crate::layout::Layout;
use crate::mixer::Sends;
use crate::ramp::{Change, Fade, Gain, Ramp};
use crate::simd::{Level, vectorised};
use crate::{BLOCK, Block};

/// Shares of the methods above the crossover. What they leave of 1 is CAP over the whole band.
#[derive(Clone, Copy, Debug)]
pub struct Highs {
    pub vbip: f32,
    pub transaural: f32,
    pub crossover: f64,
}

/// Gains behind three one-pole filters. The head's angles are not smoothed, because a quick turn would
/// sweep through singular poses; the gains glide straight to where they are wanted instead.
#[derive(Clone)]
struct Glide {
    /// What is wanted, and each pole's output.
    stages: [Block; 4],
    moving: bool,
    sends: Sends,
}

impl Glide {
    fn new() -> Self {
        Self { stages: [Block::SILENCE; 4], moving: false, sends: Sends::default() }
    }

    #[inline(always)]
    fn aim(&mut self, gains: &[f64; BLOCK]) {
        let wanted = Block::from_fn(|n| gains[n] as f32);
        self.moving |= !(wanted.is_silent() && self.stages[0].is_silent());
        self.stages[0] = wanted;
    }

    #[inline(always)]
    fn is_silent(&self) -> bool {
        !self.moving && self.stages[0].is_silent()
    }

    #[inline(always)]
    fn mix(&mut self, input: &Block, speed: f32, ramp: Ramp, outputs: &mut [Block]) {
        let moved = self.moving;
        if moved {
            let ([wanted, first, second, third], mut gap) = (&mut self.stages, Block::SILENCE);
            for n in 0..BLOCK {
                first[n] += (wanted[n] - first[n]) * speed;
                second[n] += (first[n] - second[n]) * speed;
                third[n] += (second[n] - third[n]) * speed;
                gap[n] = (wanted[n] - first[n]).abs() + (wanted[n] - third[n]).abs();
            }
            if self.sends.is_fresh() || gap.peak() < 2e-6 * (1.0 + wanted.peak()) {
                (self.stages, self.moving) = ([*wanted; 4], false);
            }
        }
        self.sends.mix(input, moved.then_some((&self.stages[3], ramp)), outputs);
    }
}

#[derive(Clone)]
struct Lane {
    crossover: Crossover,
    /// Keep the two panned bands in step with the cancelled one, so the latency is the same for all. They
    /// come before the gains, so that a turn of the head does not wait.
    waits: [Delay; 2],
    hint: usize,
    integrator: OnePole,
    leak_hertz: f64,
    direct: Glide,
    near: Glide,
    vbip: Glide,
}

impl Lane {
    fn reset(&mut self) {
        (self.crossover, self.integrator, self.hint) = Default::default();
        self.waits.iter_mut().for_each(Delay::reset);
        [&mut self.direct, &mut self.near, &mut self.vbip].into_iter().for_each(|glide| glide.sends.reset());
    }
}

pub struct Renderer {
    law: Law,
    rate: f64,
    /// The share of its way that each pole of a [`Glide`] goes in a block.
    speed: f32,
    lanes: Vec<Lane>,
    split: Split,
    /// The shares of VBIP, of crosstalk cancellation, and of both.
    shares: [Gain; 3],
    transaural: Transaural,
    level: Level,
    aligner: Aligner,
    feeds: Vec<Block>,
    tail: usize,
}

impl Renderer {
    pub fn new(
        layout: &Layout,
        design: &TransauralDesign,
        kernel: Box<Kernel>,
        lanes: usize,
        rate: f64,
    ) -> Self {
        let law = Law::new(layout);
        let count = law.speakers().len();
        let glide = Glide::new();
        let lane = Lane {
            crossover: Crossover::default(),
            waits: [(); 2].map(|()| Delay::new(transaural::latency(rate))),
            hint: 0,
            integrator: OnePole::default(),
            leak_hertz: 20.0,
            direct: glide.clone(),
            near: glide.clone(),
            vbip: glide,
        };
        // 300 m/s is below any speed of sound that can be set.
        let longest = ((layout.diameter().min(100.0) / 300.0 + layout.longest_delay()) * rate) as usize + 1;
        Self {
            law,
            rate,
            speed: 1.0 - (-(BLOCK as f64) / (0.00135 * rate)).exp() as f32,
            lanes: vec![lane; lanes],
            split: Split::at(1000.0, rate),
            shares: Default::default(),
            transaural: Transaural::new(design, kernel, lanes),
            level: Level::new(),
            // As long as it can be, for a step of the listener to be heard within 10 ms.
            aligner: Aligner::new(count, longest, Fade::new(0.008, rate)),
            feeds: vec![Block::SILENCE; count],
            // The near-image integrator takes this long to fall by 100 dB.
            tail: longest + (0.1 * rate) as usize,
        }
    }

    pub fn convolver(&mut self) -> &mut Convolver {
        &mut self.transaural.convolver
    }

    pub fn latency(&self) -> usize {
        transaural::latency(self.rate) + delay::LATENCY
    }

    pub fn tail(&self) -> usize {
        self.tail
    }

    pub fn reset(&mut self) {
        self.lanes.iter_mut().for_each(Lane::reset);
        self.shares = Default::default();
        self.transaural.reset();
        self.aligner.reset();
    }

    /// Every lane has to be told of this change too.
    pub fn listen(&mut self, pose: &Pose, method: &Method, change: Change) {
        self.law.update(pose, method);
        for (n, (speaker, delay)) in self.law.speakers().iter().zip(self.law.delays()).enumerate() {
            let gain = (self.law.feed_scale(n) * speaker.gain) as f32;
            self.aligner.aim(n, Tap { delay: (delay + speaker.delay) * self.rate, gain }, change);
        }
    }

    /// Begins a block.
    pub fn begin(&mut self, highs: &Highs) {
        self.split.tune(highs.crossover);
        for (gain, share) in
            self.shares.iter_mut().zip([highs.vbip, highs.transaural, highs.vbip + highs.transaural])
        {
            gain.set(share, Ramp::WHOLE);
        }
    }

    /// Forgets a lane that is out of use, so that it starts where it is next wanted.
    pub fn rest(&mut self, lane: usize) {
        self.lanes[lane].reset();
    }

    pub fn add(&mut self, index: usize, input: &Block, change: Option<Change>, image: &Image) {
        vectorised(
            self.level,
            #[inline(always)]
            || self.pan(index, input, change, image),
        );
    }

    #[inline(always)]
    fn pan(&mut self, index: usize, input: &Block, change: Option<Change>, image: &Image) {
        let lane = &mut self.lanes[index];
        if change.is_some() || lane.direct.sends.is_fresh() {
            let gains = self.law.gains(image);
            lane.leak_hertz = gains.leak_hertz;
            lane.direct.aim(&gains.direct);
            if image.distance < FAR || !lane.near.is_silent() {
                lane.near.aim(&gains.near);
            }
            lane.vbip.aim(&self.law.vbip_gains(image, &mut lane.hint));
        }
        let ramp = change.map_or(Ramp::WHOLE, |change| change.ramp);
        let [vbip, transaural, split] = &self.shares;
        let [lows, highs] = lane.crossover.process(&self.split, input);
        let (mut panned, mut treble) = (*input, vbip.apply(&highs));
        split.blend(&mut panned, &lows);
        lane.waits[0].process(&mut panned);
        lane.waits[1].process(&mut treble);
        lane.direct.mix(&panned, self.speed, ramp, &mut self.feeds);
        let integrated = if lane.near.is_silent() {
            lane.integrator = OnePole::default();
            Block::SILENCE
        } else {
            lane.integrator.process(lane.leak_hertz, self.rate, &panned)
        };
        lane.near.mix(&integrated, self.speed, ramp, &mut self.feeds);
        lane.vbip.mix(&treble, self.speed, ramp, &mut self.feeds);
        let left = || image.seen_from(self.law.listener()).0.dot(self.law.axis());
        self.transaural.add(index, &transaural.apply(&highs), change, left);
    }

    /// Adds the lanes' sum to `outputs`, by channel.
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
