//! Motion without lanes: the sources move about their places, as a function of the host's timeline.

mod mover;

use std::f64::consts::TAU;

use panoply_dsp::geometry::{direction, wrap};
use panoply_dsp::wfs::Point;

use crate::params::common::{MOTION, MOTION_PHASE, MOTION_RATE, MOTION_SIZE, MOTION_SPREAD, MOTION_SYNC};
use crate::products::Placement;
use crate::timeline::Position;
use crate::{Product, Spec, Values};
pub(crate) use mover::Mover;

/// How long a cycle lasts, for each option of [`MOTION_SYNC`].
const PERIODS: [Period; 10] = [
    Period::Free,
    Period::Bars(32.0),
    Period::Bars(16.0),
    Period::Bars(8.0),
    Period::Bars(4.0),
    Period::Bars(2.0),
    Period::Bars(1.0),
    Period::Beats(4.0),
    Period::Beats(2.0),
    Period::Beats(1.0),
];
/// A wander is two slow waves round the listener and two toward the listener. Their speeds, as shares of the rate,
/// have irrational ratios, so the path never repeats.
const WANDER_ROUND: [f64; 2] = [0.618_034, 0.236_068];
const WANDER_OUTWARD: [f64; 2] = [0.732_051, 0.302_776];
/// A wander of the largest size takes a source this many nepers further or nearer.
const WANDER_NEPERS: f64 = 1.5;

#[derive(Clone, Copy)]
enum Period {
    Free,
    Bars(f64),
    Beats(f64),
}

/// How far a source is from its own place, as seen by the listener.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Displacement {
    /// Anticlockwise.
    degrees: f64,
    /// The logarithm of the ratio of distances. Only a source that has coordinates takes it.
    nepers: f64,
}

/// The parameters of motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Motion {
    product: Product,
    shape: &'static str,
    rate: f64,
    sync: usize,
    size: f64,
    /// In cycles.
    phase: f64,
    /// The cycles by which each source leads the one before.
    stagger: f64,
}

impl Motion {
    /// None where it is off, or the sources cannot move.
    pub fn of(product: Product, values: &Values) -> Option<Self> {
        if values.get(&MOTION) == 0.0 || !product.sources_can_move(values) {
            return None;
        }
        Some(Self {
            product,
            shape: values.chosen(&MOTION),
            rate: values.get(&MOTION_RATE),
            sync: values.get(&MOTION_SYNC) as usize,
            size: values.get(&MOTION_SIZE),
            phase: values.get(&MOTION_PHASE) / 360.0,
            stagger: values.get(&MOTION_SPREAD) / product.sources(values) as f64,
        })
    }

    /// Whether it comes back to where it was after each cycle.
    pub fn repeats(&self) -> bool {
        self.shape != "wander"
    }

    /// The cycles since the start of the timeline. They count down where the rate is negative.
    fn cycles(&self, position: &Position) -> f64 {
        let sense = if self.rate < 0.0 { -1.0 } else { 1.0 };
        match PERIODS[self.sync] {
            Period::Free => self.rate * position.seconds,
            Period::Bars(bars) => sense * position.bars / bars,
            Period::Beats(beats) => sense * position.bars * position.beats_a_bar / beats,
        }
    }

    fn displacement(&self, source: usize, cycles: f64) -> Displacement {
        let phase = self.phase + self.stagger * source as f64;
        let wave = |speed: f64, phase: f64| (TAU * (speed * cycles + phase)).sin();
        // The second wave takes the phase twice, so that staggered sources go different ways.
        let pair = |[first, second]: [f64; 2]| (wave(first, phase) + wave(second, 2.0 * phase)) / 2.0;
        match self.shape {
            "spin" => Displacement { degrees: 360.0 * (cycles + phase).fract(), nepers: 0.0 },
            "swing" => Displacement { degrees: self.size * wave(1.0, phase), nepers: 0.0 },
            _ => Displacement {
                degrees: self.size * pair(WANDER_ROUND),
                nepers: -WANDER_NEPERS * self.size / MOTION_SIZE.max * pair(WANDER_OUTWARD),
            },
        }
    }

    /// Where a source is on a plan after so many `cycles`, as [`Product::position`] has it.
    pub fn position(&self, values: &Values, source: usize, reach: f64, cycles: f64) -> Point {
        let mut displacement = self.displacement(source, cycles);
        if !matches!(self.product.placement(), Placement::Coordinates(_)) {
            displacement.nepers = 0.0;
        }
        displacement.apply(self.product.position(values, source, reach), self.product.pivot(values))
    }
}

impl Displacement {
    fn apply(&self, place: Point, pivot: Point) -> Point {
        let outward = (place - pivot) * self.nepers.exp();
        let leftward = Point::new(-outward.y, outward.x);
        let turn = direction(self.degrees, 0.0);
        pivot + outward * turn.x + leftward * turn.y
    }

    /// Each parameter that this moves, with its value. `own` gives a parameter's value without it.
    fn move_parameters(
        &self,
        placement: Placement,
        pivot: Point,
        own: impl Fn(&Spec) -> f64,
    ) -> [Option<(&'static Spec, f64)>; 2] {
        match placement {
            Placement::None => [None, None],
            Placement::Direction { azimuth, .. } => {
                [Some((azimuth, wrap(own(azimuth) + self.degrees))), None]
            }
            Placement::Coordinates([x, y, _]) => {
                let moved = self.apply(Point::new(own(x), own(y)), pivot);
                [Some((x, moved.x)), Some((y, moved.y))]
            }
        }
    }
}
