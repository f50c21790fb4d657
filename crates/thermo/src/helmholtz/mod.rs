//! The `native` equation of state: CoolProp's coefficients in our own vector kernel.

mod assembly;
mod jet;
mod terms;

pub(crate) use assembly::Assembly;

use crate::{Detail, Eos, State};
use jet::Jet;
use phivol_simd::{Kernel, Pack, Real, Twin, Vector, dispatch};
use terms::{Arguments, DELTA_POWERS, NonAnalytic, PlanckEinstein, Polynomial, Separable, TAU_POWERS, scaled};

/// An equation of state for the reduced Helmholtz energy a/RT = α(δ, τ), with δ = ρ/ρ_r and τ = T_r/T.
#[derive(Default)]
pub(crate) struct Helmholtz {
    gas_constant: f64,
    reducing_density: f64,
    reducing_temperature: f64,
    highest_delta_power: usize,
    /// The power terms, grouped into polynomials. A pure fluid has one polynomial.
    polynomials: Vec<Polynomial>,
    separables: Vec<Separable>,
    non_analytic: Vec<NonAnalytic>,
    planck_einstein: Vec<PlanckEinstein>,
    /// The coefficient of ln δ in the entropy. CoolProp gives a mixture's components gas constants of their own there.
    log_delta: f64,
    /// The coefficient of ln τ.
    log_tau: f64,
    /// The coefficient of τ ln τ.
    tau_log_tau: f64,
}

impl Helmholtz {
    /// Returns α and its derivatives at a density and a temperature. `x` is scratch space.
    #[inline(always)]
    fn alpha<R: Real>(&self, rho: R, t: R, x: &mut Arguments<R>) -> Jet<R> {
        x.delta = rho * self.reducing_density.recip();
        x.tau = R::splat(self.reducing_temperature) / t;
        x.ln_tau = x.tau.ln();
        x.delta_powers[1] = x.delta;
        for d in 2..=self.highest_delta_power % DELTA_POWERS {
            x.delta_powers[d] = x.delta_powers[d / 2] * x.delta_powers[d - d / 2];
        }

        let (a, b) = (self.log_tau, x.tau * self.tau_log_tau);
        let mut alpha = Jet::zero()
            .plus_function_of_delta(logarithm(x.delta.ln() * self.log_delta, 1.0))
            .plus_function_of_tau(logarithm(x.ln_tau, a))
            .plus_function_of_tau([b * x.ln_tau, b * (x.ln_tau + 1.0), b, -b]);
        for term in &self.planck_einstein {
            alpha = term.add_to(alpha, x);
        }
        for term in &self.separables {
            alpha = term.add_to(alpha, x);
        }
        for polynomial in &self.polynomials {
            alpha = polynomial.add_to(alpha, x);
        }
        NonAnalytic::add_all_to(&self.non_analytic, alpha, x)
    }

    /// Returns −(∂s/∂ ln ρ) of the dilute gas, in J/(kg K).
    pub fn entropy_constant(&self) -> f64 {
        self.gas_constant * self.log_delta
    }

    /// Returns α, δ ∂α/∂δ and τ ∂α/∂τ of an equation that has [`residual`](Self::residual) terms alone.
    pub fn reduced(&self, delta: f64, tau: f64) -> [f64; 3] {
        let alpha = self.alpha(delta, tau.recip(), &mut scratch());
        [alpha.value, alpha.d - 1.0, alpha.t]
    }

    /// Returns the state that follows from α by Span (2000), table 3.9, with the ideal part included in α.
    #[inline(always)]
    fn properties<R: Real, const ENTROPY: bool>(&self, rho: R, t: R, alpha: &Jet<R>) -> State<R> {
        let r = self.gas_constant;
        let rt = t * r;
        State {
            density: rho,
            temperature: t,
            pressure: rho * rt * alpha.d,
            energy: rt * alpha.t,
            dp_drho: rt * (alpha.d * 2.0 + alpha.dd),
            dp_dt: rho * (alpha.d - alpha.dt) * r,
            cv: alpha.tt * -r,
            entropy: if ENTROPY { (alpha.t - alpha.value) * r } else { R::zero() },
        }
    }
}

/// Returns the series of c ln x.
#[inline(always)]
fn logarithm<R: Real>(ln_x: R, c: f64) -> jet::Series<R> {
    let derivatives = scaled(R::splat(c), [0.0, 1.0, -1.0, 2.0]);
    [ln_x * c, derivatives[1], derivatives[2], derivatives[3]]
}

/// Returns Γ = 1 + ½ (∂ ln c²/∂ ln ρ) at constant s, with c² = RT·F(δ, τ).
#[inline(always)]
fn fundamental_derivative<R: Real>(a: &Jet<R>) -> R {
    let kappa = (a.dt - a.d) / a.tt;
    let f = a.d * 2.0 + a.dd - kappa * kappa * a.tt;
    let f_delta = a.d * 2.0 + a.dd * 4.0 + a.ddd + kappa * (a.d + a.dd - a.dt - a.ddt) * 2.0 + kappa * kappa * a.dtt;
    let f_tau = a.dt * 2.0 + a.ddt - kappa * a.dtt * 2.0 + kappa * kappa * (a.tt * 2.0 + a.ttt);
    (kappa + (f_delta - kappa * f_tau) / f) * 0.5 + 1.0
}

#[inline(always)]
fn scratch<R: Real>() -> Arguments<R> {
    let one = R::splat(1.0);
    Arguments { delta: one, tau: one, ln_tau: one, delta_powers: [one; DELTA_POWERS], tau_powers: [one; TAU_POWERS] }
}

impl Eos for Helmholtz {
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail) {
        match detail {
            Detail::Flow => dispatch(Evaluation::<false>(self, states)),
            Detail::Full => dispatch(Evaluation::<true>(self, states)),
        }
    }

    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack {
        dispatch(Fundamental(self, state))
    }
}

struct Evaluation<'a, const ENTROPY: bool>(&'a Helmholtz, &'a mut [State<Pack>]);

impl<const ENTROPY: bool> Kernel for Evaluation<'_, ENTROPY> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self(equation, mut states) = self;
        if V::IS_ONE_REGISTER && states.len() > 1 {
            let (pairs, last) = states.as_chunks_mut::<2>();
            states = last;
            let mut arguments = scratch();
            for [a, b] in pairs {
                let rho = Twin(V::load(&a.density), V::load(&b.density));
                let t = Twin(V::load(&a.temperature), V::load(&b.temperature));
                let fields =
                    equation.properties::<_, ENTROPY>(rho, t, &equation.alpha(rho, t, &mut arguments)).fields();
                let mut halves = [[Pack::ZERO; 8]; 2];
                for i in 0..fields.len() {
                    (halves[0][i], halves[1][i]) = (fields[i].0.pack(), fields[i].1.pack());
                }
                (*a, *b) = (State::from_fields(halves[0]), State::from_fields(halves[1]));
            }
        }
        if states.is_empty() {
            return;
        }
        let mut arguments = scratch();
        for packed in states {
            let (rho, t) = (V::load(&packed.density), V::load(&packed.temperature));
            *packed = equation.properties::<_, ENTROPY>(rho, t, &equation.alpha(rho, t, &mut arguments)).pack();
        }
    }
}

struct Fundamental<'a>(&'a Helmholtz, &'a State<Pack>);

impl Kernel for Fundamental<'_> {
    type Output = Pack;

    #[inline(always)]
    fn run<V: Vector>(self) -> Pack {
        let Self(equation, state) = self;
        let alpha = equation.alpha(V::load(&state.density), V::load(&state.temperature), &mut scratch());
        fundamental_derivative(&alpha).pack()
    }
}
