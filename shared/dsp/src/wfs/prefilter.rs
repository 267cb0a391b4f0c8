//! The prefilter √(jk/2π), between two corner frequencies that follow the source.
//!
//! It is an FIR filter, because a focused source needs the phase reversed. Any pair of corners is a sum of
//! filters from a bank, as is the correction of ripple, so a moving source needs no design work.

use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use super::CYCLE;
use super::bank::Bank;
use super::ripple::{BAND_HERTZ, BANDS};
use crate::convolver::partition::{History, Partitions, Spectra, Transform};
use crate::geometry::lerp;
use crate::ramp::{Gain, Ramp};
use crate::simd::Level;
use crate::{BLOCK, Block, Complex, SPEED_OF_SOUND};

/// The time constant with which a filter follows a new shelf.
const FOLLOWING_SECONDS: f64 = 0.008;
/// A value this near to where it is going, as a share of that, has arrived.
const ARRIVED_SHARE: f64 = 1e-5;
/// A corner or a phase that has more than this share to go is far from where it is wanted.
const FAR_SHARE: f64 = 0.2;
/// The shelf's usual phase in the bass, in radians. It falls short of 45° because of the low corner.
const BASS_PHASE: f64 = 0.8 * FRAC_PI_4;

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
pub(super) fn rise(hertz: f64, corner: f64) -> Complex {
    let below = 1.0 / (1.0 + (hertz / corner).powi(4));
    Complex::from_polar(hertz.sqrt() * below.sqrt().sqrt().sqrt(), FRAC_PI_4 * below)
}

/// A triangle that reaches to the next bands' frequencies, at the phase that the shelf has between its corners.
pub(super) fn band(hertz: f64, index: usize) -> Complex {
    Complex::cis(BASS_PHASE) * (1.0 - (hertz / BAND_HERTZ - 1.0 - index as f64).abs()).max(0.0)
}

/// The space that a renderer's prefilters take turns to work in.
pub(super) struct Convolution {
    level: Level,
    pub(super) bank: Arc<Bank>,
    transform: Transform,
    sum: Spectra,
    /// The share of its way to a new shelf that a prefilter goes in a cycle.
    speed: f64,
}

impl Convolution {
    pub(super) fn new(rate: f64, level: Level) -> Self {
        Self {
            level,
            bank: Bank::shared(rate),
            transform: Transform::new(BLOCK, level),
            sum: Spectra::new(BLOCK, 1),
            speed: 1.0 - (-((CYCLE * BLOCK) as f64) / (FOLLOWING_SECONDS * rate)).exp(),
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

    pub fn prefetch(&self) {
        if !self.is_empty() {
            self.history.prefetch();
            self.filter.prefetch();
        }
    }

    #[inline(always)]
    fn play(&self, space: &mut Convolution) -> Block {
        let mut output = [Block::SILENCE];
        let terms = std::iter::once((&self.history, &self.filter));
        fearless_simd::dispatch!(space.level, simd => space.sum.accumulate(simd, 0, terms, Partitions::All));
        space.transform.synthesise(&mut space.sum, &mut output);
        output[0]
    }

    /// A step toward `wanted` is due once in a [`CYCLE`].
    #[inline(always)]
    pub fn process(
        &mut self,
        space: &mut Convolution,
        wanted: &Shelf,
        is_step_due: bool,
        input: &Block,
    ) -> Block {
        self.history.write(0, input);
        self.history.push(&mut space.transform);
        if self.history.is_empty() {
            self.shelf = None;
            return Block::SILENCE;
        }
        let Some(shelf) = &self.shelf else {
            space.bank.blend(space.level, self.shelf.insert(*wanted), &mut self.filter);
            return self.play(space);
        };
        let mut output = self.play(space);
        let share = if shelf.is_far_from(wanted) {
            // A long way is gone in a small step with every block, since one large step would click.
            space.speed / CYCLE as f64
        } else if is_step_due && shelf != wanted {
            space.speed
        } else {
            return output;
        };
        let next = shelf.toward(wanted, share);
        space.bank.blend(space.level, self.shelf.insert(next), &mut self.filter);
        Gain::between(0.0, 1.0, Ramp::WHOLE).blend(&mut output, &self.play(space));
        output
    }
}
