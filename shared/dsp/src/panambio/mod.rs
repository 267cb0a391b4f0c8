//! 5.1 over two crosstalk-cancelled stereo dipoles, after Armelloni, Martignon and Farina, "Comparison
//! between different surround reproduction systems: ITU 5.1 vs PanAmbio 4.1".

mod design;
mod inversion;
mod plant;
mod render;
mod shuffler;

pub use design::{Design, Dipole, Filters, Model, Timing};
pub use inversion::Refinements;
pub use render::{Levels, Renderer, kernel, speakers};
pub use shuffler::shuffled_kernel;
