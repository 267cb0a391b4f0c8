//! The pages that every editor has.

mod layout_generator;
mod layout_table;
mod remote;
mod setup;
mod sound;
mod tracker;

pub(crate) use remote::RemotePage;
pub(crate) use setup::SetupPage;
pub(crate) use sound::SoundPage;
