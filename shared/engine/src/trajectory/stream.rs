//! Glides through a stream of steps, and lets a lone jump be a jump.
//!
//! Each step starts a straight line that reaches its value one interval later. That rebuilds a steady sweep
//! exactly and never overshoots. Steps that do not come on time would make the speed waver, so a stream with
//! jitter takes longer lines and is smoothed as well.

use panoply_dsp::BLOCK;
use panoply_dsp::geometry::{lerp, wrap};
use panoply_dsp::ramp::{Elapsed, Smoother};

use super::Origin;
use crate::Spec;
use crate::params::Kind;

/// Steps further apart than this are no stream. It covers blocks of 4,096 samples, and a 30 Hz controller
/// that loses two packets.
const LONGEST_INTERVAL_SECONDS: f64 = 0.12;
/// A step of this share of the range is always a jump. For an angle it is 45°.
const LEAP_SHARE: f64 = 1.0 / 8.0;
/// Nothing moves by more than its [`Spec`]'s jump in this time. For a WFS source that is 50 m/s.
const LEAP_SECONDS: f64 = 0.005;
/// Within a stream, a step is a jump if it is this many times larger than the stream's speed explains,
const OUTLIER_RATIO: f64 = 6.0;
/// and is also over this share of the range, so that a hand that speeds up makes no jump.
const OUTLIER_SHARE: f64 = 1.0 / 64.0;
/// The number of steps over which the interval and the speed are averaged.
const AVERAGED_STEPS: u32 = 16;
/// The first intervals of a glide may be parts of a block, so they say nothing of how regular it is.
const SETTLING_STEPS: u32 = 3;
/// A step whose speed is off by more than this much timing would explain counts as mistimed. Less leaves
/// under −60 dB of stray energy on a 1 kHz tone at 2 m/s.
const TIMING_TOLERANCE_SECONDS: f64 = 0.001;
/// So many more mistimed steps than timely ones show jitter. A corner in a lane upsets three.
const MISTIMED_STEPS_FOR_JITTER: u32 = 4;
/// With jitter, a line lasts so many mean intervals, so that a late step still finds the last one going.
const INTERVALS_WITH_JITTER: f64 = 2.5;
/// With jitter, the lines are smoothed with this multiple of the parameter's own time constant.
const SMOOTHING_WITH_JITTER: f64 = 4.0;
/// A smoothed glide ends within this share of the range, which is the grid that values lie on.
const ARRIVED_SHARE: f64 = 1e-6;

/// The way to a stream's newest value. An angle is not wrapped here.
#[derive(Clone, Copy)]
struct Glide {
    from: f64,
    to: f64,
    start: u64,
    samples: f64,
    smoother: Smoother,
}

impl Glide {
    fn at(&self, now: u64) -> f64 {
        lerp(self.from, self.to, self.share_done(now))
    }

    fn share_done(&self, now: u64) -> f64 {
        ((now - self.start) as f64 / self.samples).min(1.0)
    }
}

/// What a stream's steps have been like. Intervals are in samples.
#[derive(Clone, Copy, Default)]
struct History {
    /// The steps after the first.
    steps: u32,
    glided_steps: u32,
    first_step: f64,
    mean_size: f64,
    mean_interval: f64,
    longest_interval: f64,
    /// Of the last step and the one before, in units a sample.
    velocities: [f64; 2],
    mistimed_steps: u32,
    has_jitter: bool,
}

impl History {
    /// How large a step the stream's speed explains after an interval.
    fn expected_size(&self, interval: f64) -> f64 {
        if self.steps == 0 {
            return self.first_step.abs();
        }
        self.mean_size * (interval / self.mean_interval).max(1.0)
    }

    fn add(&mut self, step: f64, interval: f64, rate: f64) {
        self.steps = self.steps.saturating_add(1);
        let weight = 1.0 / f64::from(self.steps.min(AVERAGED_STEPS));
        self.mean_size = lerp(self.mean_size, step.abs(), weight);
        self.mean_interval = lerp(self.mean_interval, interval, weight);

        // The second difference of the velocity is small on any smooth path, straight or curved.
        let velocity = step / interval;
        let [last, before] = self.velocities;
        let mean_speed = self.mean_size / self.mean_interval;
        let timing_error = (velocity - 2.0 * last + before).abs() * interval / mean_speed;
        self.velocities = [velocity, last];
        if self.steps > 2 && timing_error > TIMING_TOLERANCE_SECONDS * rate {
            self.mistimed_steps = self.mistimed_steps.saturating_add(1);
        } else {
            self.mistimed_steps = self.mistimed_steps.saturating_sub(1);
        }
        self.has_jitter |= self.mistimed_steps >= MISTIMED_STEPS_FOR_JITTER;
    }

    /// How many samples the line to a step that came after `interval` is to last.
    fn glide_samples(&mut self, interval: f64, rate: f64) -> f64 {
        self.glided_steps = self.glided_steps.saturating_add(1);
        let last_line_ran_out = interval > self.longest_interval + BLOCK as f64;
        self.has_jitter |= last_line_ran_out && self.glided_steps > SETTLING_STEPS;
        self.longest_interval = self.longest_interval.max(interval);
        if self.has_jitter {
            (INTERVALS_WITH_JITTER * self.mean_interval).min(LONGEST_INTERVAL_SECONDS * rate)
        } else {
            self.longest_interval
        }
    }
}

/// One parameter's steps.
pub(super) struct Stream {
    value: f64,
    /// When the last step came, unless a line or a reset has come since.
    stepped_at: Option<u64>,
    history: History,
    glide: Option<Glide>,
    rate: f64,
}

impl Stream {
    pub(super) fn resting(value: f64, rate: f64) -> Self {
        Self { value, stepped_at: None, history: History::default(), glide: None, rate }
    }

    pub(super) fn rest_at(&mut self, value: f64) {
        self.value = value;
        self.stepped_at = None;
        self.glide = None;
    }

    pub(super) fn is_gliding(&self) -> bool {
        self.glide.is_some()
    }

    /// Takes a step. Returns its value if that is to be played at once, and nothing if it is glided to.
    pub(super) fn step(&mut self, spec: &Spec, value: f64, origin: Origin, now: u64) -> Option<f64> {
        let previous = self.value;
        let step = if spec.kind == Kind::Angle { wrap(value - previous) } else { value - previous };
        let interval = self.stepped_at.map_or(f64::INFINITY, |then| (now - then) as f64);
        let is_jump = self.is_jump(spec, step, interval);
        self.value = value;
        self.stepped_at = Some(now);
        if is_jump {
            self.history = History { first_step: step, ..History::default() };
            self.glide = None;
            return Some(value);
        }
        if interval > 0.0 && step != 0.0 {
            self.history.add(step, interval, self.rate);
        }
        // Steps that come once a block are as fine as a glide would be.
        if self.glide.is_none() && interval <= BLOCK as f64 {
            return Some(value);
        }
        self.history.has_jitter |= origin == Origin::OtherThread;
        let samples = self.history.glide_samples(interval, self.rate).max(1.0);
        self.glide = Some(match self.glide {
            Some(glide) => Glide { from: glide.at(now), to: glide.to + step, start: now, samples, ..glide },
            None => {
                let smoother = Smoother::at(previous);
                Glide { from: previous, to: previous + step, start: now, samples, smoother }
            }
        });
        None
    }

    fn is_jump(&self, spec: &Spec, step: f64, interval: f64) -> bool {
        let seconds = interval / self.rate;
        if seconds > LONGEST_INTERVAL_SECONDS {
            return true;
        }
        let share = match spec.kind {
            Kind::Angle => step.abs() / 360.0,
            _ => (spec.normalise(self.value + step) - spec.normalise(self.value)).abs(),
        };
        let is_leap = share > LEAP_SHARE || step.abs() > spec.jump * (seconds / LEAP_SECONDS).max(1.0);
        let is_large = share > OUTLIER_SHARE || step.abs() > spec.jump;
        let is_outlier = is_large && step.abs() > OUTLIER_RATIO * self.history.expected_size(interval);
        let turns_straight_back = self.history.steps == 0 && step * self.history.first_step < 0.0;
        is_leap || is_outlier || turns_straight_back
    }

    /// The glide's value for the block that starts on the sample `now`, if it is gliding.
    pub(super) fn sample(&mut self, spec: &Spec, now: u64) -> Option<f64> {
        let glide = self.glide.as_mut()?;
        let on_line = glide.at(now);
        if self.history.has_jitter {
            let time_constant = SMOOTHING_WITH_JITTER * spec.smoothing * self.rate;
            glide.smoother.aim(on_line, on_line - glide.smoother.target());
            glide.smoother.advance(Elapsed::new(BLOCK, time_constant), ARRIVED_SHARE * (spec.max - spec.min));
        } else {
            glide.smoother = Smoother::at(on_line);
        }
        if glide.share_done(now) == 1.0 && !glide.smoother.is_moving() {
            self.glide = None;
            return Some(self.value);
        }
        let value = glide.smoother.value();
        Some(if spec.kind == Kind::Angle { wrap(value) } else { value.clamp(spec.min, spec.max) })
    }
}
