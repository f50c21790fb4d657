//! What steps do differently for each phase model. No other module asks which model it has.

use phivol_flux::residual::PhaseModel;
use phivol_simd::{Pack, Real};
use phivol_thermo::{Detail, Eos, Fluid, Property, State, newton};

/// Eight cells on their way from a linearised change back to the equation of state.
pub(crate) struct Landing<'a> {
    pub eos: &'a dyn Eos,
    pub phi: Property,
    /// The states before the change.
    pub before: &'a State<Pack>,
    /// The states after it, to first order.
    pub linear: &'a State<Pack>,
    /// The speed of the flux's waves.
    pub speed: Pack,
    /// The error of pressure that may be left.
    pub tolerance: Pack,
    /// The most corrections of a single phase's pressure.
    pub corrections: usize,
    /// The largest part by which a change of phase may lower the density.
    pub largest_fall: f64,
}

/// A phase model's part in the stepping.
pub(crate) trait PhaseStepping {
    /// Returns the temperature below which two phases would form a solid, if the model has two.
    fn triple_temperature(self, fluid: &Fluid) -> Option<f64>;
    /// Tells whether a state in the dome is a metastable one, which ends at the spinodal.
    fn has_spinodal(self) -> bool;
    /// Returns a property that is independent of the pressure in every state.
    fn thermal_property(self) -> Property;
    /// Returns true states near those of a linearised change.
    fn land(self, landing: &Landing) -> State<Pack>;
}

impl PhaseStepping for PhaseModel {
    fn triple_temperature(self, fluid: &Fluid) -> Option<f64> {
        match self {
            Self::Single => None,
            Self::Equilibrium => Some(fluid.range().min_temperature),
        }
    }

    fn has_spinodal(self) -> bool {
        match self {
            Self::Single => true,
            Self::Equilibrium => false,
        }
    }

    fn thermal_property(self) -> Property {
        match self {
            Self::Single => Property::Temperature,
            Self::Equilibrium => Property::Enthalpy,
        }
    }

    fn land(self, landing: &Landing) -> State<Pack> {
        match self {
            Self::Single => on_surface(landing),
            Self::Equilibrium => through_dome(landing),
        }
    }
}

/// Returns the state with the density and φ of a `linear` one, moved to within a `tolerance` of its pressure. In slow flow the
/// product of the changes of ρ and T would upset the pressure by more than ρu².
fn on_surface(&Landing { eos, phi, linear, tolerance, corrections, .. }: &Landing) -> State<Pack> {
    let mut state = [State::at(linear.density, linear.temperature)];
    eos.complete(phi, &[linear.value(phi)], &mut state);
    for _ in 0..corrections {
        if tolerance.below((state[0].pressure - linear.pressure).abs()) == 0 {
            break;
        }
        state[0] = state[0].towards_pressure(linear.pressure);
        eos.evaluate(&mut state, Detail::including(phi));
    }
    state[0]
}

/// Does the same for a fluid in equilibrium. In pseudo-time a liquid is as soft as its slowed waves of this `speed` make it.
/// So a cell that enters the dome turns the pressure that it lacks into vapour, and one that leaves it turns its excess
/// of mass into pressure, both at that rate.
fn through_dome(&Landing { eos, before, linear, speed, tolerance, largest_fall, .. }: &Landing) -> State<Pack> {
    let with = |density: Pack, energy: Pack| {
        let mut state = [State::at(density, linear.temperature)];
        eos.invert(Property::Energy, &[energy], &mut state);
        state[0]
    };
    let softness =
        |single: &State<Pack>| (speed.squared().recip() - single.sound_speed_squared().recip()).max(Pack::ZERO);
    let mut state = with(linear.density, linear.energy);
    let (enters, leaves) =
        (state.is_two_phase() & !before.is_two_phase(), before.is_two_phase() & !state.is_two_phase());
    if enters != 0 {
        let d_rho =
            ((linear.pressure - state.pressure) * softness(before)).min(Pack::ZERO).max(state.density * -largest_fall);
        let boiled = with(state.density + d_rho, state.energy + state.pressure * d_rho / state.density.squared());
        state = State::select(enters, &boiled, &state);
    }
    let lanes = !enters & tolerance.below((state.pressure - linear.pressure).abs());
    if lanes == 0 {
        return state;
    }
    let mut corrected = state;
    corrected.density = Pack::select(lanes, state.density, Pack::NAN);
    let targets = |pressure: Pack| {
        [(Property::Pressure, pressure), (Property::Enthalpy, linear.energy + pressure / linear.density)]
    };
    let mut arrived = newton::meet(eos, &mut corrected, targets(linear.pressure));
    if leaves & lanes != 0 {
        let rise = (state.density - corrected.density).max(Pack::ZERO) * speed.min(state.sound_speed()).squared();
        let pressure = Pack::select(leaves, linear.pressure + rise, linear.pressure);
        arrived = newton::meet(eos, &mut corrected, targets(pressure));
    }
    let is_near = (corrected.density / state.density - 1.0).abs().below(Pack::splat(largest_fall));
    State::select(arrived & (is_near | leaves), &corrected, &state)
}
