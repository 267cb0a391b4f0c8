//! From input channels to sources: gain, mute, solo and the two halves of a stereo track.

use panoply_dsp::geometry::lerp;
use panoply_dsp::ramp::{Change, Elapsed, Gain, Ramp, Smoother};
use panoply_dsp::{BLOCK, Block, from_db};

use crate::params::common::{GAIN, MUTE, SOLO, SOURCES, WIDTH};
use crate::stage::Frame;
use crate::{MAX_CHANNELS, Values};

/// One for each source, and one for the right half of a stereo track.
pub const LANES: usize = MAX_CHANNELS + 1;

/// One signal that a renderer places.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lane {
    /// Whose parameters it follows, counted from 0.
    pub source: usize,
    /// The share of the width by which it lies to the left.
    pub side: f64,
}

impl Lane {
    /// The middle of a source.
    pub fn of(source: usize) -> Self {
        Self { source, side: 0.0 }
    }

    /// Degrees to the left of its source.
    pub fn offset(&self, values: &Values) -> f64 {
        self.side * values.get(&WIDTH)
    }
}

/// Smoothers for what follows from several stepped parameters. Their first targets hold at once.
pub struct Derived<const N: usize> {
    smoothers: Option<[Smoother; N]>,
    moving: bool,
    time_constant: f64,
}

impl<const N: usize> Derived<N> {
    pub fn new(rate: f64) -> Self {
        Self { smoothers: None, moving: false, time_constant: 0.003 * rate }
    }

    pub fn value(&self, index: usize) -> f64 {
        self.smoothers.as_ref().map_or(0.0, |smoothers| smoothers[index].value())
    }

    /// Moves on by a block, and says how they changed in it.
    pub fn step(&mut self, frame: &Frame, targets: impl FnOnce(&Values) -> [f64; N]) -> Option<Change> {
        let Some(smoothers) = self.smoothers.as_mut().filter(|_| !frame.fresh) else {
            (self.smoothers, self.moving) = (Some(targets(&frame.controls.target).map(Smoother::at)), false);
            return Some(Change::SMOOTH);
        };
        let mut ramp = Ramp::WHOLE;
        if let Some(change) = frame.controls.stepped() {
            ramp = if self.moving { ramp } else { change.ramp };
            for (smoother, target) in smoothers.iter_mut().zip(targets(&frame.controls.target)) {
                smoother.aim(target, target - smoother.target());
                self.moving |= smoother.is_moving();
            }
        }
        self.moving.then(|| {
            let elapsed = Elapsed::new(ramp.samples(), self.time_constant);
            smoothers.iter_mut().for_each(|smoother| smoother.advance(elapsed, 1e-8));
            self.moving = smoothers.iter().any(Smoother::is_moving);
            Change { ramp, jumped: false }
        })
    }
}

/// What mute and solo leave of a source or channel. `soloing` is 1 while any is soloed.
pub fn audible(values: &Values, source: usize, soloing: f64) -> f64 {
    (1.0 - values.of(&MUTE, source)) * (1.0 - soloing + values.of(&SOLO, source)).min(1.0)
}

pub fn soloing(values: &Values, count: usize) -> f64 {
    f64::from((0..count).any(|source| values.of(&SOLO, source) > 0.5))
}

/// What becomes of a lane in a block.
pub enum Step<'a> {
    Play(Lane, &'a Block, Option<Change>),
    /// It has rung out, and is left alone until it sounds again.
    Rest,
}

pub struct Lanes {
    /// Each lane's presence, and then whether any is soloed. The last lane's is that of stereo.
    shares: Derived<{ LANES + 1 }>,
    gains: [Gain; LANES],
    /// Samples that each lane has yet to ring.
    ringing: [usize; LANES],
    /// A bit for each lane.
    in_use: u128,
    hold: usize,
    inputs: usize,
    /// A number of sources that overrides the parameter.
    count: Option<usize>,
}

impl Lanes {
    /// A lane plays on for `hold` samples after its input stops.
    pub fn new(inputs: usize, count: Option<usize>, hold: usize, rate: f64) -> Self {
        Self {
            shares: Derived::new(rate),
            gains: [Gain::default(); LANES],
            ringing: [0; LANES],
            in_use: 0,
            hold: hold + 2 * BLOCK,
            inputs,
            count,
        }
    }

    /// `shared` is a change that concerns every lane.
    pub fn each(&mut self, frame: &Frame, shared: Option<Change>, mut step: impl FnMut(usize, Step)) {
        if frame.fresh {
            (self.gains, self.ringing) = ([Gain::default(); LANES], [0; LANES]);
        }
        let derived = self.shares.step(frame, |values| {
            let count = self.count.unwrap_or(values.get(&SOURCES) as usize);
            let mut targets = std::array::from_fn(|lane| f64::from(lane < count));
            (targets[LANES - 1], targets[LANES]) =
                (f64::from(count == 1 && self.inputs > 1), soloing(values, count));
            targets
        });
        let (shared, values, stereo) =
            (Change::either(shared, derived), frame.values(), self.shares.value(LANES - 1));
        // Lanes that are out of use cost nothing, until the shares move again.
        let mut unvisited = if derived.is_some() { u128::MAX >> (128 - LANES) } else { self.in_use };
        self.in_use = 0;
        while unvisited != 0 {
            let index = unvisited.trailing_zeros() as usize;
            unvisited &= unvisited - 1;
            let (source, channel, side, level) = match index {
                0 => (0, 0, 0.5 * stereo, lerp(1.0, 0.5, stereo)),
                MAX_CHANNELS => (0, 1, -0.5, 0.5),
                _ => (index, index, 0.0, 1.0),
            };
            let (gain, presence) = (&mut self.gains[index], self.shares.value(index));
            if presence == 0.0 && gain.stays(0.0) && self.ringing[index] == 0 {
                gain.set(0.0, Ramp::WHOLE);
                continue;
            }
            self.in_use |= 1 << index;
            let change = Change::either(shared, frame.controls.source(source));
            let wanted = || {
                level
                    * presence
                    * from_db(values.of(&GAIN, source))
                    * audible(values, source, self.shares.value(LANES))
            };
            gain.set(
                change.map_or(gain.value(), |_| wanted() as f32),
                change.map_or(Ramp::WHOLE, |change| change.ramp),
            );
            let input = frame.inputs.get(channel).filter(|input| !gain.stays(0.0) && !input.is_silent());
            if input.is_some() {
                self.ringing[index] = self.hold;
            }
            if self.ringing[index] > 0 {
                step(
                    index,
                    Step::Play(
                        Lane { source, side },
                        &input.map_or(Block::SILENCE, |input| gain.apply(input)),
                        change,
                    ),
                );
                self.ringing[index] = self.ringing[index].saturating_sub(BLOCK);
                if self.ringing[index] == 0 {
                    step(index, Step::Rest);
                }
            }
        }
    }
}
