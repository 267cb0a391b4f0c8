//! One signal onto many channels, with ramped gains.

use fearless_simd::{Simd, dispatch};

use crate::Block;
use crate::ramp::Ramp;
use crate::simd::{self, Level};

/// Gains below this are zero, so that no product with a quiet signal is denormal.
const INAUDIBLE: f32 = 1e-9;

/// A signal's gain on each channel. The first targets hold at once.
#[derive(Clone, Debug)]
pub struct Sends {
    level: Level,
    now: Vec<f32>,
    target: Vec<f32>,
    fresh: bool,
}

impl Sends {
    pub fn new(channels: usize) -> Self {
        Self { level: Level::new(), now: vec![0.0; channels], target: vec![0.0; channels], fresh: true }
    }

    pub fn reset(&mut self) {
        self.fresh = true;
    }

    /// Whether it has mixed nothing since it was made or reset.
    #[inline]
    pub fn is_fresh(&self) -> bool {
        self.fresh
    }

    /// The gains to reach by the end of the next block.
    #[inline]
    pub fn target(&mut self) -> &mut [f32] {
        &mut self.target
    }

    /// Adds `input` to `outputs`.
    pub fn mix(&mut self, input: &Block, ramp: Ramp, outputs: &mut [Block]) {
        dispatch!(self.level, simd => {
            for gain in &mut self.target {
                *gain = if gain.abs() < INAUDIBLE { 0.0 } else { *gain };
            }
            let from = if std::mem::take(&mut self.fresh) { &self.target } else { &self.now };
            if !input.is_silent() {
                mix(simd, input, ramp, from, &self.target, outputs);
            }
        });
        self.now.copy_from_slice(&self.target);
    }
}

#[inline(always)]
fn mix<S: Simd>(simd: S, input: &Block, ramp: Ramp, from: &[f32], to: &[f32], outputs: &mut [Block]) {
    let x = simd::load(simd, &input.0);
    let shape = simd::load(simd, &ramp.shape().0);
    let ramped = [x[0] * shape[0], x[1] * shape[1], x[2] * shape[2], x[3] * shape[3]];
    for ((output, &from), &to) in outputs.iter_mut().zip(from).zip(to) {
        if from != 0.0 || to != 0.0 {
            let sum = simd::add_scaled(simd::load(simd, &output.0), x, from);
            simd::store(simd::add_scaled(sum, ramped, to - from), &mut output.0);
        }
    }
}
