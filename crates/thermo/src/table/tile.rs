//! One polynomial of a − RT ln ρ, and the properties that follow from it.

use crate::{Detail, State};
use phivol_simd::{LANES, Pack, Real, Vector};

/// The number of powers of ρ − ρ₀ for each power of T − T₀. The coefficients and the centre fill three cache lines.
pub(super) const ROWS: [usize; 6] = [7, 5, 4, 3, 2, 1];
pub(super) const TERMS: usize = 22;

/// The gas constant in the pressure and in the entropy. The two differ slightly for a mixture.
#[derive(Clone, Copy)]
pub(crate) struct Gas {
    pub of_pressure: f64,
    pub of_entropy: f64,
}

/// The polynomial of one tile: the coefficients row by row, then the centre ρ₀ and T₀.
#[derive(Clone, Copy)]
pub(super) struct TableTile([Pack; 3]);

impl TableTile {
    /// The placeholder for a tile on which no polynomial meets the tolerance.
    pub const NONE: Self = Self([Pack::NAN; 3]);

    #[inline(always)]
    pub fn prefetch(&self) {
        self.0.iter().for_each(phivol_simd::prefetch);
    }

    pub fn new(coefficients: [f64; TERMS], centre: [f64; 2]) -> Self {
        let entry = |i: usize| if i < TERMS { coefficients[i] } else { centre[i - TERMS] };
        Self(std::array::from_fn(|line| Pack::from_fn(|i| entry(line * LANES + i))))
    }
}

/// Returns a polynomial's value, its derivative and half its second derivative, by Horner's rule.
#[inline(always)]
fn horner<R: Real, const N: usize>(x: R, coefficients: [R; N]) -> [R; 3] {
    let mut sums = [coefficients[N - 1], R::zero(), R::zero()];
    for step in 1..N {
        sums[2] = if step <= 2 { sums[1] } else { sums[2].mul_add(x, sums[1]) };
        sums[1] = if step == 1 { sums[0] } else { sums[1].mul_add(x, sums[0]) };
        sums[0] = sums[0].mul_add(x, coefficients[N - 1 - step]);
    }
    sums
}

#[inline(always)]
fn line<V: Vector>(tiles: [&TableTile; LANES], line: usize) -> [V; LANES] {
    let mut records = [&Pack::ZERO; LANES];
    for lane in 0..LANES {
        records[lane] = &tiles[lane].0[line];
    }
    V::transpose(records)
}

/// Evaluates the state in each lane with that lane's tile.
#[inline(always)]
pub(super) fn evaluate<V: Vector>(tiles: [&TableTile; LANES], gas: Gas, rho: V, t: V, detail: Detail) -> State<V> {
    let [d0, d1, d2, e0, e1, f0, rho_0, t_0] = line::<V>(tiles, 2);
    let (x, y) = (rho - rho_0, t - t_0);
    let (d, e) = (horner(x, [d0, d1, d2]), horner(x, [e0, e1]));
    let [b1, b2, b3, b4, c0, c1, c2, c3] = line::<V>(tiles, 1);
    let c = horner(x, [c0, c1, c2, c3]);
    let [a0, a1, a2, a3, a4, a5, a6, b0] = line::<V>(tiles, 0);
    let (a, b) = (horner(x, [a0, a1, a2, a3, a4, a5, a6]), horner(x, [b0, b1, b2, b3, b4]));

    let [f, f_t, half_f_tt] = horner(y, [a[0], b[0], c[0], d[0], e[0], f0]);
    let [f_rho, f_rho_t, _] = horner(y, [a[1], b[1], c[1], d[1], e[1]]);
    let [half_f_rho_rho, ..] = horner(y, [a[2], b[2], c[2], d[2]]);
    let (r, rt) = (gas.of_pressure, t * gas.of_pressure);
    State {
        density: rho,
        temperature: t,
        pressure: rho * rho.mul_add(f_rho, rt),
        energy: f - t * f_t,
        dp_drho: (rho * 2.0).mul_add(rho.mul_add(half_f_rho_rho, f_rho), rt),
        dp_dt: rho * rho.mul_add(f_rho_t, V::splat(r)),
        cv: t * half_f_tt * -2.0,
        entropy: if detail == Detail::Full { rho.ln() * -gas.of_entropy - f_t } else { V::zero() },
    }
}
