//! A dipole's cancellers as filters of the sum and the difference of its pair: Cooper and Bauck's shuffler, from
//! *Prospects for Transaural Recording*. For a head on the line between the loudspeakers, two of the four vanish.

use super::{Filters, Timing};
use crate::Block;
use crate::convolver::{Kernel, Shape};

/// A filter with less than this share of its dipole's energy, which is −130 dB, is only rounding.
const NEGLIGIBLE_ENERGY: f32 = 1e-13;
/// Of the right channel, in the sum and in the difference.
const SIGNS: [f32; 2] = [1.0, -1.0];

/// Turns each pair into its sum and its difference. Twice over, that doubles it.
#[inline(always)]
pub(super) fn shuffle(blocks: &mut [Block]) {
    for [left, right] in blocks.as_chunks_mut().0 {
        for (left, right) in left.iter_mut().zip(right.iter_mut()) {
            [*left, *right] = [*left + *right, *left - *right];
        }
    }
}

/// The filter from the inputs' sum or difference to that of the outputs.
fn shuffled(filters: &Filters, input: usize, output: usize) -> Vec<f32> {
    let taps = filters.iter().flatten().map(Vec::len).max().unwrap_or(0);
    let tap = |n: usize| {
        let at = |filter: &Vec<f32>| filter.get(n).copied().unwrap_or(0.0);
        let [left, right] =
            filters.each_ref().map(|[from_left, from_right]| at(from_left) + SIGNS[input] * at(from_right));
        (left + SIGNS[output] * right) / 4.0
    };
    (0..taps).map(tap).collect()
}

/// As [`kernel`](super::kernel), for a [shuffled](super::Renderer::shuffled) renderer.
pub fn shuffled_kernel(timing: &Timing, dipoles: &[Filters; 2]) -> Box<Kernel> {
    let energy = |filter: &Vec<f32>| filter.iter().map(|tap| tap * tap).sum::<f32>();
    let mut paths = Vec::new();
    for (pair, filters) in dipoles.iter().enumerate() {
        let whole: f32 = filters.iter().flatten().map(energy).sum();
        for [input, output] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
            let filter = shuffled(filters, input, output);
            if energy(&filter) > NEGLIGIBLE_ENERGY * whole {
                paths.push((2 * pair + input, 2 * pair + output, filter));
            }
        }
    }
    Kernel::new(Shape { inputs: 4, outputs: 4, taps: timing.taps }, paths)
}
