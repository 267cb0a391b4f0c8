//! Views of plain snapshots.

pub mod canvas;
pub mod chart;
mod diagrams;
mod energy_map;
pub mod plan;

pub use diagrams::{Picture, makita, pattern};
pub(crate) use energy_map::energy_map;
