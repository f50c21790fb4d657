//! The solution that a run starts from.

use super::{Engine, Method};
use crate::Failure;
use crate::failure::Rejected;
use crate::flow::transfer::Sample;
use crate::progress::Progress;
use phivol_flux::residual::{Cell, Solution};
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::Detail;
use rayon::prelude::*;

/// A flow whose residual is below this part of a fresh start's has no shock that is out of place.
const SETTLED: f64 = 1e-3;

/// What another run's flow is worth to this one.
pub struct Likeness {
    /// Of its mesh.
    pub cells: usize,
    /// Whether it is steady, with the same boundary conditions.
    pub has_same_problem: bool,
    /// Whether it solved the same equations, and so has their boundary layers and scalars.
    pub has_same_equations: bool,
}

impl Engine {
    /// Starts at time zero. Of the cells, density, temperature and momentum count. Scalars that are not given are
    /// those of a turbulence model's free stream, or else zero.
    pub fn start(&mut self, Solution { mut cells, mut scalars }: Solution) -> Result<(), Failure> {
        let flow = &mut self.flow;
        let rejected = cells.par_iter_mut().enumerate().with_min_len(64).find_map_first(|(pack, cell)| {
            let (before, mut state) = (cell.state, [cell.state]);
            flow.fluid.eos().evaluate(&mut state, Detail::Full);
            let velocity = cell.velocity();
            *cell = Cell::new(
                state[0],
                std::array::from_fn(|d| if d < flow.operator.equations().dimension { velocity[d] } else { Pack::ZERO }),
            );
            let accepted = cell.state.is_admissible() & cell.energy.abs().below(Pack::splat(f64::INFINITY));
            Rejected::first(accepted, pack * LANES, &cell.state, &before)
        });
        flow.ranks.agree(rejected.map_or(Ok(()), |rejected| Err(flow.failure(&rejected))))?;
        if scalars.is_empty() {
            scalars = flow.operator.starting_scalars(&cells, 0.0);
        }
        flow.solution = Solution { cells, scalars };
        (flow.progress, flow.operator.waves.mach_floor) = (Progress::default(), 1.0);
        flow.publish();
        flow.find_lowest_entropy();
        if let Method::Implicit(method) = &mut self.method {
            method.origin.clone_from(&flow.solution);
        }
        self.open_ledger();
        Ok(())
    }

    /// Of the [`centroids`](Self::centroids), for another run to [start from](Self::start_from).
    pub fn samples(&self) -> Vec<Sample> {
        self.flow.samples()
    }

    /// Starts at time zero from another run's flow, with a sample for each of the [`centroids`](Self::centroids). If it
    /// has been started before, a steady run measures its convergence from that start, and returns there if it gets lost.
    pub fn start_from(&mut self, samples: &[Sample], likeness: Likeness) -> Result<(), Failure> {
        let is_started = self.flow.settings.steady && !self.flow.solution.cells.is_empty() && self.measure().is_ok();
        let fresh = is_started.then(|| (self.flow.progress.first_residual, self.flow.solution.clone()));
        let mut solution = self.flow.solution_from(|cell| samples[cell]);
        solution.scalars.truncate(if likeness.has_same_equations { usize::MAX } else { 0 });
        self.start(solution)?;
        let flow = &mut self.flow;
        if !likeness.has_same_equations {
            flow.seed_layers();
        }
        let first_residual = fresh.as_ref().map(|fresh| fresh.0).filter(|&residual| residual > 1e-12);
        flow.progress.first_residual = first_residual.unwrap_or(0.0);
        let Method::Implicit(method) = &mut self.method else { return Ok(()) };
        fresh.into_iter().for_each(|(_, origin)| method.origin = origin);
        if likeness.has_same_equations {
            let is_settled = method.take_over(flow)? < SETTLED * flow.progress.first_residual;
            if let Some(levels) = &mut self.levels {
                levels.is_near = true;
                // Scattered points do not tell which cells form a layer, but the coarse levels' means make up for it.
                match (is_settled, likeness.has_same_problem && !flow.operator.equations().is_viscous()) {
                    (true, _) => levels.pass_over(f64::INFINITY),
                    (false, true) => levels.pass_over(2.0 * likeness.cells as f64),
                    (false, false) => {}
                }
            }
        }
        Ok(())
    }
}
