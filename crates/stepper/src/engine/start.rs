//! The solution that a run starts from.

use super::{Engine, Method};
use crate::Failure;
use crate::failure::Rejected;
use crate::flow::transfer::Sample;
use crate::implicit::controller::Controller;
use crate::progress::Progress;
use phivol_flux::residual::{Cell, ScalarField, Solution};
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::Detail;
use rayon::prelude::*;

/// The similarity of this run to another, from whose solution it starts.
pub struct Similarity {
    /// The number of cells in the other run's mesh.
    pub cells: usize,
    /// True if the other run is steady, with the same boundary conditions.
    pub has_same_problem: bool,
    /// True if the other run solved the same equations, and so has their boundary layers and scalars.
    pub has_same_equations: bool,
    /// True if the samples fit the layers of thin cells: they are of the same mesh, or were found by the wall distance too.
    pub keeps_layers: bool,
}

impl Engine {
    /// Starts at time zero from the density, temperature and momentum of the `cells`. Scalars that are not given are
    /// those of a turbulence model's free stream, or else zero. A delayed phase then starts in equilibrium.
    pub fn start(&mut self, mut cells: Vec<Cell<Pack>>, scalars: Option<ScalarField>) -> Result<(), Failure> {
        let (flow, is_settled) = (&mut self.flow, scalars.is_none());
        let rejected = cells.par_iter_mut().enumerate().with_min_len(64).find_map_first(|(pack, cell)| {
            let (before, mut state) = (cell.state, [cell.state]);
            match &scalars {
                Some(scalars) => flow.eos_of(scalars, pack, &**flow.fluid.eos()).evaluate(&mut state, Detail::Full),
                None => flow.fluid.eos().evaluate(&mut state, Detail::Full),
            }
            let velocity = cell.velocity();
            *cell = Cell::new(
                state[0],
                std::array::from_fn(|d| if d < flow.equations().components() { velocity[d] } else { Pack::ZERO }),
            );
            let accepted = cell.state.is_admissible() & cell.energy.abs().below(Pack::splat(f64::INFINITY));
            Rejected::first(accepted, pack * LANES, &cell.state, &before)
        });
        flow.ranks.agree(rejected.map_or(Ok(()), |rejected| Err(flow.failure(&rejected))))?;
        let scalars = scalars.unwrap_or_else(|| {
            let mut scalars = ScalarField::zeros(cells.len(), flow.equations().scalars.len());
            flow.operator.seed_turbulence(&cells, 0.0, &mut scalars);
            scalars
        });
        let mut solution = Solution { cells: cells.into(), scalars };
        if is_settled {
            flow.settle_amounts(&mut solution);
        }
        (flow.solution, flow.progress) = (solution, Progress::default());
        flow.pack_primitives();
        flow.find_lowest_entropy();
        if let Method::Implicit(method) = &mut self.method {
            method.recovery.origin.clone_from(&flow.solution);
        }
        self.is_at_rest = None;
        self.open_ledger();
        Ok(())
    }

    /// Takes the frames' velocity from that of some `cells`, which lie at the [`centroids`](Self::centroids).
    pub fn make_relative(&self, cells: &mut [Cell<Pack>]) {
        for (pack, cell) in cells.iter_mut().enumerate() {
            let velocity = Pack::components(|lane| {
                let cell = (pack * LANES + lane).min(self.centroids().len() - 1);
                self.frame_velocity(cell, &self.centroids()[cell]).unwrap_or_default()
            });
            *cell = cell.boosted(&velocity.map(|own| -own));
        }
    }

    /// Returns the solution at the [`centroids`](Self::centroids), for another run to [start from](Self::start_from).
    pub fn samples(&self) -> Vec<Sample> {
        self.flow.samples()
    }

    /// Starts at time zero from another run's flow, with a sample for each of the [`centroids`](Self::centroids). A
    /// steady run that was started before measures its convergence from that start, and returns to it on divergence.
    pub fn start_from(&mut self, samples: &[Sample], likeness: Similarity) -> Result<(), Failure> {
        let is_started = self.flow.settings.steady && !self.flow.solution.cells.is_empty() && self.measure().is_ok();
        let fresh = is_started.then(|| (self.flow.progress.first_residual, self.flow.solution.clone()));
        let Solution { mut cells, scalars } =
            self.flow.solution_keeping(likeness.has_same_equations, |cell| samples[cell].clone());
        self.start(std::mem::take(&mut *cells), likeness.has_same_equations.then_some(scalars))?;
        let flow = &mut self.flow;
        if !likeness.has_same_equations {
            flow.seed_layers();
        }
        let first_residual = fresh.as_ref().map(|fresh| fresh.0).filter(|&residual| residual > 1e-12);
        flow.progress.first_residual = first_residual.unwrap_or(0.0);
        flow.progress.starts_steady = likeness.has_same_problem && !flow.settings.steady;
        let Method::Implicit(method) = &mut self.method else { return Ok(()) };
        fresh.into_iter().for_each(|(_, origin)| method.recovery.origin = origin);
        if likeness.has_same_equations {
            let is_settled =
                method.take_over(flow, None)? < flow.parameters.settled_residual * flow.progress.first_residual;
            flow.progress.controller.iter_mut().filter(|_| is_settled).for_each(Controller::couple_turbulence);
            if let Some(levels) = &mut self.levels {
                levels.is_near = true;
                // Interpolation from scattered points may ignore the cell layers, but averaging onto coarse
                // grids makes up for it.
                let cells = likeness.cells as f64;
                match (is_settled, likeness.has_same_problem, flow.equations().is_viscous() && !likeness.keeps_layers) {
                    (true, ..) => levels.pass_over(f64::INFINITY),
                    (false, true, false) => levels.pass_over(2.0 * cells),
                    // This keeps the level that is as fine as the other mesh, and always the finest coarse level.
                    (false, true, true) => levels.pass_over((0.5 * cells).min(0.1 * flow.total_cells)),
                    (false, false, _) => {}
                }
            }
        }
        Ok(())
    }
}
