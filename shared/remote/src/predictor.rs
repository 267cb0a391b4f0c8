//! Where a turning head will be, so that the sound does not lag behind it.

use std::collections::VecDeque;

use panoply_dsp::geometry::wrap;

/// The speed is fitted to the poses of this long. Less would pass more of a tracker's jitter.
const FIT_SECONDS: f64 = 0.04;
/// Poses that come closer together are one, sent axis by axis.
const SAME_POSE_SECONDS: f64 = 0.002;
/// A tracker that is silent for this long has stopped.
const STOPPED_SECONDS: f64 = 0.06;
/// A faster turn is no head's, but a leap of the tracker or a recentring.
const MAX_DEGREES_A_SECOND: f64 = 1000.0;

struct Sample {
    seconds: f64,
    /// Yaw, pitch and roll, carried on past ±180° where the head goes on turning.
    angles: [f64; 3],
}

/// Carries a tracker's angles on in a straight line. Times are in seconds.
#[derive(Default)]
pub(crate) struct Predictor {
    recent: VecDeque<Sample>,
}

impl Predictor {
    pub(crate) fn add(&mut self, seconds: f64, mut angles: [f64; 3]) {
        let replaced = self.recent.pop_back_if(|last| seconds - last.seconds < SAME_POSE_SECONDS);
        let seconds = replaced.map_or(seconds, |sample| sample.seconds);
        if let Some(last) = self.recent.back() {
            let gap = seconds - last.seconds;
            let steps: [f64; 3] = std::array::from_fn(|axis| wrap(angles[axis] - last.angles[axis]));
            angles = std::array::from_fn(|axis| last.angles[axis] + steps[axis]);
            if gap > STOPPED_SECONDS || steps.iter().any(|step| step.abs() > MAX_DEGREES_A_SECOND * gap) {
                self.recent.clear();
            }
        }
        self.recent.push_back(Sample { seconds, angles });
        while self.recent.len() > 2 && seconds - self.recent[0].seconds > FIT_SECONDS {
            self.recent.pop_front();
        }
    }

    /// Forgets the poses once the tracker has stopped, and says so that once.
    pub(crate) fn has_just_stopped(&mut self, seconds: f64) -> bool {
        let has_stopped = self.recent.back().is_some_and(|last| seconds - last.seconds > STOPPED_SECONDS);
        if has_stopped {
            self.recent.clear();
        }
        has_stopped
    }

    /// Each angle's speed in degrees a second, by least squares.
    pub(crate) fn speeds(&self) -> [f64; 3] {
        if self.recent.len() < 2 {
            return [0.0; 3];
        }
        let mean_time =
            self.recent.iter().map(|sample| sample.seconds).sum::<f64>() / self.recent.len() as f64;
        let spread: f64 = self.recent.iter().map(|sample| (sample.seconds - mean_time).powi(2)).sum();
        std::array::from_fn(|axis| {
            let turn = |sample: &Sample| sample.angles[axis] - self.recent[0].angles[axis];
            self.recent.iter().map(|sample| (sample.seconds - mean_time) * turn(sample)).sum::<f64>() / spread
        })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn it_cuts_the_error_of_a_lag_across_the_rear() {
        const LAG_SECONDS: f64 = 0.04;
        // A head that swings by 60° each way, once in two seconds, and 100 poses a second.
        let yaw = |seconds: f64| 170.0 + 60.0 * (0.5 * TAU * seconds).sin();
        let mut predictor = Predictor::default();
        let mut squares = [0.0; 2];
        for step in 0..400 {
            let seconds = 0.01 * f64::from(step);
            predictor.add(seconds, [wrap(yaw(seconds)), 0.0, 0.0]);
            let error = yaw(seconds + LAG_SECONDS) - yaw(seconds);
            squares[0] += error.powi(2) / 400.0;
            squares[1] += (error - LAG_SECONDS * predictor.speeds()[0]).powi(2) / 400.0;
        }
        let [lagging, predicted] = squares.map(f64::sqrt);
        println!("{lagging:.1}° rms without, and {predicted:.1}° with prediction");
        assert!(lagging > 5.0 && predicted < 1.2);
    }

    #[test]
    fn a_leap_and_a_stop_have_no_speed() {
        let mut predictor = Predictor::default();
        for (seconds, yaw) in [(0.0, 0.0), (0.01, 1.0), (0.02, 90.0)] {
            predictor.add(seconds, [yaw, 0.0, 0.0]);
        }
        assert_eq!(predictor.speeds(), [0.0; 3]);
        predictor.add(0.03, [91.0, 0.0, 0.0]);
        assert!((predictor.speeds()[0] - 100.0).abs() < 1e-6 && !predictor.has_just_stopped(0.05));
        assert!(predictor.has_just_stopped(0.1) && predictor.speeds() == [0.0; 3]);
    }
}
