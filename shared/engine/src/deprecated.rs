//! Released names that have been replaced. Each module takes its own from here, so the old paths still work.
//!
//! A parameter is known by its address, so its old name is a re-export, on which Rust gives no warning.

pub(crate) mod root {
    /// The old name of [`Voice`](crate::Voice).
    #[deprecated(note = "use `Voice`")]
    pub type Lane = crate::Voice;

    /// The old name of [`catch_panic`](crate::catch_panic).
    #[deprecated(note = "use `catch_panic`")]
    pub fn contain<T>(work: impl FnOnce() -> T) -> Result<T, String> {
        crate::catch_panic(work)
    }
}

pub(crate) mod settings {
    /// The old name of [`Link`](crate::settings::Link).
    #[deprecated(note = "use `Link`")]
    pub type Room = crate::settings::Link;
}

pub(crate) mod polar {
    /// Deprecated: use `RELATIVE_ORDER`.
    pub use crate::products::polar::RELATIVE_ORDER as FOCUS;
}

pub(crate) mod panambio {
    /// Deprecated: use `HEAD_RADIUS`.
    pub use crate::products::panambio::HEAD_RADIUS as HEAD;

    /// The old name of [`FilterDesigner`](crate::products::panambio::FilterDesigner).
    #[deprecated(note = "use `FilterDesigner`")]
    pub type Workbench = crate::products::panambio::FilterDesigner;
}
