//! A fluid with all that its states need, each part of which is made when it is first asked for.

use super::given::{Input, Pair};
use crate::error::{Error, Result};
use phivol_thermo::{Conductivity, Fluid, Property, State, StateError, StateFinder, Transport, Viscosity};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub(super) struct Medium {
    /// The fluid as one phase.
    pub fluid: Fluid,
    mixed: OnceLock<Fluid>,
    transport: OnceLock<std::result::Result<Transport, String>>,
    finders: Mutex<Vec<(Pair, Arc<StateFinder>)>>,
}

impl Medium {
    pub fn new(fluid: Fluid) -> Self {
        Self { fluid, mixed: OnceLock::new(), transport: OnceLock::new(), finders: Mutex::default() }
    }

    /// Returns the fluid in equilibrium, or as it is if it cannot be.
    fn mixed(&self) -> &Fluid {
        self.mixed.get_or_init(|| self.fluid.in_equilibrium().unwrap_or_else(|_| self.fluid.clone()))
    }

    /// Returns the fluid that a `state` belongs to. A blend keeps its dew and bubble lines, unless the state lies between them.
    pub fn fluid_of(&self, state: &State) -> &Fluid {
        if state.is_two_phase() { self.mixed() } else { &self.fluid }
    }

    pub fn transport(&self) -> Result<&Transport> {
        let load = || {
            Transport::new(self.mixed(), Viscosity::Reference, Conductivity::Reference)
                .map_err(|error| error.to_string())
        };
        self.transport.get_or_init(load).as_ref().map_err(Error::input)
    }

    /// Finds one state, by a scan that needs no guess.
    pub fn find(
        &self,
        Pair(property, other): Pair,
        [first, second]: [f64; 2],
    ) -> std::result::Result<State, StateError> {
        let state_of = |fluid: &Fluid| match other {
            Input::Property(other) => fluid.state((property, first), (other, second)),
            Input::Saturation(measure) => fluid.state_by_saturation((property, first), (measure, second)),
        };
        let single = (!self.fluid.has_one_boiling_point()).then(|| state_of(&self.fluid).ok()).flatten();
        single.map_or_else(|| state_of(self.mixed()), Ok)
    }

    /// Returns the quick search for a `pair`, if it has one.
    pub fn finder(&self, pair: Pair) -> Option<Arc<StateFinder>> {
        let Pair(first, Input::Property(second)) = pair else { return None };
        let is_single =
            [first, second] == [Property::Pressure, Property::Temperature] || !self.fluid.has_one_boiling_point();
        let fluid = if is_single { &self.fluid } else { self.mixed() };
        let mut finders = self.finders.lock().unwrap_or_else(PoisonError::into_inner);
        if finders.iter().all(|known| known.0 != pair) {
            finders.push((pair, Arc::new(StateFinder::new(fluid, [first, second]))));
        }
        finders.iter().find(|known| known.0 == pair).map(|known| known.1.clone())
    }
}
