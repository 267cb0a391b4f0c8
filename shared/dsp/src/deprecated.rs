//! Released names that have been replaced. Each module takes its own from here, so the old paths still work.

pub(crate) mod filter {
    /// The old name of [`CrossoverCoefficients`](crate::filter::CrossoverCoefficients).
    #[deprecated(note = "use `CrossoverCoefficients`")]
    pub type Split = crate::filter::CrossoverCoefficients;
}
