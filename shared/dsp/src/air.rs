//! The treble that air takes off sound, by ISO 9613-1, *Calculation of the absorption of sound by the atmosphere*.

use crate::ramp::{Elapsed, Gain, Ramp, Smoother};
use crate::response::{frequencies, impulse, minimum_phase};
use crate::simd::{Level, vectorised};
use crate::{BLOCK, Block, from_db};

/// The longest way through air that is filtered for, in metres.
pub const MAX_PATH_METRES: f64 = 100.0;

/// Room air: 20 °C, and 50% relative humidity at sea level.
const KELVIN: f64 = 293.15;
const RELATIVE_HUMIDITY_PERCENT: f64 = 50.0;
const TRIPLE_POINT_KELVIN: f64 = 273.16;
/// Filters are designed for this many steps of the path. Between two, they differ by under 2 dB at 20 kHz.
const STEPS: usize = 32;
/// A filter's length, in which the longest path's response falls by 60 dB.
const FILTER_SECONDS: f64 = 0.001;
/// Above this the loss grows no further, so that the filters keep a sensible range at high sample rates.
const HIGHEST_HERTZ: f64 = 24_000.0;
/// The time constant with which a filter follows its path, so that a leap does not tick.
const FOLLOW_SECONDS: f64 = 0.003;
/// A path this near to its target, in metres, has arrived.
const ARRIVED_METRES: f64 = 1e-4;

/// The loss of a pure tone in room air, in decibels a metre, by eq. 3 to 5 and annex B of ISO 9613-1.
///
/// ```
/// // The standard's table 1 gives 4.66 dB a kilometre at 1 kHz.
/// assert!((panoply_dsp::air::absorption(1000.0) - 0.00466).abs() < 1e-5);
/// ```
pub fn absorption(hertz: f64) -> f64 {
    let saturation = 10f64.powf(4.6151 - 6.8346 * (TRIPLE_POINT_KELVIN / KELVIN).powf(1.261));
    let vapour_percent = RELATIVE_HUMIDITY_PERCENT * saturation;
    let oxygen_hertz = 24.0 + 4.04e4 * vapour_percent * (0.02 + vapour_percent) / (0.391 + vapour_percent);
    let nitrogen_hertz = 9.0 + 280.0 * vapour_percent;
    let relaxation = |corner: f64| 1.0 / (corner + hertz * hertz / corner);
    let classical = 1.84e-11;
    let oxygen = 0.01275 * (-2239.1 / KELVIN).exp() * relaxation(oxygen_hertz);
    let nitrogen = 0.1068 * (-3352.0 / KELVIN).exp() * relaxation(nitrogen_hertz);
    8.686 * hertz * hertz * (classical + oxygen + nitrogen)
}

/// Minimum-phase filters for every path, which all voices share.
#[derive(Clone, Debug)]
pub struct Atmosphere {
    level: Level,
    /// From no path, which changes nothing, to the longest.
    filters: Vec<Vec<f32>>,
    block: Elapsed,
}

impl Atmosphere {
    /// For this sample rate.
    pub fn new(rate: f64) -> Self {
        let taps = (FILTER_SECONDS * rate).ceil() as usize;
        let size = (4 * taps).next_power_of_two();
        let losses: Vec<f64> =
            frequencies(size, rate).map(|hertz| absorption(hertz.min(HIGHEST_HERTZ))).collect();
        let design = |step: usize| {
            let metres = MAX_PATH_METRES * step as f64 / STEPS as f64;
            let bins = minimum_phase(losses.iter().map(|loss| from_db(-loss * metres)));
            impulse(&bins, 0.0)[..taps].to_vec()
        };
        let mut filters = vec![(0..taps).map(|tap| f32::from(tap == 0)).collect()];
        filters.extend((1..=STEPS).map(design));
        Self { level: Level::new(), filters, block: Elapsed::new(BLOCK, FOLLOW_SECONDS * rate) }
    }

    /// Samples that a filter rings on for.
    pub fn tail(&self) -> usize {
        self.filters[0].len()
    }

    /// Filters the last block of `signal`, which starts [`Self::tail`] samples earlier.
    fn filter(&self, metres: f64, signal: &[f32]) -> Block {
        let place = (metres / MAX_PATH_METRES).clamp(0.0, 1.0) * STEPS as f64;
        let step = (place as usize).min(STEPS - 1);
        let share = (place - step as f64) as f32;
        vectorised(
            self.level,
            #[inline(always)]
            || {
                let mut output = Block::SILENCE;
                let pairs = self.filters[step].iter().zip(&self.filters[step + 1]);
                for ((nearer, further), delayed) in pairs.zip(signal.windows(BLOCK).rev()) {
                    let tap = nearer + share * (further - nearer);
                    for (sum, sample) in output.iter_mut().zip(delayed) {
                        *sum += tap * sample;
                    }
                }
                output
            },
        )
    }
}

/// One voice's way through the air. With no path it costs nothing and changes nothing.
#[derive(Clone, Debug)]
pub struct AirFilter {
    /// In metres. It is None until the first block, whose path holds at once.
    path: Option<Smoother>,
    /// The last block, and what came before it.
    recent: Vec<f32>,
    is_idle: bool,
}

impl AirFilter {
    /// It starts silent.
    pub fn new(atmosphere: &Atmosphere) -> Self {
        Self { path: None, recent: vec![0.0; atmosphere.tail() + BLOCK], is_idle: true }
    }

    /// Forgets all sound, and makes the next path hold at once.
    pub fn reset(&mut self) {
        self.path = None;
    }

    /// Filters a block in place, on the way to a path of so many `metres`.
    #[inline]
    pub fn process(&mut self, atmosphere: &Atmosphere, metres: f64, block: &mut Block) {
        let is_fresh = self.path.is_none();
        let path = self.path.get_or_insert(Smoother::at(metres));
        let before = path.value();
        if metres == 0.0 && before == 0.0 {
            self.is_idle = true;
            return;
        }
        let has_no_past = self.is_idle || is_fresh;
        self.is_idle = false;
        if has_no_past {
            self.recent.fill(0.0);
        }
        self.recent.copy_within(BLOCK.., 0);
        self.recent[atmosphere.tail()..].copy_from_slice(&block.0);
        if has_no_past && !is_fresh {
            // A voice that is already sounding fills the filter before any of it is heard.
            return;
        }
        path.aim(metres, metres - path.target());
        path.advance(atmosphere.block, ARRIVED_METRES);
        *block = atmosphere.filter(path.value(), &self.recent);
        if before != path.value() {
            Gain::between(1.0, 0.0, Ramp::WHOLE).blend(block, &atmosphere.filter(before, &self.recent));
        }
    }
}
