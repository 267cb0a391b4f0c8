//! Released names that have been replaced.

/// Deprecated: use `ProductEditor`. A trait's old name is a re-export, on which Rust gives no warning.
pub use crate::ProductEditor as Look;

/// The old name of [`Snapshot`](crate::Snapshot).
#[deprecated(note = "use `Snapshot`")]
pub type Scene = crate::Snapshot;

/// The old name of [`GestureSink`](crate::GestureSink).
#[deprecated(note = "use `GestureSink`")]
pub type Host = crate::GestureSink;

/// Deprecated: use [`products`](crate::products).
pub mod looks {
    #[expect(deprecated, reason = "this is its old path")]
    pub use super::Scene;
    pub use crate::{ProductEditor as Look, Section};

    /// The old name of [`editor_for`](crate::products::editor_for).
    #[deprecated(note = "use `products::editor_for`")]
    pub fn of(product: panoply_engine::Product) -> Box<dyn Look> {
        crate::products::editor_for(product)
    }
}
