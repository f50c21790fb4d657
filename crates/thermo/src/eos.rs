//! The interface that every equation of state implements.

use crate::{Property, State, newton};
use phivol_simd::Pack;

/// How much of a [`State`] the caller needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// All but the entropy, whose logarithms a flux does not need.
    Flow,
    /// Every field.
    Full,
}

impl Detail {
    /// The least that includes `property`.
    pub fn including(property: Property) -> Self {
        if property == Property::Entropy { Self::Full } else { Self::Flow }
    }
}

/// A single-phase surface, continued into the saturation dome.
///
/// A state that cannot be evaluated comes back inadmissible. Lanes whose density is not positive
/// hold no state, and cost nothing where states are evaluated one by one.
pub trait Eos: Send + Sync {
    /// Completes `states` from their densities and temperatures.
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail);

    /// Γ of evaluated states.
    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack;

    /// Completes `states` from their densities and the `values` of a property other than
    /// density and temperature. The temperatures that they hold are first guesses.
    fn invert(&self, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
        newton::temperatures(self, given, values, states);
    }

    /// [`evaluate`](Self::evaluate) or [`invert`](Self::invert), as `given` requires.
    fn complete(&self, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
        if given != Property::Temperature {
            return self.invert(given, values, states);
        }
        for (state, temperature) in states.iter_mut().zip(values) {
            state.temperature = *temperature;
        }
        self.evaluate(states, Detail::Flow);
    }

    /// One state.
    fn state(&self, density: f64, temperature: f64) -> State {
        let mut states = [State::single(&State::at(density, temperature))];
        self.evaluate(&mut states, Detail::Full);
        states[0].lane(0)
    }

    /// How far below zero (∂P/∂ρ)/T may fall in a cell before a run stops.
    fn spinodal_margin(&self) -> f64 {
        0.0
    }

    /// The library's own words, if it refuses this state.
    fn refusal(&self, _density: f64, _temperature: f64) -> Option<String> {
        None
    }
}
