//! Sets of channels or voices, kept as the bits of a number.

/// The places of the bits that are set, from the lowest up.
///
/// ```
/// assert!(panoply_dsp::set_bits(0b1010).eq([1, 3]));
/// ```
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let place = std::num::NonZero::new(bits)?.trailing_zeros() as usize;
        bits &= bits - 1;
        Some(place)
    })
}
