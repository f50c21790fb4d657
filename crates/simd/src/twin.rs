//! Two vectors as one.

use crate::Real;
use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

/// Two vectors that are worked on in step, each with the result that it would have had alone. This fills the gaps in a
/// long chain of dependent operations, which leaves most of the processor idle.
#[derive(Clone, Copy)]
pub struct Twin<R>(pub R, pub R);

macro_rules! operator {
    ($($operator:ident $method:ident),+) => {$(
        impl<R: $operator<Output = R>> $operator for Twin<R> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    )+};
}

macro_rules! with_number {
    ($($operator:ident $method:ident),+) => {$(
        impl<R: Real> $operator<f64> for Twin<R> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )+};
}

/// Defines methods whose arguments are all twins.
macro_rules! methods {
    ($($method:ident($($argument:ident),*) -> $output:ty;)+) => {$(
        #[inline(always)]
        fn $method(self $(, $argument: Self)*) -> $output {
            Twin(self.0.$method($($argument.0),*), self.1.$method($($argument.1),*))
        }
    )+};
}

operator!(Add add, Sub sub, Mul mul, Div div, BitAnd bitand, BitOr bitor);
with_number!(Add add, Sub sub, Mul mul);

impl<R: Neg<Output = R>> Neg for Twin<R> {
    type Output = Self;
    methods!(neg() -> Self;);
}

impl<R: Not<Output = R>> Not for Twin<R> {
    type Output = Self;
    methods!(not() -> Self;);
}

impl<R: Real> AddAssign for Twin<R> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<R: Real> SubAssign for Twin<R> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl<R: Real> Real for Twin<R> {
    type Mask = Twin<R::Mask>;

    methods! {
        mul_add(factor, addend) -> Self;
        sqrt() -> Self;
        abs() -> Self;
        min(other) -> Self;
        max(other) -> Self;
        below(other) -> Self::Mask;
        exp() -> Self;
        ln() -> Self;
    }

    #[inline(always)]
    fn everywhere(mask: Self::Mask) -> bool {
        R::everywhere(mask.0 & mask.1)
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(R::splat(value), R::splat(value))
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(R::select(mask.0, yes.0, no.0), R::select(mask.1, yes.1, no.1))
    }
}
