//! Motion on the audio thread. It moves the smoothed parameters, so no renderer has to know of it.

use panoply_dsp::BLOCK;
use panoply_dsp::geometry::wrap;
use panoply_dsp::ramp::{Change, Elapsed, Ramp, Smoother};

use super::{Displacement, Motion};
use crate::products::Placement;
use crate::smoothing::SmoothedParameters;
use crate::timeline::{Position, Timeline};
use crate::{MAX_CHANNELS, Product};

/// The time constant with which a source reaches its path after a leap of the playhead or of a setting.
const CATCH_UP_SECONDS: f64 = 0.008;
/// A source this near to its path, in degrees or nepers, is on it.
const CAUGHT_UP: f64 = 1e-6;
/// A source that has coordinates is crossfaded over a longer leap than these, since a glide there would chirp.
const JUMP_DEGREES: f64 = 4.0;
const JUMP_NEPERS: f64 = 0.07;

/// How far a source still is from its path.
#[derive(Clone, Copy, Default)]
struct Lag {
    degrees: Smoother,
    nepers: Smoother,
}

impl Lag {
    fn is_moving(&self) -> bool {
        self.degrees.is_moving() || self.nepers.is_moving()
    }
}

/// A motion, or none, at a place on the timeline.
#[derive(Clone, Copy)]
struct Moment {
    motion: Option<Motion>,
    position: Position,
}

impl Moment {
    fn cycles(&self) -> Option<f64> {
        self.motion.map(|motion| motion.cycles(&self.position))
    }

    fn displacement(&self, source: usize) -> Displacement {
        let displace = |motion: Motion| motion.displacement(source, motion.cycles(&self.position));
        self.motion.map(displace).unwrap_or_default()
    }
}

pub(crate) struct Mover {
    product: Product,
    /// At the end of the last block. There is none before the first.
    last: Option<Moment>,
    lags: [Lag; MAX_CHANNELS],
    /// So many sources were off their own places in the last block.
    displaced: usize,
    block: Elapsed,
}

impl Mover {
    pub(crate) fn new(product: Product, rate: f64) -> Self {
        Self {
            product,
            last: None,
            lags: [Lag::default(); MAX_CHANNELS],
            displaced: 0,
            block: Elapsed::new(BLOCK, CATCH_UP_SECONDS * rate),
        }
    }

    /// Makes the next places hold at once.
    pub(crate) fn reset(&mut self) {
        self.last = None;
        self.lags = [Lag::default(); MAX_CHANNELS];
    }

    /// The cycles at the end of the last block, while motion is on.
    pub(crate) fn cycles(&self) -> Option<f64> {
        self.last?.cycles()
    }

    /// Moves the sources to where they are at the end of this block. A renderer's `latency` holds them back, as it
    /// does their lanes. Where the last block `was_silent`, no leap can be heard, and none is glided through.
    pub(crate) fn move_sources(
        &mut self,
        parameters: &mut SmoothedParameters,
        timeline: &Timeline,
        latency: usize,
        was_silent: impl Fn() -> bool,
    ) {
        let position = timeline.at((parameters.clock() + BLOCK as u64) as f64 - latency as f64);
        let now = Moment { motion: Motion::of(self.product, &parameters.now), position };
        let last = self.last.replace(now);
        if now.motion.is_none() && self.displaced == 0 {
            return;
        }
        let expected = last.map(|last| Moment { position: timeline.after_block(last.position), ..last });
        let left_behind = expected
            .filter(|expected| expected.motion != now.motion || !expected.position.is_near(&position));
        let is_heard = left_behind.is_some() && !was_silent();

        let sources = self.product.sources(&parameters.now);
        let mut displaced = 0;
        for source in 0..sources.max(self.displaced) {
            let mut displacement = now.displacement(source);
            let jumped = left_behind
                .is_some_and(|old| self.leap(source, old.displacement(source), displacement, is_heard));
            let lag = &mut self.lags[source];
            lag.degrees.advance(self.block, CAUGHT_UP);
            lag.nepers.advance(self.block, CAUGHT_UP);
            displacement.degrees += lag.degrees.value();
            displacement.nepers += lag.nepers.value();
            if lag.is_moving() || now.motion.is_some() {
                displaced = source + 1;
            }
            self.displace(parameters, source, displacement, Change { ramp: Ramp::WHOLE, jumped });
        }
        self.displaced = displaced;
    }

    /// Takes a source from one path to another, and says whether it jumps there.
    fn leap(&mut self, source: usize, from: Displacement, to: Displacement, is_heard: bool) -> bool {
        let degrees = wrap(to.degrees - from.degrees);
        let nepers = to.nepers - from.nepers;
        let would_chirp = matches!(self.product.placement(), Placement::Coordinates(_))
            && (degrees.abs() > JUMP_DEGREES || nepers.abs() > JUMP_NEPERS);
        let is_far = degrees.abs() > JUMP_DEGREES;
        let lag = &mut self.lags[source];
        if would_chirp || (is_far && !is_heard) {
            *lag = Lag::default();
            return true;
        }
        lag.degrees.aim(0.0, degrees);
        lag.nepers.aim(0.0, nepers);
        false
    }

    fn displace(&self, parameters: &mut SmoothedParameters, source: usize, by: Displacement, change: Change) {
        let pivot = self.product.pivot(&parameters.now);
        let moved =
            by.move_parameters(self.product.placement(), pivot, |spec| parameters.undisplaced(spec, source));
        for (spec, value) in moved.into_iter().flatten() {
            parameters.displace(spec, source, value, change);
        }
    }
}
