//! Parameters. Each is declared once, as a [`Spec`]; hosts, the command, OSC, state and editors read that.

pub mod common;
mod spec;
mod table;

pub(crate) use spec::SMOOTHING_SECONDS;
pub use spec::{Effect, Kind, Spec};
pub use table::{Table, Values};

/// Declares [`Spec`]s as statics, numbering their slots from the first argument. Each one's doc comment is
/// also its help in the editor and the command.
macro_rules! parameters {
    ($slot:expr;) => {};
    ($slot:expr; $(#[doc = $help:literal])+ $name:ident = $spec:expr; $($rest:tt)*) => {
        $(#[doc = $help])+
        pub static $name: $crate::Spec = $spec.help(concat!($($help),+).trim_ascii()).in_slot($slot);
        $crate::params::parameters!($slot + 1; $($rest)*);
    };
}
pub(crate) use parameters;

/// The first slot after those of [`common`].
pub(crate) const OWN_SLOTS: usize = 32;
