//! Panning with a variable pattern, on a ring and with height, after Morrell and Reiss, "Variable-Polar Pattern Synthesis for Use in Two Dimensional
//! Sound Reproduction".

mod coverage;
mod law;
mod panner;
mod render;
mod ring;
mod sphere;
mod tilt;
mod voice;

pub use law::{Pattern, Source};
pub use panner::{Panner, REFERENCE_DISTANCE, SpatialSource};
pub use render::Renderer;
pub use ring::Ring;
