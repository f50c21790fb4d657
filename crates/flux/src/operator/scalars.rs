//! The parts of scalar transport that a time integrator and the output need.

use super::Operator;
use super::results::Evaluation;
use crate::Equations;
use crate::record::{Cell, Pair};
use crate::scalars::mean_flow::MeanFlow;
use crate::scalars::response::Response;
use crate::scalars::set::ScalarSet;
use crate::solution::{ScalarField, Scalars, Solution};
use crate::turbulence::terms::{Layer, Stream};
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack, Real, dot};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The lowest Mach number from which the initial turbulence is computed. A faster flow uses its own.
const STARTING_MACH: f64 = 0.01;
/// The fraction of a positive variable that must remain after one step.
const LEAST_LEFT: f64 = 0.1;

/// The values that a cell holds besides its mean flow.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Extras {
    /// The transported scalars, per unit mass.
    pub scalars: Scalars,
    /// The eddy viscosity μ_t. It is zero without a turbulence model.
    pub eddy_viscosity: f64,
    /// The centroid's distance to the nearest wall. It is zero without a turbulence model.
    pub wall_distance: f64,
    /// The velocity of the cell's frame. It is zero unless its zone moves.
    pub frame_velocity: [f64; 3],
    /// The index of that frame.
    pub frame: u8,
}

/// Returns the indices of the scalars in each set of one or two that are transported together.
pub fn scalar_sets(equations: &Equations) -> Vec<Range<usize>> {
    ScalarSet::all(equations).into_iter().map(|set| set.places).collect()
}

impl Operator {
    /// Tells whether a `scalar` must stay positive, as k and ω must.
    pub fn is_positive(&self, scalar: usize) -> bool {
        scalar < self.equations.turbulence_scalars()
            && self.equations.turbulence.is_some_and(|model| model.is_positive())
    }

    /// Returns the `new` value of a `scalar`, clipped so that a positive one keeps a tenth of its `old` value.
    pub fn bounded_scalar(&self, scalar: usize, old: Pack, new: Pack) -> Pack {
        if self.is_positive(scalar) { new.max(old * LEAST_LEFT) } else { new }
    }

    /// Initialises the turbulence model's `scalars` with the inflows' turbulence, and with boundary layers of this
    /// `friction` velocity. All ranks call this together.
    pub fn seed_turbulence(&self, cells: &[Cell<Pack>], friction: f64, scalars: &mut ScalarField) {
        let Some((closure, transport)) = self.closure.as_ref().zip(self.equations.transport.as_ref()) else { return };
        let ([intensity, ratio], count) =
            (self.boundaries.inflow_turbulence(&*self.ranks), self.equations.turbulence_scalars());
        for (pack, (cell, distance)) in cells.iter().zip(&closure.distances).enumerate() {
            let (state, velocity) = (&cell.state, cell.velocity());
            let speed = dot(&velocity, &velocity).sqrt().max(state.sound_speed() * STARTING_MACH);
            let viscosity = transport.of_pack(state).viscosity / state.density;
            let layer = Layer::new(*distance, Pack::splat(friction), viscosity);
            let values = closure.model.in_layer(Stream { viscosity, speed, intensity, ratio }, layer);
            scalars.of_pack_mut(pack)[..count].copy_from_slice(&values[..count]);
        }
    }

    /// Returns a `cell`'s distance from the nearest wall, if there is a turbulence model.
    pub fn wall_distance(&self, cell: usize) -> Option<f64> {
        Some(self.closure.as_ref()?.distances[cell / LANES][cell % LANES])
    }

    /// Returns one `cell`'s scalars and wall distance, with the eddy viscosity of a `response` and its frame at a `point`.
    pub fn extras(&self, solution: &Solution, response: &Response, cell: usize, point: &Point) -> Extras {
        let of_model = |distance| (response.eddies[cell / LANES].viscosity[cell % LANES], distance);
        let (eddy_viscosity, wall_distance) = self.wall_distance(cell).map(of_model).unwrap_or_default();
        let frame = self.frames.indices.get(cell).copied().unwrap_or(0);
        let frame_velocity = self.frame_velocity(cell, point).unwrap_or_default();
        Extras { scalars: solution.scalars.of_cell(cell), eddy_viscosity, wall_distance, frame_velocity, frame }
    }
}

impl Evaluation<'_> {
    /// Calls `visit(cell, other, coefficients)` for each neighbour of some `cells`, by record index. At first order, the
    /// cell's residual of each scalar of the `set` with this index contains its coefficient times (its value − the other's).
    /// `other` is `None` for the boundaries.
    pub fn visit_scalar_couplings(
        &self,
        set: usize,
        (cells, with_diffusion): (Range<usize>, bool),
        visit: impl FnMut(usize, Option<usize>, Pair<f64>),
    ) {
        self.workspace.scalars[set].visit_couplings(&self.mass_fluxes(), (cells, with_diffusion), visit);
    }

    fn mass_fluxes(&self) -> MeanFlow<'_> {
        let (Operator { plan, boundaries, .. }, workspace) = (self.operator, self.workspace);
        let (sums, fluxes, boundary_workspace) = (&workspace.sums, &workspace.fluxes, &workspace.boundaries);
        MeanFlow { plan, sums, fluxes, boundaries, boundary_workspace, cells: &[], values: &[], wall_distances: &[] }
    }
}
