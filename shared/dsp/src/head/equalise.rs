//! What measured heads and rooms have in common: taking out the colour that all directions share.

/// Colour is smoothed over this ratio of frequencies to each side, which makes a third of an octave.
const SMOOTHING_RATIO: f64 = 1.12;

/// A power spectrum on evenly spaced frequencies from 0 Hz, smoothed over a third of an octave.
pub(super) fn smoothed(powers: &[f64]) -> Vec<f64> {
    let mut running_sum = vec![0.0];
    for (bin, power) in powers.iter().enumerate() {
        running_sum.push(running_sum[bin] + power);
    }
    let mean_about = |bin: usize| {
        let low = (bin as f64 / SMOOTHING_RATIO).round() as usize;
        let end = ((bin as f64 * SMOOTHING_RATIO).round() as usize + 1).min(powers.len());
        ((running_sum[end] - running_sum[low]) / (end - low) as f64).max(0.0)
    };
    (0..powers.len()).map(mean_about).collect()
}
