//! Arithmetic on one number or on several.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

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

    /// Returns `value` in every lane.
    fn splat(value: f64) -> Self;
    /// Returns `self * factor + addend`, fused where the processor can.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// Returns the square root.
    fn sqrt(self) -> Self;
    /// Returns the absolute value.
    fn abs(self) -> Self;
    /// Returns the smaller of the two numbers, or `other` if either is NaN.
    fn min(self, other: Self) -> Self;
    /// Returns the larger of the two numbers, or `other` if either is NaN.
    fn max(self, other: Self) -> Self;
    /// Returns the mask of `self < other`, which is false if either is NaN.
    fn below(self, other: Self) -> Self::Mask;
    /// Returns `yes` where `mask` holds, and `no` elsewhere.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Returns the exponential. Vectors saturate for arguments beyond ±708.
    fn exp(self) -> Self;
    /// Returns the natural logarithm, or NaN for a negative number.
    fn ln(self) -> Self;

    /// Applies [`select`](Self::select) to each of several fields.
    #[inline(always)]
    fn select_all<const N: usize>(mask: Self::Mask, mut yes: [Self; N], no: [Self; N]) -> [Self; N] {
        for i in 0..N {
            yes[i] = Self::select(mask, yes[i], no[i]);
        }
        yes
    }

    /// Returns true if the `mask` holds in every lane. The default never finds that, so use this only to skip work.
    #[inline(always)]
    fn everywhere(_mask: Self::Mask) -> bool {
        false
    }

    /// Returns zero in every lane.
    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    /// Returns `1 / self`.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::splat(1.0) / self
    }

    /// Returns `self * self`.
    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }

    /// Returns the mask of `self > 0`, which is false for NaN.
    #[inline(always)]
    fn positive(self) -> Self::Mask {
        Self::zero().below(self)
    }
}

/// Returns the scalar product of `a` and `b`.
#[inline(always)]
pub fn dot<R: Real, const D: usize>(a: &[R; D], b: &[R; D]) -> R {
    let mut sum = a[0] * b[0];
    for d in 1..D {
        sum = a[d].mul_add(b[d], sum);
    }
    sum
}

/// Returns a cubic step that rises from zero to one as `x` goes from `start` to `end`.
#[inline(always)]
pub fn smooth_step<R: Real>(x: R, start: f64, end: f64) -> R {
    let ramp = ((x - start) * (end - start).recip()).max(R::zero()).min(R::splat(1.0));
    ramp * ramp * (ramp * -2.0 + 3.0)
}
