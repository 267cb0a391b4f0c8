//! The routing of the paper's section 4.1.

use std::f32::consts::FRAC_1_SQRT_2;

use super::shuffler::shuffle;
use super::{Dipole, Filters, Timing};
use crate::align::Aligner;
use crate::convolver::{Convolver, Kernel, Shape};
use crate::delay::{self, Delay, Tap};
use crate::geometry::{Vec3, direction};
use crate::layout::Speaker;
use crate::ramp::{Change, Fade, Gain, Ramp};
use crate::simd::{Level, vectorised};
use crate::{Block, SPEED_OF_SOUND};

/// The largest difference in distance that is aligned, in metres.
const MAX_OFFSET_METRES: f64 = 12.0;
/// Keeps a listener on a loudspeaker from silencing it, in metres.
const NEAREST_METRES: f64 = 0.1;
/// The most that a far loudspeaker is turned up, which is 12 dB.
const MAX_DISTANCE_GAIN: f64 = 4.0;
/// The crossfades to new filters and at a step of the listener.
const FILTER_FADE_SECONDS: f64 = 0.015;
const STEP_FADE_SECONDS: f64 = 0.016;
/// With no output of its own, the LFE plays from both front loudspeakers at this gain, which sums to 1.
const FOLDED_LFE_GAIN: f32 = 0.5;

/// The feeds are front left, front right, rear left, rear right and the LFE.
const FEEDS: usize = 5;
const REAR_LEFT_FEED: usize = 2;
const LFE_FEED: usize = 4;

/// Where L, R, C, LFE, Ls and Rs are on a bus of this width: mono, stereo, LRC, quad, 5.0 or 5.1.
fn channels(width: usize) -> [Option<usize>; 6] {
    match width {
        0 | 1 => [Some(0), Some(0), None, None, None, None],
        2 => [Some(0), Some(1), None, None, None, None],
        3 => [Some(0), Some(1), Some(2), None, None, None],
        4 => [Some(0), Some(1), None, None, Some(2), Some(3)],
        5 => [Some(0), Some(1), Some(2), None, Some(3), Some(4)],
        _ => [0, 1, 2, 3, 4, 5].map(Some),
    }
}

/// The channels of front left, front right, rear left, rear right and the LFE on a bus of this width.
fn output_channels(width: usize) -> [Option<usize>; 5] {
    let [left, right, _, lfe, rear_left, rear_right] = channels(width);
    [left, right, rear_left, rear_right, lfe]
}

/// The loudspeakers that play on a bus of this width.
pub fn speakers(dipoles: &[Dipole; 2], width: usize) -> Vec<Speaker> {
    let [[left, right], [rear_left, rear_right]] = dipoles.map(|dipole| dipole.positions());
    // The subwoofer is only drawn, so it stands where it hides no other loudspeaker.
    let subwoofer = direction(45.0, -20.0) * dipoles[0].distance;
    let places = [("L", left), ("R", right), ("Ls", rear_left), ("Rs", rear_right), ("LFE", subwoofer)];
    let mut speakers = Vec::new();
    for (channel, (name, position)) in output_channels(width.max(2)).into_iter().zip(places) {
        if let Some(channel) = channel {
            speakers.push(Speaker {
                name: name.to_owned(),
                subwoofer: name == "LFE",
                ..Speaker::at(channel, position)
            });
        }
    }
    speakers
}

/// The filters of the front and the rear dipole, ready to play.
pub fn kernel(timing: &Timing, dipoles: &[Filters; 2]) -> Box<Kernel> {
    let mut paths = Vec::new();
    for (pair, filters) in dipoles.iter().enumerate() {
        for (speaker, from_inputs) in filters.iter().enumerate() {
            for (input, filter) in from_inputs.iter().enumerate() {
                paths.push((2 * pair + input, 2 * pair + speaker, filter));
            }
        }
    }
    Kernel::new(Shape { inputs: 4, outputs: 4, taps: timing.taps }, paths)
}

/// Amplitude ratios.
#[derive(Clone, Copy, Debug)]
pub struct Levels {
    /// Of left and right.
    pub front: f32,
    /// Of the surrounds.
    pub rear: f32,
    /// Of the centre, in each front loudspeaker.
    pub centre: f32,
    /// Of the LFE.
    pub lfe: f32,
    /// 1 with a rear dipole, and 0 to fold the surrounds forward.
    pub rear_pair: f32,
}

/// [`Levels`] as ramped gains.
#[derive(Default)]
struct Gains {
    front: Gain,
    rear: Gain,
    centre: Gain,
    lfe: Gain,
    /// The surrounds in the front pair.
    folded: Gain,
}

/// Plays a mix over two dipoles, as in section 4.1 of Armelloni, Martignon and Farina.
pub struct Renderer {
    level: Level,
    is_shuffled: bool,
    timing: Timing,
    inputs: [Option<usize>; 6],
    outputs: [Option<usize>; FEEDS],
    convolver: Convolver,
    /// The centre and the LFE go round the cancellers, and wait as long.
    centre_delay: Delay,
    lfe_delay: Delay,
    aligner: Aligner,
    gains: Gains,
}

impl Renderer {
    /// The widths of the buses say whether they are mono, stereo, LRC, quad, 5.0 or 5.1. It is silent until
    /// [`Self::align`] has placed the listener.
    pub fn new(timing: Timing, kernel: Box<Kernel>, inputs: usize, outputs: usize) -> Self {
        let longest_delay = (MAX_OFFSET_METRES / SPEED_OF_SOUND * timing.rate) as usize;
        Self {
            level: Level::new(),
            is_shuffled: false,
            timing,
            inputs: channels(inputs),
            outputs: output_channels(outputs),
            convolver: Convolver::new(kernel, Fade::new(FILTER_FADE_SECONDS, timing.rate)),
            centre_delay: Delay::new(timing.delay),
            lfe_delay: Delay::new(timing.delay),
            aligner: Aligner::new(FEEDS, longest_delay, Fade::new(STEP_FADE_SECONDS, timing.rate)),
            gains: Gains::default(),
        }
    }

    /// The same, for kernels from [`shuffled_kernel`](super::shuffled_kernel), which are up to half the work.
    pub fn shuffled(self) -> Self {
        Self { is_shuffled: true, ..self }
    }

    fn has_rear_outputs(&self) -> bool {
        self.outputs[REAR_LEFT_FEED].is_some()
    }

    /// What plays the cancellers, which need a new kernel as the head moves.
    pub fn convolver(&mut self) -> &mut Convolver {
        &mut self.convolver
    }

    /// In samples.
    pub fn latency(&self) -> usize {
        self.timing.delay + delay::LATENCY
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.timing.taps - self.timing.delay
            + (MAX_OFFSET_METRES / SPEED_OF_SOUND * self.timing.rate) as usize
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.convolver.reset();
        self.centre_delay.reset();
        self.lfe_delay.reset();
        self.aligner.reset();
        self.gains = Default::default();
    }

    /// Makes the loudspeakers arrive together and equally loud at the listener. `rear_pair` is as in
    /// [`Levels`].
    pub fn align(&mut self, dipoles: &[Dipole; 2], listener: &Vec3, rear_pair: f64, change: Change) {
        let distance = |speaker: Vec3| (speaker - listener).norm().max(NEAREST_METRES);
        let [[left, right], [rear_left, rear_right]] = dipoles.map(|dipole| dipole.positions().map(distance));
        let front = left.max(right);
        let rear = rear_left.max(rear_right);
        let rear_pair = if self.has_rear_outputs() { rear_pair } else { 0.0 };
        let furthest = front + rear_pair * (rear - front).max(0.0);
        let tap = |distance: f64, gain: f64| Tap {
            delay: (furthest - distance) / SPEED_OF_SOUND * self.timing.rate,
            gain: gain as f32,
        };
        for (feed, distance) in [left, right, rear_left, rear_right].into_iter().enumerate() {
            let gain = (distance / dipoles[0].distance).min(MAX_DISTANCE_GAIN);
            self.aligner.aim(feed, tap(distance, gain), change);
        }
        self.aligner.aim(LFE_FEED, tap(front, 1.0), change);
    }

    fn set_levels(&mut self, levels: &Levels, ramp: Ramp) {
        let rear_pair = if self.has_rear_outputs() { levels.rear_pair } else { 0.0 };
        self.gains.front.set(levels.front, ramp);
        self.gains.rear.set(levels.rear * rear_pair, ramp);
        self.gains.centre.set(levels.centre, ramp);
        self.gains.lfe.set(levels.lfe, ramp);
        // Surrounds fold forward 3 dB down, as in ITU-R BS.775.
        self.gains.folded.set(levels.rear * (1.0 - rear_pair) * FRAC_1_SQRT_2, ramp);
    }

    /// Adds a block to `outputs`, and reaches `levels` by its end.
    pub fn process(&mut self, levels: &Levels, ramp: Ramp, inputs: &[Block], outputs: &mut [Block]) {
        self.set_levels(levels, ramp);
        vectorised(
            self.level,
            #[inline(always)]
            || self.play(inputs, outputs),
        );
    }

    #[inline(always)]
    fn play(&mut self, inputs: &[Block], outputs: &mut [Block]) {
        let gains = &self.gains;
        let input = |channel: Option<usize>| {
            channel.and_then(|channel| inputs.get(channel)).unwrap_or(&Block::SILENCE)
        };
        let [left, right, centre, lfe, surround_left, surround_right] = self.inputs.map(input);

        let mut pairs = [
            gains.front.apply(left),
            gains.front.apply(right),
            gains.rear.apply(surround_left),
            gains.rear.apply(surround_right),
        ];
        if !gains.folded.stays(0.0) {
            pairs[0].add(&gains.folded.apply(surround_left), 1.0);
            pairs[1].add(&gains.folded.apply(surround_right), 1.0);
        }
        let mut feeds = [Block::SILENCE; FEEDS];
        if self.is_shuffled {
            shuffle(&mut pairs);
        }
        self.convolver.process(&pairs, &mut feeds[..LFE_FEED]);
        if self.is_shuffled {
            shuffle(&mut feeds[..LFE_FEED]);
        }

        feeds[LFE_FEED] = gains.lfe.apply(lfe);
        self.lfe_delay.process(&mut feeds[LFE_FEED]);
        let mut centre = gains.centre.apply(centre);
        self.centre_delay.process(&mut centre);
        if self.outputs[LFE_FEED].is_none() {
            centre.add(&feeds[LFE_FEED], FOLDED_LFE_GAIN);
        }
        for front_feed in &mut feeds[..REAR_LEFT_FEED] {
            front_feed.add(&centre, 1.0);
        }

        self.aligner.process(&mut feeds);
        for (feed, channel) in feeds.iter().zip(self.outputs) {
            if let Some(output) = channel.and_then(|channel| outputs.get_mut(channel)) {
                output.add(feed, 1.0);
            }
        }
    }
}
