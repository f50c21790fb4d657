//! Eight-lane arithmetic with the instruction set chosen at run time.
//!
//! A formula is written once, generic over [`Real`], and then works on one `f64` or on eight.
//! Data rests in [`Pack`]s; a [`Kernel`] loads them into registers, and [`dispatch`] runs it with
//! the best instructions that the processor has.
//!
//! Everything that a kernel calls with a [`Vector`] must be `#[inline(always)]`, closures included:
//! code that is not inlined is compiled without the wide instructions, and is many times slower.

#[macro_use]
mod operators;

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod dispatch;
mod math;
mod pack;
mod scalar;
mod twin;

pub use dispatch::{InstructionSet, Kernel, dispatch, prefetch};
pub use pack::Pack;
pub use twin::Twin;

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

/// Numbers in a [`Pack`]. It is the same for every instruction set, so data has one layout.
pub const LANES: usize = 8;

/// One number, or several that are worked on together.
pub trait Real:
    Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + SubAssign
{
    /// The outcome of a comparison.
    type Mask: Copy + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask> + Not<Output = Self::Mask>;

    /// `value` in every lane.
    fn splat(value: f64) -> Self;
    /// `self * factor + addend`, fused where the processor can.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The smaller; `other` if either is NaN.
    fn min(self, other: Self) -> Self;
    /// The larger; `other` if either is NaN.
    fn max(self, other: Self) -> Self;
    /// `self < other`; false if either is NaN.
    fn below(self, other: Self) -> Self::Mask;
    /// `yes` where `mask` holds, else `no`.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// The exponential. Vectors saturate beyond ±708.
    fn exp(self) -> Self;
    /// The natural logarithm; NaN for negative numbers.
    fn ln(self) -> Self;

    /// Zero in every lane.
    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    /// `1 / self`.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::splat(1.0) / self
    }

    /// `self * self`.
    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }

    /// `self > 0`; false for NaN.
    #[inline(always)]
    fn positive(self) -> Self::Mask {
        Self::zero().below(self)
    }
}

/// [`LANES`] numbers in registers.
pub trait Vector: Real {
    /// Whether one register holds it. Only then does a [`Twin`] find enough of them.
    const IS_ONE_REGISTER: bool = false;

    /// Reads a pack.
    fn load(pack: &Pack) -> Self;
    /// Reads single-precision numbers.
    fn widen(values: &[f32; LANES]) -> Self;
    /// The lanes, ready to store.
    fn pack(self) -> Pack;
    /// Turns eight records of eight fields into eight fields of eight records.
    fn transpose(records: [&Pack; LANES]) -> [Self; LANES];
    /// Bit `i` is set where the mask holds in lane `i`.
    fn bits(mask: Self::Mask) -> u8;
    /// `self · 2^exponent` for a whole `exponent` within ±1022.
    fn scale(self, exponent: Self) -> Self;
    /// `(m, e)` with `self = m · 2^e` and `1 ≤ m < 2`, for positive normal numbers.
    fn split(self) -> (Self, Self);

    /// The fields of `records[indices[lane]]`.
    #[inline(always)]
    fn gather(records: &[Pack], indices: &[u32; LANES]) -> [Self; LANES] {
        let mut rows = [&Pack::ZERO; LANES];
        for lane in 0..LANES {
            rows[lane] = &records[indices[lane] as usize];
        }
        Self::transpose(rows)
    }

    /// Writes lane `i` of the fields to `records[i]`.
    #[inline(always)]
    fn scatter(fields: [Self; LANES], records: &mut [Pack]) {
        let packs = Self::pack_all(fields);
        let rows = Self::transpose(packs.each_ref());
        records[..LANES].copy_from_slice(&Self::pack_all(rows));
    }

    /// Reads several packs.
    #[inline(always)]
    fn load_all<const N: usize>(packs: &[Pack; N]) -> [Self; N] {
        let mut vectors = [Self::zero(); N];
        for i in 0..N {
            vectors[i] = Self::load(&packs[i]);
        }
        vectors
    }

    /// Several vectors, ready to store.
    #[inline(always)]
    fn pack_all<const N: usize>(vectors: [Self; N]) -> [Pack; N] {
        let mut packs = [Pack::ZERO; N];
        for i in 0..N {
            packs[i] = vectors[i].pack();
        }
        packs
    }
}

/// The scalar product.
#[inline(always)]
pub fn dot<R: Real, const D: usize>(a: &[R; D], b: &[R; D]) -> R {
    let mut sum = a[0] * b[0];
    for d in 1..D {
        sum = a[d].mul_add(b[d], sum);
    }
    sum
}
