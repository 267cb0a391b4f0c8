//! Uniformly partitioned overlap-save convolution, in parts that the caller schedules.
//!
//! A window of 2N real samples is folded into N complex ones and twisted by a quarter turn over its length.
//! Products of such spectra are convolutions modulo x^2N + 1, whose second half is the same as a cyclic
//! one's. So a complex transform of half the length serves, with none of a real transform's unpacking.

use std::sync::{Arc, Mutex, PoisonError};

use fearless_simd::{Simd, dispatch, prelude::*};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::simd::{self, HALF, Level, VECTORS};
use crate::{BLOCK, Block, Complex};

/// Spectra of partitions. Each is a block of real parts and a block of imaginary parts for every
/// [`BLOCK`] bins.
#[derive(Clone, Debug)]
pub(crate) struct Spectra {
    bins: Vec<[Block; 2]>,
    /// Entries of `bins` for each partition.
    width: usize,
    count: usize,
}

impl Spectra {
    /// `count` silent partitions of `size` samples.
    pub fn new(size: usize, count: usize) -> Self {
        let width = size / BLOCK;
        Self { bins: vec![[Block::SILENCE; 2]; width * count], width, count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn clear(&mut self) {
        self.bins.fill([Block::SILENCE; 2]);
    }

    pub fn prefetch(&self) {
        simd::prefetch(&self.bins);
    }

    /// Becomes the sum of some spectra of its own size, each times its gain.
    pub fn combine(&mut self, level: Level, parts: &[(&Self, f32)]) {
        dispatch!(level, simd => {
            for (index, block) in self.bins.as_flattened_mut().iter_mut().enumerate() {
                let mut sum = simd::silence::<_, VECTORS>(simd);
                for (part, gain) in parts {
                    sum = simd::add_scaled(sum, simd::load(simd, &part.bins.as_flattened()[index].0), *gain);
                }
                simd::store(sum, &mut block.0);
            }
        });
    }
}

/// The transforms and scratch space for one partition size.
#[derive(Clone)]
pub(crate) struct Transform {
    level: Level,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// Cosines and sines.
    twist: Vec<[Block; 2]>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Transform {
    pub fn new(size: usize, level: Level) -> Self {
        static PLANNER: Mutex<Option<FftPlanner<f32>>> = Mutex::new(None);
        let mut planner = PLANNER.lock().unwrap_or_else(PoisonError::into_inner);
        let planner = planner.get_or_insert_with(FftPlanner::new);
        let forward = planner.plan_fft_forward(size);
        let inverse = planner.plan_fft_inverse(size);
        let scratch =
            vec![Complex32::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
        let turn = |n: usize| Complex::cis(std::f64::consts::FRAC_PI_2 * n as f64 / size as f64);
        let twist = |start: usize| {
            [Block::from_fn(|n| turn(start + n).re as f32), Block::from_fn(|n| turn(start + n).im as f32)]
        };
        Self {
            level,
            forward,
            inverse,
            twist: (0..size).step_by(BLOCK).map(twist).collect(),
            bins: vec![Complex32::ZERO; size],
            scratch,
        }
    }

    /// Transforms a window, in its two halves, into a partition of `spectra`.
    fn analyse(&mut self, [older, newer]: [&[Block]; 2], spectra: &mut Spectra, partition: usize) {
        let target = &mut spectra.bins[partition * spectra.width..][..spectra.width];
        dispatch!(self.level, _ => {
            let (chunks, _) = self.bins.as_chunks_mut::<BLOCK>();
            let halves = older.iter().zip(newer);
            for ((bins, [cos, sin]), (older, newer)) in chunks.iter_mut().zip(&self.twist).zip(halves) {
                fold(bins, cos, sin, older, newer);
            }
            self.forward.process_with_scratch(&mut self.bins, &mut self.scratch);
            for (parts, bins) in target.iter_mut().zip(self.bins.as_chunks::<BLOCK>().0) {
                separate(parts, bins);
            }
        });
    }

    /// A filter's partitions.
    pub fn partition(&mut self, filter: &[f32]) -> Spectra {
        let size = self.bins.len();
        let mut spectra = Spectra::new(size, filter.len().div_ceil(size));
        let mut window = vec![Block::SILENCE; 2 * size / BLOCK];
        for (partition, taps) in filter.chunks(size).enumerate() {
            window.fill(Block::SILENCE);
            for (block, taps) in window.iter_mut().zip(taps.chunks(BLOCK)) {
                block.iter_mut().zip(taps).for_each(|(sample, tap)| *sample = tap / size as f32);
            }
            self.analyse(window.split_at(size / BLOCK).into(), &mut spectra, partition);
        }
        spectra
    }

    /// Turns a sum of products into samples, and clears it.
    pub fn synthesise(&mut self, sum: &mut Spectra, output: &mut [Block]) {
        dispatch!(self.level, _ => {
            for (parts, bins) in sum.bins.iter_mut().zip(self.bins.as_chunks_mut::<BLOCK>().0) {
                gather(bins, parts);
            }
            self.inverse.process_with_scratch(&mut self.bins, &mut self.scratch);
            let (chunks, _) = self.bins.as_chunks::<BLOCK>();
            for ((block, bins), twist) in output.iter_mut().zip(chunks).zip(&self.twist) {
                unfold(block, bins, twist);
            }
        });
    }
}

// These loops are functions so that the compiler knows that their arguments do not overlap.

#[inline(always)]
fn fold(bins: &mut [Complex32; BLOCK], cos: &Block, sin: &Block, older: &Block, newer: &Block) {
    for n in 0..BLOCK {
        bins[n] =
            Complex32::new(older[n] * cos[n] - newer[n] * sin[n], older[n] * sin[n] + newer[n] * cos[n]);
    }
}

#[inline(always)]
fn unfold(newer: &mut Block, bins: &[Complex32; BLOCK], [cos, sin]: &[Block; 2]) {
    for n in 0..BLOCK {
        newer[n] = bins[n].im * cos[n] - bins[n].re * sin[n];
    }
}

#[inline(always)]
fn separate([re, im]: &mut [Block; 2], bins: &[Complex32; BLOCK]) {
    for n in 0..BLOCK {
        re[n] = bins[n].re;
        im[n] = bins[n].im;
    }
}

#[inline(always)]
fn gather(bins: &mut [Complex32; BLOCK], [re, im]: &mut [Block; 2]) {
    for n in 0..BLOCK {
        bins[n] = Complex32::new(std::mem::take(&mut re[n]), std::mem::take(&mut im[n]));
    }
}

/// One input's recent spectra.
#[derive(Clone, Debug)]
pub(crate) struct History {
    /// The last partition of input and the one being gathered, and whether each has sound.
    halves: [Vec<Block>; 2],
    sounding: [bool; 2],
    spectra: Spectra,
    /// The next older partition is at the next index.
    newest: usize,
    /// How many of the newest partitions are silent.
    silent: usize,
}

impl History {
    pub fn new(size: usize, count: usize) -> Self {
        Self {
            halves: [(); 2].map(|()| vec![Block::SILENCE; size / BLOCK]),
            sounding: [false; 2],
            spectra: Spectra::new(size, count),
            newest: 0,
            silent: count,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.silent >= self.spectra.count()
    }

    pub fn reset(&mut self) {
        self.halves.iter_mut().for_each(|half| half.fill(Block::SILENCE));
        self.sounding = [false; 2];
        if !self.is_empty() {
            self.spectra.clear();
            self.silent = self.spectra.count();
        }
    }

    pub fn prefetch(&self) {
        self.spectra.prefetch();
        self.halves.iter().for_each(|half| simd::prefetch(half));
    }

    /// Gathers block number `index` of the next partition.
    #[inline(always)]
    pub fn write(&mut self, index: usize, input: &Block) {
        self.halves[1][index] = *input;
        self.sounding[1] = self.sounding[1] || !input.is_silent();
    }

    /// Makes the gathered partition the newest.
    pub fn push(&mut self, transform: &mut Transform) {
        if self.sounding != [false; 2] {
            self.silent = 0;
        } else if self.is_empty() {
            return;
        } else {
            self.silent += 1;
        }
        self.newest = self.newest.checked_sub(1).unwrap_or(self.spectra.count() - 1);
        transform.analyse([&self.halves[0], &self.halves[1]], &mut self.spectra, self.newest);
        self.halves.swap(0, 1);
        self.sounding = [self.sounding[1], false];
    }

    /// The partition that is `age` pushes old.
    #[inline(always)]
    fn slot(&self, age: usize) -> usize {
        let slot = self.newest + age;
        if slot >= self.spectra.count { slot - self.spectra.count } else { slot }
    }
}

/// Which of a filter's partitions are multiplied.
#[derive(Clone, Copy)]
pub(crate) enum Partitions {
    All,
    /// That which meets the newest input.
    First,
    /// The others, as they will be needed after the next push.
    Ahead,
}

impl Spectra {
    /// Adds the products of inputs and filters to one [`BLOCK`] of this sum's bins.
    #[inline(always)]
    pub fn accumulate<'a, S: Simd>(
        &mut self,
        simd: S,
        column: usize,
        terms: impl Iterator<Item = (&'a History, &'a Self)> + Clone,
        partitions: Partitions,
    ) {
        let width = self.width;
        let [sum_re, sum_im] = &mut self.bins[column];
        let wanted = match partitions {
            Partitions::All => 0..usize::MAX,
            Partitions::First => 0..1,
            Partitions::Ahead => 1..usize::MAX,
        };
        for start in [0, HALF] {
            let mut re = simd::load::<S, 2>(simd, &sum_re[start..]);
            let mut im = simd::load::<S, 2>(simd, &sum_im[start..]);
            for (input, filter) in terms.clone() {
                let end = if input.is_empty() { 0 } else { wanted.end.min(filter.count) };
                for partition in wanted.start..end {
                    let [x_re, x_im] =
                        &input.spectra.bins[input.slot(partition - wanted.start) * width + column];
                    let [h_re, h_im] = &filter.bins[partition * width + column];
                    let x_re = simd::load::<S, 2>(simd, &x_re[start..]);
                    let x_im = simd::load::<S, 2>(simd, &x_im[start..]);
                    let h_re = simd::load::<S, 2>(simd, &h_re[start..]);
                    let h_im = simd::load::<S, 2>(simd, &h_im[start..]);
                    for n in 0..2 {
                        re[n] = (-x_im[n]).mul_add(h_im[n], x_re[n].mul_add(h_re[n], re[n]));
                        im[n] = x_im[n].mul_add(h_re[n], x_re[n].mul_add(h_im[n], im[n]));
                    }
                }
            }
            simd::store(re, &mut sum_re[start..]);
            simd::store(im, &mut sum_im[start..]);
        }
    }
}
