//! The van der Waals gas with a constant c_v, and the ideal gas as its limit.

use crate::{Detail, Eos, Property, State};
use phivol_simd::{Kernel, Pack, Real, Vector, dispatch};

/// The gas with P = ρRT/(1 − bρ) − aρ² and e = c_v T − aρ.
#[derive(Clone, Copy)]
pub(crate) struct Polytropic {
    pub gas_constant: f64,
    pub cv: f64,
    pub a: f64,
    pub b: f64,
}

impl Polytropic {
    /// Returns 1/(1 − bρ), or NaN past the covolume.
    #[inline(always)]
    fn crowding<R: Real>(&self, rho: R) -> R {
        if self.b == 0.0 {
            return R::splat(1.0);
        }
        let free = -rho * self.b + 1.0;
        R::select(free.positive(), free.recip(), R::splat(f64::NAN))
    }

    #[inline(always)]
    fn properties<R: Real>(&self, rho: R, t: R, detail: Detail) -> State<R> {
        let Self { gas_constant: r, cv, a, .. } = *self;
        let crowding = self.crowding(rho);
        let dp_dt = rho * crowding * r;
        let entropy = if detail == Detail::Full { t.ln() * cv - (rho * crowding).ln() * r } else { R::zero() };
        State {
            density: rho,
            temperature: t,
            pressure: dp_dt * t - rho * rho * a,
            energy: t * cv - rho * a,
            dp_drho: t * crowding * crowding * r - rho * (2.0 * a),
            dp_dt,
            cv: R::splat(cv),
            entropy,
        }
    }

    #[inline(always)]
    fn temperature<R: Real>(&self, rho: R, given: Property, value: R) -> R {
        let Self { gas_constant: r, cv, a, .. } = *self;
        match given {
            Property::Pressure => (value + rho * rho * a) / (rho * self.crowding(rho) * r),
            Property::Energy => (value + rho * a) * cv.recip(),
            Property::Enthalpy => (value + rho * (2.0 * a)) / (self.crowding(rho) * r + cv),
            Property::Entropy => ((value + (rho * self.crowding(rho)).ln() * r) * cv.recip()).exp(),
            Property::Temperature | Property::Density => value,
        }
    }
}

impl Eos for Polytropic {
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail) {
        dispatch(Evaluation { gas: *self, given: None, states, detail });
    }

    fn invert(&self, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
        dispatch(Evaluation { gas: *self, given: Some((given, values)), states, detail: Detail::including(given) });
    }

    /// Allows a margin past the spinodal, because the 123 test's exact solution grazes it and truncation error crosses
    /// it. This gas's formula holds there, and within the margin c² keeps three quarters of its adiabatic part.
    fn spinodal_margin(&self) -> f64 {
        0.25 * self.gas_constant * self.gas_constant / self.cv
    }

    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack {
        let gamma = 1.0 + self.gas_constant / self.cv;
        let (rho, attraction) = (state.density, state.density.squared() * self.a);
        let curvature = (state.pressure + attraction) * self.crowding(rho).squared() * (gamma * (gamma + 1.0));
        (curvature - attraction * 6.0) / (rho * state.sound_speed_squared() * 2.0)
    }
}

struct Evaluation<'a> {
    gas: Polytropic,
    given: Option<(Property, &'a [Pack])>,
    states: &'a mut [State<Pack>],
    detail: Detail,
}

impl Kernel for Evaluation<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (i, state) in self.states.iter_mut().enumerate() {
            let rho = V::load(&state.density);
            let t = match self.given {
                None => V::load(&state.temperature),
                Some((given, values)) => self.gas.temperature(rho, given, V::load(&values[i])),
            };
            *state = self.gas.properties(rho, t, self.detail).pack();
        }
    }
}
