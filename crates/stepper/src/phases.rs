//! The parts of a step that depend on the phase model. No other module asks which model it has.

use phivol_flux::residual::PhaseModel;
use phivol_simd::{Pack, Real};
use phivol_thermo::{Detail, Eos, Fluid, Property, State, newton};

/// The inputs for projecting a pack's linearised update back onto the equation of state.
pub(crate) struct Projection<'a> {
    pub eos: &'a dyn Eos,
    pub phi: Property,
    /// The states before the update.
    pub before: &'a State<Pack>,
    /// The states after the update, to first order.
    pub linear: &'a State<Pack>,
    /// The flux's preconditioned sound speed β c, in m/s.
    pub speed: Pack,
    /// The pressure error that may be left, in Pa.
    pub tolerance: Pack,
    /// The most corrections of a single phase's pressure.
    pub corrections: usize,
    /// The largest fraction by which a phase change may lower the density.
    pub largest_fall: f64,
    /// The density that divides vapours from liquids, in kg/m³.
    pub critical_density: f64,
}

/// The operations of a step that differ between phase models.
pub(crate) trait PhaseStepping {
    /// Returns the temperature below which two phases would form a solid, if the model has two.
    fn triple_temperature(self, fluid: &Fluid) -> Option<f64>;
    /// Tells whether a state in the dome is a metastable one, which ends at the spinodal.
    fn has_spinodal(self) -> bool;
    /// Returns a property that is independent of the pressure in every state.
    fn thermal_property(self) -> Property;
    /// Returns states that satisfy the equation of state, near those of a linearised update.
    fn project(self, landing: &Projection) -> State<Pack>;
}

impl PhaseStepping for PhaseModel {
    fn triple_temperature(self, fluid: &Fluid) -> Option<f64> {
        match self {
            Self::Single | Self::Delayed => None,
            Self::Equilibrium => Some(fluid.range().min_temperature),
        }
    }

    fn has_spinodal(self) -> bool {
        match self {
            Self::Single => true,
            Self::Equilibrium | Self::Delayed => false,
        }
    }

    fn thermal_property(self) -> Property {
        match self {
            Self::Single => Property::Temperature,
            Self::Equilibrium | Self::Delayed => Property::Enthalpy,
        }
    }

    fn project(self, landing: &Projection) -> State<Pack> {
        match self {
            Self::Single | Self::Delayed => on_surface(landing),
            Self::Equilibrium => through_dome(landing),
        }
    }
}

/// Returns the single-phase state with the density and φ of a `linear` one, moved to within a `tolerance` of its
/// pressure. In slow flow the product of the changes of ρ and T would upset the pressure by more than ρu².
fn on_surface(&Projection { eos, phi, linear, tolerance, corrections, .. }: &Projection) -> State<Pack> {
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

/// Returns the equilibrium state near a `linear` one. In pseudo-time a liquid is as compressible as its preconditioned
/// sound `speed` makes it. So a cell that enters the dome turns its pressure deficit into vapour, and one that leaves
/// it turns its excess mass into pressure, both with that compressibility.
fn through_dome(
    &Projection { eos, before, linear, speed, tolerance, largest_fall, critical_density, .. }: &Projection,
) -> State<Pack> {
    let with = |density: Pack, energy: Pack| {
        let mut state = [State::at(density, linear.temperature)];
        eos.invert(Property::Energy, &[energy], &mut state);
        state[0]
    };
    let softness =
        |single: &State<Pack>| (speed.squared().recip() - single.sound_speed_squared().recip()).max(Pack::ZERO);
    let mut state = with(linear.density, linear.energy);
    // A vapour's compressibility hardly changes at the saturation line, so only a liquid needs this.
    let is_dense = |state: &State<Pack>| Pack::splat(critical_density).below(state.density);
    let enters = state.is_two_phase() & !before.is_two_phase() & is_dense(before);
    let leaves = before.is_two_phase() & !state.is_two_phase() & is_dense(&state);
    if enters != 0 {
        let d_rho =
            ((linear.pressure - state.pressure) * softness(before)).min(Pack::ZERO).max(state.density * -largest_fall);
        let boiled = with(state.density + d_rho, state.energy + state.pressure * d_rho / state.density.squared());
        state = State::select(enters, &boiled, &state);
    }
    let lanes = tolerance.below((state.pressure - linear.pressure).abs());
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
    // A hot liquid reaches the pressure with less vapour.
    let is_enough = state.density.below(corrected.density) & corrected.is_two_phase();
    State::select(arrived & (is_near & !enters | leaves | enters & is_enough), &corrected, &state)
}
