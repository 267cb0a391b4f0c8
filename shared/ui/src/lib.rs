//! The editor that all five plugins share. A [`Look`] is what one of them adds.
//!
//! Views draw plain snapshots, which the looks work out with the functions that make the sound.

mod browser;
mod editor;
mod edits;
mod job;
mod keys;
pub mod looks;
mod output_meter;
mod pages;
mod theme;
mod track;
mod views;
mod widgets;

pub use editor::{DEFAULT_SIZE, Editor, MIN_SIZE};
pub use edits::{Gesture, Host};
pub use keys::KeysInUse;
pub use looks::{Look, Scene, Section};
pub use views::Picture;
