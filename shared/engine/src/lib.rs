//! The five plugins without a host: their parameters, their state and their processing.
//!
//! The bundles, the command, the editors and the analysis all run on this crate, so they cannot disagree.
//! An [`Instance`] holds what the user has set, and a [`Processor`] plays it.

mod controls;
mod flags;
mod instance;
mod lanes;
mod meters;
pub mod offline;
pub mod params;
mod processor;
pub mod products;
pub mod settings;
pub mod setup;
mod stage;
pub mod state;
mod track;
mod trajectory;
mod workshop;

pub use flags::Flags;
pub use instance::Instance;
pub use lanes::Lane;
pub use meters::Meters;
pub use panoply_formats::audio::RATES;
pub use params::{Spec, Table, Values};
pub use processor::{Bus, Processor};
pub use products::Product;
pub use setup::Setup;
pub use track::{BusFormat, TrackAdvice};

/// The most sources of an instance, and the most channels of a host's bus.
pub const MAX_CHANNELS: usize = 64;

/// What a host or a file decides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Config {
    pub rate: f64,
    pub inputs: usize,
    pub outputs: usize,
}

/// Locks a mutex. A panic elsewhere is no reason to lose the user's state, so poisoning is ignored.
pub fn lock<T: ?Sized>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Runs work that must not take its thread down. A panic becomes its message.
pub fn contain<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        format!("Internal error: {}", text.unwrap_or("unknown cause"))
    })
}
