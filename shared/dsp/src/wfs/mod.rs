//! Wave field synthesis, after de Bruijn, "Application of Wave Field Synthesis in Videoconferencing".
//!
//! The field is right in the horizontal plane, with loudspeakers taken as monopoles of pressure 1/r.

mod array;
mod drive;
mod fit;
mod opening;
mod panning;
mod prefilter;
mod render;
mod response;
mod ripple;
mod row;
pub mod scene;

pub use array::Array;
pub use drive::{Drive, Source, Synthesis};
pub use prefilter::Shelf;
pub use render::Renderer;

/// Blocks between two calculations for a source that moves. Its taps go in a straight line between.
const STRIDE: usize = 3;

/// A place in the horizontal plane.
pub type Point = nalgebra::Vector2<f64>;
