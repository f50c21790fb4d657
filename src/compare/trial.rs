//! Runs one variant with meters on its equation of state.

use super::variant::Variant;
use crate::cli::Job;
use crate::outcome::{Outcome, Stop};
use phivol_case::{Case, Simulation};
use phivol_flux::residual::Evaluators;
use phivol_mesh::text::number;
use phivol_ranks::Serial;
use phivol_stepper::Integrator;
use phivol_stepper::host::{Change, Counters, Environment, Progress};
use phivol_thermo::{Fluid, Metered};
use serde::Serialize;
use std::{sync::Arc, time::Instant};

/// Cells times evaluations of the residual: about half a minute with CoolProp's (ρ, e) flash.
const BUDGET: usize = 200_000;
/// Newton steps at this CFL number carry a converged flow to another equation's answer.
const NEWTON_STEPS: u64 = 4;
const NEWTON_CFL: f64 = 1e4;
/// A run this short is timed again, with its caches and tables warm.
const BRIEF_SECONDS: f64 = 1.0;

#[derive(Clone, Copy, Serialize)]
pub struct Cost {
    pub calls: u64,
    /// Summed over threads.
    pub seconds: f64,
}

#[derive(Serialize)]
pub struct Trial {
    pub steps: u64,
    pub seconds: f64,
    pub riemann: Cost,
    pub auxiliary: Cost,
    #[serde(rename = "root_search")]
    pub search: Cost,
    pub mean_iterations: Option<f64>,
    pub worst_iterations: Option<u64>,
    pub search_fallbacks: u64,
    pub first_order_faces: u64,
    pub energy_imbalance: f64,
    /// Half the sum of the boundaries' flows.
    pub mass_flow: f64,
    /// Each cell's x, ρ, P and T.
    #[serde(skip)]
    pub cells: Vec<[f64; 4]>,
}

/// Relative: the largest of any cell for ρ, P and T.
#[derive(Clone, Copy, Serialize)]
pub struct Deviation {
    pub density: f64,
    pub pressure: f64,
    pub temperature: f64,
    pub mass_flow: Option<f64>,
}

impl Trial {
    pub fn deviation_from(&self, other: &Self) -> Deviation {
        let [density, pressure, temperature] = [1, 2, 3].map(|i| {
            self.cells
                .iter()
                .zip(&other.cells)
                .map(|(ours, theirs)| (ours[i] / theirs[i] - 1.0).abs())
                .fold(0.0, f64::max)
        });
        let mass_flow = (other.mass_flow > 0.0).then(|| (self.mass_flow / other.mass_flow - 1.0).abs());
        Deviation { density, pressure, temperature, mass_flow }
    }
}

/// A first run, which settles what all variants are to do.
pub struct Pilot {
    pub span: String,
    steps: u64,
    end: f64,
    /// A steady case's converged solution.
    start: Option<(Progress, Vec<f64>)>,
}

/// The steps that each variant takes, unless the user has `given` them.
pub fn steps(simulation: &Simulation, given: Option<u64>) -> u64 {
    let cells = simulation.layout.cells;
    given.unwrap_or(match simulation.case.settings.integrator {
        Integrator::Implicit => NEWTON_STEPS,
        Integrator::Euler => (BUDGET / cells).max(2) as u64,
        _ => (BUDGET / cells / 2).max(2) as u64,
    })
}

impl Pilot {
    /// From a run on the exact equation that has converged, or taken those `steps`.
    pub fn new(simulation: &Simulation, steps: u64) -> Self {
        let (settings, cells) = (simulation.case.settings, simulation.layout.cells);
        let mut progress = simulation.solver.progress().clone();
        if !settings.steady {
            let span = format!("{} steps, to t = {} s", progress.step, number(progress.time));
            return Self { span, steps: progress.step, end: progress.time, start: None };
        }
        let span =
            format!("{steps} steps from a solution whose residual is down {:.1} orders", progress.residual_drop());
        progress.counters = Counters::default();
        Self { span, steps, end: f64::INFINITY, start: Some((progress, simulation.solver.rows(0..cells))) }
    }

    pub fn follow(&self, job: &Job, variant: &Variant) -> Outcome<Trial> {
        let load = || job.load(variant.overrides());
        let fluid = load()?.load_fluid()?;
        let first = self.measure(load()?, &fluid)?;
        if first.seconds < BRIEF_SECONDS { self.measure(load()?, &fluid) } else { Ok(first) }
    }

    fn measure(&self, mut case: Case, fluid: &Fluid) -> Outcome<Trial> {
        let meters = [(); 3].map(|()| Arc::new(Metered::new(fluid.eos().clone())));
        let [riemann, auxiliary, search] = meters.clone();
        let environment = Environment {
            evaluators: Evaluators { riemann, auxiliary, search },
            ..Environment::new(fluid, Arc::new(Serial))
        };
        if case.settings.integrator == Integrator::Implicit {
            case.settings.cfl = NEWTON_CFL;
        }
        let mut simulation = Simulation::within(environment, case, fluid.clone())?;
        if let Some((progress, rows)) = &self.start {
            simulation.solver.reopen(progress.clone());
            simulation.solver.put_rows(0, rows).map_err(|_| Stop::Failed("the mesh has changed".to_owned()))?;
            simulation
                .solver
                .resume(Change { method: true, problem: false, scalars: false })
                .map_err(|failure| Stop::Failed(simulation.explain(&failure)))?;
        } else {
            simulation.start()?;
        }

        let read_meters =
            || meters.each_ref().map(|meter| meter.take()).map(|(calls, seconds)| Cost { calls, seconds });
        read_meters();
        let (start, mut steps) = (Instant::now(), 0);
        while if self.start.is_some() { steps < self.steps } else { simulation.solver.time() < self.end } {
            steps += 1;
            if steps > 3 * self.steps + 10 {
                return Err(Stop::Failed("its time step has collapsed".to_owned()));
            }
            let outcome = simulation.solver.step(self.end);
            outcome.map_err(|failure| Stop::Failed(format!("step {steps}: {}", simulation.explain(&failure))))?;
        }
        let (seconds, [riemann, auxiliary, search]) = (start.elapsed().as_secs_f64(), read_meters());

        let solver = &mut simulation.solver;
        let (imbalance, counters) = (solver.audit().1, solver.progress().counters);
        let has_searched = counters.search_iterations > 0;
        let flows = solver.boundary_flows().iter().filter(|_| self.start.is_some());
        Ok(Trial {
            steps,
            seconds,
            riemann,
            auxiliary,
            search,
            mean_iterations: has_searched.then(|| counters.search_iterations as f64 / counters.searches as f64),
            worst_iterations: has_searched.then_some(counters.worst_search_iterations),
            search_fallbacks: counters.search_fallbacks,
            first_order_faces: counters.first_order_faces,
            energy_imbalance: imbalance.energy,
            mass_flow: flows.map(|flow| flow[0].abs() / 2.0).sum(),
            cells: (solver.cells())
                .map(|(at, cell)| [at.x, cell.state.density, cell.state.pressure, cell.state.temperature])
                .collect(),
        })
    }
}
