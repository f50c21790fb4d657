//! What boundaries report beside their fluxes.

use crate::record::Conserved;
use phivol_simd::{Pack, Real};
use serde::{Deserialize, Serialize};

/// Mass and energy that leave in unit time.
#[derive(Clone, Copy, Default)]
pub struct Balance {
    /// Out, less in.
    pub net: [f64; 2],
    /// The mass that enters or that walls drag along, and the same weighted by its Mach number.
    pub inflow: [f64; 2],
}

impl Balance {
    /// Of eight faces. `sonic_flow` is ρcA.
    pub(crate) fn of(&Conserved { mass, energy, .. }: &Conserved<Pack>, sonic_flow: Pack) -> Self {
        let entering = (-mass).max(Pack::ZERO);
        let [net, inflow] = [[mass, energy], [entering, (entering.squared() / sonic_flow).max(Pack::ZERO)]]
            .map(|fluxes| fluxes.map(|lanes| lanes.0.iter().sum()));
        Self { net, inflow }
    }

    /// A wall that drags `mass` along at a `mach` number sets the flow's speed, as an inflow does.
    pub(crate) fn of_moving_wall(mass: Pack, mach: Pack) -> Self {
        Self { inflow: [mass, mass * mach].map(|lanes| lanes.0.iter().sum()), ..Self::default() }
    }

    /// Of the `energy` that diffuses out through eight faces.
    pub(crate) fn of_diffusion(energy: Pack) -> Self {
        Self { net: [0.0, energy.0.iter().sum()], ..Self::default() }
    }

    /// The two together.
    pub fn plus(self, other: Self) -> Self {
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        Self { net: add(self.net, other.net), inflow: add(self.inflow, other.inflow) }
    }
}

/// A given value that a boundary cannot reach, since the flow chokes or no stable single phase joins them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Shortfall {
    /// Its index in the mesh.
    pub boundary: usize,
    /// Of one of the faces.
    pub position: [f64; 3],
    /// What was given.
    pub target: Target,
    /// Its value.
    pub given: f64,
    /// What the face has instead.
    pub reached: f64,
    /// Whether the fluid there is inside the saturation dome.
    pub is_metastable: bool,
}

/// What a boundary's search aims at.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, strum::Display)]
pub enum Target {
    /// Of an outlet.
    #[strum(to_string = "pressure")]
    Pressure,
    /// Of a total inlet.
    #[strum(to_string = "total pressure")]
    TotalPressure,
    /// Of a mass-flow inlet.
    #[strum(to_string = "total temperature")]
    TotalTemperature,
    /// Of a mass-flow outlet.
    #[strum(to_string = "mass flow")]
    MassFlow,
}
