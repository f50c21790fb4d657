//! Batched Newton iterations from a nearby state. [`Fluid::state`](crate::Fluid::state) needs no guess.

use crate::inversion::LAST_STEP;
use crate::{Detail, Eos, Property, State};
use phivol_simd::{Pack, Real};

const MAX_ITERATIONS: usize = 30;
/// The number of bisections of a step that crosses the saturation line, unless its relative size is below `SHORT_STEP`.
const HALVINGS: usize = 8;
const SHORT_STEP: f64 = 1e-4;

/// A function of the state that is to vanish.
#[derive(Clone, Copy)]
pub struct Condition {
    /// The function's value.
    pub residual: Pack,
    /// The function's derivatives with respect to density and to temperature.
    pub slopes: (Pack, Pack),
}

impl Condition {
    /// Returns the condition that `property` equals `target`.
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
        let moved = |lanes: u8, part: Pack| {
            let density = Pack::select(lanes, state.density + d_rho * part, Pack::NAN);
            let mut trial = [State::at(density, state.temperature + d_t * part)];
            eos.evaluate(&mut trial, detail);
            trial[0]
        };
        let mut trial = moved(active, damping);
        let is_across = |trial: &State<Pack>| trial.is_two_phase() ^ state.is_two_phase();
        let crossing = active & is_across(&trial) & Pack::splat(SHORT_STEP).below(size);
        // The slopes jump at the saturation line, so a step goes just past it, where they hold again.
        let mut parts = [Pack::ZERO, damping];
        for _ in 0..if crossing == 0 { 0 } else { HALVINGS } {
            let middle = (parts[0] + parts[1]) * 0.5;
            let halfway = moved(crossing, middle);
            let is_past = crossing & is_across(&halfway);
            trial = State::select(is_past, &halfway, &trial);
            parts = Pack::select_all(is_past, [parts[0], middle], [middle, parts[1]]);
        }
        let accepted = active & trial.is_admissible();
        *state = State::select(accepted, &trial, state);
        reach = Pack::select(accepted, Pack::splat(1.0), reach * 0.5);
    }
    arrived
}

/// Calls [`solve`] for two properties with given values, and returns the lanes that arrived, as bits.
pub fn meet(eos: &dyn Eos, state: &mut State<Pack>, targets: [(Property, Pack); 2]) -> u8 {
    solve(eos, Detail::Full, state, |state| targets.map(|(property, value)| Condition::equal(state, property, value)))
}
