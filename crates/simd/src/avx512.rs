//! Eight lanes in one AVX-512 register.
//!
//! Safety of every block here: the type is private, and only `dispatch` instantiates a kernel with
//! it, after it has detected the instructions. A `Pack` has the register's size and alignment.
#![allow(unsafe_code)]

use crate::{LANES, Pack, Real, Vector};
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub(crate) struct Avx512(__m512d);

macro_rules! zip {
    ($a:expr, $b:expr, $intrinsic:expr) => {
        Self(unsafe { $intrinsic($a.0, $b.0) })
    };
}

impl Avx512 {
    binary!(plus: _mm512_add_pd, minus: _mm512_sub_pd, times: _mm512_mul_pd, over: _mm512_div_pd);
}

operators!(Avx512);

impl Real for Avx512 {
    type Mask = __mmask8;

    binary!(min: _mm512_min_pd, max: _mm512_max_pd);
    transcendentals!();

    #[inline(always)]
    fn everywhere(mask: Self::Mask) -> bool {
        Self::bits(mask) == u8::MAX
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { _mm512_set1_pd(value) })
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(unsafe { _mm512_fmadd_pd(self.0, factor.0, addend.0) })
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(unsafe { _mm512_sqrt_pd(self.0) })
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(unsafe { _mm512_abs_pd(self.0) })
    }

    #[inline(always)]
    fn below(self, other: Self) -> __mmask8 {
        unsafe { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0) }
    }

    #[inline(always)]
    fn select(mask: __mmask8, yes: Self, no: Self) -> Self {
        Self(unsafe { _mm512_mask_blend_pd(mask, no.0, yes.0) })
    }
}

impl Vector for Avx512 {
    const IS_ONE_REGISTER: bool = true;

    binary!(scale: _mm512_scalef_pd);

    #[inline(always)]
    fn load(pack: &Pack) -> Self {
        Self(unsafe { _mm512_load_pd(pack.0.as_ptr()) })
    }

    #[inline(always)]
    fn widen(values: &[f32; LANES]) -> Self {
        Self(unsafe { _mm512_cvtps_pd(_mm256_loadu_ps(values.as_ptr())) })
    }

    #[inline(always)]
    fn pack(self) -> Pack {
        unsafe { std::mem::transmute(self.0) }
    }

    #[inline(always)]
    fn transpose(records: [&Pack; LANES]) -> [Self; LANES] {
        let mut fields = [Self::zero(); LANES];
        for half in [0, 4] {
            unsafe {
                // Loading half records side by side does the first of the three rounds of shuffles.
                let mut rows = [_mm512_setzero_pd(); 4];
                for (row, lane) in [0, 1, 4, 5].into_iter().enumerate() {
                    let low = _mm512_castpd256_pd512(_mm256_load_pd(records[lane].0.as_ptr().add(half)));
                    rows[row] = _mm512_insertf64x4::<1>(low, _mm256_load_pd(records[lane + 2].0.as_ptr().add(half)));
                }
                let even = [_mm512_unpacklo_pd(rows[0], rows[1]), _mm512_unpacklo_pd(rows[2], rows[3])];
                let odd = [_mm512_unpackhi_pd(rows[0], rows[1]), _mm512_unpackhi_pd(rows[2], rows[3])];
                fields[half] = Self(_mm512_shuffle_f64x2::<0b10_00_10_00>(even[0], even[1]));
                fields[half + 1] = Self(_mm512_shuffle_f64x2::<0b10_00_10_00>(odd[0], odd[1]));
                fields[half + 2] = Self(_mm512_shuffle_f64x2::<0b11_01_11_01>(even[0], even[1]));
                fields[half + 3] = Self(_mm512_shuffle_f64x2::<0b11_01_11_01>(odd[0], odd[1]));
            }
        }
        fields
    }

    #[inline(always)]
    fn scatter(fields: [Self; LANES], records: &mut [Pack]) {
        let records = &mut records[..LANES];
        unsafe {
            let mut pairs = [[_mm512_setzero_pd(); 4]; 2];
            for i in 0..4 {
                pairs[0][i] = _mm512_unpacklo_pd(fields[2 * i].0, fields[2 * i + 1].0);
                pairs[1][i] = _mm512_unpackhi_pd(fields[2 * i].0, fields[2 * i + 1].0);
            }
            for (odd, [a, b, c, d]) in pairs.into_iter().enumerate() {
                let low = [_mm512_shuffle_f64x2::<0b01_00_01_00>(a, b), _mm512_shuffle_f64x2::<0b01_00_01_00>(c, d)];
                let high = [_mm512_shuffle_f64x2::<0b11_10_11_10>(a, b), _mm512_shuffle_f64x2::<0b11_10_11_10>(c, d)];
                for (first, [front, back]) in [(odd, low), (odd + 4, high)] {
                    records[first] = Self(_mm512_shuffle_f64x2::<0b10_00_10_00>(front, back)).pack();
                    records[first + 2] = Self(_mm512_shuffle_f64x2::<0b11_01_11_01>(front, back)).pack();
                }
            }
        }
    }

    #[inline(always)]
    fn bits(mask: __mmask8) -> u8 {
        mask
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        unsafe {
            (Self(_mm512_getmant_pd::<_MM_MANT_NORM_1_2, _MM_MANT_SIGN_ZERO>(self.0)), Self(_mm512_getexp_pd(self.0)))
        }
    }
}
