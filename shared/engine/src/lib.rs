//! The five plugins without a host: their parameters, their state and their processing.
//!
//! The bundles, the command, the editors and the analysis all run on this crate, so they cannot disagree.
//! An [`Instance`] holds what the user has set, and a [`Processor`] plays it.

mod alignment;
mod deprecated;
mod dry;
mod flags;
mod headphone_files;
mod inputs;
mod instance;
mod listening;
mod meters;
pub mod motion;
pub mod offline;
pub mod params;
mod processor;
pub mod products;
mod remote_settings;
pub mod settings;
pub mod setup;
mod signal_chain;
mod silence;
mod smoothing;
pub mod state;
mod timeline;
mod track;
mod trajectory;
mod voices;
mod worker;

pub use deprecated::root::*;
pub use flags::Flags;
pub use headphone_files::{HeadphoneFiles, MeasuredRoom};
pub use instance::{Checkpoint, Instance};
pub use listening::Listen;
pub use meters::{Meters, SumLoss};
pub use panoply_formats::audio::RATES;
pub use params::{Spec, Table, Values};
pub use processor::{Bus, Processor};
pub use products::Product;
pub use remote_settings::{ObjectScale, RemoteSettings, TrackerSettings};
pub use setup::Setup;
pub use timeline::Transport;
pub use track::{BusFormat, TrackAdvice};
pub use voices::Voice;

/// The most sources of an instance, and the most channels of a host's bus.
pub const MAX_CHANNELS: usize = 64;

/// What a host or a file decides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Config {
    /// The sample rate, in hertz.
    pub rate: f64,
    /// How many channels come in.
    pub inputs: usize,
    /// How many channels go out.
    pub outputs: usize,
}

/// Locks a mutex. A panic elsewhere is no reason to lose the user's state, so poisoning is ignored.
pub fn lock<T: ?Sized>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Runs work that must not take its thread down. A panic becomes its message.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let literal = panic.downcast_ref::<&str>().copied();
        format!("Internal error: {}", formatted.or(literal).unwrap_or("unknown cause"))
    })
}
