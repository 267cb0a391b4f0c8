//! Views of plain snapshots.

pub mod canvas;
pub mod chart;
mod diagrams;
pub mod plan;

pub use diagrams::{Picture, makita, pattern};
