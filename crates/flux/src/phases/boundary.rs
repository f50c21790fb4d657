//! The states that each phase model gives to boundaries. Normals point outwards.

use super::PhaseModel;
use super::delayed;
use super::flashing::Flashing;
use crate::boundary::ghost::{self, Ghost, Vector};
use crate::boundary::pack::BoundaryPack;
use crate::convection::waves::Waves;
use crate::record::Side;
use phivol_simd::Pack;
use phivol_thermo::{Eos, Fluid, Property, Saturation, State};

impl PhaseModel {
    /// Returns the ghost state of inflow from a reservoir with the state `total`.
    pub(crate) fn inflow(
        self,
        (fluid, eos): (&Fluid, &dyn Eos),
        (inner, waves): (&Side<Pack>, Waves),
        normal: &Vector,
        total: &State<Pack>,
        direction: &Vector,
    ) -> Ghost {
        match self {
            Self::Single => ghost::from_reservoir(eos, inner, normal, total, direction),
            Self::Equilibrium => {
                let slowed = Side { sound_speed: waves.speed(inner), ..*inner };
                Flashing { fluid, eos }.inflow(&slowed, normal, total, direction)
            }
            Self::Delayed => delayed::inflow(
                (fluid, eos),
                &Side { sound_speed: waves.speed(inner), ..*inner },
                normal,
                total,
                direction,
            ),
        }
    }

    /// Returns the ghost state at an outlet with this `pressure`. Backflow comes from the `reservoir`, if there is one.
    pub(crate) fn outflow(
        self,
        (fluid, eos): (&Fluid, &dyn Eos),
        inside: (&Side<Pack>, &State<Pack>),
        faces: &BoundaryPack,
        pressure: Pack,
        reservoir: Option<&State<Pack>>,
    ) -> Ghost {
        let normal = &faces.normal;
        match self {
            Self::Single => ghost::against_pressure(eos, inside, normal, pressure, reservoir),
            Self::Equilibrium => Flashing { fluid, eos }.outflow(inside, normal, pressure, reservoir),
            Self::Delayed => delayed::outflow((fluid, eos), inside, (normal, faces.cell_depth()), pressure, reservoir),
        }
    }

    /// Tells whether [`outflow`](Self::outflow) gives the fluid on the face itself, so that no Riemann solver follows.
    pub(crate) fn has_outflow_on_face(self) -> bool {
        match self {
            Self::Single => false,
            Self::Equilibrium | Self::Delayed => true,
        }
    }

    /// Returns the state on a wall whose `temperature` the fluid `beside` it cannot reach at its pressure, if the model
    /// has one.
    pub(crate) fn beyond_saturation(
        self,
        fluid: &Fluid,
        beside: &State,
        temperature: f64,
        is_heated: bool,
    ) -> Option<State> {
        match self {
            Self::Single | Self::Delayed => None,
            // A two-phase mixture has one temperature, so a wall at another is either dry or fully wetted.
            Self::Equilibrium => {
                let boiling = fluid.saturation_temperature(beside.pressure).filter(|_| is_heated);
                let across = boiling.and_then(|boiling| {
                    let excess = temperature - boiling;
                    let measure = if excess > 0.0 { Saturation::Superheat } else { Saturation::Subcooling };
                    fluid.state_by_saturation((Property::Pressure, beside.pressure), (measure, excess.abs())).ok()
                });
                Some(across.unwrap_or(*beside))
            }
        }
    }
}
