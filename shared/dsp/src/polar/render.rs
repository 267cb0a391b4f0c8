//! Sources onto a ring, aligned for its distances.

use super::{Ring, Source};
use crate::align::Aligner;
use crate::delay::{self, Tap};
use crate::mixer::Sends;
use crate::ramp::{Change, Fade};
use crate::{Block, SPEED_OF_SOUND};

pub struct Renderer {
    ring: Ring,
    lanes: Vec<Sends>,
    feeds: Vec<Block>,
    trims: Vec<f32>,
    /// Only where some loudspeaker has to wait for another.
    aligner: Option<Aligner>,
    tail: usize,
}

impl Renderer {
    pub fn new(ring: Ring, lanes: usize, rate: f64) -> Self {
        let speakers = ring.speakers();
        let radii: Vec<f64> = speakers.iter().map(|speaker| speaker.position.norm().max(0.1)).collect();
        let (mean, furthest) =
            (radii.iter().sum::<f64>() / radii.len() as f64, radii.iter().fold(0.0, |a: f64, &b| a.max(b)));
        let pairs = || speakers.iter().zip(&radii);
        let delays: Vec<f64> = pairs()
            .map(|(speaker, radius)| ((furthest - radius) / SPEED_OF_SOUND + speaker.delay) * rate)
            .collect();
        let longest = delays.iter().fold(0.0, |a: f64, &b| a.max(b));
        let tail = if longest > 0.01 { longest.ceil() as usize + delay::LATENCY } else { 0 };
        let aligner = (tail > 0).then(|| {
            let mut aligner = Aligner::new(speakers.len(), tail, Fade::new(0.0, rate));
            delays
                .iter()
                .enumerate()
                .for_each(|(n, &delay)| aligner.aim(n, Tap { delay, gain: 1.0 }, Change::SMOOTH));
            aligner
        });
        let trims = pairs().map(|(speaker, radius)| (speaker.gain * radius / mean) as f32).collect();
        let (lanes, feeds) = (vec![Sends::default(); lanes], vec![Block::SILENCE; speakers.len()]);
        Self { ring, lanes, feeds, trims, aligner, tail }
    }

    pub fn ring(&self) -> &Ring {
        &self.ring
    }

    pub fn latency(&self) -> usize {
        if self.aligner.is_some() { delay::LATENCY } else { 0 }
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.tail
    }

    pub fn reset(&mut self) {
        self.lanes.iter_mut().for_each(Sends::reset);
        self.aligner.iter_mut().for_each(Aligner::reset);
    }

    /// Forgets a lane that is out of use, so that it starts where it is next wanted.
    pub fn rest(&mut self, lane: usize) {
        self.lanes[lane].reset();
    }

    /// Pans a lane's block. `source` is only asked for when it is needed.
    pub fn add(
        &mut self,
        lane: usize,
        input: &Block,
        change: Option<Change>,
        source: impl FnOnce(&Ring) -> Source,
    ) {
        let sends = &mut self.lanes[lane];
        let Some(change) = change.or(sends.is_fresh().then_some(Change::SMOOTH)) else {
            return sends.mix(input, None, &mut self.feeds);
        };
        let mut gains = Block::SILENCE;
        self.ring.gains(&source(&self.ring), &mut gains.0);
        sends.mix(input, Some((&gains, change.ramp)), &mut self.feeds);
    }

    /// Adds the lanes' sum to `outputs`, by channel, and begins the next block.
    pub fn finish(&mut self, outputs: &mut [Block]) {
        if let Some(aligner) = &mut self.aligner {
            aligner.process(&mut self.feeds);
        }
        for ((feed, speaker), &trim) in self.feeds.iter_mut().zip(self.ring.speakers()).zip(&self.trims) {
            if let Some(output) = outputs.get_mut(speaker.channel) {
                output.add(feed, trim);
            }
            *feed = Block::SILENCE;
        }
    }
}
