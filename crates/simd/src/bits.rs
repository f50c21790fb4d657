//! Constants with which a float is taken apart, and put together.

/// The number 2⁵², at whose size a float's low bits are the integer that was added to it.
pub(crate) const TWO_52: f64 = (1u64 << 52) as f64;
/// A number whose sum with an exponent has that exponent, with its bias, in the low bits.
pub(crate) const BIASED_INTEGER: f64 = TWO_52 + 1023.0;
pub(crate) const MANTISSA: u64 = (1 << 52) - 1;
