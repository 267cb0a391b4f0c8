//! Test signals and their measures.

use std::f64::consts::TAU;

use panoply_dsp::response::{frequencies, kaiser, spectrum};
use panoply_engine::offline::{self, Automation};
use panoply_engine::state::State;

/// The tests' sample rate, in hertz.
pub const RATE: f64 = 48_000.0;

/// White, within ±0.25.
pub fn noise(seed: u64, frames: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..frames).map(|_| (random.f32() - 0.5) / 2.0).collect()
}

/// Of amplitude 0.25, with soft ends of 50 ms.
pub fn tone(hertz: f64, seconds: f64) -> Vec<f32> {
    let envelope = |time: f64| {
        (0..2).fold((time.min(seconds - time) / 0.05).min(1.0), |x, _| panoply_dsp::geometry::smoothstep(x))
    };
    (0..(seconds * RATE) as usize)
        .map(|n| n as f64 / RATE)
        .map(|time| (0.25 * envelope(time) * (TAU * hertz * time).sin()) as f32)
        .collect()
}

/// A unit impulse on one of some channels, after `lead` samples.
pub fn impulse(channel: usize, channels: usize, lead: usize) -> Vec<Vec<f32>> {
    (0..channels).map(|each| (0..=lead).map(|n| f32::from(each == channel && n == lead)).collect()).collect()
}

/// The largest magnitude. It fails on a sample that is not finite.
pub fn peak(samples: &[f32]) -> f64 {
    assert!(samples.iter().all(|sample| sample.is_finite()), "a sample is not finite");
    samples.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs())).into()
}

/// The root of the mean square.
pub fn rms(samples: &[f32]) -> f64 {
    (samples.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / samples.len() as f64).sqrt()
}

/// The largest difference between two renders of one shape.
pub fn difference(a: &[Vec<f32>], b: &[Vec<f32>]) -> f64 {
    assert_eq!((a.len(), a[0].len()), (b.len(), b[0].len()));
    peak(&a.iter().flatten().zip(b.iter().flatten()).map(|(a, b)| a - b).collect::<Vec<_>>())
}

/// The share of the energy that lies further than `reach` from `hertz`, in decibels, under a Kaiser window.
pub fn stray_energy(channels: &[Vec<f32>], frames: std::ops::Range<usize>, hertz: f64, reach: f64) -> f64 {
    let size = frames.len().next_power_of_two();
    let mut sums = [1e-30; 2];
    let window: Vec<f32> =
        (0..frames.len()).map(|n| kaiser(2.0 * n as f64 / frames.len() as f64 - 1.0, 12.0) as f32).collect();
    for channel in channels {
        let windowed: Vec<f32> =
            channel[frames.clone()].iter().zip(&window).map(|(x, weight)| x * weight).collect();
        spectrum(&windowed, size)
            .iter()
            .zip(frequencies(size, RATE))
            .for_each(|(bin, at)| sums[usize::from((at - hertz).abs() > reach)] += bin.norm_sqr());
    }
    10.0 * (sums[1] / (sums[0] + sums[1])).log10()
}

/// The loudest click in a render of a low tone: the peak of its fourth difference, in decibels against
/// that of a step as high as the render's peak. The tone itself, at 200 Hz, gives −136 dB.
pub fn click(channels: &[Vec<f32>]) -> f64 {
    let fourth = |x: &[f32]| {
        x.iter().zip([1.0, -4.0, 6.0, -4.0, 1.0]).map(|(&x, weight)| f64::from(x) * weight).sum::<f64>().abs()
    };
    let loudest = channels.iter().flat_map(|channel| channel.windows(5).map(fourth)).fold(0.0, f64::max);
    panoply_dsp::to_db(loudest / 3.0 / channels.iter().map(|channel| peak(channel)).fold(1e-9, f64::max))
}

/// As `panoply render` would, with automation as rows of `time,id,value` between spaces.
pub fn render(state: &State, inputs: &[Vec<f32>], automation: &str) -> Vec<Vec<f32>> {
    let table = format!("time,id,value\n{}", automation.replace(' ', "\n"));
    let automation = (!automation.is_empty())
        .then(|| Automation::read(table.as_bytes(), state.product.table()).expect("the rows are sound"));
    offline::render(state, RATE, inputs, automation.unwrap_or_default())
}
