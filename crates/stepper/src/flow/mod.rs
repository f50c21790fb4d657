//! What every integrator works on.

pub(crate) mod account;
pub(crate) mod acoustic;
pub(crate) mod diagnosis;
mod enclosure;
mod residual;
mod scalars;
pub(crate) mod setup;
pub(crate) mod transfer;

use crate::failure::Bounds;
use crate::ledger::Sum;
use crate::progress::Progress;
use crate::{Failure, Settings};
use account::{Account, Publication, total};
use acoustic::Gauge;
use phivol_flux::residual::{Balance, Cell, Enclosure, Evaluators, Exchange, Operator, Solution};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dispatch, dot};
use phivol_thermo::{Detail, Fluid, State};
use rayon::prelude::*;
use std::sync::Arc;

/// Between steps the operator's records are those of the solution.
pub(crate) struct Flow {
    pub settings: Settings,
    pub fluid: Fluid,
    /// Infinite if the fluid has none.
    pub critical_pressure: f64,
    pub evaluators: Evaluators,
    pub ranks: Arc<dyn Ranks>,
    pub operator: Operator,
    pub solution: Solution,
    /// Whether Newton's method holds the eddy viscosity fixed, and leaves the scalars to steps of their own.
    pub lags_turbulence: bool,
    /// If the run is steady and the domain closed.
    pub enclosure: Option<Enclosure>,
    /// Whether it is steady, and nothing but heat from its walls would stir it.
    pub only_conducts: bool,
    /// One for each block.
    pub accounts: Vec<Account>,
    pub progress: Progress,
    /// Over all ranks.
    pub total_cells: f64,
    pub boundary_flows: Vec<[f64; 2]>,
    /// In a steady run: of the evaluation that those flows are from.
    pub exchange: Exchange,
    pub mesh_cells: Vec<u32>,
    /// Of the inflows, and in an unsteady run of the cells at its start. No real flow falls below it.
    pub lowest_entropy: f64,
    /// Infinite if no outlet is given one.
    pub lowest_back_pressure: f64,
}

impl Flow {
    pub fn publish(&mut self) {
        let (style, packs) = (self.operator.style(), self.operator.packs_per_block());
        let blocks = self.operator.publish().zip(self.solution.cells.par_chunks(packs));
        blocks
            .map(|((records, measures), cells)| dispatch(Publication { cells, style, measures, records }))
            .collect_into_vec(&mut self.accounts);
    }

    pub fn bounds(&self) -> Bounds {
        Bounds {
            spinodal_margin: self.evaluators.search.spinodal_margin(),
            triple_temperature: self.fluid.is_in_equilibrium().then_some(self.fluid.range().min_temperature),
        }
    }

    pub fn gauge(&self) -> Gauge {
        let waves = self.operator.waves;
        Gauge { waves, heat_weight: if self.operator.equations().is_viscous() { waves.mach_floor } else { 1.0 } }
    }

    /// The length of a solution's list of scalars.
    pub fn scalar_packs(&self) -> usize {
        self.operator.scalar_residuals().len()
    }

    /// Of the last evaluation, over all ranks.
    pub fn balance(&self) -> Balance {
        let mut sums = [self.operator.tally.balance.net, self.operator.tally.balance.inflow];
        self.ranks.sum(sums.as_flattened_mut());
        Balance { net: sums[0], inflow: sums[1] }
    }

    /// Keeps the last evaluation's flows through each boundary, and returns their balance.
    pub fn add_up_boundary_flows(&mut self) -> Balance {
        self.boundary_flows.copy_from_slice(&self.operator.tally.boundary_flows);
        self.ranks.sum(self.boundary_flows.as_flattened_mut());
        if self.settings.steady {
            self.exchange = self.operator.exchange(&self.solution.cells);
        }
        self.balance()
    }

    /// After a steady step. An explicit one changes little, so there a change is that over a tenth of the run.
    pub fn note_readings(&mut self) {
        const FEWEST_EXPLICIT_STEPS: u64 = 20;
        let step = self.progress.step;
        if self.progress.control.is_some() || self.progress.settling.age(step) > (step / 10).max(FEWEST_EXPLICIT_STEPS)
        {
            // Heat spreads through a fluid at rest too slowly for the residual or a step to show it.
            let unbalanced = if self.only_conducts { self.operator.unbalanced_heat(&self.solution.cells) } else { 0.0 };
            let settling = &mut self.progress.settling;
            settling.sample(step, self.progress.residual, &self.exchange.readings);
            settling.note_unbalanced_heat(unbalanced / self.exchange.energy_scale);
        }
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
        self.integrals(|cell| {
            let (density, mut state) = (cell.state.density, [State::at(cell.state.density, cell.state.temperature)]);
            self.fluid.eos().evaluate(&mut state, Detail::Flow);
            let energy = density * (state[0].energy + dot(&cell.velocity(), &cell.velocity()) * 0.5);
            [density, energy, density, energy.abs()]
        })
    }

    /// Over the domain, of values per volume.
    fn integrals<const N: usize>(&self, values: impl Fn(&Cell<Pack>) -> [Pack; N] + Sync) -> [f64; N] {
        let packs = self.solution.cells.par_iter().zip(self.operator.measures()).with_min_len(64);
        let parts: Vec<[f64; N]> =
            packs.map(|(cell, measures)| values(cell).map(|value| total(value * measures.volume))).collect();
        let mut sums = std::array::from_fn(|i| Sum::of(parts.iter().map(|part| part[i])));
        self.ranks.sum(&mut sums);
        sums
    }
}
