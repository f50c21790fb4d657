//! Implicit time steps, by TR-BDF2 (Bank et al. 1985; Hosea and Shampine 1996).
//!
//! Each of a step's two stages solves V (U − base) / span + R(U) = 0. `history` gives the base and a first guess, `stage`
//! iterates, `conservation` restores the totals that the iteration has missed, and `pace` chooses the step's length.

mod conservation;
mod history;
mod memory;
mod pace;
mod stage;
mod unknowns;

pub(crate) use history::History;
pub(crate) use memory::{Outlets, Pace};

use super::newton::NewtonKrylov;
use super::problem::LinearSystem;
use crate::explicit::Explicit;
use crate::flow::Flow;
use crate::ledger::Sum;
use crate::parameters::Parameters;
use crate::{Failure, Step};
use memory::Amplitudes;
use phivol_flux::Equations;
use phivol_flux::residual::Solution;
use phivol_mesh::Grid;
use phivol_ranks::Ranks;
use stage::Stage;
use unknowns::{amounts, combination, primitives, slope};

/// The part of a step for which each stage is implicit, 1 − 1/√2.
const DIAGONAL: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// Returns each stage's end as a part of the step, and its weights of the rates at the start and of the first stage. A step
/// that `has_rate` at its start is TR-BDF2. Else it is Alexander's (1977) method, which is as stable and as accurate.
fn stages(has_rate: bool) -> [(f64, [f64; 2]); 2] {
    match has_rate {
        true => [(2.0 * DIAGONAL, [DIAGONAL, 0.0]), (1.0, [0.5 * (1.0 - DIAGONAL); 2])],
        false => [(DIAGONAL, [0.0; 2]), (1.0, [0.0, 1.0 - DIAGONAL])],
    }
}

pub(crate) struct Transient {
    newton: NewtonKrylov<'static>,
    system: LinearSystem,
    pub history: History,
    /// The solution at the start of the step, and a spare one.
    start: Solution,
    trial: Solution,
    /// The geometric mean of the cells' lengths, in m.
    cell_length: f64,
    /// The method of last resort, which can also tell why a flow cannot go on.
    explicit: Explicit,
}

/// A step whose stages have converged. Its solution is the flow's.
struct Candidate {
    history: History,
    pace: Pace,
    /// The mass and the energy that have left the domain.
    left: [f64; 2],
    /// The most Newton iterations of a stage.
    iterations: u32,
    report: Step,
}

impl Transient {
    /// Creates the method for a `grid`. `groupings` has the parent of each cell on each level, from fine to coarse.
    pub fn new(
        grid: &Grid,
        groupings: &[&[u32]],
        equations: &Equations,
        ranks: &dyn Ranks,
        parameters: &'static Parameters,
    ) -> Self {
        Self {
            newton: NewtonKrylov::new(parameters),
            system: LinearSystem::new(grid, groupings, equations, ranks.rank(), parameters),
            history: History::default(),
            start: Solution::default(),
            trial: Solution::default(),
            cell_length: typical_length(grid, ranks),
            explicit: Explicit::default(),
        }
    }

    /// Takes one step, which ends at the time `until` at the latest, after as many rejected ones as that needs.
    pub fn step(&mut self, flow: &mut Flow, until: f64) -> Result<Step, Failure> {
        let (time, earlier, iterations) =
            (flow.progress.time, flow.progress.pace, flow.progress.counters.linear_iterations);
        let rate = flow.fastest_rate(0.0);
        if flow.progress.sound_speed.is_none() {
            flow.progress.sound_speed = Some(flow.highest_sound_speed());
        }
        if earlier.is_none() {
            self.history = History::of(flow);
            flow.progress.outlets = flow.operator.openness().remembers.then(Outlets::default);
            if flow.progress.outlets.is_some() {
                flow.evaluate();
                flow.progress.outlets = Some(Outlets::at(flow.workspace.lagged()));
            }
        }
        let outlets = flow.progress.outlets.clone();
        self.start.clone_from(&flow.solution);
        self.trial.clone_from(&flow.solution);
        let mut pace = earlier.unwrap_or_else(|| Pace::new(flow, rate));
        loop {
            let end = pace.plan(flow, self.cell_length, until);
            flow.progress.pace = Some(pace);
            let may_go_on = match self.attempt(flow, pace, end) {
                Some(candidate) if candidate.pace.accepts(flow, end - time, rate) => {
                    let step = self.take(flow, candidate, time, rate);
                    return Ok(Step {
                        linear_iterations: flow.progress.counters.linear_iterations - iterations,
                        ..step
                    });
                }
                Some(candidate) => {
                    pace.shorten_for(flow, candidate.pace, end - time, rate);
                    true
                }
                None => pace.cut(flow, end - time, rate),
            };
            flow.solution.clone_from(&self.start);
            (flow.progress.time, flow.progress.pace, flow.progress.outlets) = (time, None, outlets.clone());
            flow.progress.counters.rejected_steps += 1;
            flow.pack_primitives();
            if !may_go_on {
                let step = self.explicit.step(flow, until).inspect_err(|_| flow.progress.pace = earlier)?;
                flow.progress.pace = Some(pace.after_explicit_step(flow, rate));
                flow.progress.counters.explicit_steps += 1;
                return Ok(step);
            }
        }
    }

    /// Solves both stages of a step to the time `end`, unless Newton's method fails.
    fn attempt(&mut self, flow: &mut Flow, mut pace: Pace, end: f64) -> Option<Candidate> {
        let (start, length, has_rate) = (flow.progress.time, end - flow.progress.time, pace.trusts_history);
        let mut history = if pace.intervals[0] > 0.0 { self.history.clone() } else { History::of(flow) };
        let typical_cfl = length * flow.reference_speed() / self.cell_length;
        let (held, mut values) = (amounts(flow), primitives(flow));
        let (mut outflows, mut left) = ([pace.outflow; 2], [0.0; 2]);
        let (mut iterations, mut report, mut reached) = (0, Step::default(), 0.0);
        let outlets = flow.progress.outlets.clone();
        for (number, (part, weights)) in stages(has_rate).into_iter().enumerate() {
            let (span, interval, [of_start, of_first]) = (DIAGONAL * length, (part - reached) * length, weights);
            let base = combination([
                (1.0, &held),
                (of_start * length, &self.history.rate),
                (of_first * length, &history.rate),
            ]);
            let times = weights.map(|weight| weight * length);
            flow.progress.outlets = outlets
                .as_ref()
                .zip(flow.progress.outlets.as_ref())
                .map(|(start, first)| start.stage(first, times, span));
            flow.progress.time = if number == 0 { start + part * length } else { end };
            if has_rate || number > 0 {
                unknowns::advance(flow, &history.extrapolated(interval, pace.intervals[0]), &mut self.trial);
            }

            let Self { newton, system, trial, .. } = self;
            let stage = Stage { newton, system, trial, base: &base, span, typical_cfl, amplitudes: pace.amplitudes };
            let solved = stage.solve(flow, pace.aim(flow), number == 0)?;
            flow.progress.outlets = flow.progress.outlets.as_ref().map(|own| own.solved(flow.workspace.lagged()));
            (iterations, report) = (iterations.max(solved.iterations), solved.report);
            left = [0, 1]
                .map(|i| (of_start * outflows[0][i] + of_first * outflows[1][i]) * length + span * solved.outflow[i]);
            (outflows[1], pace.inflow_mach) = (solved.outflow, solved.inflow_mach);

            let new = primitives(flow);
            history.rate = slope(&base, &amounts(flow), span);
            let third = history.record(slope(&values, &new, interval), interval, pace.intervals);
            pace.amplitudes = pace.amplitudes.with(Amplitudes::of(flow));
            if number == 1 {
                pace.error = pace::ERROR_CONSTANT * length.powi(3) * pace.amplitudes.size(flow, &third, 0.0);
            }
            (values, reached, pace.intervals) = (new, part, [interval, pace.intervals[0]]);
        }
        pace.outflow = outflows[1];
        Some(Candidate { history, pace, left, iterations, report })
    }

    /// Makes a `candidate` the step from the time `start`. `rate` is the inverse of the step at a CFL number of one.
    fn take(&mut self, flow: &mut Flow, candidate: Candidate, start: f64, rate: f64) -> Step {
        let Candidate { history, mut pace, left, iterations, report } = candidate;
        let length = flow.progress.time - start;
        flow.progress.counters.shortened_steps +=
            u64::from(flow.settings.time_step.is_some_and(|given| pace.wanted < given));
        pace.lengthen(flow, length, rate, iterations);
        flow.pack_primitives();
        let mut totals = [0, 1].map(|i| Sum::of(flow.accounts.iter().map(|account| account.totals[i])));
        flow.ranks.sum(&mut totals);
        (0..2).for_each(|i| flow.progress.ledger.left[i].add(left[i]));
        (self.history, flow.progress.pace) = (history, Some(pace));
        Step { time_step: length, cfl: length * rate, imbalance: flow.progress.ledger.imbalance(totals), ..report }
    }
}

/// Returns the geometric mean of the cells' lengths, over all ranks.
fn typical_length(grid: &Grid, ranks: &dyn Ranks) -> f64 {
    let mut reaches = vec![0.0f64; grid.cell_count()];
    for face in grid.faces.iter().chain(grid.boundaries.iter().flatten()) {
        for cell in face.cells.into_iter().map(|cell| cell as usize).filter(|&cell| cell < grid.cell_count()) {
            reaches[cell] = reaches[cell].max((face.centre - grid.centroids[cell]).norm());
        }
    }
    let mut sums = [reaches.iter().map(|reach| (2.0 * reach).ln()).sum(), reaches.len() as f64];
    ranks.sum(&mut sums);
    (sums[0] / sums[1]).exp()
}
