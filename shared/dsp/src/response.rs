//! Impulse and frequency responses, for filter design. Everything here allocates.

use std::cell::RefCell;
use std::f64::consts::{PI, TAU};

use realfft::RealFftPlanner;

use crate::Complex;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// How far the resampling filter reaches to each side, in samples of the lower rate.
const RESAMPLING_REACH: f64 = 16.0;
/// Its Kaiser window, for about 60 dB in the stop band.
const RESAMPLING_BETA: f64 = 6.0;
/// A response starts where it first reaches this share of its peak, which is −20 dB.
const ONSET_SHARE: f32 = 0.1;

/// Impulse responses of one length and sample rate.
#[derive(Clone, Debug, PartialEq)]
pub struct Impulses {
    /// In hertz.
    pub rate: f64,
    /// The samples of each response.
    pub channels: Vec<Vec<f32>>,
}

impl Impulses {
    /// The length of each response.
    pub fn taps(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// The earliest [`onset`] of any channel.
    pub fn first_onset(&self) -> usize {
        self.channels.iter().map(|channel| onset(channel)).min().unwrap_or(0)
    }

    /// The same frequency responses at another sample rate. A conversion delays them all by 16 samples
    /// of the lower rate, which keeps the ringing before a response's start.
    pub fn at_rate(&self, rate: f64) -> Self {
        if rate == self.rate {
            return self.clone();
        }
        let step = self.rate / rate;
        let cutoff = step.recip().min(1.0);
        let reach = RESAMPLING_REACH / cutoff;
        let taps = ((self.taps() as f64 + 2.0 * reach) / step).ceil() as usize;
        let mut channels = vec![Vec::with_capacity(taps); self.channels.len()];
        let mut weights = Vec::new();
        for n in 0..taps {
            let centre = n as f64 * step - reach;
            let first = ((centre - reach).ceil().max(0.0) as usize).min(self.taps());
            let end = (((centre + reach).floor() + 1.0).max(0.0) as usize).clamp(first, self.taps());
            weights.clear();
            weights.extend((first..end).map(|tap| {
                let x = tap as f64 - centre;
                let sinc = if x.abs() < 1e-9 { cutoff } else { (PI * cutoff * x).sin() / (PI * x) };
                (sinc * kaiser(x / reach, RESAMPLING_BETA) * step) as f32
            }));
            for (new, old) in channels.iter_mut().zip(&self.channels) {
                new.push(old[first..end].iter().zip(&weights).map(|(x, weight)| x * weight).sum());
            }
        }
        Self { rate, channels }
    }
}

/// The Kaiser window, for `x` from −1 to 1.
pub fn kaiser(x: f64, beta: f64) -> f64 {
    // The series of the Bessel function I₀, which 23 terms sum in full for any usual beta.
    let bessel = |x: f64| (1..24).rev().fold(1.0, |sum, k| 1.0 + sum * (x / (2.0 * f64::from(k))).powi(2));
    bessel(beta * (1.0 - x * x).max(0.0).sqrt()) / bessel(beta)
}

/// The frequencies of the bins of a transform of `size` samples.
pub fn frequencies(size: usize, rate: f64) -> impl Iterator<Item = f64> + Clone {
    (0..=size / 2).map(move |bin| bin as f64 * rate / size as f64)
}

/// The transform of the first `size` samples, padded with zeros.
pub fn spectrum(impulse: &[f32], size: usize) -> Vec<Complex> {
    let fft = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size));
    let mut time = fft.make_input_vec();
    let mut bins = fft.make_output_vec();
    time.iter_mut().zip(impulse).for_each(|(time, &x)| *time = x.into());
    fft.process(&mut time, &mut bins).expect("the plan made the buffers");
    bins
}

/// The circular impulse response of `bins`, delayed by `delay` samples.
pub fn impulse(bins: &[Complex], delay: f64) -> Vec<f32> {
    let size = 2 * (bins.len() - 1);
    let fft = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size));
    let turn = Complex::cis(-TAU * delay / size as f64);
    let phases = std::iter::successors(Some(Complex::from(1.0 / size as f64)), |phase| Some(phase * turn));
    let mut bins: Vec<_> = bins.iter().zip(phases).map(|(bin, phase)| bin * phase).collect();
    bins[0].im = 0.0;
    bins[size / 2].im = 0.0;
    let mut time = fft.make_output_vec();
    fft.process(&mut bins, &mut time).expect("the bins are those of a real signal");
    time.into_iter().map(|x| x as f32).collect()
}

/// An FIR filter of `taps` for `bins`, with time zero at `delay`. The outer half of each side fades out.
pub fn fir(bins: &[Complex], delay: usize, taps: usize) -> Vec<f32> {
    let mut filter = impulse(bins, delay as f64);
    filter.resize(taps, 0.0);
    for (n, tap) in filter.iter_mut().enumerate() {
        let inward = if n < delay {
            (n + 1) as f64 / (delay + 1) as f64
        } else {
            (taps - n) as f64 / (taps - delay) as f64
        };
        *tap *= crate::geometry::smoothstep(2.0 * inward) as f32;
    }
    filter
}

/// The response of an FIR filter at one frequency.
pub fn response_at(filter: &[f32], hertz: f64, rate: f64) -> Complex {
    let turn = Complex::cis(-TAU * hertz / rate);
    filter.iter().rev().fold(Complex::ZERO, |sum, &tap| sum * turn + f64::from(tap))
}

/// Where the largest magnitude of a circular response lies, between samples.
pub fn peak(impulse: &[f32]) -> f64 {
    let length = impulse.len();
    let Some(top) = (0..length).max_by(|&a, &b| impulse[a].abs().total_cmp(&impulse[b].abs())) else {
        return 0.0;
    };
    let [before, at, after] = [length - 1, 0, 1].map(|offset| f64::from(impulse[(top + offset) % length]));
    let bend = before - 2.0 * at + after;
    top as f64 + if bend == 0.0 { 0.0 } else { (0.5 * (before - after) / bend).clamp(-0.5, 0.5) }
}

/// The first sample within 20 dB of the peak.
pub fn onset(impulse: &[f32]) -> usize {
    let top = impulse.iter().fold(0.0, |top: f32, x| top.max(x.abs()));
    impulse.iter().position(|x| x.abs() >= ONSET_SHARE * top).unwrap_or(0)
}

/// The minimum-phase frequency response with these magnitudes, which are at the bins of a transform. It is
/// found by folding the real cepstrum, as in Oppenheim and Schafer, *Discrete-Time Signal Processing*.
pub fn minimum_phase(magnitudes: impl Iterator<Item = f64>) -> Vec<Complex> {
    /// A zero has no logarithm, so it is taken as −140 dB.
    const FLOOR: f64 = 1e-7;
    let logarithms: Vec<Complex> = magnitudes.map(|magnitude| magnitude.max(FLOOR).ln().into()).collect();
    let mut cepstrum = impulse(&logarithms, 0.0);
    let size = cepstrum.len();
    for causal in &mut cepstrum[1..size / 2] {
        *causal *= 2.0;
    }
    spectrum(&cepstrum[..=size / 2], size).into_iter().map(Complex::exp).collect()
}

/// The convolution of each of some responses with one filter.
pub(crate) fn convolved(responses: &[Vec<f32>], filter: &[f32]) -> Vec<Vec<f32>> {
    let taps = responses.first().map_or(0, Vec::len) + filter.len();
    let size = taps.next_power_of_two();
    let filter = spectrum(filter, size);
    let convolve = |response: &Vec<f32>| {
        let product: Vec<Complex> =
            spectrum(response, size).iter().zip(&filter).map(|(a, b)| a * b).collect();
        impulse(&product, 0.0)[..taps].to_vec()
    };
    responses.iter().map(convolve).collect()
}
