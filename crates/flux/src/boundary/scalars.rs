//! The scalars' values at boundaries.

use super::Boundaries;
use super::patch::Patch;
use crate::diffusion::record::Local;
use crate::record::{Cell, Scalars};
use crate::turbulence::terms::{OnWall, Stream};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, Vector, dot};

/// Fluid at rest gets the turbulence that it would have at this Mach number.
const SLOWEST: f64 = 1e-5;

/// What a patch sets of the scalars.
#[derive(Default)]
pub(crate) struct Edge {
    /// Those of the fluid that enters. Where there are none, it has the cell's.
    pub entering: Scalars<Option<Pack>>,
    /// On a wall that grips a turbulent flow.
    pub wall: Option<OnWall<Pack>>,
}

impl Boundaries {
    /// `values` are diffusion's.
    pub fn edge(&self, patch: &Patch, cells: &[Cell<Pack>], values: &[Pack], time: f64) -> Edge {
        let (condition, mut edge) = (&self.conditions[patch.boundary], Edge::default());
        if let Some(model) = self.turbulence.filter(|_| condition.grips || condition.is_inflow()) {
            let (local, state) =
                (Local::from_values(Pack::gather(values, &patch.cells)).calmed(), patch.gather(cells).state);
            let viscosity = local.viscosity / state.density;
            if let Some([_, given]) = patch.given.as_deref().filter(|_| condition.is_inflow()) {
                let speed = dot(&local.velocity(), &local.velocity()).sqrt().max(state.sound_speed() * SLOWEST);
                let [intensity, ratio] = given.turbulence;
                edge.entering = model.in_stream(Stream { viscosity, speed, intensity, ratio }).map(Some);
            } else {
                edge.wall = Some(model.on_wall(state.density, viscosity, dot(&patch.link().arms, &patch.normal)));
            }
        }
        for (entering, value) in edge.entering.iter_mut().zip(&condition.scalars) {
            *entering = Some(patch.values_of(value, time));
        }
        edge
    }

    /// The inflows' largest intensity and viscosity ratio, as far as they are given. All ranks call this together.
    pub fn inflow_turbulence(&self, ranks: &dyn Ranks) -> [Option<Pack>; 2] {
        [0, 1].map(|i| {
            let given = self.patches.iter().filter_map(|patch| patch.given.as_ref()?[0].turbulence[i]);
            let largest = ranks.max(given.flat_map(|values| values.0).fold(-1.0, f64::max));
            (largest >= 0.0).then(|| Pack::splat(largest))
        })
    }
}
