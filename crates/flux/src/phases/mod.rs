//! The phase model: all that the scheme does differently for a fluid that may split into liquid and vapour.
//!
//! No other module asks which model it has. Each asks the model for a choice or for a state.

mod boundary;
mod delayed;
mod flashing;
mod frozen_wave;

use crate::convection::reconstruction::FaceVariables;
use crate::convection::waves::SoundAverage;
use crate::record::Side;
use crate::{Reconstruction, Scheme};
use phivol_simd::{Pack, Real};
use phivol_thermo::{Detail, Eos, Fluid, Property, State, newton};

/// The model of the fluid inside the saturation dome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PhaseModel {
    /// The fluid stays a single phase, which is metastable there.
    Single,
    /// Homogeneous equilibrium: liquid and vapour share their velocity, pressure and temperature.
    Equilibrium,
    /// The phases share those too, but the new phase's mass fraction is a scalar that follows a rate law.
    Delayed,
}

impl PhaseModel {
    /// Returns the model that goes with a fluid's equation of state.
    pub fn of(fluid: &Fluid) -> Self {
        match fluid.delay() {
            Some(_) => Self::Delayed,
            None if fluid.is_in_equilibrium() => Self::Equilibrium,
            None => Self::Single,
        }
    }

    /// Tells whether the sound speed and c_v jump, as they do at the saturation line, or nearly so.
    pub fn has_jumps(self) -> bool {
        match self {
            Self::Single => false,
            Self::Equilibrium | Self::Delayed => true,
        }
    }

    pub(crate) fn face_variables(self) -> FaceVariables {
        match self {
            Self::Single => FaceVariables::DensityAndPhi,
            Self::Equilibrium | Self::Delayed => FaceVariables::VolumeEnthalpyPressure,
        }
    }

    /// Returns the `scheme` without the choices that this model's reconstruction lacks.
    pub(crate) fn adapted(self, scheme: Scheme) -> Scheme {
        match self.face_variables() {
            FaceVariables::DensityAndPhi => scheme,
            FaceVariables::VolumeEnthalpyPressure => Scheme { reconstruction: Reconstruction::Velocity, ..scheme },
        }
    }

    pub(crate) fn sound_average(self) -> SoundAverage {
        if self.has_jumps() { SoundAverage::Einfeldt } else { SoundAverage::Roe }
    }

    /// Returns the lowest pressure that a wall may have. A liquid can sustain tension, unless it boils. A gas, whose
    /// ρc² is near P, cannot.
    pub(crate) fn least_wall_pressure(self, side: &Side<Pack>) -> Pack {
        match self {
            Self::Single => (side.pressure * 2.0 - side.density * side.sound_speed.squared()).min(Pack::ZERO),
            Self::Equilibrium | Self::Delayed => Pack::ZERO,
        }
    }

    /// Tells whether a state's density and temperature fix its phases.
    pub(crate) fn follows_state(self) -> bool {
        self != Self::Delayed
    }

    /// Returns the full thermodynamic state on a `side` of a face, with that of its `cell` as the first guess.
    pub(crate) fn face_state(self, eos: &dyn Eos, side: &Side<Pack>, cell: &State<Pack>) -> State<Pack> {
        let state = match self {
            Self::Single => {
                let mut state = [State::at(side.density, cell.temperature)];
                eos.invert(Property::Energy, &[side.enthalpy - side.pressure / side.density], &mut state);
                let mut state = [State::select(state[0].is_admissible(), &state[0], cell)];
                eos.evaluate(&mut state, Detail::Full);
                state[0]
            }
            Self::Equilibrium | Self::Delayed => flashing::nearest_state(eos, side, cell),
        };
        // A side's density and enthalpy fit its pressure only to first order. The rest can exceed a slow liquid's whole drop.
        let fitted = state.towards_pressure(side.pressure);
        State::select(fitted.is_admissible() & !state.is_two_phase(), &fitted, &state)
    }

    /// Returns the state at a point between centroids. `by_phi` is the state from the interpolated density and φ, and
    /// `side` has the interpolated enthalpy and pressure.
    pub(crate) fn interpolated_state(
        self,
        eos: &dyn Eos,
        (mut by_phi, side): (State<Pack>, &Side<Pack>),
        cell: &State<Pack>,
        is_viscous: bool,
    ) -> State<Pack> {
        match self {
            // In a thermal layer, the error of the pressure from ρ and φ exceeds a slow flow's whole pressure drop.
            Self::Single if is_viscous => {
                let targets = [(Property::Pressure, side.pressure), (Property::Entropy, by_phi.entropy)];
                newton::meet(eos, &mut by_phi, targets);
                by_phi
            }
            Self::Single => by_phi,
            Self::Equilibrium => flashing::nearest_state(eos, side, cell),
            // The mass fraction is the cell's own, so the density must give way for the pressure to be smooth.
            Self::Delayed => {
                let (mut state, targets) =
                    (*cell, [(Property::Pressure, side.pressure), (Property::Enthalpy, side.enthalpy)]);
                let arrived = newton::meet(eos, &mut state, targets);
                State::select(arrived, &state, cell)
            }
        }
    }
}
