//! Outside formats: bytes in, DSP types out.
//!
//! An error is a sentence for the user that names the cause. Functions that take a path put it first.

pub mod adm;
pub mod audio;
pub mod automation;
pub mod file;
pub mod headphone_eq;
pub mod layout;
pub mod osc;
pub mod sofa;
mod table;
pub mod text;
pub mod tracker;
pub mod units;

/// A value, or the cause of its failure in words for the user.
pub type Result<T> = std::result::Result<T, String>;

/// Runs another crate's parser, which may panic on a damaged file.
fn guarded<T>(parse: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err("it is damaged".to_owned()))
}
