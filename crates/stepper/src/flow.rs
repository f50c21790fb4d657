//! What every integrator works on.

use crate::implicit::measure_residual;
use crate::ledger::{Progress, Sum};
use crate::stage::{Account, Publication};
use crate::{Failure, Settings};
use phivol_flux::{Balance, Cell, Evaluators, Operator};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dispatch, dot};
use phivol_thermo::{Detail, Fluid, State};
use rayon::prelude::*;
use std::sync::Arc;

/// Below this Mach number, round-off in the pressure would hide the flow's own differences.
const LOWEST_MACH_FLOOR: f64 = 1e-4;
/// How far the largest forces are taken to exceed the residual, which is their root mean square.
const DRIVE: f64 = 20.0;

/// Between steps the operator's records are those of `cells`.
pub(crate) struct Flow {
    pub settings: Settings,
    pub fluid: Fluid,
    pub evaluators: Evaluators,
    pub ranks: Arc<dyn Ranks>,
    pub operator: Operator,
    /// Idle lanes of the last pack hold an admissible state that never changes.
    pub cells: Vec<Cell<Pack>>,
    /// One for each block.
    pub accounts: Vec<Account>,
    pub progress: Progress,
    /// Over all ranks.
    pub total_cells: f64,
    pub boundary_flows: Vec<[f64; 2]>,
    pub mesh_cells: Vec<u32>,
    /// Of the inflows, and in an unsteady run of the cells at its start. No real flow falls below it.
    pub lowest_entropy: f64,
}

impl Flow {
    pub fn publish(&mut self) {
        let (scheme, packs) = (&self.settings.scheme, self.operator.packs_per_block());
        let blocks = self.operator.publish().zip(self.cells.par_chunks(packs));
        blocks
            .map(|((records, measures), cells)| dispatch(Publication { cells, scheme, measures, records }))
            .collect_into_vec(&mut self.accounts);
    }

    /// Of the last evaluation, over all ranks.
    pub fn balance(&self) -> Balance {
        let mut sums =
            [self.operator.tally.balance.net, self.operator.tally.balance.gross, self.operator.tally.balance.inflow];
        self.ranks.sum(sums.as_flattened_mut());
        Balance { net: sums[0], gross: sums[1], inflow: sums[2] }
    }

    /// Keeps the last evaluation's flows through each boundary, and returns their balance.
    pub fn add_up_boundary_flows(&mut self) -> Balance {
        self.boundary_flows.copy_from_slice(&self.operator.tally.boundary_flows);
        self.ranks.sum(self.boundary_flows.as_flattened_mut());
        self.balance()
    }

    /// Fills in the steady residual of the cells. Returns its three norms, and the boundaries' balance.
    pub fn measure(&mut self, residual: &mut [Pack]) -> Result<([f64; 3], Balance), Failure> {
        self.publish();
        let mut squares = measure_residual(self, None, residual);
        self.check()?;
        self.ranks.sum(&mut squares);
        Ok((squares.map(|sum| (sum / self.total_cells).sqrt()), self.add_up_boundary_flows()))
    }

    /// Sets the Mach number below which the flux's dissipation falls no further: that of the inflow,
    /// or that which the residual's forces would drive. So a converged answer does not depend on the way
    /// to it. Returns the factor by which it has changed.
    pub fn adapt_mach_floor(&mut self, residuals: &[f64; 3], balance: &Balance) -> f64 {
        let (scheme, old) = (&self.settings.scheme, self.operator.mach_floor);
        let driven = (DRIVE * dot(residuals, residuals).sqrt() * old).sqrt();
        let new = if scheme.low_mach {
            driven.max(balance.inflow[1] / balance.inflow[0]).clamp(LOWEST_MACH_FLOOR, 1.0)
        } else {
            1.0
        };
        (self.operator.mach_floor, self.progress.mach_floor) = (new, Some(new));
        new / old
    }

    /// [`measure`](Self::measure) at the start of a run, where the flux's Mach floor has yet to be found.
    pub fn measure_first(&mut self, residual: &mut [Pack]) -> Result<([f64; 3], Balance), Failure> {
        let (mut measured, mut is_settled) = (self.measure(residual)?, self.progress.mach_floor.is_some());
        // Each round halves the logarithm of what the floor is too high by.
        for _ in 0..8 {
            if is_settled {
                break;
            }
            is_settled = self.adapt_mach_floor(&measured.0, &measured.1) > 0.7;
            measured = self.measure(residual)?;
        }
        Ok(measured)
    }

    /// Fails on all ranks if a boundary or a cell has failed on one.
    pub fn check(&self) -> Result<(), Failure> {
        let of_cell = || {
            self.accounts.iter().find_map(|account| account.rejected.as_ref()).map(|rejected| self.failure(rejected))
        };
        self.ranks.agree(self.operator.tally.fault.clone().map(Failure::from).or_else(of_cell).map_or(Ok(()), Err))
    }

    /// Mass and energy, then their absolute values, from a fresh evaluation of the stored states.
    pub fn totals(&self) -> [f64; 4] {
        let of_packs = self.cells.par_iter().zip(self.operator.measures()).with_min_len(64).map(|(cell, measures)| {
            let mut state = [State::at(cell.state.density, cell.state.temperature)];
            self.fluid.eos().evaluate(&mut state, Detail::Flow);
            let mass = cell.state.density * measures.volume;
            let energy = mass * (state[0].energy + dot(&cell.velocity(), &cell.velocity()) * 0.5);
            [mass, energy, mass, energy.abs()].map(|lanes| lanes.0.iter().sum::<f64>())
        });
        let of_packs: Vec<[f64; 4]> = of_packs.collect();
        let mut totals = [0, 1, 2, 3].map(|i| Sum::of(of_packs.iter().map(|sums| sums[i])));
        self.ranks.sum(&mut totals);
        totals
    }
}
