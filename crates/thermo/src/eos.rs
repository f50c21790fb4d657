//! The interface that every equation of state implements.

use crate::{Detail, Property, State, inversion};
use phivol_simd::{LANES, Pack};

/// An equation of state. It is a single-phase surface, continued into the saturation dome, unless it is that of a fluid
/// [in equilibrium](crate::Fluid::in_equilibrium).
///
/// A state that cannot be evaluated comes back inadmissible. Lanes whose density is not positive
/// hold no state, and cost nothing where states are evaluated one by one.
pub trait Eos: Send + Sync {
    /// Completes `states` from their densities and temperatures.
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail);

    /// Returns the fundamental derivative Γ of evaluated states. The default is a central difference
    /// along the isentrope.
    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack {
        const STEP: f64 = 1e-5;
        let along =
            |step: f64| State::at(state.density * (1.0 + step), state.temperature * (state.grueneisen() * step + 1.0));
        let mut ends = [along(-STEP), along(STEP)];
        self.evaluate(&mut ends, Detail::Flow);
        (ends[1].sound_speed() - ends[0].sound_speed()) / (state.sound_speed() * 2.0 * STEP) + 1.0
    }

    /// Completes `states` from their densities and the `values` of a property other than
    /// density and temperature. The temperatures that they hold are first guesses.
    fn invert(&self, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
        inversion::temperatures(&|states, detail| self.evaluate(states, detail), given, values, states);
    }

    /// Calls [`evaluate`](Self::evaluate) or [`invert`](Self::invert), as `given` requires.
    fn complete(&self, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
        if given != Property::Temperature {
            return self.invert(given, values, states);
        }
        for (state, temperature) in states.iter_mut().zip(values) {
            state.temperature = *temperature;
        }
        self.evaluate(states, Detail::Flow);
    }

    /// Evaluates one state in full from its density and temperature.
    fn state(&self, density: f64, temperature: f64) -> State {
        let mut states = [State::single(&State::at(density, temperature))];
        self.evaluate(&mut states, Detail::Full);
        states[0].lane(0)
    }

    /// Returns how far below zero (∂P/∂ρ)/T may fall in a cell before a run stops, in J/(kg K).
    fn spinodal_margin(&self) -> f64 {
        0.0
    }

    /// Returns the underlying library's error message, if that library refuses this state.
    fn refusal(&self, _density: f64, _temperature: f64) -> Option<String> {
        None
    }
}

/// The simplest way to an [`Eos`]: a function that fills in one [`State`] from its density and temperature.
pub struct Pointwise<F>(pub F);

impl<F: Fn(&mut State) + Send + Sync> Eos for Pointwise<F> {
    fn evaluate(&self, states: &mut [State<Pack>], _: Detail) {
        for packed in states {
            for lane in 0..LANES {
                let mut state = State::at(packed.density[lane], packed.temperature[lane]);
                if state.density > 0.0 {
                    self.0(&mut state);
                }
                packed.set_lane(lane, &state);
            }
        }
    }
}
