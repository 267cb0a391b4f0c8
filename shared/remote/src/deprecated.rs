//! Released names that have been replaced.

/// The old name of [`LinkInfo`](crate::LinkInfo).
#[deprecated(note = "use `LinkInfo`")]
pub type Listing = crate::LinkInfo;

/// The old name of [`open_links`](crate::open_links).
#[deprecated(note = "use `open_links`")]
pub fn rooms() -> Vec<crate::LinkInfo> {
    crate::open_links()
}
