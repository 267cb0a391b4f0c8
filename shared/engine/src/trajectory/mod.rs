//! Turns what hosts and controllers send into the movement that they mean.
//!
//! A VST3 host sends the corners of straight lines. Other hosts, OSC and a mouse send a step now and then.
//! Either way, a parameter that moves gets a new value at the start of each [`BLOCK`], so the same lane
//! gives the same sound at any block size. All times here are in samples since the last reset.

mod stream;
mod wrap;

use panoply_dsp::BLOCK;
use panoply_dsp::geometry::lerp;

use crate::params::{Effect, Kind};
use crate::{Spec, Table, Values};
use stream::Stream;
use wrap::WrapGuard;

/// Where a value comes from, which says how far its timing can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A line, read at least once in every [`BLOCK`].
    Line,
    /// An event of the host's, on the sample that it is meant for.
    Host,
    /// The editor or remote control, whenever it happened to arrive.
    OtherThread,
}

/// The straight line of a host's lane. Its ends are normalised, since that is where it is straight.
#[derive(Clone, Copy, Debug)]
struct Line {
    from: f64,
    to: f64,
    /// The sample after the one on which it is at `from`.
    start: u64,
    samples: u64,
    /// Whether the line's end has been played.
    is_finished: bool,
}

impl Line {
    /// The sample after the one on which it is at `to`.
    fn end(&self) -> u64 {
        self.start + self.samples
    }

    fn at(&self, now: u64) -> f64 {
        let share = (now + 1 - self.start) as f64 / self.samples as f64;
        lerp(self.from, self.to, share.min(1.0))
    }

    /// Whether a move to `normalised` on the sample `now` is no steeper than more of this line might be.
    fn leads_to(&self, normalised: f64, now: u64) -> bool {
        /// Room for the rounding of a host that keeps its values in 32 bits.
        const ROUNDING: f64 = 2e-7;
        let slope = (self.to - self.from).abs() / self.samples as f64;
        self.end() == now && (normalised - onto_range(self.to)).abs() <= 2.0 * slope + ROUNDING
    }
}

/// Brings back a normalised angle that has gone the short way past an end of its range.
fn onto_range(normalised: f64) -> f64 {
    if (0.0..=1.0).contains(&normalised) { normalised } else { normalised.rem_euclid(1.0) }
}

/// One parameter's movement.
struct Trajectory {
    spec: &'static Spec,
    /// The last plain value that came, from wherever.
    latest: f64,
    line: Option<Line>,
    stream: Stream,
    wrap_guard: WrapGuard,
    is_listed: bool,
}

impl Trajectory {
    fn resting(spec: &'static Spec, value: f64, rate: f64) -> Self {
        Self {
            spec,
            latest: value,
            line: None,
            stream: Stream::resting(value, rate),
            wrap_guard: WrapGuard::resting(value, rate),
            is_listed: false,
        }
    }

    /// The head must follow its tracker at once, and filters are better made once than many times on the way.
    fn glides_through_steps(&self) -> bool {
        let acts_directly = matches!(self.spec.effect, Effect::Live | Effect::Late);
        acts_directly && self.spec.smoothing > 0.0 && !self.spec.is_stepped()
    }

    fn is_moving(&self) -> bool {
        let is_on_line = self.line.is_some_and(|line| !line.is_finished);
        is_on_line || self.stream.is_gliding() || self.wrap_guard.is_holding()
    }

    /// Takes a value, and returns it if it is to be played now.
    fn take(&mut self, value: f64, origin: Origin, now: u64) -> Option<f64> {
        self.latest = value;
        let is_angle = self.spec.kind == Kind::Angle;
        let value = if is_angle { self.wrap_guard.filter(value, origin, now) } else { value };
        if origin == Origin::Line || !self.glides_through_steps() {
            self.stream.rest_at(value);
            return Some(value);
        }
        self.stream.step(self.spec, value, origin, now)
    }

    /// The value for the block that starts on the sample `now`, if there is a new one.
    fn sample(&mut self, now: u64) -> Option<f64> {
        let is_no_wrap = self.wrap_guard.gives_up(now);
        if let Some(line) = self.line.as_mut().filter(|line| !line.is_finished) {
            line.is_finished = now + 1 >= line.end();
            let value = self.spec.plain(onto_range(line.at(now)));
            return self.take(value, Origin::Line, now);
        }
        if is_no_wrap {
            self.stream.rest_at(self.latest);
            return Some(self.latest);
        }
        self.stream.sample(self.spec, now)
    }

    /// Where the last line or step left the lane, normalised and with nothing rounded.
    fn lane_position(&self) -> f64 {
        self.line.map_or_else(|| self.spec.normalise(self.latest), |line| onto_range(line.to))
    }

    /// The plain value that it is on its way to.
    fn destination(&self) -> f64 {
        self.line.map_or(self.latest, |line| self.spec.plain(onto_range(line.to)))
    }
}

/// The movement of all of an instance's parameters. Only [`Self::new`] allocates.
pub(crate) struct Trajectories {
    each: Vec<Trajectory>,
    /// The indices of those that need a value for the next block.
    moving: Vec<usize>,
    rate: f64,
}

impl Trajectories {
    pub(crate) fn new(values: &Values, rate: f64) -> Self {
        let table: &Table = values.table();
        let resting = |index: usize| Trajectory::resting(table.spec(index), values.at(index), rate);
        Self {
            each: table.indices().map(resting).collect(),
            moving: Vec::with_capacity(table.indices().len()),
            rate,
        }
    }

    /// Forgets all movement. `land` gets each parameter that had not arrived, with its last value.
    pub(crate) fn reset(&mut self, mut land: impl FnMut(usize, f64)) {
        for index in self.moving.drain(..) {
            land(index, self.each[index].destination());
        }
        for trajectory in &mut self.each {
            *trajectory = Trajectory::resting(trajectory.spec, trajectory.destination(), self.rate);
        }
    }

    /// Takes a plain value on the sample `now`. Returns what is to be played at once, if anything.
    pub(crate) fn step(&mut self, index: usize, value: f64, origin: Origin, now: u64) -> Option<f64> {
        let trajectory = &mut self.each[index];
        let shows_wrap_has_stopped = origin == Origin::Line && trajectory.wrap_guard.is_holding();
        if value == trajectory.destination() && !shows_wrap_has_stopped {
            return None;
        }
        trajectory.line = None;
        // The values that playback starts with are no movement.
        if now == 0 {
            let is_listed = trajectory.is_listed;
            *trajectory = Trajectory { is_listed, ..Trajectory::resting(trajectory.spec, value, self.rate) };
            return Some(value);
        }
        let at_once = trajectory.take(value, origin, now);
        self.list(index);
        at_once
    }

    /// Takes a line that reaches a normalised value on the last of `samples` from `now` on. Returns what is
    /// to be played at once, if anything.
    pub(crate) fn line(&mut self, index: usize, normalised: f64, samples: u64, now: u64) -> Option<f64> {
        let trajectory = &mut self.each[index];
        let spec = trajectory.spec;
        let continues_line = trajectory.line.is_some_and(|line| line.leads_to(normalised, now));
        if spec.is_stepped() || (samples <= 1 && !continues_line) {
            return self.step(index, spec.plain(normalised), Origin::Host, now);
        }
        let from = trajectory.lane_position();
        let is_flat = trajectory.line.is_none() && spec.plain(normalised) == trajectory.latest;
        if is_flat {
            return None;
        }
        let seconds = samples as f64 / self.rate;
        let wraps = spec.kind == Kind::Angle
            && wrap::is_whole_wrap(spec.plain(from), spec.plain(normalised), seconds);
        let to = if wraps { normalised + (from - normalised).signum() } else { normalised };
        trajectory.line = Some(Line { from, to, start: now, samples: samples.max(1), is_finished: false });
        self.list(index);
        None
    }

    /// Gives `play` each moving parameter's value for the block that starts on the sample `now`.
    pub(crate) fn sample(&mut self, now: u64, mut play: impl FnMut(usize, f64)) {
        debug_assert!(now.is_multiple_of(BLOCK as u64));
        self.moving.retain(|&index| {
            let trajectory = &mut self.each[index];
            if let Some(value) = trajectory.sample(now) {
                play(index, value);
            }
            trajectory.is_listed = trajectory.is_moving();
            trajectory.is_listed
        });
    }

    fn list(&mut self, index: usize) {
        let trajectory = &mut self.each[index];
        if trajectory.is_moving() && !trajectory.is_listed {
            trajectory.is_listed = true;
            self.moving.push(index);
        }
    }
}
