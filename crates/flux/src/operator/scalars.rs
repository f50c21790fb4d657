//! What an integrator and the output need to know of the scalars.

use super::Operator;
use crate::record::{Cell, Scalars, Solution};
use crate::scalars::carrier::Carrier;
use crate::turbulence::terms::{Layer, Stream};
use phivol_simd::{LANES, Pack, Real, dot};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A turbulent flow starts with the turbulence that it would have at this Mach number, or at its own if that is higher.
const STARTING_MACH: f64 = 0.01;
/// The part of a positive variable that one step must leave.
const LEAST_LEFT: f64 = 0.1;

/// What a cell holds beside its fluid. Those that a flow lacks are zero.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Extras {
    /// Per mass.
    pub scalars: Scalars<f64>,
    /// μ_t
    pub eddy_viscosity: f64,
    /// Of the centroid.
    pub wall_distance: f64,
}

impl Operator {
    /// For each pack, the scalars' net outflow in the last evaluation, less their sources and what the outflow of mass
    /// takes along at the cells' own values. That is ρV times their rate of fall.
    pub fn scalar_residuals(&self) -> &[Scalars<Pack>] {
        self.cargo.as_ref().map_or(&[], |cargo| &cargo.residuals)
    }

    /// For each scalar of a pack, a difference that counts as large.
    pub fn scalar_scales(&self, pack: usize) -> Scalars<Pack> {
        let constants = || self.equations.scales().map(Pack::splat);
        self.closure.as_ref().map_or_else(constants, |closure| closure.responses[pack].scales)
    }

    /// For each scalar of a pack, the rate at which its sources undo a change.
    pub fn scalar_stiffness(&self, pack: usize) -> Scalars<Pack> {
        self.closure.as_ref().map_or_else(Default::default, |closure| closure.responses[pack].stiffness)
    }

    /// See [`BlockResidual::diffusion_speed`](super::BlockResidual::diffusion_speed).
    pub fn diffusion_speed(&self, pack: usize) -> Pack {
        self.pace.as_ref().map_or(Pack::ZERO, |pace| pace.speeds[pack])
    }

    /// Whether they are k and ω.
    pub fn has_positive_scalars(&self) -> bool {
        self.equations.turbulence.is_some_and(|model| model.is_positive())
    }

    /// What a step from `old` to `new` may make of a scalar.
    pub fn bounded_scalar(&self, old: Pack, new: Pack) -> Pack {
        if self.has_positive_scalars() { new.max(old * LEAST_LEFT) } else { new }
    }

    /// Calls `visit(cell, other, coefficients)` for each neighbour of some `cells`, by their records. At first
    /// order, the cell's residuals hold the coefficients times its excess over the other. A boundary is no other.
    pub fn visit_scalar_couplings(&self, cells: Range<usize>, visit: impl FnMut(usize, Option<usize>, Scalars<f64>)) {
        let Self { plan, sums, flows, boundaries, .. } = self;
        let carrier = Carrier { plan, sums, flows, boundaries, cells: &[], values: &[] };
        if let Some(cargo) = &self.cargo {
            cargo.visit_couplings(&carrier, cells, visit);
        }
    }

    /// The scalars that `cells` start with, unless they are given any. A turbulent flow has the inflows' turbulence,
    /// and boundary layers with this `friction` speed. All ranks call this together.
    pub fn starting_scalars(&self, cells: &[Cell<Pack>], friction: f64) -> Vec<Scalars<Pack>> {
        let Some((closure, transport)) = self.closure.as_ref().zip(self.equations.transport.as_ref()) else {
            return vec![Default::default(); self.scalar_residuals().len()];
        };
        let [intensity, ratio] = self.boundaries.inflow_turbulence(&*self.ranks);
        let of_pack = |(cell, distance): (&Cell<Pack>, &Pack)| {
            let (state, velocity) = (&cell.state, cell.velocity());
            let speed = dot(&velocity, &velocity).sqrt().max(state.sound_speed() * STARTING_MACH);
            let viscosity = transport.of_pack(state).viscosity / state.density;
            let layer = Layer::new(*distance, Pack::splat(friction), viscosity);
            closure.model.in_layer(Stream { viscosity, speed, intensity, ratio }, layer)
        };
        cells.iter().zip(&closure.distances).map(of_pack).collect()
    }

    /// The eddy viscosity is the one that was last kept.
    pub fn extras(&self, solution: &Solution, cell: usize) -> Extras {
        let (pack, lane) = (cell / LANES, cell % LANES);
        let of_model = self.closure.as_ref().map(|own| (own.eddies[pack].viscosity[lane], own.distances[pack][lane]));
        let (eddy_viscosity, wall_distance) = of_model.unwrap_or_default();
        Extras { scalars: solution.scalars_of(cell), eddy_viscosity, wall_distance }
    }
}
