//! The terms of a reduced Helmholtz energy α(δ, τ), in the forms of Span (2000).

use super::jet::{Jet, Series, exponential, power};
use phivol_simd::Real;

/// The number of whole powers of δ, from δ⁰ up, that are tabulated.
pub(super) const DELTA_POWERS: usize = 16;
/// The largest number of distinct powers of τ in one [`Polynomial`].
pub(super) const TAU_POWERS: usize = 64;

/// The exponent below which a bell-shaped term and its derivatives are lost in round-off. The terms that shape the critical
/// region are skipped far from it.
const NEGLIGIBLE: f64 = -64.0;

/// The arguments of α, with the powers and logarithms that terms share.
pub(super) struct Arguments<R> {
    pub delta: R,
    pub tau: R,
    pub ln_tau: R,
    pub delta_powers: [R; DELTA_POWERS],
    pub tau_powers: [R; TAU_POWERS],
}

/// The way to compute one power of τ. The first two, τ⁰ and τ¹, are given.
#[derive(Clone, Copy)]
pub(super) enum TauPower {
    /// The product of two earlier powers, which is much cheaper than an exponential.
    Product(usize, usize),
    Exponential(f64),
}

/// The term n δ^d τ^t.
pub(super) struct Monomial {
    pub d: usize,
    /// The index of τ^t in `tau_powers`.
    pub t: usize,
    /// The coefficient n times the constant factors of the derivatives.
    pub coefficients: Jet<f64>,
}

/// A group of monomials that share the factor exp(−c δ^l); l = 0 stands for no factor.
pub(super) struct Family {
    pub c: f64,
    pub l: usize,
    pub monomials: Vec<Monomial>,
}

impl Family {
    #[inline(always)]
    pub fn add_to<R: Real>(&self, alpha: Jet<R>, x: &Arguments<R>) -> Jet<R> {
        let mut sum = Jet::zero();
        for term in &self.monomials {
            let powers = x.delta_powers[term.d % DELTA_POWERS] * x.tau_powers[term.t % TAU_POWERS];
            sum = sum.plus_scaled(powers, Jet::splat(&term.coefficients));
        }
        if self.l == 0 {
            return alpha.plus(sum);
        }
        let g = scaled(x.delta_powers[self.l % DELTA_POWERS] * -self.c, power(self.l as f64));
        alpha.plus_scaled(g[0].exp(), sum.times_function_of_delta(exponential([g[1], g[2], g[3]])))
    }
}

/// A group of families that share their powers of τ.
#[derive(Default)]
pub(super) struct Polynomial {
    pub tau_powers: Vec<TauPower>,
    pub families: Vec<Family>,
}

impl Polynomial {
    #[inline(always)]
    pub fn add_to<R: Real>(&self, mut alpha: Jet<R>, x: &mut Arguments<R>) -> Jet<R> {
        x.tau_powers[1] = x.tau;
        for (i, recipe) in self.tau_powers.iter().enumerate() {
            x.tau_powers[(i + 2) % TAU_POWERS] = match *recipe {
                TauPower::Product(a, b) => x.tau_powers[a % TAU_POWERS] * x.tau_powers[b % TAU_POWERS],
                TauPower::Exponential(exponent) => (x.ln_tau * exponent).exp(),
            };
        }
        for family in &self.families {
            alpha = family.add_to(alpha, x);
        }
        alpha
    }
}

/// A function of one variable x that stands in an exponent.
#[derive(Clone, Copy)]
pub(super) enum Exponent {
    /// The Gaussian exponent −width (x − centre)².
    Bell { width: f64, centre: f64 },
    /// The exponent −c x^p.
    Power { c: f64, p: f64 },
    /// The exponent 1 / (width (x − centre)² + b), of Gao et al.'s equation for ammonia.
    Peak { width: f64, centre: f64, b: f64 },
}

impl Exponent {
    #[inline(always)]
    fn series<R: Real>(self, x: R) -> Series<R> {
        match self {
            Self::Bell { width, centre } => parabola(x, -width, centre),
            Self::Power { c, p } => scaled((x.ln() * p).exp() * -c, power(p)),
            Self::Peak { width, centre, b } => {
                let q = parabola(x, width, centre);
                let f = (q[0] + b).recip();
                let (u, w) = (q[1] * f, q[2] * f);
                [f, -f * u, f * (u * u * 2.0 - w), f * u * (w - u * u) * 6.0]
            }
        }
    }
}

/// The term n δ^d τ^t exp(f(δ) + g(τ)).
pub(super) struct Separable {
    pub n: f64,
    pub d: usize,
    pub t: f64,
    pub of_delta: Exponent,
    pub of_tau: Exponent,
}

impl Separable {
    #[inline(always)]
    pub fn add_to<R: Real>(&self, alpha: Jet<R>, x: &Arguments<R>) -> Jet<R> {
        let (f, g) = (self.of_delta.series(x.delta), self.of_tau.series(x.tau));
        let exponent = x.ln_tau.mul_add(R::splat(self.t), f[0] + g[0]);
        let is_negligible = exponent.below(R::splat(NEGLIGIBLE));
        if R::everywhere(is_negligible) {
            return alpha;
        }
        let value = bell(exponent, is_negligible, x.delta_powers[self.d % DELTA_POWERS] * self.n);
        alpha.plus(Jet::separable(value, with_power(f, self.d as f64), with_power(g, self.t)))
    }
}

/// A non-analytic critical term of Span and Wagner (1996): n Δ^b δ ψ, with Δ = θ² + B |δ − 1|^2a,
/// θ = 1 − τ + A |δ − 1|^(1/β) and ψ = exp(−C (δ − 1)² − D (τ − 1)²).
pub(super) struct NonAnalytic {
    pub n: f64,
    pub a: f64,
    pub b: f64,
    pub beta: f64,
    pub big_a: f64,
    pub big_b: f64,
    pub big_c: f64,
    pub big_d: f64,
}

impl NonAnalytic {
    #[inline(always)]
    pub fn add_all_to<R: Real>(terms: &[Self], mut alpha: Jet<R>, x: &Arguments<R>) -> Jet<R> {
        let mut is_far = !R::zero().positive();
        for term in terms {
            is_far = is_far & term.decay(x).below(R::splat(NEGLIGIBLE));
        }
        if terms.is_empty() || R::everywhere(is_far) {
            return alpha;
        }
        // The terms are smooth across δ = 1, but their formulas divide by δ − 1.
        let offset = x.delta - 1.0;
        let offset = R::select(offset.abs().below(R::splat(2e-15)), R::splat(2e-15), offset);
        let (ln_offset, stretch) = (offset.abs().ln(), x.delta / offset);
        let (mut theta_squared, mut distance) = (Jet::zero(), Jet::zero());
        let (mut ln_distance, mut inverse) = (R::zero(), R::zero());

        for (i, term) in terms.iter().enumerate() {
            if i == 0 || [term.beta, term.big_a] != [terms[i - 1].beta, terms[i - 1].big_a] {
                let bend =
                    stretched((ln_offset * term.beta.recip()).exp() * term.big_a, power(term.beta.recip()), stretch);
                let theta = Jet { t: -x.tau, ..Jet::zero() }.plus_function_of_delta(bend);
                let value = theta.value - (x.tau - 1.0);
                theta_squared = theta.inside([value * value, value * 2.0, R::splat(2.0), R::zero()]);
            }
            if i == 0 || term.distance_parameters() != terms[i - 1].distance_parameters() {
                let raised = offset_power(offset.abs(), ln_offset, 2.0 * term.a) * term.big_b;
                distance = theta_squared.plus_function_of_delta(stretched(raised, power(2.0 * term.a), stretch));
                // Only the critical point itself reaches this floor.
                let floored = R::splat(1e-30).max(distance.value);
                (ln_distance, inverse) = (floored.ln(), floored.recip());
            }
            let (f, g) = (parabola(x.delta, -term.big_c, 1.0), parabola(x.tau, -term.big_d, 1.0));
            let exponent = ln_distance.mul_add(R::splat(term.b), f[0] + g[0]);
            let value = bell(exponent, is_far, x.delta * term.n);
            let shape = distance
                .inside(stretched(R::splat(1.0), power(term.b), inverse))
                .times_function_of_delta(with_power(f, 1.0))
                .times_function_of_tau(exponential([g[1], g[2], g[3]]));
            alpha = alpha.plus_scaled(value, shape);
        }
        alpha
    }

    /// Returns ln ψ.
    #[inline(always)]
    fn decay<R: Real>(&self, x: &Arguments<R>) -> R {
        (x.delta - 1.0).squared() * -self.big_c - (x.tau - 1.0).squared() * self.big_d
    }

    fn distance_parameters(&self) -> [f64; 4] {
        [self.a, self.beta, self.big_a, self.big_b]
    }
}

/// The Planck-Einstein term n ln(c + d exp(θτ)), a vibrational mode of the ideal gas.
pub(super) struct PlanckEinstein {
    pub n: f64,
    pub theta: f64,
    pub c: f64,
    pub d: f64,
}

impl PlanckEinstein {
    #[inline(always)]
    pub fn add_to<R: Real>(&self, alpha: Jet<R>, x: &Arguments<R>) -> Jet<R> {
        let y = x.tau * self.theta;
        let excitation = R::splat(-300.0).max(y).exp() * self.d;
        let sum = excitation + self.c;
        let q = excitation / sum;
        let first = y * q * self.n;
        let second = first * (y - y * q);
        alpha.plus_function_of_tau([sum.ln() * self.n, first, second, second * (y - y * q * 2.0)])
    }
}

/// Returns `factor` · exp(`exponent`). It is zero where it `is_negligible`, so that no lane depends on whether others skip it.
#[inline(always)]
fn bell<R: Real>(exponent: R, is_negligible: R::Mask, factor: R) -> R {
    // The floor keeps the products that follow out of the slow subnormal range.
    R::splat(-300.0).max(exponent).exp() * R::select(is_negligible, R::zero(), factor)
}

#[inline(always)]
pub(super) fn scaled<R: Real>(value: R, factors: Series<f64>) -> Series<R> {
    [value, value * factors[1], value * factors[2], value * factors[3]]
}

/// Returns the series of [`scaled`], with the k-th derivative also multiplied by `stretch`^k. For a power of
/// |δ − 1| that is δ/(δ − 1).
#[inline(always)]
fn stretched<R: Real>(value: R, factors: Series<f64>, stretch: R) -> Series<R> {
    let (first, second) = (value * stretch, value * stretch * stretch);
    [value, first * factors[1], second * factors[2], second * stretch * factors[3]]
}

/// Returns `offset`^p. A small whole power, as the published equations have, needs no exponential.
#[inline(always)]
fn offset_power<R: Real>(offset: R, ln_offset: R, p: f64) -> R {
    if f64::from(p as u8 % 16) != p {
        return (ln_offset * p).exp();
    }
    let (mut product, mut square) = (R::splat(1.0), offset);
    for bit in 0..4 {
        if (p as u8) >> bit & 1 == 1 {
            product = product * square;
        }
        square = square.squared();
    }
    product
}

/// Returns the series of c (x − centre)².
#[inline(always)]
fn parabola<R: Real>(x: R, c: f64, centre: f64) -> Series<R> {
    let (offset, slope) = (x - centre, x * (2.0 * c));
    [offset * offset * c, slope * offset, slope * x, R::zero()]
}

/// Returns the series of x^p exp f(x), divided by its value.
#[inline(always)]
fn with_power<R: Real>(f: Series<R>, p: f64) -> Series<R> {
    exponential([f[1] + p, f[2] - p, f[3] + 2.0 * p])
}
