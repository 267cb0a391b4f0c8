//! The editor that all five plugins share. A [`ProductEditor`] is what one of them adds.
//!
//! Each frame is drawn from a [`Snapshot`] of the instance. The pictures are worked out with the functions
//! that make the sound.

mod cached;
mod deprecated;
mod editor;
mod edits;
mod file_browser;
mod headphones;
mod history;
mod job;
mod keys;
mod messages;
mod mix;
mod output_meter;
mod pages;
mod presets;
pub mod products;
mod snapshot;
mod theme;
mod track;
mod undo;
mod views;
mod widgets;

pub use deprecated::*;
pub use editor::{DEFAULT_SIZE, Editor, MIN_SIZE};
pub use edits::{Gesture, GestureSink};
pub use keys::KeysInUse;
pub use products::{ProductEditor, Section};
pub use snapshot::Snapshot;
pub use views::Picture;
