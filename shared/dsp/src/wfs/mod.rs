//! Wave field synthesis, after de Bruijn, "Application of Wave Field Synthesis in Videoconferencing".
//!
//! The field is right in the horizontal plane, with loudspeakers taken as monopoles of pressure 1/r.

mod array;
mod bank;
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
mod voice;

pub use array::Array;
pub use drive::{Drive, Source, Synthesis};
pub use prefilter::Shelf;
pub use render::Renderer;
pub use voice::{Voice, VoiceMaker};

/// Blocks between two calculations for a source that moves. Its taps go in a straight line between.
const STRIDE: usize = 3;
/// Blocks between two steps of its prefilter, and between two surveys of the response that this follows.
const CYCLE: usize = 2 * STRIDE;

/// A place in the horizontal plane.
pub type Point = nalgebra::Vector2<f64>;
