//! Batched Newton iterations from a nearby state. The `flash` module needs no guess.

use crate::{Detail, Eos, Property, State, root};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};

const MAX_ITERATIONS: usize = 30;
/// A relative step this small is taken to first order, with an error far below round-off.
const LAST_STEP: f64 = 1e-10;

/// A function of the state that is to vanish.
#[derive(Clone, Copy)]
pub struct Condition {
    /// Its value.
    pub residual: Pack,
    /// Its derivatives by density and by temperature.
    pub slopes: (Pack, Pack),
}

impl Condition {
    /// `property` is to equal `target`.
    pub fn equal(state: &State<Pack>, property: Property, target: Pack) -> Self {
        Self { residual: state.value(property) - target, slopes: state.slopes(property) }
    }
}

/// Moves the evaluated `state` to where both `conditions` vanish, staying on admissible states.
/// Returns the lanes that arrived, as bits.
pub fn solve(
    eos: &dyn Eos,
    detail: Detail,
    state: &mut State<Pack>,
    conditions: impl Fn(&State<Pack>) -> [Condition; 2],
) -> u8 {
    let mut arrived = 0;
    let mut active = state.is_admissible();
    let mut reach = Pack::splat(1.0);
    for _ in 0..MAX_ITERATIONS {
        let [f, g] = conditions(state);
        let determinant = f.slopes.0 * g.slopes.1 - f.slopes.1 * g.slopes.0;
        let d_rho = (g.residual * f.slopes.1 - f.residual * g.slopes.1) / determinant;
        let d_t = (f.residual * g.slopes.0 - g.residual * f.slopes.0) / determinant;
        let size = (d_rho / state.density).abs() + (d_t / state.temperature).abs();

        let last = active & size.below(Pack::splat(LAST_STEP));
        *state = State::select(last, &state.shifted(d_rho, d_t), state);
        (arrived, active) = (arrived | last, active & !last);
        if active == 0 {
            break;
        }

        let damping = reach * (Pack::splat(0.5) / size).min(Pack::splat(1.0));
        let density = Pack::select(active, state.density + d_rho * damping, Pack::NAN);
        let mut trial = [State::at(density, state.temperature + d_t * damping)];
        eos.evaluate(&mut trial, detail);
        let accepted = active & trial[0].is_admissible();
        *state = State::select(accepted, &trial[0], state);
        reach = Pack::select(accepted, Pack::splat(1.0), reach * 0.5);
    }
    arrived
}

/// [`solve`] for two properties with given values.
pub fn meet(eos: &dyn Eos, state: &mut State<Pack>, targets: [(Property, Pack); 2]) -> u8 {
    solve(eos, Detail::Full, state, |state| targets.map(|(property, value)| Condition::equal(state, property, value)))
}

/// [`Eos::invert`] for an equation that is explicit in density and temperature.
pub(crate) fn temperatures<E: Eos + ?Sized>(eos: &E, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
    let evaluate = |states: &mut [State<Pack>]| eos.evaluate(states, Detail::including(given));
    for (state, value) in states.iter_mut().zip(values) {
        let (density, guess) = (state.density, state.temperature);
        let failed = dispatch(Temperatures { evaluate: &evaluate, given, value, state });
        for lane in (0..LANES).filter(|lane| failed >> lane & 1 == 1) {
            let excess = |t| eos.state(density[lane], t).value(given) - value[lane];
            let found = root::increasing(excess, guess[lane], 1e-3, [guess[lane] * 1e-3, guess[lane] * 1e3]);
            state.set_lane(lane, &eos.state(density[lane], found.unwrap_or(f64::NAN)));
        }
    }
}

struct Temperatures<'a> {
    evaluate: &'a dyn Fn(&mut [State<Pack>]),
    given: Property,
    value: &'a Pack,
    state: &'a mut State<Pack>,
}

impl Kernel for Temperatures<'_> {
    /// The lanes that did not converge.
    type Output = u8;

    #[inline(always)]
    fn run<V: Vector>(self) -> u8 {
        let mut result = State::<V>::load(self.state);
        let mut active = result.density.positive();
        let mut trial = [*self.state];
        for _ in 0..12 {
            (self.evaluate)(&mut trial);
            let state = State::<V>::load(&trial[0]);
            let d_t = (V::load(self.value) - state.value(self.given)) / state.slopes(self.given).1;
            let last = active & d_t.abs().below(state.temperature * LAST_STEP);
            result = State::select(last, &state.warmed(d_t), &result);
            active = active & !last;
            if V::bits(active) == 0 {
                break;
            }
            trial[0].density = V::select(active, state.density, V::splat(f64::NAN)).pack();
            trial[0].temperature = (state.temperature + d_t.max(state.temperature * -0.5)).pack();
        }
        *self.state = result.pack();
        V::bits(active)
    }
}
