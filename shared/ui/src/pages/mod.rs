//! The pages that every editor has.

pub mod main;
pub mod remote;
pub mod room;
mod table;
