//! The prefilter √(jk/2π), between two corner frequencies that follow the source.
//!
//! It is an FIR filter, because a focused source needs the phase reversed. Any pair of corners is a sum of
//! four filters from a bank, so a moving source needs no design work.

use std::f64::consts::FRAC_PI_4;

use crate::convolver::partition::{History, Spectra, Transform};
use crate::geometry::lerp;
use crate::ramp::{Gain, Ramp};
use crate::response::{fir, frequencies};
use crate::simd::Level;
use crate::{BLOCK, Block, Complex, SPEED_OF_SOUND};

/// Corners half an octave apart, from [`Shelf::LOWEST`] to [`Shelf::HIGHEST`].
const CORNERS: usize = 27;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shelf {
    /// The filter is flat below this many hertz, where the array is too short to act as one.
    pub low: f64,
    /// It is flat above this many, where the array aliases.
    pub high: f64,
    /// +1 for +45° between the corners and −1 for −45°.
    pub phase: f64,
}

impl Shelf {
    pub const LOWEST: f64 = 10.0;
    pub const HIGHEST: f64 = 81_920.0;
    pub const FLAT: Self = Self { low: 320.0, high: 320.0, phase: 1.0 };

    /// The gain above the high corner.
    pub fn plateau(&self) -> f64 {
        (self.high / SPEED_OF_SOUND).sqrt()
    }

    /// The response that the FIR filter approximates, without its latency.
    pub fn response(&self, hertz: f64) -> Complex {
        let response = rise(hertz, self.high) - rise(hertz, self.low) + self.low.sqrt();
        Complex::new(response.re, response.im * self.phase) / SPEED_OF_SOUND.sqrt()
    }
}

/// √(jf) below `corner` and √corner above it.
fn rise(hertz: f64, corner: f64) -> Complex {
    let below = 1.0 / (1.0 + (hertz / corner).powi(4));
    Complex::from_polar(hertz.sqrt() * below.sqrt().sqrt().sqrt(), FRAC_PI_4 * below)
}

fn corner(index: usize) -> f64 {
    Shelf::LOWEST * (index as f64 / 2.0).exp2()
}

/// What all prefilters of one sample rate share.
pub(super) struct Bank {
    level: Level,
    /// For each corner, the filter with each sign of the phase.
    rises: Vec<[Spectra; 2]>,
    flat: Spectra,
    transform: Transform,
    sum: Spectra,
    /// The share of its way to a new shelf that a prefilter goes in a block.
    speed: f64,
    pub latency: usize,
}

impl Bank {
    pub fn new(rate: f64, level: Level) -> Self {
        let latency = ((0.008 * rate) as usize).next_multiple_of(BLOCK / 2);
        let size = (8 * latency).next_power_of_two();
        let mut transform = Transform::new(BLOCK, level);
        let flat = transform.partition(&fir(&vec![Complex::ONE; size / 2 + 1], latency, 2 * latency));
        let rises = (0..CORNERS).map(|index| {
            let bins: Vec<Complex> =
                frequencies(size, rate).map(|hertz| rise(hertz, corner(index))).collect();
            let reversed = bins.iter().map(Complex::conj).collect();
            [bins, reversed].map(|bins| transform.partition(&fir(&bins, latency, 2 * latency)))
        });
        let (rises, speed) = (rises.collect(), 1.0 - (-(BLOCK as f64) / (0.004 * rate)).exp());
        Self { level, rises, flat, transform, sum: Spectra::new(BLOCK, 1), speed, latency }
    }

    /// The filter for `shelf`, with its plateau at unit gain.
    fn blend(&self, shelf: &Shelf, filter: &mut Spectra) {
        let scale = shelf.high.sqrt().recip();
        filter.clear();
        filter.add(self.level, &self.flat, (shelf.low.sqrt() * scale) as f32);
        for (hertz, sign) in [(shelf.high, scale), (shelf.low, -scale)] {
            let index = ((2.0 * (hertz / Shelf::LOWEST).log2()) as usize).min(CORNERS - 2);
            let upper =
                (hertz.sqrt() - corner(index).sqrt()) / (corner(index + 1).sqrt() - corner(index).sqrt());
            for (rises, share) in self.rises[index..].iter().zip([1.0 - upper, upper]) {
                for (rise, part) in
                    rises.iter().zip([1.0 + shelf.phase, 1.0 - shelf.phase]).filter(|pair| pair.1 != 0.0)
                {
                    filter.add(self.level, rise, (sign * share * part / 2.0) as f32);
                }
            }
        }
    }
}

#[derive(Clone)]
pub(super) struct Prefilter {
    history: History,
    filter: Spectra,
    /// The shelf of `filter`, once it has one.
    shelf: Option<Shelf>,
}

impl Prefilter {
    pub fn new(bank: &Bank) -> Self {
        Self { history: History::new(BLOCK, bank.flat.count()), filter: bank.flat.clone(), shelf: None }
    }

    pub fn is_empty(&self) -> bool {
        self.history.is_empty()
    }

    pub fn reset(&mut self) {
        self.history.reset();
        self.shelf = None;
    }

    fn play(&self, bank: &mut Bank) -> Block {
        let mut output = [Block::SILENCE];
        self.history.multiply(bank.level, &self.filter, 0..usize::MAX, 0, &mut bank.sum);
        bank.transform.synthesise(&mut bank.sum, &mut output);
        output[0]
    }

    pub fn process(&mut self, bank: &mut Bank, wanted: &Shelf, input: &Block) -> Block {
        self.history.write(0, input);
        self.history.push(&mut bank.transform);
        if self.history.is_empty() {
            self.shelf = None;
            return Block::SILENCE;
        }
        let Some(shelf) = self.shelf else {
            bank.blend(self.shelf.insert(*wanted), &mut self.filter);
            return self.play(bank);
        };
        let mut output = self.play(bank);
        if shelf != *wanted {
            let follow = |from: f64, to: f64| {
                if (to - from).abs() < 1e-6 * to.abs().max(1.0) { to } else { lerp(from, to, bank.speed) }
            };
            let next = Shelf {
                low: follow(shelf.low, wanted.low),
                high: follow(shelf.high, wanted.high),
                phase: follow(shelf.phase, wanted.phase),
            };
            bank.blend(self.shelf.insert(next), &mut self.filter);
            Gain::between(0.0, 1.0, Ramp::WHOLE).blend(&mut output, &self.play(bank));
        }
        output
    }
}
