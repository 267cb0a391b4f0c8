//! Keeps an angle at the rear while its lane goes from one end of the range to the other.
//!
//! A host that records a circle does not know that 180° is −180°, and joins the two with a steep line
//! through the front. The end of that line is not known when it starts, so a lane that runs into an end and
//! leaves it steeply is held back: the angle coasts on until the lane has arrived, or plainly will not.

use panoply_dsp::BLOCK;
use panoply_dsp::geometry::wrap;

use super::Origin;

/// A lane that takes longer than this from one end to the other means to pass the front.
const LONGEST_WRAP_SECONDS: f64 = 0.1;
/// How near to ±180° counts as an end. Two turns a second, recorded every 43 ms, get this near.
const END_DEGREES: f64 = 30.0;
/// The way from one end to the other.
const CROSSING_DEGREES: f64 = 360.0 - 2.0 * END_DEGREES;
/// The slowest that a wrap crosses the range, in degrees a second.
const CROSSING_SPEED: f64 = CROSSING_DEGREES / LONGEST_WRAP_SECONDS;
/// A host reads its lane once a block, so what it sends may trail by a block of 2,048 samples.
const HOST_BLOCK_SECONDS: f64 = 0.05;
/// A block may hold only the start of a wrap, which then looks as slow as this, in degrees a second.
const LEAVING_SPEED: f64 = 360.0;
/// A lane has run into an end if it moved toward it no longer ago than this.
const APPROACH_SECONDS: f64 = 0.25;
/// A larger step is a jump, and neither an approach nor a piece of a line.
const JUMP_DEGREES: f64 = 45.0;
/// A lane that is this near to where the angle has coasted to has arrived, whatever its speed.
const ARRIVED_DEGREES: f64 = 1.0;

fn is_at_end(degrees: f64) -> bool {
    degrees.abs() >= 180.0 - END_DEGREES
}

/// Whether one straight line is a wrap from start to finish.
pub(super) fn is_whole_wrap(from: f64, to: f64, seconds: f64) -> bool {
    is_at_end(from) && is_at_end(to) && from * to < 0.0 && seconds <= LONGEST_WRAP_SECONDS
}

/// A lane's value on a sample.
#[derive(Clone, Copy)]
struct Point {
    degrees: f64,
    sample: u64,
}

/// The last move toward an end.
#[derive(Clone, Copy)]
struct Approach {
    /// In degrees a second.
    velocity: f64,
    sample: u64,
}

/// What may be a wrap.
#[derive(Clone, Copy)]
struct Hold {
    /// The lane's last point at the end that it left.
    left: Point,
    /// In degrees a second.
    velocity: f64,
    since: u64,
}

pub(super) struct WrapGuard {
    last: Point,
    approach: Option<Approach>,
    hold: Option<Hold>,
    rate: f64,
}

impl WrapGuard {
    pub(super) fn resting(degrees: f64, rate: f64) -> Self {
        Self { last: Point { degrees, sample: 0 }, approach: None, hold: None, rate }
    }

    pub(super) fn is_holding(&self) -> bool {
        self.hold.is_some()
    }

    fn seconds(&self, from: u64, to: u64) -> f64 {
        (to - from).max(1) as f64 / self.rate
    }

    /// Ends a hold whose lane has stopped, or is too slow for a wrap, and says whether it did.
    pub(super) fn gives_up(&mut self, now: u64) -> bool {
        let Some(hold) = self.hold else { return false };
        let has_stopped = self.seconds(self.last.sample, now) > HOST_BLOCK_SECONDS;
        let crossing_for = self.seconds(hold.since, now) - HOST_BLOCK_SECONDS;
        let crossed = (self.last.degrees - hold.left.degrees).abs();
        let is_behind = crossed < (CROSSING_SPEED * crossing_for).min(CROSSING_DEGREES);
        let is_overdue = crossing_for > LONGEST_WRAP_SECONDS + HOST_BLOCK_SECONDS;
        if has_stopped || is_behind || is_overdue {
            self.hold = None;
        }
        self.hold.is_none()
    }

    /// The angle to play for a lane's new value.
    pub(super) fn filter(&mut self, degrees: f64, origin: Origin, now: u64) -> f64 {
        let previous = self.last;
        self.last = Point { degrees, sample: now };
        // The editor and remote control have no lanes, and go the short way by themselves.
        if origin == Origin::OtherThread {
            self.approach = None;
            self.hold = None;
            return degrees;
        }
        let mut interval = self.seconds(previous.sample, now);
        if origin == Origin::Line {
            // A line that was flat gave no values, but was read all the same.
            interval = interval.min(BLOCK as f64 / self.rate);
        }
        let velocity = (degrees - previous.degrees) / interval;
        let is_jump = (degrees - previous.degrees).abs() > JUMP_DEGREES;

        let is_line = origin == Origin::Line && !is_jump;
        let Some(hold) = self.hold.take().or_else(|| self.suspect(previous, velocity, is_line, now)) else {
            if is_at_end(degrees) && velocity * degrees > 0.0 && !is_jump {
                self.approach = Some(Approach { velocity, sample: now });
            }
            return degrees;
        };
        self.approach = None;

        let coasted = hold.velocity * self.seconds(hold.left.sample, now);
        let coasting = wrap(hold.left.degrees + coasted.clamp(-END_DEGREES, END_DEGREES));
        let is_at_far_end = is_at_end(degrees) && degrees * hold.left.degrees < 0.0;
        let is_near = wrap(degrees - coasting).abs() <= ARRIVED_DEGREES + hold.velocity.abs() * interval;
        let is_crossing = velocity * hold.left.degrees < 0.0;
        if (is_at_far_end && is_near) || !is_crossing {
            return degrees;
        }
        self.hold = Some(hold);
        coasting
    }

    /// Starts a hold if the lane has left an end as a wrap would. A step from rest may be a jump, which must
    /// not wait; a steep line cannot be one.
    fn suspect(&self, left: Point, velocity: f64, is_line: bool, now: u64) -> Option<Hold> {
        let leaving_speed = -velocity * left.degrees.signum();
        if leaving_speed < LEAVING_SPEED {
            return None;
        }
        let approach = self.approach.filter(|approach| {
            approach.velocity * left.degrees > 0.0 && self.seconds(approach.sample, now) <= APPROACH_SECONDS
        });
        match approach {
            Some(approach) => Some(Hold { left, velocity: approach.velocity, since: now }),
            None if is_line && is_at_end(left.degrees) && leaving_speed >= CROSSING_SPEED => {
                Some(Hold { left, velocity: 0.0, since: now })
            }
            None => None,
        }
    }
}
