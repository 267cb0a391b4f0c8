//! A head that moves smoothly, from a tracker that speaks in steps.

use crate::BLOCK;
use crate::geometry::{Pose, Vec3, lerp, wrap};
use crate::ramp::{Elapsed, Smoother};

/// Yaw, pitch and roll come first, then x, y and z.
const ANGLES: usize = 3;
const AXES: usize = 6;
/// The time between a tracker's poses is taken to be this at first.
const FIRST_INTERVAL_SECONDS: f64 = 0.01;
/// A longer pause is no tracker's pace, but a head at rest.
const LONGEST_INTERVAL_SECONDS: f64 = 0.04;
/// The estimate of the interval rises at once, and falls by this share of the way with each pose.
const INTERVAL_RELEASE: f64 = 0.1;
/// Each step is spread over this many intervals, so that a late pose does not find the head standing.
const GLIDE_INTERVALS: f64 = 1.25;
/// The time constant that rounds the corners between glides.
const ROUNDING_SECONDS: f64 = 0.002;
/// The head has arrived within this many degrees or metres.
const ARRIVED: f64 = 1e-7;

fn axes_of(pose: &Pose) -> [f64; AXES] {
    [pose.yaw, pose.pitch, pose.roll, pose.position.x, pose.position.y, pose.position.z]
}

/// Spreads each new pose over the time until the next is due. Automation, which comes with every block, is
/// followed at once.
pub(super) struct HeadFollower {
    /// None until the first pose, which holds at once.
    target: Option<[f64; AXES]>,
    smoothers: [Smoother; AXES],
    rounding: Elapsed,
    blocks_a_second: f64,
    /// These three count blocks.
    interval: f64,
    since_last_pose: f64,
    glide_left: f64,
}

impl HeadFollower {
    pub(super) fn new(rate: f64) -> Self {
        let blocks_a_second = rate / BLOCK as f64;
        Self {
            target: None,
            smoothers: Default::default(),
            rounding: Elapsed::new(BLOCK, ROUNDING_SECONDS * rate),
            blocks_a_second,
            interval: FIRST_INTERVAL_SECONDS * blocks_a_second,
            since_last_pose: f64::INFINITY,
            glide_left: 0.0,
        }
    }

    pub(super) fn reset(&mut self) {
        *self = Self::new(self.blocks_a_second * BLOCK as f64);
    }

    /// The pose at the end of the next block.
    pub(super) fn step(&mut self, pose: &Pose) -> Pose {
        let target = axes_of(pose);
        self.since_last_pose += 1.0;
        match self.target {
            None => self.smoothers = target.map(Smoother::at),
            Some(last) if last != target => self.start_glide(),
            Some(_) => {}
        }
        self.target = Some(target);
        if self.glide_left > 0.0 {
            self.glide_toward(&target);
        }
        for smoother in self.smoothers.iter_mut().filter(|smoother| smoother.is_moving()) {
            smoother.advance(self.rounding, ARRIVED);
        }
        let [yaw, pitch, roll, x, y, z] = self.smoothers.map(|smoother| smoother.value());
        Pose { position: Vec3::new(x, y, z), yaw, pitch, roll }
    }

    fn start_glide(&mut self) {
        let gap = self.since_last_pose;
        if gap <= LONGEST_INTERVAL_SECONDS * self.blocks_a_second {
            self.interval = gap.max(lerp(self.interval, gap, INTERVAL_RELEASE));
        }
        self.since_last_pose = 0.0;
        self.glide_left = GLIDE_INTERVALS * self.interval;
    }

    fn glide_toward(&mut self, target: &[f64; AXES]) {
        let share = self.glide_left.max(1.0).recip();
        for (axis, smoother) in self.smoothers.iter_mut().enumerate() {
            let way = target[axis] - smoother.target();
            let step = share * if axis < ANGLES { wrap(way) } else { way };
            smoother.aim(smoother.target() + step, step);
        }
        self.glide_left -= 1.0;
    }
}
