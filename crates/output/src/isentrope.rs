//! Isentropic expansion, the loss-free reference flow.

use phivol_flux::residual::Cell;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::{Eos, Fluid, Property, State, newton};

/// The states with one entropy and one total enthalpy. A state that cannot be found is NaN.
#[derive(Clone, Copy)]
pub(crate) struct Isentrope {
    pub total_enthalpy: f64,
    pub entropy: f64,
}

impl Isentrope {
    pub fn through(total: &State) -> Self {
        Self { total_enthalpy: total.enthalpy(), entropy: total.entropy }
    }

    fn meet(&self, eos: &dyn Eos, target: (Property, Pack), near: &State<Pack>) -> State<Pack> {
        let mut state = *near;
        let arrived = newton::meet(eos, &mut state, [target, (Property::Entropy, Pack::splat(self.entropy))]);
        State::select(arrived, &state, &State::from_fields([Pack::NAN; 8]))
    }

    /// Returns the states at a `pressure`. The search starts from `near`.
    pub fn at(&self, eos: &dyn Eos, pressure: Pack, near: &State<Pack>) -> State<Pack> {
        self.meet(eos, (Property::Pressure, pressure), near)
    }

    pub fn total(&self, eos: &dyn Eos, near: &State) -> State {
        self.meet(eos, (Property::Enthalpy, Pack::splat(self.total_enthalpy)), &State::single(near)).lane(0)
    }

    /// Returns the flow speed at a `state` on the isentrope. It is zero above the total pressure.
    pub fn speed(&self, state: &State) -> f64 {
        (2.0 * (self.total_enthalpy - state.enthalpy()).max(0.0)).sqrt()
    }

    pub fn mach(&self, state: &State) -> f64 {
        self.speed(state) / state.sound_speed()
    }
}

/// Returns the total state of eight `cells`. It is NaN where none is found.
pub(crate) fn total_state(fluid: &Fluid, cells: &Cell<Pack>) -> State<Pack> {
    let (mut total, enthalpy) = (cells.state, cells.state.enthalpy() + dot(&cells.velocity(), &cells.velocity()) * 0.5);
    let targets = [(Property::Enthalpy, enthalpy), (Property::Entropy, cells.state.entropy)];
    let arrived = newton::meet(&**fluid.eos(), &mut total, targets);
    State::select(arrived, &total, &State::from_fields([Pack::NAN; 8]))
}
