//! The prefilter √(jk/2π), between two corner frequencies that follow the source.
//!
//! It is an FIR filter, because a focused source needs the phase reversed. Any pair of corners is a sum of
//! filters from a bank, as is the correction of ripple, so a moving source needs no design work.

use std::f64::consts::FRAC_PI_4;

use super::STRIDE;
use super::ripple::{BAND_HERTZ, BANDS};
use crate::convolver::partition::{History, Partitions, Spectra, Transform};
use crate::geometry::lerp;
use crate::ramp::{Gain, Ramp};
use crate::response::{fir, frequencies};
use crate::simd::Level;
use crate::{BLOCK, Block, Complex, SPEED_OF_SOUND};

/// Corners half an octave apart, from [`Shelf::LOWEST`] to [`Shelf::HIGHEST`].
const CORNERS: usize = 27;
/// Blocks between the steps of a filter that follows a moving source.
const STEP: usize = 2 * STRIDE;
/// Half the filter's length, which is its latency. It resolves the slope down to about 100 Hz.
const HALF_LENGTH_SECONDS: f64 = 0.008;
/// The time constant with which a filter follows a new shelf.
const FOLLOWING_SECONDS: f64 = 0.008;
/// A value this near to where it is going, as a share of that, has arrived.
const ARRIVED_SHARE: f64 = 1e-5;
/// A corner or a phase that has more than this share to go is far from where it is wanted.
const FAR_SHARE: f64 = 0.2;
/// The shelf's usual phase in the bass, in radians. It falls short of 45° because of the low corner.
const BASS_PHASE: f64 = 0.8 * FRAC_PI_4;
/// The most filters of the bank in one blend: the flat one, two corners and two phases for each of the
/// shelf's two ends, and the bands.
const MAX_PARTS: usize = 9 + BANDS;

/// The prefilter of de Bruijn's eq. 2.22, levelled off at both ends as in his section 5.4.2.2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shelf {
    /// The filter is flat below this many hertz, where the array is too short to act as one.
    pub low: f64,
    /// It is flat above this many, where the array aliases.
    pub high: f64,
    /// +1 for +45° between the corners and −1 for −45°.
    pub phase: f64,
    /// What is added in each band of the bass against ripple, in units of √Hz.
    pub ripple: [f32; BANDS],
}

impl Shelf {
    /// The lowest corner that can be played, in hertz.
    pub const LOWEST: f64 = 10.0;
    /// The highest corner that can be played, in hertz.
    pub const HIGHEST: f64 = 81_920.0;
    /// No slope. Any two equal corners would do; these are on a filter of the bank.
    pub const FLAT: Self = Self { low: 320.0, high: 320.0, phase: 1.0, ripple: [0.0; BANDS] };

    /// Adds a `share` of another shelf's values to this one's.
    #[inline(always)]
    pub(super) fn add(&mut self, other: &Self, share: f64) {
        self.low += share * other.low;
        self.high += share * other.high;
        self.phase += share * other.phase;
        for (sum, gain) in self.ripple.iter_mut().zip(other.ripple) {
            *sum += share as f32 * gain;
        }
    }

    /// The shelf that lies `share` of the way to another.
    fn toward(&self, wanted: &Self, share: f64) -> Self {
        let follow = |from: f64, to: f64| {
            let has_arrived = (to - from).abs() < ARRIVED_SHARE * to.abs().max(1.0);
            if has_arrived { to } else { lerp(from, to, share) }
        };
        Self {
            low: follow(self.low, wanted.low),
            high: follow(self.high, wanted.high),
            phase: follow(self.phase, wanted.phase),
            ripple: std::array::from_fn(|band| {
                follow(self.ripple[band].into(), wanted.ripple[band].into()) as f32
            }),
        }
    }

    fn is_far_from(&self, other: &Self) -> bool {
        let differ = |a: f64, b: f64| (a - b).abs() > FAR_SHARE * a.max(b);
        differ(self.low, other.low)
            || differ(self.high, other.high)
            || (self.phase - other.phase).abs() > FAR_SHARE
    }

    /// The gain above the high corner.
    pub fn plateau(&self) -> f64 {
        (self.high / SPEED_OF_SOUND).sqrt()
    }

    /// The response that the FIR filter approximates, without its latency.
    pub fn response(&self, hertz: f64) -> Complex {
        let ripple: Complex =
            (0..BANDS).map(|index| band(hertz, index) * f64::from(self.ripple[index])).sum();
        let response = rise(hertz, self.high) - rise(hertz, self.low) + self.low.sqrt() + ripple;
        Complex::new(response.re, response.im * self.phase) / SPEED_OF_SOUND.sqrt()
    }
}

/// √(jf) below `corner` and √corner above it.
fn rise(hertz: f64, corner: f64) -> Complex {
    let below = 1.0 / (1.0 + (hertz / corner).powi(4));
    Complex::from_polar(hertz.sqrt() * below.sqrt().sqrt().sqrt(), FRAC_PI_4 * below)
}

/// A triangle that reaches to the next bands' frequencies, at the phase that the shelf has between its corners.
fn band(hertz: f64, index: usize) -> Complex {
    Complex::cis(BASS_PHASE) * (1.0 - (hertz / BAND_HERTZ - 1.0 - index as f64).abs()).max(0.0)
}

fn corner(index: usize) -> f64 {
    Shelf::LOWEST * (index as f64 / 2.0).exp2()
}

/// What all prefilters of one sample rate share.
pub(super) struct Bank {
    level: Level,
    /// For each corner, the filter with each sign of the phase.
    rises: Vec<[Spectra; 2]>,
    bands: Vec<[Spectra; 2]>,
    flat: Spectra,
    transform: Transform,
    sum: Spectra,
    /// The share of its way to a new shelf that a prefilter goes in a step.
    speed: f64,
    pub latency: usize,
}

impl Bank {
    pub fn new(rate: f64, level: Level) -> Self {
        let latency = ((HALF_LENGTH_SECONDS * rate) as usize).next_multiple_of(BLOCK / 2);
        let size = (8 * latency).next_power_of_two();
        let mut transform = Transform::new(BLOCK, level);
        let flat = transform.partition(&fir(&vec![Complex::ONE; size / 2 + 1], latency, 2 * latency));
        let mut both_phases = |response: &dyn Fn(f64) -> Complex| {
            let bins: Vec<Complex> = frequencies(size, rate).map(response).collect();
            let reversed = bins.iter().map(Complex::conj).collect();
            [bins, reversed].map(|bins| transform.partition(&fir(&bins, latency, 2 * latency)))
        };
        let rises = (0..CORNERS).map(|index| both_phases(&|hertz| rise(hertz, corner(index)))).collect();
        let bands = (0..BANDS).map(|index| both_phases(&|hertz| band(hertz, index))).collect();
        let speed = 1.0 - (-((STEP * BLOCK) as f64) / (FOLLOWING_SECONDS * rate)).exp();
        Self { level, rises, bands, flat, transform, sum: Spectra::new(BLOCK, 1), speed, latency }
    }

    /// The filter for `shelf`, with its plateau at unit gain.
    fn blend(&self, shelf: &Shelf, filter: &mut Spectra) {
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
        filter.combine(self.level, &parts[..count]);
    }
}

#[derive(Clone)]
pub(super) struct Prefilter {
    history: History,
    filter: Spectra,
    /// The shelf of `filter`, once it has one.
    shelf: Option<Shelf>,
    /// Blocks until it may take its next step.
    waiting: usize,
}

impl Prefilter {
    pub fn new(bank: &Bank) -> Self {
        Self {
            history: History::new(BLOCK, bank.flat.count()),
            filter: bank.flat.clone(),
            shelf: None,
            waiting: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.history.is_empty()
    }

    pub fn reset(&mut self) {
        self.history.reset();
        self.shelf = None;
        self.waiting = 0;
    }

    pub fn prefetch(&self) {
        if !self.is_empty() {
            self.history.prefetch();
            self.filter.prefetch();
        }
    }

    fn play(&self, bank: &mut Bank) -> Block {
        let mut output = [Block::SILENCE];
        let terms = std::iter::once((&self.history, &self.filter));
        fearless_simd::dispatch!(bank.level, simd => bank.sum.accumulate(simd, 0, terms, Partitions::All));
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
        self.waiting = self.waiting.saturating_sub(1);
        if self.waiting == 0 && shelf != *wanted {
            // A long way is gone in a small step with every block, since one large step would click.
            let blocks = if shelf.is_far_from(wanted) { 1 } else { STEP };
            let next = shelf.toward(wanted, bank.speed * blocks as f64 / STEP as f64);
            bank.blend(self.shelf.insert(next), &mut self.filter);
            Gain::between(0.0, 1.0, Ramp::WHOLE).blend(&mut output, &self.play(bank));
            self.waiting = blocks;
        }
        output
    }
}
