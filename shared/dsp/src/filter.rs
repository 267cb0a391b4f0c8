//! Recursive filters whose frequency can move. Their states are flushed before they become denormal.

use std::f64::consts::{PI, SQRT_2};

use fearless_simd::dispatch;

use crate::simd::{self, LANES, Level};
use crate::{BLOCK, Block};

fn flush(state: &mut f32) {
    if state.abs() < 1e-18 {
        *state = 0.0;
    }
}

fn prewarp(hertz: f64, rate: f64) -> f64 {
    (PI * (hertz / rate).min(0.45)).tan()
}

/// A [`Crossover`] at one frequency, as the matrix that takes it through 16 samples at once. One sample at
/// a time, each would wait for the last.
#[derive(Clone, Debug)]
pub struct Split {
    level: Level,
    hertz: f64,
    rate: f64,
    /// For each input sample and then each state: what it adds to the lows, the highs and the next states.
    columns: Box<[Block; LANES + 4]>,
}

impl Split {
    pub fn at(hertz: f64, rate: f64) -> Self {
        let mut split = Self {
            level: Level::new(),
            hertz: f64::NAN,
            rate,
            columns: Box::new([Block::SILENCE; LANES + 4]),
        };
        split.tune(hertz);
        split
    }

    pub fn tune(&mut self, hertz: f64) {
        if std::mem::replace(&mut self.hertz, hertz) == hertz {
            return;
        }
        let gain = prewarp(hertz, self.rate);
        let scale = 1.0 / (1.0 + gain * (gain + SQRT_2));
        // A Butterworth state-variable filter with trapezoidal integrators: low and band.
        let tick = |state: &mut [f64], x: f64| {
            let high = (x - state[1] - (gain + SQRT_2) * state[0]) * scale;
            let band = gain * high + state[0];
            let low = gain * band + state[1];
            (state[0], state[1]) = (band + gain * high, low + gain * band);
            (low, band)
        };
        for (index, column) in self.columns.iter_mut().enumerate() {
            let mut states: [f64; 4] = std::array::from_fn(|state| f64::from(LANES + state == index));
            for n in 0..LANES {
                let (low, band) = tick(&mut states[..2], f64::from(n == index));
                let (lows, all) =
                    (tick(&mut states[2..], low).0, f64::from(n == index) - 2.0 * SQRT_2 * band);
                (column[n], column[LANES + n]) = (lows as f32, (all - lows) as f32);
            }
            column[2 * LANES..][..4].copy_from_slice(&states.map(|state| state as f32));
        }
    }
}

/// A fourth-order Linkwitz-Riley crossover: its bands are in phase and sum to an all-pass.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crossover {
    states: [f32; 4],
}

impl Crossover {
    /// The low and the high band.
    pub fn process(&mut self, split: &Split, input: &Block) -> [Block; 2] {
        let mut bands = [Block::SILENCE; 2];
        if self.states != [0.0; 4] || !input.is_silent() {
            dispatch!(split.level, simd => {
                for start in (0..BLOCK).step_by(LANES) {
                    let (mut sum, mut result) = (simd::silence::<_, 3>(simd), Block::SILENCE);
                    for (column, &x) in split.columns.iter().zip(&input[start..start + LANES]) {
                        sum = simd::add_scaled(sum, simd::load(simd, &column.0), x);
                    }
                    for (column, state) in split.columns[LANES..].iter().zip(self.states) {
                        sum = simd::add_scaled(sum, simd::load(simd, &column.0), state);
                    }
                    simd::store(sum, &mut result.0);
                    bands[0][start..start + LANES].copy_from_slice(&result[..LANES]);
                    bands[1][start..start + LANES].copy_from_slice(&result[LANES..2 * LANES]);
                    self.states.copy_from_slice(&result[2 * LANES..][..4]);
                }
            });
            self.states.iter_mut().for_each(flush);
        }
        bands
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
