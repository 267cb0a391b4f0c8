//! Images in two bands, onto loudspeakers that are aligned for the listener's position.

use super::transaural::{self, Transaural};
use super::{Image, Law, Method, TransauralDesign};
use crate::align::Aligner;
use crate::convolver::{Convolver, Kernel};
use crate::delay::{self, Delay, Tap};
use crate::filter::{Crossover, OnePole, Split};
use crate::geometry::Pose;
use crate::layout::Layout;
use crate::mixer::Sends;
use crate::ramp::{Change, Gain, Ramp};
use crate::{BLOCK, Block};

/// Shares of the methods above the crossover. What they leave of 1 is CAP over the whole band.
#[derive(Clone, Copy, Debug)]
pub struct Highs {
    pub vbip: f32,
    pub transaural: f32,
    pub crossover: f64,
}

/// Gains behind two one-pole filters. The head's angles are not smoothed, because a quick turn would sweep
/// through singular poses; the gains glide straight to where they are wanted instead.
#[derive(Clone)]
struct Glide {
    wanted: Vec<f32>,
    between: Vec<f32>,
    moving: bool,
    sends: Sends,
}

impl Glide {
    fn new(channels: usize) -> Self {
        Self {
            wanted: vec![0.0; channels],
            between: vec![0.0; channels],
            moving: false,
            sends: Sends::new(channels),
        }
    }

    fn aim(&mut self, gains: &[f64]) {
        self.wanted.iter_mut().zip(gains).for_each(|(wanted, &gain)| *wanted = gain as f32);
        self.moving = true;
    }

    fn is_silent(&self) -> bool {
        !self.moving && self.wanted.iter().all(|&gain| gain == 0.0)
    }

    fn mix(&mut self, input: &Block, speed: f32, ramp: Ramp, outputs: &mut [Block]) {
        if self.moving {
            let mut far = false;
            let fresh = self.sends.is_fresh();
            for ((gain, between), wanted) in
                self.sends.target().iter_mut().zip(&mut self.between).zip(&self.wanted)
            {
                *between += (wanted - *between) * speed;
                *gain += (*between - *gain) * speed;
                far |= (wanted - *gain).abs().max((wanted - *between).abs()) > 2e-6 * (1.0 + wanted.abs());
            }
            if fresh || !far {
                self.between.copy_from_slice(&self.wanted);
                self.sends.target().copy_from_slice(&self.wanted);
                self.moving = false;
            }
        }
        self.sends.mix(input, ramp, outputs);
    }
}

#[derive(Clone)]
struct Lane {
    crossover: Crossover,
    integrator: OnePole,
    leak_hertz: f64,
    direct: Glide,
    near: Glide,
    vbip: Glide,
}

impl Lane {
    fn reset(&mut self) {
        (self.crossover, self.integrator) = Default::default();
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
    /// Keep the panned signals in step with the cancelled ones, so the latency is the same for all.
    waits: Vec<Delay>,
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
        let glide = Glide::new(count);
        let lane = Lane {
            crossover: Crossover::default(),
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
            speed: 1.0 - (-(BLOCK as f64) / (0.0014 * rate)).exp() as f32,
            lanes: vec![lane; lanes],
            split: Split::at(1000.0, rate),
            shares: Default::default(),
            transaural: Transaural::new(design, kernel, lanes),
            waits: vec![Delay::new(transaural::latency(rate)); count],
            aligner: Aligner::new(count, longest, rate),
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
        self.waits.iter_mut().for_each(Delay::reset);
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
        self.split = Split::at(highs.crossover, self.rate);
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
        let lane = &mut self.lanes[index];
        if change.is_some() || lane.direct.sends.is_fresh() {
            let gains = self.law.gains(image);
            lane.leak_hertz = gains.leak_hertz;
            lane.direct.aim(&gains.direct);
            lane.near.aim(&gains.near);
            lane.vbip.aim(&self.law.vbip_gains(image));
        }
        let ramp = change.map_or(Ramp::WHOLE, |change| change.ramp);
        let [vbip, transaural, split] = &self.shares;
        let [lows, highs] = lane.crossover.process(&self.split, input);
        let mut panned = *input;
        split.blend(&mut panned, &lows);
        lane.direct.mix(&panned, self.speed, ramp, &mut self.feeds);
        let integrated = if lane.near.is_silent() {
            lane.integrator = OnePole::default();
            Block::SILENCE
        } else {
            lane.integrator.process(lane.leak_hertz, self.rate, &panned)
        };
        lane.near.mix(&integrated, self.speed, ramp, &mut self.feeds);
        lane.vbip.mix(&vbip.apply(&highs), self.speed, ramp, &mut self.feeds);
        let left = || image.seen_from(self.law.listener()).0.dot(self.law.axis());
        self.transaural.add(index, &transaural.apply(&highs), change, left);
    }

    /// Adds the lanes' sum to `outputs`, by channel.
    pub fn finish(&mut self, outputs: &mut [Block]) {
        self.waits.iter_mut().zip(&mut self.feeds).for_each(|(wait, feed)| wait.process(feed));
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
