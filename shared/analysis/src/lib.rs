//! Where listeners will hear a source, and whether the spacing is audible. Everything here is offline.
//!
//! Loudspeakers are monopoles of pressure 1/r in a free field: there is no room and no listener's head.

pub mod coloration;
mod edges;
pub mod field;
pub mod hough;
pub mod locate;
pub mod microphones;
pub mod panning;

pub use field::{Field, Grid, Ideal, Monopoles};
