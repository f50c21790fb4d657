//! A [`Pack`] as the portable vector.

use crate::bits::{BIASED_INTEGER, MANTISSA, TWO_52};
use crate::{Kernel, LANES, Pack, Real, Vector, dispatch, math};
use std::ops::{Index, IndexMut};

impl Index<usize> for Pack {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Pack {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

/// Builds an array of `$value` for each `$lane`, unrolled. Thousands of tiny loops in one kernel would
/// take minutes to compile.
macro_rules! lanes {
    (|$lane:ident| $value:expr) => {
        lanes!(@ $lane, $value, 0 1 2 3 4 5 6 7)
    };
    (@ $lane:ident, $value:expr, $($index:literal)*) => {
        [$({
            let $lane: usize = $index;
            $value
        }),*]
    };
}

macro_rules! zip {
    ($a:expr, $b:expr, $operation:expr) => {
        Pack(lanes!(|lane| $operation($a.0[lane], $b.0[lane])))
    };
}

impl Pack {
    binary!(plus: std::ops::Add::add, minus: std::ops::Sub::sub, times: std::ops::Mul::mul, over: std::ops::Div::div);
}

operators!(Pack);

impl Real for Pack {
    type Mask = u8;

    binary!(min: Real::min, max: Real::max);

    // Inlined, these two make kernels so long that they take minutes to compile.
    #[inline(never)]
    fn exp(self) -> Self {
        dispatch(Exponential(self))
    }

    #[inline(never)]
    fn ln(self) -> Self {
        dispatch(Logarithm(self))
    }

    #[inline(always)]
    fn everywhere(mask: Self::Mask) -> bool {
        Self::bits(mask) == u8::MAX
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(lanes!(|lane| Real::mul_add(self.0[lane], factor.0[lane], addend.0[lane])))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(lanes!(|lane| self.0[lane].sqrt()))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(lanes!(|lane| self.0[lane].abs()))
    }

    #[inline(always)]
    fn below(self, other: Self) -> u8 {
        let [a, b, c, d, e, f, g, h] = lanes!(|lane| u8::from(self.0[lane] < other.0[lane]) << lane);
        a | b | c | d | e | f | g | h
    }

    #[inline(always)]
    fn select(mask: u8, yes: Self, no: Self) -> Self {
        Self(lanes!(|lane| if mask >> lane & 1 == 1 { yes.0[lane] } else { no.0[lane] }))
    }
}

/// The kernels with which a plain pack gets the processor's wide instructions for these two.
struct Exponential(Pack);

impl Kernel for Exponential {
    type Output = Pack;

    #[inline(always)]
    fn run<V: Vector>(self) -> Pack {
        math::exp(V::load(&self.0)).pack()
    }
}

struct Logarithm(Pack);

impl Kernel for Logarithm {
    type Output = Pack;

    #[inline(always)]
    fn run<V: Vector>(self) -> Pack {
        math::ln(V::load(&self.0)).pack()
    }
}

impl Vector for Pack {
    #[inline(always)]
    fn load(pack: &Pack) -> Self {
        *pack
    }

    #[inline(always)]
    fn widen(values: &[f32; LANES]) -> Self {
        Self(lanes!(|lane| values[lane].into()))
    }

    #[inline(always)]
    fn pack(self) -> Pack {
        self
    }

    #[inline]
    fn transpose(records: [&Pack; LANES]) -> [Self; LANES] {
        std::array::from_fn(|field| Self::from_fn(|lane| records[lane][field]))
    }

    #[inline(always)]
    fn bits(mask: u8) -> u8 {
        mask
    }

    #[inline(always)]
    fn scale(self, exponent: Self) -> Self {
        Self(lanes!(|lane| self.0[lane] * f64::from_bits((exponent.0[lane] + BIASED_INTEGER).to_bits() << 52)))
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let mantissa = Self(lanes!(|lane| f64::from_bits(self.0[lane].to_bits() & MANTISSA | 1f64.to_bits())));
        let exponent = Self(lanes!(|lane| f64::from_bits(self.0[lane].to_bits() >> 52 | TWO_52.to_bits())));
        (mantissa, exponent - BIASED_INTEGER)
    }
}
