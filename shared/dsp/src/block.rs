//! The unit in which all renderers work.

use std::ops::{Deref, DerefMut};

/// Samples in a [`Block`], which is also the period of all control calculations.
pub const BLOCK: usize = 64;

/// One channel's samples for one control period, aligned for the widest vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct Block(pub [f32; BLOCK]);

impl Block {
    /// All zeros.
    pub const SILENCE: Self = Self([0.0; BLOCK]);

    /// A block whose sample n is `sample(n)`.
    #[inline(always)]
    pub fn from_fn(mut sample: impl FnMut(usize) -> f32) -> Self {
        // A plain loop is inlined and vectorised where `array::from_fn` is not.
        let mut block = Self::SILENCE;
        for (n, slot) in block.iter_mut().enumerate() {
            *slot = sample(n);
        }
        block
    }

    /// Whether every sample is zero.
    #[inline(always)]
    pub fn is_silent(&self) -> bool {
        // The loop has no early exit, so that it is vectorised. The shift drops the sign of −0.
        self[0] == 0.0 && self.iter().fold(0, |bits, x| bits | x.to_bits()) << 1 == 0
    }

    /// The largest magnitude.
    #[inline(always)]
    pub fn peak(&self) -> f32 {
        // Magnitudes order as their bit patterns do, and an integer maximum is vectorised.
        f32::from_bits(self.iter().fold(0, |peak, x| peak.max(x.abs().to_bits())))
    }

    /// Adds `other` times `gain`.
    #[inline(always)]
    pub fn add(&mut self, other: &Self, gain: f32) {
        for (y, x) in self.iter_mut().zip(other.iter()) {
            *y += gain * x;
        }
    }
}

impl Deref for Block {
    type Target = [f32; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Block {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
