//! The steady solver: Newton-Krylov steps with a pseudo-time term that fades as they succeed.
//!
//! `newton` takes one step on any nonlinear problem, and `problem` makes the flow one. The `controller` chooses the CFL
//! number and the scheme of the next step, and `recovery` the solution that it starts from after a breakdown.
//! `transient` takes implicit time steps with the same linear solver.

pub(crate) mod controller;
mod conversion;
mod enthalpy_range;
mod lagged;
mod limits;
mod linear;
mod marching;
mod newton;
mod problem;
mod recovery;
pub(crate) mod transient;
mod update;

use crate::failure::Failure;
use crate::flow::Flow;
use crate::ledger::{Norms, Step};
use crate::parameters::Parameters;
use controller::{Controller, Report};
use limits::Limits;
use newton::NewtonKrylov;
use phivol_flux::Equations;
use phivol_flux::residual::{Balance, Solution};
use phivol_mesh::Grid;
use phivol_simd::{Pack, dot};
use problem::{LinearSystem, SteadyProblem};
use recovery::Recovery;

pub(crate) struct Implicit {
    newton: NewtonKrylov<'static>,
    system: LinearSystem,
    pub recovery: Recovery,
    /// The residual of the flow's solution, if `is_current`.
    residual: Vec<Pack>,
    /// The root mean square of `residual`.
    size: f64,
    /// The scalars' residual over the mean flow's.
    scalar_share: f64,
    is_current: bool,
    trial: Solution,
    /// The number of steps in a row whose linear solve was poor.
    pub poor_solves: u32,
}

/// A step that the line search has accepted. Its solution is the trial.
struct Accepted {
    fraction: f64,
    limits: Limits,
    linear_reduction: f64,
}

/// Returns the flow's controller, creating it at the first step. The options of the flow's evaluations follow from it.
fn controller(flow: &mut Flow) -> &mut Controller {
    let (is_turbulent, is_developed) = (flow.equations().turbulence.is_some(), flow.progress.step > 0);
    flow.progress
        .controller
        .get_or_insert_with(|| Controller::new(flow.settings.cfl, is_turbulent, is_developed, flow.parameters))
}

impl Implicit {
    /// Creates the solver for a `grid`. `groupings` has the parent of each cell on each level, from fine to coarse.
    pub fn new(
        grid: &Grid,
        groupings: &[&[u32]],
        equations: &Equations,
        rank: usize,
        parameters: &'static Parameters,
    ) -> Self {
        Self {
            newton: NewtonKrylov::new(parameters),
            system: LinearSystem::new(grid, groupings, equations, rank, parameters),
            recovery: Recovery::default(),
            residual: Vec::new(),
            size: 0.0,
            scalar_share: 0.0,
            is_current: false,
            trial: Solution::default(),
            poor_solves: 0,
        }
    }

    /// Prepares a flow that has just got the solution of another grid or run, with its `mach_floor` if that is known.
    /// Returns its residual norm.
    pub fn take_over(&mut self, flow: &mut Flow, mach_floor: Option<f64>) -> Result<f64, Failure> {
        let (is_turbulent, parameters) = (flow.equations().turbulence.is_some(), flow.parameters);
        let earlier = flow.progress.controller.replace(Controller::near_answer(is_turbulent, 0.0, parameters));
        flow.progress.mach_floor = mach_floor;
        let measured = self.evaluate(flow);
        (flow.progress.controller, self.is_current) = (earlier, false);
        if !measured?.0.iter().all(|residual| residual.is_finite()) {
            return Err(Failure::Usage("its flow has no finite residual on this mesh".to_owned()));
        }
        flow.progress.controller = Some(Controller::near_answer(is_turbulent, self.size, parameters));
        Ok(self.size)
    }

    /// Measures the residual that the next step starts from.
    pub fn opening(&mut self, flow: &mut Flow) -> Result<Step, Failure> {
        let controller = *controller(flow);
        let (residuals, _) = self.evaluate(flow)?;
        let step = Step { phase: controller.phase(), ..Step::of(controller.cfl(), residuals, &flow.exchange) };
        let progress = &mut flow.progress;
        progress.note(&step);
        progress.settling.begin(progress.step, progress.residual, &flow.exchange.readings);
        Ok(step)
    }

    /// Takes one step, after as many rejected ones as that needs.
    pub fn step(&mut self, flow: &mut Flow) -> Result<Step, Failure> {
        self.trial.resize_like(&flow.solution);
        if !self.is_current || flow.progress.step == 0 {
            self.opening(flow)?;
        }
        let (earlier, iterations) = (flow.progress.controller, flow.progress.counters.linear_iterations);
        // A restart after a failure goes on from before the step.
        let step =
            self.try_steps(flow).inspect_err(|_| (flow.progress.controller, self.is_current) = (earlier, false))?;
        Ok(Step { linear_iterations: flow.progress.counters.linear_iterations - iterations, ..step })
    }

    fn try_steps(&mut self, flow: &mut Flow) -> Result<Step, Failure> {
        let (before, parameters) = (self.size, flow.parameters);
        loop {
            if let Some(accepted) = self.attempt(flow) {
                return self.take(flow, accepted, before);
            }
            flow.progress.counters.rejected_steps += 1;
            let (verdict, now) = (controller(flow).reject(parameters), *controller(flow));
            self.recovery.stop_at_spinodal(flow, &now, verdict)?;
            self.recovery.return_if_lost(flow, &now, verdict);
            let (residuals, _) = self.evaluate(flow)?;
            if now.has_stalled() {
                self.recovery.stop_at_triple_point(flow, &now, self.size)?;
                return Ok(Step { phase: now.phase(), ..Step::of(0.0, residuals, &flow.exchange) });
            }
        }
    }

    fn attempt(&mut self, flow: &mut Flow) -> Option<Accepted> {
        let (controller, ranks) = (*controller(flow), flow.ranks.clone());
        let allowed_rise = controller.allowed_rise(flow.parameters);
        let problem = &mut SteadyProblem { flow, system: &mut self.system, trial: &mut self.trial };
        let attempt = self.newton.attempt(problem, (&self.residual, &*ranks), controller.cfl(), allowed_rise);
        flow.progress.counters.linear_iterations += attempt.linear_iterations as u64;
        attempt.taken.map(|(fraction, limits)| Accepted {
            fraction,
            limits,
            linear_reduction: attempt.linear_reduction,
        })
    }

    /// Makes the trial the flow's solution, and prepares the next step. `before` is the residual norm before the step.
    fn take(
        &mut self,
        flow: &mut Flow,
        Accepted { fraction, limits, linear_reduction }: Accepted,
        before: f64,
    ) -> Result<Step, Failure> {
        let (used, parameters) = (*controller(flow), flow.parameters);
        self.poor_solves = if linear_reduction > parameters.poor_reduction { self.poor_solves + 1 } else { 0 };
        let is_pinned = self.recovery.note_limits(flow, &limits);
        std::mem::swap(&mut flow.solution, &mut self.trial);

        // A compression that a closed domain has just undone is no drift.
        let compression = compression_since(&self.trial, flow);
        let (mut scalar_change, is_turbulent) =
            (flow.ranks.max(limits.scalar_change), flow.equations().turbulence.is_some());
        if used.guesses_turbulence() {
            flow.seed_layers();
        } else if used.lags_turbulence() || is_turbulent && scalar_change * fraction > parameters.resweep_change {
            let is_marched = used.marches_turbulence(self.scalar_share, parameters);
            scalar_change = self.sweep_scalars(flow, used.cfl(), is_marched);
        }
        let (mut residuals, balance) = self.evaluate(flow)?;
        let report = Report {
            fraction,
            update_ratio: flow.ranks.max(limits.update_ratio),
            scalar_change,
            scalar_share: self.scalar_share,
            is_slowed: flow.ranks.any(limits.is_slowed),
            is_pinned,
            linear_reduction,
            before,
            after: self.size,
            mach: flow.waves().mach_floor,
            compression,
        };
        let (verdict, next) = (controller(flow).accept(&report, parameters), *controller(flow));

        // A wild iterate that halves its residual has not got past the spinodal.
        if verdict.has_gained && !is_pinned && self.size < flow.progress.first_residual {
            self.recovery.note_progress();
        }
        self.recovery.stop_at_spinodal(flow, &next, verdict)?;
        self.recovery.stop_at_triple_point(flow, &next, self.size)?;
        self.recovery.return_if_lost(flow, &next, verdict);
        if verdict.has_new_phase && !next.has_stalled() {
            flow.progress.last_gain = Default::default();
        }
        let has_new_floor = flow.progress.mach_floor.is_none() || flow.adapt_mach_floor(&residuals, &balance) != 1.0;
        let has_new_scheme =
            next.shear_dissipation() != used.shear_dissipation() || next.lags_turbulence() != used.lags_turbulence();
        if has_new_floor || has_new_scheme || verdict.has_new_phase {
            (residuals, _) = self.evaluate(flow)?;
        }
        Ok(Step { phase: used.phase(), ..Step::of(used.cfl(), residuals, &flow.exchange) })
    }

    /// Measures the residual of the flow's solution, and returns its norms and the boundaries' balance.
    fn evaluate(&mut self, flow: &mut Flow) -> Result<(Norms, Balance), Failure> {
        self.residual.resize(flow.solution.cells.len() * flow.unknowns(), Pack::ZERO);
        let measured = flow.measure_first(&mut self.residual)?;
        let [mass, momentum, heat, of_scalars] = measured.0;
        let solved = [mass, momentum, heat, if flow.lags_turbulence() { 0.0 } else { of_scalars }];
        (self.size, self.is_current) = (dot(&solved, &solved).sqrt(), true);
        self.scalar_share = of_scalars / mass.hypot(momentum).hypot(heat);
        Ok(measured)
    }
}

/// Returns the mean relative change of density from an `earlier` solution to the flow's.
fn compression_since(earlier: &Solution, flow: &Flow) -> f64 {
    let packs = flow.solution.cells.iter().zip(earlier.cells.iter());
    let ratios = packs.flat_map(|(new, old)| (new.state.density / old.state.density - 1.0).0);
    let mut sum = [ratios.take(flow.mesh_cells.len()).sum()];
    flow.ranks.sum(&mut sum);
    sum[0] / flow.total_cells
}
