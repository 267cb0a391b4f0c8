//! Recursive filters whose frequency can move. Their states are flushed before they become denormal.

use std::f64::consts::{PI, SQRT_2};

use fearless_simd::dispatch;

#[allow(deprecated)]
pub use crate::deprecated::filter::*;
use crate::ramp::{Gain, Ramp};
use crate::simd::{self, LANES, Level};
use crate::{BLOCK, Block};

/// A state this small is 360 dB down, and would soon be denormal.
const NEGLIGIBLE: f32 = 1e-18;
/// The highest corner, as a share of the sample rate. The tangent is infinite at a half.
const HIGHEST_CORNER: f64 = 0.45;
/// Two for each of a [`Crossover`]'s two filters.
const STATES: usize = 4;

fn flush(state: &mut f32) {
    if state.abs() < NEGLIGIBLE {
        *state = 0.0;
    }
}

/// An integrator's gain for this corner, under the bilinear transform.
fn prewarp(hertz: f64, rate: f64) -> f64 {
    (PI * (hertz / rate).min(HIGHEST_CORNER)).tan()
}

/// A state-variable filter with trapezoidal integrators.
#[derive(Clone, Copy, Debug)]
struct StateVariable {
    gain: f64,
    /// One over Q. The root of 2 makes it a Butterworth filter.
    damping: f64,
    band_state: f64,
    low_state: f64,
}

impl StateVariable {
    /// The low-pass and the band-pass output for the next sample.
    fn tick(&mut self, input: f64) -> (f64, f64) {
        let gain = self.gain;
        let scale = 1.0 / (1.0 + gain * (gain + self.damping));
        let high = (input - self.low_state - (gain + self.damping) * self.band_state) * scale;
        let band = gain * high + self.band_state;
        let low = gain * band + self.low_state;
        self.band_state = band + gain * high;
        self.low_state = low + gain * band;
        (low, band)
    }
}

/// A [`Crossover`] at one frequency, as the matrix that takes it through 16 samples at once. One sample at
/// a time, each would wait for the last.
#[derive(Clone, Debug)]
pub struct CrossoverCoefficients {
    level: Level,
    hertz: f64,
    rate: f64,
    columns: Box<Columns>,
    /// Those of the frequency before.
    old_columns: Box<Columns>,
    /// Counts the changes of frequency, from 1.
    tuning: u64,
}

/// For each input sample and then each state: what it adds to the lows, the highs and the next states.
type Columns = [Block; LANES + STATES];

impl CrossoverCoefficients {
    /// For a crossover at this frequency.
    pub fn at(hertz: f64, rate: f64) -> Self {
        let columns = Box::new([Block::SILENCE; LANES + STATES]);
        let mut coefficients = Self {
            level: Level::new(),
            hertz: f64::NAN,
            rate,
            old_columns: columns.clone(),
            columns,
            tuning: 0,
        };
        coefficients.tune(hertz);
        coefficients
    }

    /// Moves the frequency, with no allocation. It costs nothing if that is where it is.
    pub fn tune(&mut self, hertz: f64) {
        if hertz == self.hertz {
            return;
        }
        self.hertz = hertz;
        self.tuning += 1;
        std::mem::swap(&mut self.columns, &mut self.old_columns);
        let gain = prewarp(hertz, self.rate);
        // Each column is the filters' response to a 1 in one input sample or in one state.
        for (index, column) in self.columns.iter_mut().enumerate() {
            let state = |state: usize| f64::from(LANES + state == index);
            let mut first =
                StateVariable { gain, damping: SQRT_2, band_state: state(0), low_state: state(1) };
            let mut second =
                StateVariable { gain, damping: SQRT_2, band_state: state(2), low_state: state(3) };
            for n in 0..LANES {
                let input = f64::from(n == index);
                let (low, band) = first.tick(input);
                let (lows, _) = second.tick(low);
                let all_pass = input - 2.0 * SQRT_2 * band;
                column[n] = lows as f32;
                column[LANES + n] = (all_pass - lows) as f32;
            }
            let states = [first.band_state, first.low_state, second.band_state, second.low_state];
            column[2 * LANES..][..STATES].copy_from_slice(&states.map(|state| state as f32));
        }
    }
}

/// A fourth-order Linkwitz-Riley crossover: its bands are in phase and sum to an all-pass.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crossover {
    states: [f32; STATES],
    /// The coefficients' tuning in the last block, and 0 before the first.
    tuning: u64,
}

impl Crossover {
    /// The low and the high band. A new frequency is crossfaded to over the block.
    pub fn process(&mut self, coefficients: &CrossoverCoefficients, input: &Block) -> [Block; 2] {
        let was_retuned = self.tuning != 0 && self.tuning + 1 == coefficients.tuning;
        self.tuning = coefficients.tuning;
        let mut as_it_was = *self;
        let mut bands = self.filter(coefficients.level, &coefficients.columns, input);
        if was_retuned {
            let old_bands = as_it_was.filter(coefficients.level, &coefficients.old_columns, input);
            for (band, old) in bands.iter_mut().zip(&old_bands) {
                Gain::between(1.0, 0.0, Ramp::WHOLE).blend(band, old);
            }
        }
        bands
    }

    fn filter(&mut self, level: Level, columns: &Columns, input: &Block) -> [Block; 2] {
        let mut bands = [Block::SILENCE; 2];
        if self.states != [0.0; STATES] || !input.is_silent() {
            dispatch!(level, simd => {
                for start in (0..BLOCK).step_by(LANES) {
                    // The lows, the highs and the next states, a vector each.
                    let mut sum = simd::silence::<_, 3>(simd);
                    for (column, &x) in columns.iter().zip(&input[start..start + LANES]) {
                        sum = simd::add_scaled(sum, simd::load(simd, &column.0), x);
                    }
                    for (column, state) in columns[LANES..].iter().zip(self.states) {
                        sum = simd::add_scaled(sum, simd::load(simd, &column.0), state);
                    }
                    let mut result = Block::SILENCE;
                    simd::store(sum, &mut result.0);
                    bands[0][start..start + LANES].copy_from_slice(&result[..LANES]);
                    bands[1][start..start + LANES].copy_from_slice(&result[LANES..2 * LANES]);
                    self.states.copy_from_slice(&result[2 * LANES..][..STATES]);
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
    /// Filters a block, with its corner at `hertz`.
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

/// A fourth-order Butterworth low-pass at a fixed frequency. It is 3 dB down there, and flat an octave below.
#[derive(Clone, Copy, Debug)]
pub struct LowPass {
    sections: [StateVariable; 2],
}

impl LowPass {
    /// It starts silent.
    pub fn at(hertz: f64, rate: f64) -> Self {
        let section = |pole_angle: f64| StateVariable {
            gain: prewarp(hertz, rate),
            damping: 2.0 * pole_angle.cos(),
            band_state: 0.0,
            low_state: 0.0,
        };
        Self { sections: [PI / 8.0, 3.0 * PI / 8.0].map(section) }
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        for section in &mut self.sections {
            section.band_state = 0.0;
            section.low_state = 0.0;
        }
    }

    /// Filters a block.
    pub fn process(&mut self, input: &Block) -> Block {
        let [first, second] = &mut self.sections;
        let output = Block::from_fn(|n| {
            let (low, _) = first.tick(input[n].into());
            let (lower, _) = second.tick(low);
            lower as f32
        });
        let is_negligible =
            |section: &StateVariable| section.band_state.hypot(section.low_state) < NEGLIGIBLE.into();
        if self.sections.iter().all(is_negligible) {
            self.reset();
        }
        output
    }
}
