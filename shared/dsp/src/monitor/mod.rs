//! What stands between a loudspeaker bus and the engineer's ears.

mod ambience;
mod binaural;
mod blended;
mod filter_table;
mod follower;
mod headphones;
mod limiter;
mod noise;

pub use binaural::{Binaural, BinauralDesign};
pub use headphones::{Headphones, Hearing, Listener};
pub use limiter::Limiter;
pub use noise::PinkNoise;

use crate::geometry::unit;
use crate::layout::Speaker;

/// A loudspeaker counts as a surround from 84° on, so that one at the side does.
const SURROUND_COSINE: f64 = 0.1;

/// A loudspeaker's gains in a stereo fold-down, at constant power. Those at ±30° or further to the side
/// go to one channel alone, and those behind are 3 dB down, as in ITU-R BS.775.
pub fn fold_down(speaker: &Speaker) -> [f32; 2] {
    let toward = unit(&speaker.position);
    let left = if speaker.subwoofer { 0.0 } else { (2.0 * toward.y).clamp(-1.0, 1.0) };
    let is_surround = toward.x < SURROUND_COSINE && !speaker.subwoofer;
    let power = if is_surround { 0.5 } else { 1.0 };
    [left, -left].map(|side| (power * (1.0 + side) / 2.0).sqrt() as f32)
}
