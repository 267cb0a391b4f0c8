//! Crosstalk cancellation: inverses of the responses from loudspeakers to ears (the plant).

use std::array::from_fn;

use crate::geometry::smoothstep;
use crate::head::Ears;
use crate::{Complex, from_db};

/// Frequency responses, for each loudspeaker, from the left and from the right input.
pub type Canceller = Vec<[Vec<Complex>; 2]>;

/// Added to an eigenvalue, so that a plant with a null has an inverse of zero there. It is −60 dB.
const LEAST_EIGENVALUE: f64 = 1e-6;
/// A band's edges fall over one of this many parts of an octave.
const EDGES_AN_OCTAVE: f64 = 3.0;
/// The least ε in the band, and outside it, where the filters are to pass almost nothing.
const LEAST_EPSILON_INSIDE: f64 = 1e-4;
const LEAST_EPSILON_OUTSIDE: f64 = 10.0;
/// How much greater ε is outside the band.
const EPSILON_STEP_DB: f64 = 60.0;
/// A sixth of an octave, to which colour is smoothed on each side.
const SMOOTHING_RATIO: f64 = 1.12;
/// Colour is taken out down to this share of the highest power, which is −50 dB.
const COLOUR_FLOOR: f64 = 1e-5;

/// 1/σ, levelling off at `limit`.
fn limited(sigma: f64, limit: f64) -> f64 {
    limit / (1.0 + (sigma * limit).powi(8)).sqrt().sqrt().sqrt()
}

/// The least-energy inverse of any number of loudspeakers, with each singular value's gain kept under
/// `limit`. For a symmetric pair these are the sum and the difference signal, so limiting the difference
/// takes no bass from centred sound.
pub fn limited_inverse(plant: &[Ears], limit: f64) -> Canceller {
    let bins = plant.first().map_or(0, |ears| ears[0].len());
    let mut inverse = vec![[vec![Complex::ZERO; bins], vec![Complex::ZERO; bins]]; plant.len()];
    for bin in 0..bins {
        // The inverse is Hᴴ·f(A), where A = H·Hᴴ and f of a 2 × 2 matrix is α + β·A.
        let gram =
            |a: usize, b: usize| plant.iter().map(|ears| ears[a][bin] * ears[b][bin].conj()).sum::<Complex>();
        let left = gram(0, 0).re;
        let right = gram(1, 1).re;
        let cross = gram(0, 1);
        let spread = (((left - right) / 2.0).powi(2) + cross.norm_sqr()).sqrt().max(1e-9);
        let [large, small] = [spread, -spread].map(|offset| ((left + right) / 2.0 + offset).max(0.0));
        let f = |lambda: f64| limited(lambda.sqrt(), limit) / (lambda + LEAST_EIGENVALUE).sqrt();
        let beta = (f(large) - f(small)) / (large - small);
        let alpha = f(large) - beta * large;
        for (filters, ears) in inverse.iter_mut().zip(plant) {
            let to_left = ears[0][bin].conj();
            let to_right = ears[1][bin].conj();
            filters[0][bin] = to_left * (alpha + beta * left) + to_right * cross.conj() * beta;
            filters[1][bin] = to_right * (alpha + beta * right) + to_left * cross * beta;
        }
    }
    inverse
}

/// 1 from `low` to `high`, falling to 0 over a third of an octave beyond each.
pub fn band(hertz: f64, [low, high]: [f64; 2]) -> f64 {
    let hertz = hertz.max(1e-3);
    smoothstep(1.0 + EDGES_AN_OCTAVE * (hertz / low).log2())
        * smoothstep(1.0 + EDGES_AN_OCTAVE * (high / hertz).log2())
}

/// Section 3.1 of Armelloni, Martignon and Farina, "Comparison between different surround reproduction
/// systems: ITU 5.1 vs PanAmbio 4.1": the adjugate times conj(C)/(|C|² + ε), with C the determinant.
///
/// The paper gives no values for ε. Where `in_band` is 1 it is the smallest that keeps every filter under
/// `limit`; where it is 0, 60 dB more and at least 10; between, logarithmic.
pub fn kirkeby(plant: &[Ears; 2], in_band: &[f64], limit: f64) -> Canceller {
    let [[ll, lr], [rl, rr]] = plant;
    let determinant = |bin: usize| ll[bin] * rr[bin] - lr[bin] * rl[bin];
    let needed = |bin: usize| {
        let size = determinant(bin).norm();
        let largest = [ll, lr, rl, rr].map(|h| h[bin].norm()).into_iter().fold(0.0, f64::max);
        size * (largest / limit - size)
    };
    let inside =
        (0..in_band.len()).filter(|&bin| in_band[bin] > 0.0).map(needed).fold(LEAST_EPSILON_INSIDE, f64::max);
    let outside = (inside * from_db(EPSILON_STEP_DB)).max(LEAST_EPSILON_OUTSIDE);
    let inverse = |bin: usize| {
        let epsilon = outside * (inside / outside).powf(in_band[bin]);
        determinant(bin).conj() / (determinant(bin).norm_sqr() + epsilon)
    };
    let inverse: Vec<Complex> = (0..in_band.len()).map(inverse).collect();
    let filter =
        |h: &[Complex], sign: f64| h.iter().zip(&inverse).map(|(h, inverse)| h * inverse * sign).collect();
    vec![[filter(rr, 1.0), filter(rl, -1.0)], [filter(lr, -1.0), filter(ll, 1.0)]]
}

/// Blends a pair's canceller toward no cancellation where `share` is under 1. What it blends to keeps
/// centred sound flat at the ears.
pub fn dilute(canceller: &mut Canceller, plant: &[Ears; 2], limit: f64, share: impl Fn(usize) -> f64) {
    for bin in 0..plant[0][0].len() {
        let centred = plant.iter().flatten().map(|h| h[bin]).sum::<Complex>() / 2.0;
        let straight = centred.conj() * limited(centred.norm(), limit) / centred.norm().max(1e-9);
        let share = share(bin);
        for (speaker, filters) in canceller.iter_mut().enumerate() {
            filters.iter_mut().for_each(|filter| filter[bin] *= share);
            filters[speaker][bin] += straight * (1.0 - share);
        }
    }
}

/// What reaches the ears at one bin: for each input, the left and the right ear.
pub fn at_ears(canceller: &Canceller, plant: &[Ears], bin: usize) -> [[Complex; 2]; 2] {
    from_fn(|input| {
        from_fn(|ear| {
            canceller.iter().zip(plant).map(|(filters, ears)| filters[input][bin] * ears[ear][bin]).sum()
        })
    })
}

/// Divides a plant by its mean magnitude, smoothed over a third of an octave. Its inverse then leaves the
/// colour of the ears and loudspeakers alone, and only cancels.
pub fn remove_colour(plant: &mut [Ears; 2]) {
    let bins = plant[0][0].len();
    let mut running = vec![0.0];
    for bin in 0..bins {
        running.push(running[bin] + plant.iter().flatten().map(|h| h[bin].norm_sqr()).sum::<f64>() / 4.0);
    }
    // The loudest bin is the same at every sample rate, where the mean of all is not.
    let loudest = running.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    let floor = COLOUR_FLOOR * loudest + 1e-30;
    for bin in 0..bins {
        let low = (bin as f64 / SMOOTHING_RATIO) as usize;
        let high = ((bin as f64 * SMOOTHING_RATIO) as usize + 2).min(bins);
        let magnitude = ((running[high] - running[low]) / (high - low) as f64 + floor).sqrt();
        plant.iter_mut().flatten().for_each(|h| h[bin] /= magnitude);
    }
}
