//! The routing of the paper's section 4.1.

use std::f32::consts::FRAC_1_SQRT_2;

use super::{Dipole, Filters, Timing};
use crate::align::Aligner;
use crate::convolver::{Convolver, Kernel, Shape};
use crate::delay::{self, Delay, Tap};
use crate::geometry::{Vec3, direction};
use crate::layout::Speaker;
use crate::ramp::{Change, Fade, Gain, Ramp};
use crate::{Block, SPEED_OF_SOUND};

/// The largest difference in distance that is aligned, in metres.
const MAX_OFFSET: f64 = 12.0;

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
    let [[a, b], [c, d]] = dipoles.map(|dipole| dipole.positions());
    let places =
        [("L", a), ("R", b), ("Ls", c), ("Rs", d), ("LFE", direction(45.0, -20.0) * dipoles[0].distance)];
    let speaker = |(channel, (name, position)): (Option<usize>, (&str, Vec3))| {
        Some(Speaker { name: name.to_owned(), subwoofer: name == "LFE", ..Speaker::at(channel?, position) })
    };
    output_channels(width.max(2)).into_iter().zip(places).filter_map(speaker).collect()
}

/// The filters of the front and the rear dipole, ready to play.
pub fn kernel(timing: &Timing, dipoles: &[Filters; 2]) -> Box<Kernel> {
    let paths = (0..8).map(|n| (n / 4, n / 2 % 2, n % 2));
    let paths = paths
        .map(|(pair, speaker, input)| (2 * pair + input, 2 * pair + speaker, &dipoles[pair][speaker][input]));
    Kernel::new(Shape { inputs: 4, outputs: 4, taps: timing.taps }, paths)
}

/// Amplitude ratios.
#[derive(Clone, Copy, Debug)]
pub struct Levels {
    pub front: f32,
    pub rear: f32,
    pub centre: f32,
    pub lfe: f32,
    /// 1 with a rear dipole, and 0 to fold the surrounds forward.
    pub rear_pair: f32,
}

pub struct Renderer {
    timing: Timing,
    inputs: [Option<usize>; 6],
    outputs: [Option<usize>; 5],
    convolver: Convolver,
    /// For the centre and the LFE, which go round the cancellers.
    delays: [Delay; 2],
    aligner: Aligner,
    /// Front, rear, centre, LFE, and the surrounds to the front.
    gains: [Gain; 5],
}

impl Renderer {
    pub fn new(timing: Timing, kernel: Box<Kernel>, inputs: usize, outputs: usize) -> Self {
        Self {
            timing,
            inputs: channels(inputs),
            outputs: output_channels(outputs),
            convolver: Convolver::new(kernel, Fade::new(0.015, timing.rate)),
            delays: [Delay::new(timing.delay), Delay::new(timing.delay)],
            aligner: Aligner::new(
                5,
                (MAX_OFFSET / SPEED_OF_SOUND * timing.rate) as usize,
                Fade::new(0.016, timing.rate),
            ),
            gains: Default::default(),
        }
    }

    pub fn convolver(&mut self) -> &mut Convolver {
        &mut self.convolver
    }

    pub fn latency(&self) -> usize {
        self.timing.delay + delay::LATENCY
    }

    pub fn tail(&self) -> usize {
        self.timing.taps - self.timing.delay + (MAX_OFFSET / SPEED_OF_SOUND * self.timing.rate) as usize
    }

    pub fn reset(&mut self) {
        self.convolver.reset();
        self.delays.iter_mut().for_each(Delay::reset);
        self.aligner.reset();
        self.gains = Default::default();
    }

    /// Makes the loudspeakers arrive together and equally loud at the listener. `rear_pair` is as in
    /// [`Levels`].
    pub fn align(&mut self, dipoles: &[Dipole; 2], listener: &Vec3, rear_pair: f64, change: Change) {
        let [[a, b], [c, d]] =
            dipoles.map(|dipole| dipole.positions().map(|speaker| (speaker - listener).norm().max(0.1)));
        let front = a.max(b);
        let rear_pair = if self.outputs[2].is_some() { rear_pair } else { 0.0 };
        let furthest = front + rear_pair * (c.max(d) - front).max(0.0);
        let tap = |distance: f64, gain: f64| Tap {
            delay: (furthest - distance) / SPEED_OF_SOUND * self.timing.rate,
            gain: gain as f32,
        };
        for (channel, distance) in [a, b, c, d].into_iter().enumerate() {
            self.aligner.aim(channel, tap(distance, (distance / dipoles[0].distance).min(4.0)), change);
        }
        self.aligner.aim(4, tap(front, 1.0), change);
    }

    pub fn process(&mut self, levels: &Levels, ramp: Ramp, inputs: &[Block], outputs: &mut [Block]) {
        let rear_pair = if self.outputs[2].is_some() { levels.rear_pair } else { 0.0 };
        let folded = levels.rear * (1.0 - rear_pair) * FRAC_1_SQRT_2;
        for (gain, value) in self.gains.iter_mut().zip([
            levels.front,
            levels.rear * rear_pair,
            levels.centre,
            levels.lfe,
            folded,
        ]) {
            gain.set(value, ramp);
        }
        let [front, rear, centre, lfe, folded] = &self.gains;
        let mut input = [&Block::SILENCE; 6];
        for (input, channel) in input.iter_mut().zip(self.inputs) {
            *input = channel.and_then(|channel| inputs.get(channel)).unwrap_or(input);
        }
        let mut pairs =
            [front.apply(input[0]), front.apply(input[1]), rear.apply(input[4]), rear.apply(input[5])];
        let (mut centre, mut feeds) = (centre.apply(input[2]), [Block::SILENCE; 5]);
        feeds[4] = lfe.apply(input[3]);
        self.delays[0].process(&mut centre);
        self.delays[1].process(&mut feeds[4]);
        if self.outputs[4].is_none() {
            centre.add(&feeds[4], 0.5);
        }
        for side in (0..2).filter(|_| !folded.stays(0.0)) {
            pairs[side].add(&folded.apply(input[4 + side]), 1.0);
        }
        self.convolver.process(&pairs, &mut feeds[..4]);
        feeds[..2].iter_mut().for_each(|feed| feed.add(&centre, 1.0));
        self.aligner.process(&mut feeds);
        for (feed, channel) in feeds.iter().zip(self.outputs) {
            if let Some(output) = channel.and_then(|channel| outputs.get_mut(channel)) {
                output.add(feed, 1.0);
            }
        }
    }
}
