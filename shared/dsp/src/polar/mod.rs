//! Ring panning, after Morrell and Reiss, "Variable-Polar Pattern Synthesis for Use in Two Dimensional
//! Sound Reproduction".

mod law;
mod render;
mod ring;

pub use law::{Pattern, Source};
pub use render::Renderer;
pub use ring::Ring;
