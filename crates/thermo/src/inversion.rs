//! The temperature at which a density has a given property.

use crate::{Detail, Property, State, root};
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};

/// The relative size below which a Newton step is the last. It is taken to first order, with an error
/// far below round-off.
pub(crate) const LAST_STEP: f64 = 1e-10;

/// Completes `states`, whose temperatures are guesses, by an equation that can `evaluate` them.
pub(crate) fn temperatures(
    evaluate: &dyn Fn(&mut [State<Pack>], Detail),
    given: Property,
    values: &[Pack],
    states: &mut [State<Pack>],
) {
    let at = |density: f64, temperature: f64| {
        let mut states = [State::single(&State::at(density, temperature))];
        evaluate(&mut states, Detail::Full);
        states[0].lane(0)
    };
    let evaluate = |states: &mut [State<Pack>]| evaluate(states, Detail::including(given));
    for (state, value) in states.iter_mut().zip(values) {
        let (density, guess) = (state.density, state.temperature);
        let failed = dispatch(Temperatures { evaluate: &evaluate, given, value, state });
        for lane in (0..LANES).filter(|lane| failed >> lane & 1 == 1) {
            let excess = |t| at(density[lane], t).value(given) - value[lane];
            let found = root::increasing(excess, guess[lane], 1e-3, [guess[lane] * 1e-3, guess[lane] * 1e3]);
            state.set_lane(lane, &at(density[lane], found.unwrap_or(f64::NAN)));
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
    /// The mask of the lanes that did not converge.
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
