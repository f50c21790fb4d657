//! A function of δ and τ with its derivatives.
//!
//! Derivatives are scaled, as is usual for Helmholtz energies: `dt` is δτ ∂²f/∂δ∂τ. Everything is
//! written to third order and inlined, so the compiler drops whatever a caller does not read.

use phivol_simd::Real;

/// A function of one variable x with its scaled derivatives: f, x f′, x² f″ and x³ f‴.
pub(super) type Series<R> = [R; 4];

/// Returns the series of exp g, divided by its value, from the three derivatives of g.
#[inline(always)]
pub(super) fn exponential<R: Real>([g1, g2, g3]: [R; 3]) -> Series<R> {
    let second = g1.mul_add(g1, g2);
    [R::splat(1.0), g1, second, g1 * (second + g2 * 2.0) + g3]
}

/// Returns the series of x^p, divided by its value.
#[inline(always)]
pub(super) fn power(p: f64) -> Series<f64> {
    [1.0, p, p * (p - 1.0), p * (p - 1.0) * (p - 2.0)]
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Jet<R> {
    pub value: R,
    pub d: R,
    pub t: R,
    pub dd: R,
    pub dt: R,
    pub tt: R,
    pub ddd: R,
    pub ddt: R,
    pub dtt: R,
    pub ttt: R,
}

/// Builds a jet whose every field is `$body`, with each listed jet's name standing for that field of it.
macro_rules! fieldwise {
    ($($jet:ident),* => $body:expr) => {
        fieldwise!(@all [value d t dd dt tt ddd ddt dtt ttt] ($($jet)*) $body)
    };
    (@all [$($field:ident)*] $jets:tt $body:expr) => {
        Jet { $($field: fieldwise!(@one $field $jets $body)),* }
    };
    (@one $field:ident ($($jet:ident)*) $body:expr) => {{
        $(let $jet = $jet.$field;)*
        $body
    }};
}

impl<R: Real> Jet<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        fieldwise!(=> R::zero())
    }

    /// Returns the jet of scale · f(δ) · g(τ), for series that start with one.
    #[inline(always)]
    pub fn separable(scale: R, f: Series<R>, g: Series<R>) -> Self {
        let (d, dd) = (scale * f[1], scale * f[2]);
        Self {
            value: scale,
            d,
            t: scale * g[1],
            dd,
            dt: d * g[1],
            tt: scale * g[2],
            ddd: scale * f[3],
            ddt: dd * g[1],
            dtt: d * g[2],
            ttt: scale * g[3],
        }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let this = self;
        fieldwise!(this, other => this + other)
    }

    /// Returns self + factor · other.
    #[inline(always)]
    pub fn plus_scaled(self, factor: R, other: Self) -> Self {
        let this = self;
        fieldwise!(this, other => other.mul_add(factor, this))
    }

    #[inline(always)]
    pub fn splat(constant: &Jet<f64>) -> Self {
        fieldwise!(constant => R::splat(constant))
    }

    #[inline(always)]
    pub fn plus_function_of_delta(self, f: Series<R>) -> Self {
        Self { value: self.value + f[0], d: self.d + f[1], dd: self.dd + f[2], ddd: self.ddd + f[3], ..self }
    }

    #[inline(always)]
    pub fn plus_function_of_tau(self, f: Series<R>) -> Self {
        Self { value: self.value + f[0], t: self.t + f[1], tt: self.tt + f[2], ttt: self.ttt + f[3], ..self }
    }

    /// Returns the product with f(δ), whose series starts with one.
    #[inline(always)]
    pub fn times_function_of_delta(self, f: Series<R>) -> Self {
        let Self { value, d, t, dd, dt, tt, ddd, ddt, dtt, .. } = self;
        Self {
            d: d + f[1] * value,
            dd: dd + f[1] * d * 2.0 + f[2] * value,
            dt: dt + f[1] * t,
            ddd: ddd + (f[1] * dd + f[2] * d) * 3.0 + f[3] * value,
            ddt: ddt + f[1] * dt * 2.0 + f[2] * t,
            dtt: dtt + f[1] * tt,
            ..self
        }
    }

    /// Returns the product with f(τ), whose series starts with one.
    #[inline(always)]
    pub fn times_function_of_tau(self, f: Series<R>) -> Self {
        self.transposed().times_function_of_delta(f).transposed()
    }

    #[inline(always)]
    fn transposed(self) -> Self {
        let Self { value, d, t, dd, dt, tt, ddd, ddt, dtt, ttt } = self;
        Self { value, d: t, t: d, dd: tt, dt, tt: dd, ddd: ttt, ddt: dtt, dtt: ddt, ttt: ddd }
    }

    /// Returns the composition f(self), from f and its unscaled derivatives at `self.value` (Faà di Bruno).
    #[inline(always)]
    pub fn inside(self, f: Series<R>) -> Self {
        let Self { d, t, dd, dt, tt, ddd, ddt, dtt, ttt, .. } = self;
        Self {
            value: f[0],
            d: f[1] * d,
            t: f[1] * t,
            dd: f[1] * dd + f[2] * d * d,
            dt: f[1] * dt + f[2] * d * t,
            tt: f[1] * tt + f[2] * t * t,
            ddd: f[1] * ddd + f[2] * d * dd * 3.0 + f[3] * d * d * d,
            ddt: f[1] * ddt + f[2] * (d * dt * 2.0 + t * dd) + f[3] * d * d * t,
            dtt: f[1] * dtt + f[2] * (t * dt * 2.0 + d * tt) + f[3] * d * t * t,
            ttt: f[1] * ttt + f[2] * t * tt * 3.0 + f[3] * t * t * t,
        }
    }
}
