//! Eight lanes in two AVX2 registers.
//!
//! Safety of every block here: the type is private, and only `dispatch` instantiates a kernel with
//! it, after it has detected the instructions. A `Pack` has the size of the two registers.
#![allow(unsafe_code)]

use crate::bits::{BIASED_INTEGER, MANTISSA, TWO_52};
use crate::{LANES, Pack, Real, Vector};
use std::arch::x86_64::*;
use std::ops::{BitAnd, BitOr, Not};

/// Eight lanes in two AVX2 registers. In a mask, each lane has all bits set or none.
#[derive(Clone, Copy)]
pub(crate) struct Avx2([__m256d; 2]);

macro_rules! halves {
    ($half:ident => $value:expr) => {{
        let mut halves = Self::zero();
        for $half in 0..2 {
            halves.0[$half] = unsafe { $value };
        }
        halves
    }};
}

macro_rules! zip {
    ($a:expr, $b:expr, $intrinsic:expr) => {
        halves!(i => $intrinsic($a.0[i], $b.0[i]))
    };
}

impl Avx2 {
    binary!(plus: _mm256_add_pd, minus: _mm256_sub_pd, times: _mm256_mul_pd, over: _mm256_div_pd);
    binary!(cleared_from: _mm256_andnot_pd);
}

operators!(Avx2);

impl BitAnd for Avx2 {
    type Output = Self;
    binary!(bitand: _mm256_and_pd);
}

impl BitOr for Avx2 {
    type Output = Self;
    binary!(bitor: _mm256_or_pd);
}

impl Not for Avx2 {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self.cleared_from(Self::splat(f64::from_bits(u64::MAX)))
    }
}

impl Real for Avx2 {
    type Mask = Self;

    binary!(min: _mm256_min_pd, max: _mm256_max_pd, below: _mm256_cmp_pd::<_CMP_LT_OQ>);
    transcendentals!();

    #[inline(always)]
    fn everywhere(mask: Self::Mask) -> bool {
        Self::bits(mask) == u8::MAX
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([unsafe { _mm256_set1_pd(value) }; 2])
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        halves!(i => _mm256_fmadd_pd(self.0[i], factor.0[i], addend.0[i]))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        halves!(i => _mm256_sqrt_pd(self.0[i]))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self::splat(-0.0).cleared_from(self)
    }

    #[inline(always)]
    fn select(mask: Self, yes: Self, no: Self) -> Self {
        halves!(i => _mm256_blendv_pd(no.0[i], yes.0[i], mask.0[i]))
    }
}

impl Vector for Avx2 {
    #[inline(always)]
    fn load(pack: &Pack) -> Self {
        halves!(i => _mm256_load_pd(pack.0.as_ptr().add(4 * i)))
    }

    #[inline(always)]
    fn widen(values: &[f32; LANES]) -> Self {
        halves!(i => _mm256_cvtps_pd(_mm_loadu_ps(values.as_ptr().add(4 * i))))
    }

    #[inline(always)]
    fn pack(self) -> Pack {
        unsafe { std::mem::transmute(self.0) }
    }

    #[inline(always)]
    fn transpose(records: [&Pack; LANES]) -> [Self; LANES] {
        let mut fields = [Self::zero(); LANES];
        for field in [0, 2, 4, 6] {
            let first = halves!(i => _mm256_loadu2_m128d(records[4 * i + 2].0[field..].as_ptr(), records[4 * i].0[field..].as_ptr()));
            let second = halves!(i => _mm256_loadu2_m128d(records[4 * i + 3].0[field..].as_ptr(), records[4 * i + 1].0[field..].as_ptr()));
            fields[field] = zip!(first, second, _mm256_unpacklo_pd);
            fields[field + 1] = zip!(first, second, _mm256_unpackhi_pd);
        }
        fields
    }

    #[inline(always)]
    fn bits(mask: Self) -> u8 {
        unsafe { (_mm256_movemask_pd(mask.0[0]) | _mm256_movemask_pd(mask.0[1]) << 4) as u8 }
    }

    #[inline(always)]
    fn scale(self, exponent: Self) -> Self {
        let biased = exponent + BIASED_INTEGER;
        self * halves!(i => _mm256_castsi256_pd(_mm256_slli_epi64::<52>(_mm256_castpd_si256(biased.0[i]))))
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let exponent = halves!(i => _mm256_castsi256_pd(_mm256_srli_epi64::<52>(_mm256_castpd_si256(self.0[i]))));
        (
            self & Self::splat(f64::from_bits(MANTISSA)) | Self::splat(1.0),
            (exponent | Self::splat(TWO_52)) - BIASED_INTEGER,
        )
    }
}
