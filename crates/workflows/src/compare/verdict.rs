//! Full runs on look-up tables, which tell a user whether a table suits the case.

use super::maps::evaluate;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::solve::{Solved, Solving};
use phivol_case::{BoundaryKind, Case, Simulation};
use phivol_flux::residual::Evaluators;
use phivol_mesh::text::{number, rounded};
use phivol_output::{Ending, Summary, residual_trend};
use phivol_ranks::Serial;
use phivol_stepper::host::Environment;
use phivol_thermo::{Backend, Fluid, Metered, Model, State};
use serde::Serialize;
use std::{sync::Arc, time::Instant};

/// The look-up tables, with the quickest to judge first.
pub(super) const TABLES: [Backend; 3] = [Backend::Table, Backend::CoolpropTtse, Backend::CoolpropBicubic];
/// The step limit of a run on a table, as a multiple of the steps that the exact equation needs.
const STEP_LIMIT_FACTOR: u64 = 5;

/// A run as `phivol run` would make it.
pub(super) struct Run {
    pub simulation: Simulation,
    pub summary: Summary,
    pub ending: Ending,
    /// The number of states evaluated, and the seconds that took.
    eos_cost: (u64, f64),
    load_seconds: f64,
    mass_flow: Option<f64>,
    /// The pressures on the wall faces, or else in the cells.
    pressures: Vec<f64>,
    has_walls: bool,
}

/// The result of a full run on one look-up table.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The table's name.
    pub eos: String,
    /// True if the run converges, or gets as far in time as the exact one.
    pub converged: bool,
    /// The number of steps taken.
    pub steps: u64,
    /// The solver's time for those steps.
    pub seconds: f64,
    /// The relative difference of the mass flow from that on `native`.
    pub mass_flow_deviation: Option<f64>,
    /// The largest relative difference of any wall face's pressure from that on `native`.
    pub wall_pressure_deviation: Option<f64>,
    /// The number of steps on `native`.
    pub native_steps: u64,
    /// The solver's time on `native`.
    pub native_seconds: f64,
    /// The time on HEOS, as estimated from the cost of the states that `native` evaluated.
    pub heos_seconds: Option<f64>,
    /// The reason why the run has failed, if it has.
    pub error: Option<String>,
    /// The verdict in words.
    pub sentence: String,
}

fn with_backend(case: &crate::case::Case, wanted: Backend) -> Result<Case> {
    let mut case = case.read()?;
    if let Model::Real { backend, .. } = &mut case.model {
        *backend = wanted;
    }
    Ok(case)
}

/// A simulation at its initial state, with the calls to its equation of state counted and timed.
pub(super) struct MeteredSimulation {
    pub simulation: Simulation,
    meter: Arc<Metered>,
    load_seconds: f64,
}

impl MeteredSimulation {
    pub fn new(case: &crate::case::Case, backend: Backend) -> Result<Self> {
        let (case, start) = (with_backend(case, backend)?, Instant::now());
        let fluid = case.load_fresh_fluid()?;
        let (load_seconds, meter) = (start.elapsed().as_secs_f64(), Arc::new(Metered::new(fluid.eos().clone())));
        let environment = Environment { evaluators: Evaluators::alike(meter.clone()), ranks: Arc::new(Serial) };
        let mut simulation = Simulation::within(environment, case, fluid)?;
        simulation.start()?;
        Ok(Self { simulation, meter, load_seconds })
    }

    pub fn run(self, context: &Context) -> Result<Run> {
        let Self { simulation, meter, load_seconds } = self;
        let mut solving = Solving::open(simulation, context, None, None)?;
        let ending = solving.advance(false)?;
        // Skip the choking trial, whose states would count towards the run's cost.
        let Solved { mut simulation, recording, ending } = solving.finish(ending, "", false)?;
        if context.is_cancelled() {
            return Err(Error::cancelled("no variant is done"));
        }
        let summary = recording.into_summary();
        let (eos_cost, mass_flow) = (meter.take(), summary.mass_flow());
        let faces = simulation.solver.audit().0;
        let walls =
            simulation.layout.boundaries.iter().zip(&faces).filter(|(patch, _)| patch.kind == BoundaryKind::Wall);
        let mut pressures: Vec<f64> =
            walls.flat_map(|(_, faces)| faces).map(|face| face.fluid.state.pressure).collect();
        let has_walls = !pressures.is_empty() && simulation.layout.dimension > 1;
        if !has_walls {
            pressures = simulation.solver.cells().map(|(_, cell)| cell.state.pressure).collect();
        }
        Ok(Run { simulation, summary, ending, eos_cost, load_seconds, mass_flow, pressures, has_walls })
    }
}

/// Formats a value to two significant digits.
fn rough(value: f64) -> String {
    number(rounded(value, 2))
}

fn percent(qualifier: &str, part: f64) -> String {
    if part < 1e-6 { "less than 0.0001%".to_owned() } else { format!("{qualifier}{}%", rough(100.0 * part)) }
}

fn saving(ours: f64, theirs: f64, whose: &str) -> String {
    match ours / theirs {
        ratio if ratio <= 1.0 => {
            format!("saves {:.0}% of {whose} {} s", (100.0 * (1.0 - ratio)).floor(), rough(theirs))
        }
        ratio => format!("takes {} times {whose} {} s", rough(ratio), rough(theirs)),
    }
}

impl Run {
    /// Returns the states of an even sample of the cells.
    pub fn states(&self) -> Vec<State> {
        let cells = self.simulation.solver.cells().step_by(self.simulation.layout.cells.div_ceil(2000));
        cells.map(|(_, cell)| cell.state).collect()
    }

    /// Estimates the run's time with CoolProp's own evaluation (HEOS).
    pub fn seconds_on_heos(&self, case: &crate::case::Case) -> Option<f64> {
        let heos = with_backend(case, Backend::CoolpropHeos).ok()?.load_fluid().ok()?;
        let points: Vec<[f64; 2]> = self.states().iter().map(|state| [state.density, state.temperature]).collect();
        let rounds = (0..3).map(|_| {
            let start = Instant::now();
            evaluate(&**heos.eos(), &points);
            start.elapsed().as_secs_f64() / points.len() as f64
        });
        let ((calls, own), threads) = (self.eos_cost, rayon::current_num_threads() as f64);
        Some(self.summary.solve_seconds + (calls as f64 * rounds.fold(f64::MAX, f64::min) - own) / threads)
    }

    /// Runs the same case on a `table`, as far as this exact run went.
    pub fn judge(
        &self,
        case: &crate::case::Case,
        table: Backend,
        heos_seconds: Option<f64>,
        context: &Context,
    ) -> Result<(Verdict, Option<Fluid>)> {
        let trial = MeteredSimulation::new(case, table).and_then(|mut entrant| {
            let schedule = &mut entrant.simulation.case.schedule;
            if schedule.residual_drop.is_none() {
                (schedule.end, schedule.max_steps) = (self.simulation.solver.time(), u64::MAX);
            }
            schedule.max_steps = schedule.max_steps.min(STEP_LIMIT_FACTOR * self.summary.steps);
            entrant.run(context)
        });
        if let Err(cancelled @ Error::Cancelled { .. }) = trial {
            return Err(cancelled);
        }
        let mut verdict = Verdict {
            eos: table.to_string(),
            converged: false,
            steps: 0,
            seconds: 0.0,
            mass_flow_deviation: None,
            wall_pressure_deviation: None,
            native_steps: self.summary.steps,
            native_seconds: self.summary.solve_seconds,
            heos_seconds,
            error: trial.as_ref().err().map(Error::to_string),
            sentence: String::new(),
        };
        let finding = match &trial {
            Ok(trial) => self.weigh(trial, &mut verdict),
            Err(error) => format!("this case cannot start on it: {error}"),
        };
        verdict.sentence = format!("{table}: {finding}.");
        Ok((verdict, trial.ok().map(|trial| trial.simulation.fluid)))
    }

    /// Fills in the `verdict`, and puts it in words.
    fn weigh(&self, trial: &Self, verdict: &mut Verdict) -> String {
        let Summary { converged, steps, solve_seconds: seconds, residual_drop, .. } = trial.summary;
        (verdict.converged, verdict.steps, verdict.seconds) = (converged, steps, seconds);
        let (is_steady, own_steps) = (self.simulation.case.settings.steady, self.summary.steps);
        if let Ending::Failed(cause) = &trial.ending {
            verdict.error = Some(cause.clone());
            return format!("this case fails on it, in step {}: {cause}", steps + 1);
        }
        let trend = residual_trend(residual_drop);
        match (converged, is_steady) {
            (false, false) => {
                return format!("this case stalls on it: {steps} steps do not get as far as {own_steps} on native");
            }
            (false, true) if !self.summary.converged => {
                return format!(
                    "there is no verdict, since this case does not converge on native either ({trend} in {steps} steps)"
                );
            }
            (false, true) => {
                let unmet = match trial.simulation.case.schedule.residual_drop {
                    Some(orders) if residual_drop >= orders => ", but the flow not yet balanced or settled",
                    _ => "",
                };
                return format!(
                    "this case does not converge on it within {steps} steps, where native needs {own_steps}, and was given up with the {trend}{unmet}"
                );
            }
            (true, _) => {}
        }

        let off = |ours: f64, theirs: f64| (ours / theirs - 1.0).abs();
        let of_pressure = trial.pressures.iter().zip(&self.pressures).map(|(a, b)| off(*a, *b)).fold(0.0, f64::max);
        verdict.mass_flow_deviation = trial.mass_flow.zip(self.mass_flow).map(|(ours, theirs)| off(ours, theirs));
        verdict.wall_pressure_deviation = self.has_walls.then_some(of_pressure);
        let mut words = match is_steady {
            true => format!("this case converges on it, in {steps} steps; "),
            false => format!("this case runs on it, for the {steps} steps that were tried; "),
        };
        words.extend(
            verdict.mass_flow_deviation.map(|part| format!("the mass flow moves by {} and ", percent("", part))),
        );
        let verb = if verdict.mass_flow_deviation.is_some() { "" } else { "moves " };
        let place = if self.has_walls { "wall pressure" } else { "pressure" };
        words += &format!("the {place} {verb}by {}; its run of {} s ", percent("up to ", of_pressure), rough(seconds));
        words.extend(verdict.heos_seconds.map(|heos| saving(seconds, heos, "HEOS's estimated") + ", and "));
        words += &saving(seconds, verdict.native_seconds, "native's");
        words.extend((trial.load_seconds > 0.2).then(|| format!(", after {} s to load it", rough(trial.load_seconds))));
        words
    }
}
