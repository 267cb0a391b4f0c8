//! Uniformly partitioned overlap-save convolution, in parts that the caller schedules.

use std::sync::{Arc, Mutex, PoisonError};

use fearless_simd::{Simd, dispatch, f32x16, prelude::*};
use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::simd::{self, LANES, Level};
use crate::{BLOCK, Block};

/// Spectra of partitions. Each is a block of real parts and a block of imaginary parts for every
/// [`BLOCK`] bins, and the real bin at half the sample rate apart.
#[derive(Clone, Debug)]
pub(crate) struct Spectra {
    bins: Vec<[Block; 2]>,
    nyquist: Vec<f32>,
    /// Entries of `bins` for each partition.
    width: usize,
}

impl Spectra {
    /// `count` silent partitions of `size` samples.
    pub fn new(size: usize, count: usize) -> Self {
        let width = size / BLOCK;
        Self { bins: vec![[Block::SILENCE; 2]; width * count], nyquist: vec![0.0; count], width }
    }

    pub fn count(&self) -> usize {
        self.nyquist.len()
    }

    pub fn clear(&mut self) {
        self.bins.fill([Block::SILENCE; 2]);
        self.nyquist.fill(0.0);
    }

    /// Adds `other` times `gain`.
    pub fn add(&mut self, level: Level, other: &Self, gain: f32) {
        dispatch!(level, simd => {
            for (sum, x) in self.bins.as_flattened_mut().iter_mut().zip(other.bins.as_flattened()) {
                simd::store(simd::add_scaled(simd::load(simd, &sum.0), simd::load(simd, &x.0), gain), &mut sum.0);
            }
        });
        self.nyquist.iter_mut().zip(&other.nyquist).for_each(|(sum, x)| *sum += gain * x);
    }
}

/// The transforms and scratch space for one partition size.
#[derive(Clone)]
pub(crate) struct Transform {
    level: Level,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    time: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Transform {
    pub fn new(size: usize, level: Level) -> Self {
        static PLANNER: Mutex<Option<RealFftPlanner<f32>>> = Mutex::new(None);
        let mut planner = PLANNER.lock().unwrap_or_else(PoisonError::into_inner);
        let planner = planner.get_or_insert_with(RealFftPlanner::new);
        let (forward, inverse) = (planner.plan_fft_forward(2 * size), planner.plan_fft_inverse(2 * size));
        let scratch = vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self {
            level,
            time: forward.make_input_vec(),
            bins: forward.make_output_vec(),
            forward,
            inverse,
            scratch,
        }
    }

    fn size(&self) -> usize {
        self.time.len() / 2
    }

    /// Transforms `self.time` into a partition of `spectra`.
    fn analyse(&mut self, spectra: &mut Spectra, partition: usize) {
        // The only errors are wrong buffer lengths, and the plan made these buffers.
        let _ = self.forward.process_with_scratch(&mut self.time, &mut self.bins, &mut self.scratch);
        let target = &mut spectra.bins[partition * spectra.width..][..spectra.width];
        dispatch!(self.level, _ => {
            for ([re, im], bins) in target.iter_mut().zip(self.bins.as_chunks::<BLOCK>().0) {
                for n in 0..BLOCK {
                    (re[n], im[n]) = (bins[n].re, bins[n].im);
                }
            }
        });
        spectra.nyquist[partition] = self.bins[self.size()].re;
    }

    /// A filter's partitions.
    pub fn partition(&mut self, filter: &[f32]) -> Spectra {
        let size = self.size();
        let mut spectra = Spectra::new(size, filter.len().div_ceil(size));
        for (partition, taps) in filter.chunks(size).enumerate() {
            self.time.fill(0.0);
            self.time.iter_mut().zip(taps).for_each(|(time, tap)| *time = tap / (2 * size) as f32);
            self.analyse(&mut spectra, partition);
        }
        spectra
    }

    /// Turns a sum of products into samples, and clears it.
    pub fn synthesise(&mut self, sum: &mut Spectra, output: &mut [Block]) {
        let size = self.size();
        dispatch!(self.level, _ => {
            for ([re, im], bins) in sum.bins.iter().zip(self.bins.as_chunks_mut::<BLOCK>().0) {
                for n in 0..BLOCK {
                    bins[n] = Complex32::new(re[n], im[n]);
                }
            }
        });
        self.bins[size] = sum.nyquist[0].into();
        // The lengths are the plan's, and the outer bins are products of real numbers.
        let _ = self.inverse.process_with_scratch(&mut self.bins, &mut self.time, &mut self.scratch);
        for (block, samples) in output.iter_mut().zip(self.time[size..].as_chunks().0) {
            block.0 = *samples;
        }
        sum.clear();
    }
}

/// One input's recent spectra.
#[derive(Clone, Debug)]
pub(crate) struct History {
    /// The last partition of input and the one being gathered.
    window: Vec<f32>,
    spectra: Spectra,
    /// The next older partition is at the next index.
    newest: usize,
    /// How many of the newest partitions are silent.
    silent: usize,
}

impl History {
    pub fn new(size: usize, count: usize) -> Self {
        Self { window: vec![0.0; 2 * size], spectra: Spectra::new(size, count), newest: 0, silent: count }
    }

    pub fn is_empty(&self) -> bool {
        self.silent >= self.spectra.count()
    }

    pub fn reset(&mut self) {
        self.window.fill(0.0);
        if !self.is_empty() {
            self.spectra.clear();
            self.silent = self.spectra.count();
        }
    }

    /// Gathers block number `index` of the next partition.
    pub fn write(&mut self, index: usize, input: &Block) {
        let start = self.window.len() / 2 + index * BLOCK;
        self.window[start..start + BLOCK].copy_from_slice(&input.0);
    }

    /// Makes the gathered partition the newest.
    pub fn push(&mut self, transform: &mut Transform) {
        if self.window.iter().any(|&x| x != 0.0) {
            self.silent = 0;
        } else if self.is_empty() {
            return;
        } else {
            self.silent += 1;
        }
        self.newest = self.newest.checked_sub(1).unwrap_or(self.spectra.count() - 1);
        transform.time.copy_from_slice(&self.window);
        transform.analyse(&mut self.spectra, self.newest);
        self.window.copy_within(transform.size().., 0);
    }

    /// Adds the products with some of `filter`'s partitions to `sum`. Partition p meets the input that
    /// will be p partitions old after `ahead` more pushes.
    pub fn multiply(
        &self,
        level: Level,
        filter: &Spectra,
        partitions: std::ops::Range<usize>,
        ahead: usize,
        sum: &mut Spectra,
    ) {
        let partitions = partitions.start..partitions.end.min(filter.count());
        if !self.is_empty() && !partitions.is_empty() {
            dispatch!(level, simd => self.accumulate(simd, filter, partitions, ahead, sum));
        }
    }

    #[inline(always)]
    fn accumulate<S: Simd>(
        &self,
        simd: S,
        filter: &Spectra,
        partitions: std::ops::Range<usize>,
        ahead: usize,
        sum: &mut Spectra,
    ) {
        let (width, count) = (filter.width, self.spectra.count());
        let slot = |partition: usize| {
            let slot = self.newest + partition - ahead;
            if slot >= count { slot - count } else { slot }
        };
        for (column, [sum_re, sum_im]) in sum.bins.iter_mut().enumerate() {
            let (mut re, mut im) = (simd::load(simd, &sum_re.0), simd::load(simd, &sum_im.0));
            for partition in partitions.clone() {
                let [x_re, x_im] = &self.spectra.bins[slot(partition) * width + column];
                let [h_re, h_im] = &filter.bins[partition * width + column];
                for (vector, (re, im)) in re.iter_mut().zip(&mut im).enumerate() {
                    let lanes = vector * LANES..(vector + 1) * LANES;
                    let a = f32x16::from_slice(simd, &x_re[lanes.clone()]);
                    let b = f32x16::from_slice(simd, &x_im[lanes.clone()]);
                    let c = f32x16::from_slice(simd, &h_re[lanes.clone()]);
                    let d = f32x16::from_slice(simd, &h_im[lanes]);
                    *re = (-b).mul_add(d, a.mul_add(c, *re));
                    *im = b.mul_add(c, a.mul_add(d, *im));
                }
            }
            simd::store(re, &mut sum_re.0);
            simd::store(im, &mut sum_im.0);
        }
        sum.nyquist[0] += partitions.map(|p| self.spectra.nyquist[slot(p)] * filter.nyquist[p]).sum::<f32>();
    }
}
