//! Strong-stability-preserving Runge-Kutta steps.

mod delayed;
mod scalars;
mod stage;

use crate::flow::Flow;
use crate::flow::account::BlockTotals;
use crate::ledger::Sum;
use crate::search::Batch;
use crate::settings::STABLE_CFL;
use crate::{Failure, Integrator, Step};
use phivol_flux::Order;
use phivol_flux::residual::{Balance, Solution};
use phivol_simd::{LANES, Pack, dispatch};
use rayon::prelude::*;
use stage::{Stage, TimeStep};
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// The smallest fraction of the usual time step. A first-order step that fails there is not saved by a shorter one.
const SHORTEST_PART: f64 = 1.0 / 32.0;

/// Returns each stage's time as a fraction of the step, and the weight that it gives to the step's initial solution.
fn stages(integrator: Integrator) -> &'static [(f64, f64)] {
    match integrator {
        Integrator::Euler | Integrator::Implicit => &[(0.0, 0.0)],
        Integrator::Ssprk2 | Integrator::TrBdf2 => &[(0.0, 0.0), (1.0, 0.5)],
        Integrator::Ssprk3 => &[(0.0, 0.0), (1.0, 0.75), (0.5, 1.0 / 3.0)],
    }
}

#[derive(Default)]
pub(crate) struct Explicit {
    /// The stages' working solution, so that a failure leaves the flow's own intact.
    next: Solution,
    /// The lanes of each pack that fall back to first order in this step. The list is empty if there are none.
    first_order_cells: Vec<u8>,
    /// The viscous time-step limit of each pack, as the speed of a wave that would need as short a step.
    diffusion_speeds: Vec<Pack>,
    batches: ThreadLocal<RefCell<Box<Batch>>>,
}

/// The reason why an attempt at a step has failed.
enum Setback {
    /// Cells have no admissible state.
    Cells(Failure),
    /// A stage has made waves that are too fast for the step.
    TooFast,
    Fatal(Failure),
}

impl Explicit {
    /// Takes one step. If it fails, it is taken again: at first order around the cells that failed, and then shorter.
    /// Either way each face has one flux, so the step stays conservative.
    pub fn step(&mut self, flow: &mut Flow, until: f64) -> Result<Step, Failure> {
        self.next.resize_like(&flow.solution);
        let (mut part, mut attempts, mut marked) = (1.0, 0, 0);
        let outcome = loop {
            let may_shorten = part > SHORTEST_PART;
            match self.attempt(flow, until, part, may_shorten) {
                Ok(step) => break Ok(step),
                // A first-order fallback in an unstable run would only hide that its answer is wrong.
                Err(Setback::Cells(failure)) if flow.settings.cfl > STABLE_CFL => break Err(failure),
                Err(Setback::Fatal(failure)) => break Err(failure),
                Err(Setback::Cells(failure)) => {
                    let bounds = flow.bounds();
                    let failed =
                        |cell: usize| bounds.hold(&self.next.cells[cell / LANES].state) >> (cell % LANES) & 1 == 0;
                    let mut added = [if flow.settings.scheme.order == Order::Second {
                        flow.operator.mark_around(failed, &mut self.first_order_cells, &mut flow.workspace) as f64
                    } else {
                        0.0
                    }];
                    flow.ranks.sum(&mut added);
                    marked += added[0] as u64;
                    if added[0] == 0.0 && !may_shorten {
                        break Err(failure);
                    }
                    part *= if added[0] == 0.0 { 0.5 } else { 1.0 };
                }
                Err(Setback::TooFast) => part *= 0.5,
            }
            attempts += 1;
            flow.pack_primitives();
        };
        if attempts > 0 {
            self.first_order_cells.clear();
            let counters = &mut flow.progress.counters;
            if outcome.is_ok() {
                counters.rejected_steps += attempts;
                counters.first_order_cells += marked;
                counters.shortened_steps += u64::from(part < 1.0);
            }
        }
        outcome
    }

    /// Attempts a step of this `part` of the usual length. The solution changes only if it succeeds.
    fn attempt(&mut self, flow: &mut Flow, until: f64, part: f64, may_shorten: bool) -> Result<Step, Setback> {
        let (time, mut counters, mut step) = (flow.progress.time, flow.progress.counters, Step::default());
        let (cfl, mut end, mut left, mut totals, mut given_up) =
            (flow.settings.cfl * part, time, [0.0; 2], [0.0; 2], 0.0);
        let mut opening = Balance::default();
        for &(fraction, keep) in stages(flow.settings.integrator) {
            let stage = Some(&self.next).filter(|_| keep != 0.0);
            flow.evaluate_stage(stage, time + fraction * (end - time), &self.first_order_cells);
            let evaluation = flow.operator.last_evaluation(stage.unwrap_or(&flow.solution), &flow.workspace);
            let stiff_rate = evaluation.map_or(0.0, |own| own.stiff_rate(&flow.response, &mut self.diffusion_speeds));
            if !flow.settings.steady {
                let rate = flow.fastest_rate(stiff_rate.max(flow.workspace.tally().rate));
                if keep == 0.0 {
                    let usual = flow.settings.cfl / rate;
                    end = if part == 1.0 && time + usual * (1.0 + 1e-9) >= until {
                        until
                    } else {
                        time + usual.min(until - time) * part
                    };
                    if !(end > time) {
                        return Err(Setback::Fatal(Failure::Usage(format!(
                            "the time step has shrunk to {:.1e} s, and time stands still",
                            cfl / rate
                        ))));
                    }
                } else if may_shorten && rate * (end - time) > STABLE_CFL.max(1.5 * flow.settings.cfl) {
                    return Err(Setback::TooFast);
                }
            }
            self.stage(
                flow,
                if flow.settings.steady {
                    TimeStep::Local { cfl, scaling: flow.scaling() }
                } else {
                    TimeStep::Global(end - time)
                },
                keep,
            );
            flow.check().map_err(|failure| {
                if matches!(failure, Failure::Cell { .. }) { Setback::Cells(failure) } else { Setback::Fatal(failure) }
            })?;

            let (accounts, tally) = (&flow.accounts, flow.workspace.tally());
            let sum = |value: &dyn Fn(&BlockTotals) -> f64| Sum::of(accounts.iter().map(value));
            let [mass, energy] = [0, 1].map(|i| sum(&|account| account.totals[i]));
            let [a, b, c] = [0, 1, 2].map(|i| sum(&|account| account.squares[i]));
            let mut sums = [mass, energy, tally.fallbacks as f64, sum(&|account| account.given_up), a, b, c];
            flow.ranks.sum(&mut sums);
            let [mass, energy, first_order_faces, lost, squares @ ..] = sums;
            let balance = if keep == 0.0 { flow.add_up_boundary_flows() } else { flow.balance() };

            (totals, given_up) = ([mass, energy], (1.0 - keep) * given_up + lost);
            left = [0, 1].map(|i| (1.0 - keep) * (left[i] + (end - time) * balance.net[i]));
            if keep == 0.0 {
                opening = balance;
                let mut of_scalars = [flow.scalar_squares(0..flow.solution.scalars.count())];
                if flow.solution.scalars.count() > 0 {
                    flow.ranks.sum(&mut of_scalars);
                }
                let squares = [squares[0], squares[1], squares[2], of_scalars[0]];
                step = Step::of(cfl, squares.map(|sum| (sum / flow.total_cells).sqrt()), &flow.exchange);
            }
            counters = flow.with_search(counters, flow.accounts.iter().map(|account| account.effort));
            counters.first_order_faces += first_order_faces as u64;
        }

        std::mem::swap(&mut flow.solution, &mut self.next);
        let progress = &mut flow.progress;
        (progress.time, progress.counters, step.time_step) = (end, counters, end - time);
        progress.energy_given_up += given_up;
        if !flow.settings.steady {
            (0..2).for_each(|i| progress.ledger.left[i].add(left[i]));
            step.imbalance = progress.ledger.imbalance(totals);
        } else {
            flow.adapt_mach_floor(&step.norms(), &opening);
            if flow.restore_totals() {
                flow.pack_primitives();
            }
        }
        Ok(step)
    }

    fn stage(&mut self, flow: &mut Flow, time_step: TimeStep, keep: f64) {
        let (packs, settings, evaluators) = (flow.operator.packs_per_block(), &flow.settings, &flow.evaluators);
        let ([fewest, most], isobars) = (flow.operator.grain(), flow.operator.isobars());
        let (set, bounds, has_jumps) =
            (flow.operator.primitive_set(), flow.bounds(), flow.operator.phases().has_jumps());
        let defers_search = flow.fluid.delay().is_some();
        let blocks = (
            flow.operator.residuals_and_primitives(&mut flow.workspace),
            flow.solution.cells.par_chunks(packs),
            self.next.cells.par_chunks_mut(packs),
            &mut flow.accounts,
        );
        let tasks = blocks.into_par_iter().enumerate().with_min_len(fewest).with_max_len(most);
        tasks.for_each(|(index, ((residual, records), start, cells, account))| {
            let (batch, first_cell) = (&mut **self.batches.get_or_default().borrow_mut(), index * packs * LANES);
            batch.has_jumps = has_jumps;
            *account = dispatch(Stage {
                settings,
                evaluators,
                isobars,
                set,
                bounds,
                time_step,
                keep,
                defers_search,
                residual,
                records,
                diffusion_speeds: self.diffusion_speeds.get(index * packs..).unwrap_or_default(),
                start,
                cells,
                first_cell,
                batch,
            });
        });
        if defers_search {
            return delayed::advance(flow, (time_step, &self.diffusion_speeds), keep, &mut self.next);
        }
        flow.workspace.mark_packed(&self.next.cells);
        scalars::advance(flow, (time_step, &self.diffusion_speeds), keep, &mut self.next);
    }
}
