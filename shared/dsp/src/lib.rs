//! Panoply's signal processing: no framework, GUI, file or socket.
//!
//! Each method is a pure geometry function (settings in, gains and delays out) and a renderer that
//! ramps toward its result. Renderers work on whole [`Block`]s and allocate only in `new`.
//!
//! | Method | Start from | Then play it with |
//! |---|---|---|
//! | ring panning | [`polar::Ring`] | [`polar::Renderer`] |
//! | compensated amplitude panning | [`cap::Law`] | [`cap::Renderer`] |
//! | crosstalk cancellation | [`panambio::Design`] | [`panambio::Renderer`] |
//! | wave field synthesis | [`wfs::Drive`] | [`wfs::Renderer`] |
//! | headphones | [`monitor::Hearing`] | [`monitor::Headphones`] |
//!
//! All take their loudspeakers from a [`layout::Layout`], and use the axes of [`geometry`].

pub mod air;
pub mod align;
mod bits;
mod block;
pub mod cap;
pub mod convolver;
pub mod delay;
mod deprecated;
pub mod filter;
pub mod geometry;
pub mod head;
pub mod layout;
pub mod mixer;
pub mod monitor;
pub mod panambio;
pub mod polar;
pub mod ramp;
pub mod response;
pub mod simd;
pub mod taps;
pub mod vbip;
pub mod wfs;
pub mod xtc;

pub use bits::set_bits;
pub use block::{BLOCK, Block};

/// A value of a frequency response. A delay of t seconds is `exp(-jωt)`.
pub type Complex = realfft::num_complex::Complex64;

/// In metres a second.
pub const SPEED_OF_SOUND: f64 = 343.0;

/// The amplitude ratio of a level in decibels.
#[inline]
pub fn from_db(db: f64) -> f64 {
    10f64.powf(db / 20.0)
}

/// The level in decibels of an amplitude ratio, no lower than −400.
pub fn to_db(amplitude: f64) -> f64 {
    20.0 * amplitude.abs().max(1e-20).log10()
}
