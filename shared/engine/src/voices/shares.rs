//! Smoothing for what follows from several switches at once.

use panoply_dsp::ramp::{Change, Elapsed, Ramp, Smoother};

use crate::Values;
use crate::params::SMOOTHING_SECONDS;
use crate::signal_chain::BlockContext;
use crate::smoothing::RESTING_SHARE;

/// Smoothers for shares from 0 to 1 that follow from several stepped parameters. Their first targets hold at
/// once.
pub(crate) struct SmoothedShares<const N: usize> {
    smoothers: Option<[Smoother; N]>,
    is_moving: bool,
    /// The targets have changed for another reason than a parameter.
    is_stale: bool,
    time_constant_samples: f64,
}

impl<const N: usize> SmoothedShares<N> {
    pub(crate) fn new(rate: f64) -> Self {
        Self {
            smoothers: None,
            is_moving: false,
            is_stale: false,
            time_constant_samples: SMOOTHING_SECONDS * rate,
        }
    }

    pub(crate) fn value(&self, index: usize) -> f64 {
        self.smoothers.as_ref().map_or(0.0, |smoothers| smoothers[index].value())
    }

    /// Has the next step ask for the targets.
    pub(crate) fn retarget(&mut self) {
        self.is_stale = true;
    }

    /// Moves on by a block, and says how they changed in it.
    pub(crate) fn step(
        &mut self,
        block: &BlockContext,
        targets: impl FnOnce(&Values) -> [f64; N],
    ) -> Option<Change> {
        if block.is_first {
            self.smoothers = None;
        }
        let Some(smoothers) = &mut self.smoothers else {
            self.smoothers = Some(targets(&block.parameters.target).map(Smoother::at));
            self.is_moving = false;
            return Some(Change::SMOOTH);
        };
        let mut ramp = Ramp::WHOLE;
        if let Some(change) = block.parameters.stepped_change().or(self.is_stale.then_some(Change::SMOOTH)) {
            self.is_stale = false;
            if !self.is_moving {
                ramp = change.ramp;
            }
            for (smoother, target) in smoothers.iter_mut().zip(targets(&block.parameters.target)) {
                smoother.aim(target, target - smoother.target());
                self.is_moving |= smoother.is_moving();
            }
        }
        if !self.is_moving {
            return None;
        }
        let elapsed = Elapsed::new(ramp.samples(), self.time_constant_samples);
        for smoother in smoothers.iter_mut() {
            smoother.advance(elapsed, RESTING_SHARE);
        }
        self.is_moving = smoothers.iter().any(Smoother::is_moving);
        Some(Change { ramp, jumped: false })
    }
}
