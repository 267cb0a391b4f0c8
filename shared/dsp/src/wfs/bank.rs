//! The filters that every prefilter is a sum of.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::Shelf;
use super::prefilter::{band, rise};
use super::ripple::BANDS;
use crate::convolver::partition::{Spectra, Transform};
use crate::response::{fir, frequencies};
use crate::simd::Level;
use crate::{BLOCK, Complex};

/// Corners half an octave apart, from [`Shelf::LOWEST`] to [`Shelf::HIGHEST`].
const CORNERS: usize = 27;
/// Half the filter's length, which is its latency. It resolves the slope down to about 100 Hz.
const HALF_LENGTH_SECONDS: f64 = 0.008;
/// The most filters of the bank in one blend: the flat one, two corners and two phases for each of the
/// shelf's two ends, and the bands.
const MAX_PARTS: usize = 9 + BANDS;

fn corner(index: usize) -> f64 {
    Shelf::LOWEST * (index as f64 / 2.0).exp2()
}

/// What all prefilters of one sample rate share.
pub(super) struct Bank {
    rate: f64,
    /// For each corner, the filter with each sign of the phase.
    rises: Vec<[Spectra; 2]>,
    bands: Vec<[Spectra; 2]>,
    pub flat: Spectra,
    pub latency: usize,
}

impl Bank {
    /// All renderers of one rate have the same bank, which lasts as long as any of them.
    pub fn shared(rate: f64) -> Arc<Self> {
        static BANKS: Mutex<Vec<Weak<Bank>>> = Mutex::new(Vec::new());
        let mut banks = BANKS.lock().unwrap_or_else(PoisonError::into_inner);
        banks.retain(|bank| bank.strong_count() > 0);
        if let Some(bank) = banks.iter().filter_map(Weak::upgrade).find(|bank| bank.rate == rate) {
            return bank;
        }
        let bank = Arc::new(Self::new(rate));
        banks.push(Arc::downgrade(&bank));
        bank
    }

    fn new(rate: f64) -> Self {
        let latency = ((HALF_LENGTH_SECONDS * rate) as usize).next_multiple_of(BLOCK / 2);
        let size = (8 * latency).next_power_of_two();
        let mut transform = Transform::new(BLOCK, Level::new());
        let flat = transform.partition(&fir(&vec![Complex::ONE; size / 2 + 1], latency, 2 * latency));
        let mut both_phases = |response: &dyn Fn(f64) -> Complex| {
            let bins: Vec<Complex> = frequencies(size, rate).map(response).collect();
            let reversed = bins.iter().map(Complex::conj).collect();
            [bins, reversed].map(|bins| transform.partition(&fir(&bins, latency, 2 * latency)))
        };
        let rises = (0..CORNERS).map(|index| both_phases(&|hertz| rise(hertz, corner(index)))).collect();
        let bands = (0..BANDS).map(|index| both_phases(&|hertz| band(hertz, index))).collect();
        Self { rate, rises, bands, flat, latency }
    }

    /// The filter for `shelf`, with its plateau at unit gain.
    pub fn blend(&self, level: Level, shelf: &Shelf, filter: &mut Spectra) {
        let scale = shelf.high.sqrt().recip();
        let mut parts = [(&self.flat, (shelf.low.sqrt() * scale) as f32); MAX_PARTS];
        let mut count = 1;
        let mut add = |part, gain: f64| {
            parts[count] = (part, gain as f32);
            count += usize::from(gain != 0.0);
        };
        // The shelf is the rise to its high corner, less the rise to its low one.
        for (hertz, gain) in [(shelf.high, scale), (shelf.low, -scale)] {
            let below = ((2.0 * (hertz / Shelf::LOWEST).log2()) as usize).min(CORNERS - 2);
            let upper =
                (hertz.sqrt() - corner(below).sqrt()) / (corner(below + 1).sqrt() - corner(below).sqrt());
            for ([forward, reversed], share) in self.rises[below..].iter().zip([1.0 - upper, upper]) {
                add(forward, gain * share * (1.0 + shelf.phase) / 2.0);
                add(reversed, gain * share * (1.0 - shelf.phase) / 2.0);
            }
        }
        for (band, gain) in self.bands.iter().zip(shelf.ripple) {
            add(&band[usize::from(shelf.phase < 0.0)], f64::from(gain) * scale);
        }
        filter.combine(level, &parts[..count]);
    }
}
