//! Levels, from the audio thread to the editors.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use atomic_float::{AtomicF32, AtomicF64};
use panoply_dsp::{BLOCK, Block};

use crate::MAX_CHANNELS;

/// The time constant with which peaks fall and means follow.
const RESPONSE_SECONDS: f64 = 0.15;
/// Below this amplitude, which is −80 dB, a meter comes to rest, and with it the editor.
const RESTING_LEVEL: f32 = 1e-4;

/// The time constant with which a stereo track's halves are compared. Music varies too much over less.
const PAIR_SECONDS: f64 = 1.0;

/// What a stereo track loses when its halves are summed.
#[derive(Clone, Copy, Debug, Default)]
pub struct SumLoss {
    of_halves: f64,
    of_sum: f64,
}

impl SumLoss {
    /// Past this loss, in decibels, the halves cancel. Unrelated ones lose 3 dB.
    pub const WARNING_DB: f64 = 6.0;
    /// Halves that are closer than this width, in degrees, play from much the same loudspeakers.
    pub const NARROW_DEGREES: f64 = 20.0;

    /// Takes more of both halves.
    pub fn add(&mut self, left: &[f32], right: &[f32]) {
        for (&left, &right) in left.iter().zip(right) {
            self.of_halves += f64::from(left * left + right * right) / 2.0;
            self.of_sum += f64::from((left + right) * (left + right)) / 4.0;
        }
    }

    /// How much weaker their mean is than they are, in decibels, up to 60.
    pub fn decibels(&self) -> f64 {
        const MOST: f64 = 1e6;
        if self.of_halves > 0.0 { 10.0 * (self.of_halves / self.of_sum).min(MOST).log10() } else { 0.0 }
    }
}

/// One loudspeaker's signal.
#[derive(Default)]
struct ChannelMeter {
    peak: AtomicF32,
    /// The highest sample since it was last cleared.
    held: AtomicF32,
    mean_square: AtomicF32,
    /// The mean product with the sum of all channels.
    mean_product: AtomicF32,
}

impl ChannelMeter {
    fn clear(&self) {
        self.peak.store(0.0, Relaxed);
        self.mean_square.store(0.0, Relaxed);
        self.mean_product.store(0.0, Relaxed);
    }

    /// `speed` is the share of the way that a reading goes in one block.
    fn measure(&self, feed: &Block, sum: &Block, speed: f32) {
        let peak = feed.peak().max(self.peak.load(Relaxed) * (1.0 - speed));
        if peak <= RESTING_LEVEL {
            return self.clear();
        }
        self.peak.store(peak, Relaxed);
        if peak > self.held.load(Relaxed) {
            self.held.store(peak, Relaxed);
        }
        for (reading, other) in [(&self.mean_square, feed), (&self.mean_product, sum)] {
            let mean = feed.iter().zip(other.iter()).map(|(a, b)| a * b).sum::<f32>() / BLOCK as f32;
            let old = reading.load(Relaxed);
            reading.store(old + speed * (mean - old), Relaxed);
        }
    }
}

/// The loudspeakers' signals, which are measured only while an editor watches, and the output's highest
/// sample, which is always kept.
pub struct Meters {
    watchers: AtomicUsize,
    channels: [ChannelMeter; MAX_CHANNELS],
    limiter: AtomicF32,
    output_peak: AtomicF32,
    held_peak: AtomicF32,
    /// The running sums of a [`SumLoss`], in the order of its fields.
    pair: [AtomicF64; 2],
    /// NaN while no motion runs.
    motion_cycles: AtomicF64,
}

impl Meters {
    pub(crate) fn new() -> Self {
        Self {
            watchers: AtomicUsize::new(0),
            channels: std::array::from_fn(|_| ChannelMeter::default()),
            limiter: AtomicF32::new(1.0),
            output_peak: AtomicF32::new(0.0),
            held_peak: AtomicF32::new(0.0),
            pair: Default::default(),
            motion_cycles: AtomicF64::new(f64::NAN),
        }
    }

    /// Says that an editor has opened or closed.
    pub fn watch(&self, on: bool) {
        let count = |watchers: usize| Some(if on { watchers + 1 } else { watchers.saturating_sub(1) });
        let _ = self.watchers.fetch_update(Relaxed, Relaxed, count);
        self.clear();
    }

    /// Brings all but the held peak to rest.
    pub(crate) fn clear(&self) {
        self.channels.iter().for_each(ChannelMeter::clear);
        self.limiter.store(1.0, Relaxed);
        self.output_peak.store(0.0, Relaxed);
        self.set_motion(None);
    }

    pub(crate) fn set_motion(&self, cycles: Option<f64>) {
        self.motion_cycles.store(cycles.unwrap_or(f64::NAN), Relaxed);
    }

    /// How many cycles the motion has made, while it runs.
    pub fn motion_cycles(&self) -> Option<f64> {
        Some(self.motion_cycles.load(Relaxed)).filter(|cycles| !cycles.is_nan())
    }

    /// What the first two inputs lose in a sum. It holds through silence.
    pub fn sum_loss(&self) -> SumLoss {
        let [of_halves, of_sum] = self.pair.each_ref().map(|sum| sum.load(Relaxed));
        SumLoss { of_halves, of_sum }
    }

    pub(crate) fn measure_pair(&self, left: &Block, right: &Block, rate: f64) {
        if self.watchers.load(Relaxed) == 0 || left.peak().max(right.peak()) <= RESTING_LEVEL {
            return;
        }
        let kept = 1.0 - BLOCK as f64 / (PAIR_SECONDS * rate);
        let mut loss = self.sum_loss();
        loss.add(&left.0, &right.0);
        self.pair[0].store(kept * loss.of_halves, Relaxed);
        self.pair[1].store(kept * loss.of_sum + f64::MIN_POSITIVE, Relaxed);
    }

    /// A channel's highest sample while an editor watched, since [`Self::clear_held_peak`].
    pub fn held_channel_peak(&self, channel: usize) -> f32 {
        self.channels.get(channel).map_or(0.0, |meter| meter.held.load(Relaxed))
    }

    /// A channel's falling peak, its mean square, and its signed share of the pressure at the centre.
    pub fn read(&self, channel: usize) -> [f32; 3] {
        let Some(meter) = self.channels.get(channel) else { return [0.0; 3] };
        [meter.peak.load(Relaxed), meter.mean_square.load(Relaxed), meter.mean_product.load(Relaxed)]
    }

    /// Whether any meter shows a signal, or motion runs.
    pub fn is_moving(&self) -> bool {
        self.motion_cycles().is_some()
            || self.output_peak() > 0.0
            || self.channels.iter().any(|meter| meter.peak.load(Relaxed) > 0.0)
    }

    /// The limiter's gain, as an amplitude ratio.
    pub fn limiter(&self) -> f32 {
        self.limiter.load(Relaxed)
    }

    /// The falling peak of what leaves the plugin, over all channels. Full scale is 1.
    pub fn output_peak(&self) -> f32 {
        self.output_peak.load(Relaxed)
    }

    /// The highest sample that has left the plugin since [`Self::clear_held_peak`], whether or not an editor
    /// was open. Full scale is 1.
    pub fn held_peak(&self) -> f32 {
        self.held_peak.load(Relaxed)
    }

    /// Puts the clip lights out.
    pub fn clear_held_peak(&self) {
        self.channels.iter().for_each(|meter| meter.held.store(0.0, Relaxed));
        self.held_peak.store(0.0, Relaxed);
    }

    /// Takes a block of the loudspeakers' `feeds` and the `peak` of the plugin's outputs, which differ on headphones.
    pub(crate) fn measure(&self, feeds: &[Block], peak: f32, limiter: f32, rate: f64) {
        if peak > self.held_peak() {
            self.held_peak.store(peak, Relaxed);
        }
        if self.watchers.load(Relaxed) == 0 {
            return;
        }
        let speed = (BLOCK as f64 / (RESPONSE_SECONDS * rate)) as f32;
        let falling = peak.max(self.output_peak() * (1.0 - speed));
        self.output_peak.store(if falling > RESTING_LEVEL { falling } else { 0.0 }, Relaxed);
        self.limiter.store(limiter, Relaxed);

        let mut sum = Block::SILENCE;
        for feed in feeds {
            sum.add(feed, 1.0);
        }
        for (channel, meter) in self.channels.iter().enumerate() {
            meter.measure(feeds.get(channel).unwrap_or(&Block::SILENCE), &sum, speed);
        }
    }
}
