//! The solver's interface for a program that runs in one process.

use crate::engine::Engine;
use crate::flow::setup::Environment;
use crate::{Failure, Imbalance, Settings, Step};
use phivol_flux::residual::{Cell, ScalarField};
use phivol_flux::{Condition, Equations, MAX_SCALARS};
use phivol_mesh::Grid;
use phivol_ranks::Serial;
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Fluid, State};
use std::sync::Arc;

/// The solution in one cell.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct CellValues {
    pub centroid: [f64; 3],
    pub state: State,
    pub velocity: [f64; 3],
    /// The first few transported scalars, padded with zeros. [`Solver::scalar`] has them all.
    pub scalars: [f64; MAX_SCALARS],
    /// The eddy viscosity μ_t in Pa s, as the last step found it.
    pub eddy_viscosity: f64,
}

/// A solver of a flow's equations on one grid.
pub struct Solver(Engine);

impl Solver {
    /// Creates a solver of the Euler equations. `conditions` has one entry for each of the mesh's
    /// boundaries, in their order.
    pub fn new(grid: Grid, fluid: &Fluid, conditions: &[Condition], settings: Settings) -> Result<Self, Failure> {
        Self::of(Equations::euler(grid.dimension), grid, fluid, conditions, settings)
    }

    /// Creates a solver as [`new`](Self::new) does, for any `equations`.
    pub fn of(
        equations: Equations,
        grid: Grid,
        fluid: &Fluid,
        conditions: &[Condition],
        settings: Settings,
    ) -> Result<Self, Failure> {
        Engine::new(Environment::new(fluid, Arc::new(Serial)), equations, grid, fluid, conditions, settings).map(Self)
    }

    /// Starts at time zero, with the state and velocity that `initial` gives at each centroid.
    /// A turbulence model starts from its free stream, and other scalars from zero.
    pub fn start(&mut self, initial: impl Fn([f64; 3]) -> (State, [f64; 3])) -> Result<(), Failure> {
        self.0.start(self.cells(initial), None)
    }

    /// Starts as [`start`](Self::start) does, where `scalar(number, centroid)` gives each transported scalar.
    pub fn start_carrying(
        &mut self,
        initial: impl Fn([f64; 3]) -> (State, [f64; 3]),
        scalar: impl Fn(usize, [f64; 3]) -> f64,
    ) -> Result<(), Failure> {
        let (centroids, count): (Vec<_>, _) = (self.centroids().collect(), self.0.equations().scalars.len());
        let scalars =
            ScalarField::from_fn(centroids.len(), count, |pack, i| Pack(centroids[pack].map(|at| scalar(i, at))));
        if !scalars.is_finite() {
            return Err(Failure::Usage("a scalar's initial value is not a finite number".to_owned()));
        }
        self.0.start(self.cells(initial), Some(scalars))
    }

    /// Returns the centroids of each pack. Unused lanes repeat the last centroid.
    fn centroids(&self) -> impl Iterator<Item = [[f64; 3]; LANES]> {
        let packs = self.0.centroids().chunks(LANES);
        packs.map(|centroids| std::array::from_fn(|lane| centroids[lane.min(centroids.len() - 1)].into()))
    }

    fn cells(&self, initial: impl Fn([f64; 3]) -> (State, [f64; 3])) -> Vec<Cell<Pack>> {
        let cell = |centroid: [f64; 3]| {
            let (state, velocity) = initial(centroid);
            Cell::new(state, velocity)
        };
        self.centroids().map(|centroids| Cell::from_lanes(|lane| cell(centroids[lane]))).collect()
    }

    /// Takes one step, which in an unsteady run ends at the time `until` at the latest.
    pub fn step(&mut self, until: f64) -> Result<Step, Failure> {
        self.0.step(until)
    }

    /// Takes steps of a steady run until its residual has fallen by this many `orders`, its boundary fluxes balance and
    /// it has stopped changing. Returns false if it stalls first, or has taken `most_steps` in all.
    pub fn converge(&mut self, orders: f64, most_steps: u64) -> Result<bool, Failure> {
        if !self.0.flow.settings.steady {
            return Err(Failure::Usage("only a steady run converges".to_owned()));
        }
        while !self.0.progress().has_converged(orders) {
            if self.0.progress().has_given_up() || self.0.progress().step >= most_steps {
                return Ok(false);
            }
            self.0.step(f64::INFINITY)?;
        }
        Ok(true)
    }

    /// Returns the time that the solution has reached, in s.
    pub fn time(&self) -> f64 {
        self.0.time()
    }

    /// Returns the mean gradient that drove a periodic flow in the last step, in Pa/m. It is given or found.
    pub fn pressure_gradient(&self) -> Option<[f64; 3]> {
        self.0.pressure_gradient()
    }

    /// Returns the values of every cell, in the mesh file's order.
    pub fn solution(&self) -> impl Iterator<Item = CellValues> {
        self.0.cells().zip(self.0.contents()).map(|((centroid, _), (cell, extras))| CellValues {
            centroid: centroid.into(),
            state: self.0.flow.fluid.complete(&cell.state),
            velocity: cell.velocity(),
            scalars: std::array::from_fn(|i| extras.scalars.get(i).copied().unwrap_or(0.0)),
            eddy_viscosity: extras.eddy_viscosity,
        })
    }

    /// Returns one transported scalar in every cell, in the mesh file's order. There are no values for a `number`
    /// beyond the last.
    pub fn scalar(&self, number: usize) -> impl Iterator<Item = f64> {
        self.0.contents().map_while(move |(_, extras)| extras.scalars.get(number).copied())
    }

    /// Returns each boundary's outward fluxes of mass and energy in the last step, integrated over its area.
    pub fn boundary_flows(&self) -> &[[f64; 2]] {
        self.0.boundary_flows()
    }

    /// Returns the conservation errors of mass and energy, from a fresh evaluation of the equation of state.
    pub fn imbalance(&mut self) -> Imbalance {
        if self.0.packs().is_empty() { Imbalance::default() } else { self.0.audit().1 }
    }
}
