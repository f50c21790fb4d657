//! The exponential and logarithm of vectors, to about two units in the last place.

use crate::Vector;
use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// The high part of ln 2, which has so few bits that whole multiples of it are exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xFFFF_FFFF);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
/// A number that rounds another to a whole number when it is added and then subtracted.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// The coefficients 1/k! of the series of exp.
const EXP_SERIES: [f64; 13] = {
    let mut series = [1.0; 13];
    let mut k = 1;
    while k < series.len() {
        series[k] = series[k - 1] / k as f64;
        k += 1;
    }
    series
};

/// The coefficients 2/(2k + 1) of the series of 2 atanh.
const ATANH_SERIES: [f64; 10] = {
    let mut series = [0.0; 10];
    let mut k = 0;
    while k < series.len() {
        series[k] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    series
};

/// Returns exp x as 2^k exp r, with |r| ≤ ln 2 / 2.
#[inline(always)]
pub(crate) fn exp<V: Vector>(x: V) -> V {
    let x = V::splat(708.0).min(V::splat(-708.0).max(x));
    let k = x.mul_add(V::splat(LOG2_E), V::splat(ROUNDER)) - ROUNDER;
    let r = k.mul_add(V::splat(-LN_2_LOW), k.mul_add(V::splat(-LN_2_HIGH), x));
    polynomial(r, &EXP_SERIES).scale(k)
}

/// Returns ln x as k ln 2 + 2 atanh((m − 1)/(m + 1)), with m between √½ and √2.
#[inline(always)]
pub(crate) fn ln<V: Vector>(x: V) -> V {
    let (m, k) = x.split();
    let large = V::splat(SQRT_2).below(m);
    let (m, k) = (V::select(large, m * 0.5, m), V::select(large, k + 1.0, k));
    let z = (m - 1.0) / (m + 1.0);
    let ln = k.mul_add(V::splat(LN_2), z * polynomial(z * z, &ATANH_SERIES));
    V::select(x.positive(), ln, V::splat(f64::NAN))
}

/// Evaluates a polynomial by Horner's rule on the even and the odd terms apart, which halves the chain
/// of dependent operations.
#[inline(always)]
fn polynomial<V: Vector, const N: usize>(x: V, coefficients: &[f64; N]) -> V {
    let square = x * x;
    let mut sums = [V::zero(); 2];
    for k in (1..N).rev() {
        let coefficient = V::splat(coefficients[k]);
        sums[k % 2] = if k + 2 >= N { coefficient } else { sums[k % 2].mul_add(square, coefficient) };
    }
    sums[0].mul_add(x, sums[1]).mul_add(x, V::splat(coefficients[0]))
}
