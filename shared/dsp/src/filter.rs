//! Recursive filters whose frequency can move. Their states are flushed before they become denormal.

use std::f64::consts::{PI, SQRT_2};

use crate::Block;

fn flush(state: &mut f32) {
    if state.abs() < 1e-18 {
        *state = 0.0;
    }
}

fn prewarp(hertz: f64, rate: f64) -> f64 {
    (PI * (hertz / rate).min(0.45)).tan()
}

/// The coefficients of a [`Crossover`].
#[derive(Clone, Copy, Debug)]
pub struct Split {
    gain: f32,
    feedback: f32,
    scale: f32,
}

impl Split {
    pub fn at(hertz: f64, rate: f64) -> Self {
        let gain = prewarp(hertz, rate);
        let scale = 1.0 / (1.0 + gain * (gain + SQRT_2));
        Self { gain: gain as f32, feedback: (gain + SQRT_2) as f32, scale: scale as f32 }
    }

    /// One sample of a Butterworth state-variable filter with trapezoidal integrators: low, band, high.
    #[inline(always)]
    fn tick(&self, state: &mut [f32; 2], x: f32) -> [f32; 3] {
        let high = (x - state[1] - self.feedback * state[0]) * self.scale;
        let band = self.gain * high + state[0];
        let low = self.gain * band + state[1];
        *state = [band + self.gain * high, low + self.gain * band];
        [low, band, high]
    }
}

/// A fourth-order Linkwitz-Riley crossover: its bands are in phase and sum to an all-pass.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crossover {
    states: [[f32; 2]; 2],
}

impl Crossover {
    /// The low and the high band.
    pub fn process(&mut self, split: &Split, input: &Block) -> [Block; 2] {
        let (mut lows, mut highs) = (Block::SILENCE, Block::SILENCE);
        let [mut first, mut second] = self.states;
        if self.states == [[0.0; 2]; 2] && input.is_silent() {
            return [lows, highs];
        }
        for ((&x, lows), highs) in input.iter().zip(lows.iter_mut()).zip(highs.iter_mut()) {
            let [low, band, high] = split.tick(&mut first, x);
            *lows = split.tick(&mut second, low)[0];
            *highs = low - SQRT_2 as f32 * band + high - *lows;
        }
        self.states = [first, second];
        self.states.as_flattened_mut().iter_mut().for_each(flush);
        [lows, highs]
    }
}

/// A first-order low-pass: a leaky integrator, scaled to unit gain at 0 Hz.
#[derive(Clone, Copy, Debug, Default)]
pub struct OnePole {
    state: f32,
}

impl OnePole {
    pub fn process(&mut self, hertz: f64, rate: f64, input: &Block) -> Block {
        let gain = prewarp(hertz, rate);
        let gain = (gain / (1.0 + gain)) as f32;
        let output = Block::from_fn(|n| {
            let step = (input[n] - self.state) * gain;
            let low = self.state + step;
            self.state = low + step;
            low
        });
        flush(&mut self.state);
        output
    }
}
