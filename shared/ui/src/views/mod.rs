//! Views of plain snapshots.

pub mod canvas;
pub mod chart;
mod diagram_column;
mod diagrams;
mod energy_map;
mod meter_bridge;
pub mod plan;

pub(crate) use diagram_column::Diagrams;
pub use diagrams::Picture;
pub(crate) use energy_map::energy_map;
pub(crate) use meter_bridge::meter_bridge;
