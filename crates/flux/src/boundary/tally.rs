//! The balances and missed values that boundaries report besides their fluxes.

use crate::record::Conserved;
use phivol_simd::{Pack, Real};
use serde::{Deserialize, Serialize};

/// The flows of mass and energy out of the domain.
#[derive(Clone, Copy, Default)]
pub struct Balance {
    /// The net outflows of mass, in kg/s, and of energy, in W.
    pub net: [f64; 2],
    /// The mass flow that enters or that walls drag along, and the same weighted by its Mach number.
    pub inflow: [f64; 2],
}

impl Balance {
    /// Returns the balance of the fluxes through eight faces. `sonic_flow` is ρcA.
    pub(crate) fn of(&Conserved { mass, energy, .. }: &Conserved<Pack>, sonic_flow: Pack) -> Self {
        let entering = (-mass).max(Pack::ZERO);
        let [net, inflow] = [[mass, energy], [entering, (entering.squared() / sonic_flow).max(Pack::ZERO)]]
            .map(|fluxes| fluxes.map(|lanes| lanes.0.iter().sum()));
        Self { net, inflow }
    }

    /// Returns the balance of a wall that drags `mass` along at a `mach` number. It sets the flow's
    /// speed as an inflow does.
    pub(crate) fn of_moving_wall(mass: Pack, mach: Pack) -> Self {
        Self { inflow: [mass, mass * mach].map(|lanes| lanes.0.iter().sum()), ..Self::default() }
    }

    /// Returns the balance of the viscous `energy` flux out through eight faces.
    pub(crate) fn of_diffusion(energy: Pack) -> Self {
        Self { net: [0.0, energy.0.iter().sum()], ..Self::default() }
    }

    /// Returns the sum of two balances.
    pub fn plus(self, other: Self) -> Self {
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        Self { net: add(self.net, other.net), inflow: add(self.inflow, other.inflow) }
    }
}

/// A prescribed value that a boundary cannot reach, because the flow chokes or no stable single-phase path leads to it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Shortfall {
    /// The boundary's index in the mesh.
    pub boundary: usize,
    /// The centre of one of the faces that miss the value.
    pub position: [f64; 3],
    /// The quantity that was prescribed.
    pub target: Target,
    /// The prescribed value.
    pub given: f64,
    /// The value that was reached instead.
    pub reached: f64,
    /// A flag that is true if the fluid there is a single phase inside the saturation dome.
    pub is_metastable: bool,
    /// True if that state is denser than the critical one.
    #[serde(default)]
    pub is_liquid: bool,
}

/// The prescribed quantity that a boundary iterates towards.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, strum::Display)]
pub enum Target {
    /// The static pressure of an outlet.
    #[strum(to_string = "pressure")]
    Pressure,
    /// The total pressure of a total inlet.
    #[strum(to_string = "total pressure")]
    TotalPressure,
    /// The total temperature of a mass-flow inlet.
    #[strum(to_string = "total temperature")]
    TotalTemperature,
    /// The mass flow of a mass-flow outlet.
    #[strum(to_string = "mass flow")]
    MassFlow,
}
