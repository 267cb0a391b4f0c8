//! Canny's edge detector, on a square of real numbers.

use std::f64::consts::FRAC_PI_4;

/// A binomial approximation of a Gaussian.
const BLUR: [f64; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];
/// The blur, the gradient and the comparison with neighbours reach this many points.
const MARGIN: usize = 4;
/// An edge starts where the gradient is this share of the steepest, and goes on while it is this share.
const STRONG_SHARE: f64 = 0.3;
const WEAK_SHARE: f64 = 0.1;

/// Blurs along rows with a `stride` of 1, and along columns with that of a row.
fn blur(image: &[f64], stride: usize) -> Vec<f64> {
    let neighbour = |index: usize, tap: usize| {
        image[(index + tap * stride).saturating_sub(2 * stride).min(image.len() - 1)]
    };
    let blurred =
        |index: usize| BLUR.iter().enumerate().map(|(tap, weight)| weight * neighbour(index, tap)).sum();
    (0..image.len()).map(blurred).collect()
}

/// The indices that are at least `margin` from every border.
fn interior(count: usize, margin: usize) -> impl Iterator<Item = usize> {
    let range = margin..count - margin;
    range.clone().flat_map(move |row| range.clone().map(move |column| row * count + column))
}

/// The indices of the edge points of an image with `count` points a side.
pub(crate) fn canny(image: &[f64], count: usize) -> Vec<usize> {
    let smooth = blur(&blur(image, 1), count);
    let gradient =
        |index: usize| [smooth[index + count] - smooth[index - count], smooth[index + 1] - smooth[index - 1]];
    let mut strength = vec![0.0; image.len()];
    for index in interior(count, MARGIN - 1) {
        let [down, across] = gradient(index);
        strength[index] = down.hypot(across);
    }

    // A ridge point is stronger than both of its neighbours along the gradient.
    let mut is_ridge = vec![false; image.len()];
    for index in interior(count, MARGIN) {
        let [down, across] = gradient(index);
        let eighths_of_a_turn = (across.atan2(down) / FRAC_PI_4).round().rem_euclid(4.0) as usize;
        let step = [count, count + 1, 1, count - 1][eighths_of_a_turn % 4];
        is_ridge[index] =
            strength[index] > strength[index + step] && strength[index] >= strength[index - step];
    }
    trace_edges(&strength, is_ridge, count)
}

/// The strong ridge points, and the weaker ones that touch them.
fn trace_edges(strength: &[f64], mut is_untraced_ridge: Vec<bool>, count: usize) -> Vec<usize> {
    let strongest = strength.iter().copied().fold(0.0, f64::max);
    let mut edges: Vec<usize> = interior(count, MARGIN)
        .filter(|&index| is_untraced_ridge[index] && strength[index] > STRONG_SHARE * strongest)
        .collect();
    for &index in &edges {
        is_untraced_ridge[index] = false;
    }
    let mut next = 0;
    while let Some(&index) = edges.get(next) {
        let neighbours = [1, count - 1, count, count + 1].map(|step| [index + step, index - step]);
        for &neighbour in neighbours.as_flattened() {
            if is_untraced_ridge[neighbour] && strength[neighbour] > WEAK_SHARE * strongest {
                is_untraced_ridge[neighbour] = false;
                edges.push(neighbour);
            }
        }
        next += 1;
    }
    edges
}
