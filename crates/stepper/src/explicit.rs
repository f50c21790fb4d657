//! Strong-stability-preserving Runge-Kutta steps.

use crate::ledger::Sum;
use crate::search::Batch;
use crate::solver::{Flow, Step};
use crate::stage::{Account, Stage};
use crate::{Failure, Imbalance, Integrator};
use phivol_flux::{Cell, Variable};
use phivol_simd::{LANES, Pack, dispatch};
use rayon::prelude::*;
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// For each stage: its time as a part of the step, and the weight that it keeps of the step's start.
fn stages(integrator: Integrator) -> &'static [(f64, f64)] {
    match integrator {
        Integrator::Euler | Integrator::Implicit => &[(0.0, 0.0)],
        Integrator::Ssprk2 => &[(0.0, 0.0), (1.0, 0.5)],
        Integrator::Ssprk3 => &[(0.0, 0.0), (1.0, 0.75), (0.5, 1.0 / 3.0)],
    }
}

#[derive(Default)]
pub(crate) struct Explicit {
    /// The stages work here, so that a failure leaves the solution whole.
    next: Vec<Cell<Pack>>,
    batches: ThreadLocal<RefCell<Box<Batch>>>,
}

impl Explicit {
    pub fn step(&mut self, flow: &mut Flow, until: f64) -> Result<Step, Failure> {
        self.next.resize(flow.cells.len(), Cell::default());
        let (time, mut counters, mut step) = (flow.progress.time, flow.progress.counters, Step::default());
        let (mut time_step, mut end, mut left, mut totals) = (None, time, [0.0; 2], [0.0; 2]);
        for &(fraction, keep) in stages(flow.settings.integrator) {
            flow.operator.evaluate(if keep == 0.0 { &flow.cells } else { &self.next }, time + fraction * (end - time));
            if keep == 0.0 && !flow.settings.steady {
                let rate =
                    flow.accounts.iter().map(|account| account.rate).fold(flow.operator.tally.boundary_rate, f64::max);
                let longest = flow.settings.cfl / flow.ranks.max(rate);
                end = if time + longest * (1.0 + 1e-9) < until { time + longest } else { until };
                time_step = Some(end - time);
            }
            self.stage(flow, time_step, keep);
            flow.check()?;

            let (accounts, tally) = (&flow.accounts, &flow.operator.tally);
            let sum = |value: &dyn Fn(&Account) -> f64| Sum::of(accounts.iter().map(value));
            let mut sums = [
                [sum(&|account| account.totals[0]), sum(&|account| account.totals[1]), tally.fallbacks as f64],
                [0, 1, 2].map(|i| sum(&|account| account.squares[i])),
                [
                    sum(&|account| account.effort.iterations as f64),
                    sum(&|account| account.effort.fallbacks as f64),
                    0.0,
                ],
            ];
            let worst = accounts.iter().map(|account| account.effort.worst).max().unwrap_or(0);
            flow.ranks.sum(sums.as_flattened_mut());
            let [[mass, energy, first_order_faces], squares, [iterations, fallbacks, _]] = sums;
            let balance = if keep == 0.0 { flow.add_up_boundary_flows() } else { flow.balance() };

            totals = [mass, energy];
            left = [0, 1].map(|i| (1.0 - keep) * (left[i] + (end - time) * balance.net[i]));
            if keep == 0.0 {
                (step.residuals, step.imbalance) =
                    (squares.map(|sum| (sum / flow.total_cells).sqrt()), Imbalance::of(balance));
            }
            if flow.settings.scheme.variable != Variable::TotalEnergy {
                counters.searches += flow.total_cells as u64;
                counters.worst_search_iterations =
                    counters.worst_search_iterations.max(flow.ranks.max(worst as f64) as u64);
            }
            counters.search_iterations += iterations as u64;
            counters.search_fallbacks += fallbacks as u64;
            counters.first_order_faces += first_order_faces as u64;
        }

        std::mem::swap(&mut flow.cells, &mut self.next);
        let progress = &mut flow.progress;
        (progress.time, progress.counters, step.cfl, step.time_step) = (end, counters, flow.settings.cfl, end - time);
        if !flow.settings.steady {
            (0..2).for_each(|i| progress.ledger.left[i].add(left[i]));
            step.imbalance = progress.ledger.imbalance(totals);
        }
        Ok(step)
    }

    fn stage(&mut self, flow: &mut Flow, time_step: Option<f64>, keep: f64) {
        let (packs, settings, evaluators) = (flow.operator.packs_per_block(), &flow.settings, &flow.evaluators);
        let [fewest, most] = flow.operator.grain();
        let blocks = (
            flow.operator.residuals(),
            flow.cells.par_chunks(packs),
            self.next.par_chunks_mut(packs),
            &mut flow.accounts,
        );
        let tasks = blocks.into_par_iter().enumerate().with_min_len(fewest).with_max_len(most);
        tasks.for_each(|(index, (residual, start, cells, account))| {
            let (batch, first_cell) = (&mut **self.batches.get_or_default().borrow_mut(), index * packs * LANES);
            *account =
                dispatch(Stage { settings, evaluators, time_step, keep, residual, start, cells, first_cell, batch });
        });
    }
}
