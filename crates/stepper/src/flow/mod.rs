//! The flow on one grid, which every integrator works on.

pub(crate) mod account;
mod delayed;
pub(crate) mod diagnosis;
pub(crate) mod enclosure;
mod evaluation;
mod residual;
mod scalars;
pub(crate) mod scaling;
pub(crate) mod setup;
pub(crate) mod transfer;

use crate::delay::Tangent;
use crate::failure::Bounds;
use crate::ledger::Sum;
use crate::parameters::Parameters;
use crate::phases::PhaseStepping;
use crate::progress::{Counters, Progress};
use crate::search::Effort;
use crate::stream::Stream;
use crate::{Failure, Settings};
use account::{BlockTotals, Packing, total};
use phivol_flux::residual::{
    BackPressureDrop, Balance, Cell, Evaluators, Exchange, LimiterFactors, Operator, RecordOwners, Response,
    ScalarField, Shortfall, Solution, Workspace,
};
use phivol_flux::{Equations, Variable};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Real, dispatch, dot};
use phivol_thermo::delay::{Amounts, Conversion};
use phivol_thermo::{Detail, Eos, Fluid, LocalEos, State};
use rayon::prelude::*;
use std::sync::Arc;

/// A solution on one grid, with its operator and its accounts.
pub(crate) struct Flow {
    pub settings: Settings,
    pub parameters: &'static Parameters,
    pub fluid: Fluid,
    /// The fluid's critical point. Its pressure and density are infinite if it has none.
    pub critical: State,
    pub evaluators: Evaluators,
    pub ranks: Arc<dyn Ranks>,
    pub operator: Operator,
    pub workspace: Workspace,
    pub solution: Solution,
    /// The eddy viscosity and the scalars' scales and stiffness, from the last evaluation that was not a trial.
    pub response: Response,
    /// What a delayed phase gains in each pack in unit time, from the same evaluation. These three lists are empty without one.
    pub gains: Vec<Amounts>,
    /// The effect of that phase on each pack, from the last residual that was measured.
    pub conversions: Vec<Conversion>,
    /// The slopes of its rates, from the last linearisation.
    pub tangents: Vec<Tangent>,
    /// The transport of its amounts, from the same linearisation.
    pub stream: Stream,
    /// The cell that each record of a neighbour holds.
    pub owners: RecordOwners,
    /// The limiter's lowest factors so far in each pack. The list is empty unless the controller caps them.
    pub limiter_factors: Vec<LimiterFactors>,
    /// The change of back pressure, while a trial of choking runs.
    pub back_pressure_drop: Option<BackPressureDrop>,
    /// The last given value that each boundary has failed to reach on this rank, since the list was last taken.
    pub shortfalls: Vec<Option<Shortfall>>,
    /// The account of each block.
    pub accounts: Vec<BlockTotals>,
    pub progress: Progress,
    /// The number of cells on all ranks.
    pub total_cells: f64,
    pub boundary_flows: Vec<[f64; 2]>,
    /// The force on each wall and its heat flow, from the same evaluation.
    pub wall_loads: Vec<[f64; 4]>,
    /// A steady flow's imbalance and boundary readings, from the same evaluation as `boundary_flows`.
    pub exchange: Exchange,
    pub mesh_cells: Vec<u32>,
    /// The lowest entropy of the inflows and, in an unsteady run, of the initial cells. No real flow falls below it.
    pub lowest_entropy: f64,
    /// The lowest pressure that an outlet is given; infinite if none is.
    pub lowest_back_pressure: f64,
}

impl Flow {
    pub fn equations(&self) -> &Equations {
        self.operator.equations()
    }

    /// Updates the blocks' accounts from the solution, and packs its primitives for the next evaluation.
    pub fn pack_primitives(&mut self) {
        let (set, packs) = (self.operator.primitive_set(), self.operator.packs_per_block());
        let records = self.workspace.primitives_mut().par_chunks_mut(packs * LANES);
        let blocks = (records, self.solution.cells.par_chunks(packs), self.operator.measures().par_chunks(packs));
        let accounts = blocks
            .into_par_iter()
            .map(|(records, cells, measures)| dispatch(Packing { cells, set, measures, records }));
        accounts.collect_into_vec(&mut self.accounts);
        self.workspace.mark_packed(&self.solution.cells);
    }

    /// Returns the inverse of the step at a CFL number of one over all ranks, or the highest `other` rate if that is higher.
    pub fn fastest_rate(&self, other: f64) -> f64 {
        self.ranks.max(self.accounts.iter().map(|account| account.rate).fold(other, f64::max))
    }

    /// Returns the equation of state of one `pack` of cells that have these `scalars`. It is the `shared` one, unless a phase is delayed.
    pub fn eos_of<'a>(&'a self, scalars: &ScalarField, pack: usize, shared: &'a dyn Eos) -> LocalEos<'a> {
        LocalEos::new(&self.fluid, shared, |_| scalars.of_pack(pack)[self.equations().phase_scalars().start])
    }

    pub fn bounds(&self) -> Bounds {
        Bounds {
            spinodal_margin: self.evaluators.search.spinodal_margin(),
            triple_temperature: self.operator.phases().triple_temperature(&self.fluid),
        }
    }

    /// Returns the boundary flux balance of the last evaluation, over all ranks.
    pub fn balance(&self) -> Balance {
        let Balance { net, inflow } = self.workspace.tally().balance;
        let mut sums = [net, inflow];
        self.ranks.sum(sums.as_flattened_mut());
        Balance { net: sums[0], inflow: sums[1] }
    }

    /// Stores each boundary's fluxes from the last evaluation, which was of the solution. Returns their balance.
    pub fn add_up_boundary_flows(&mut self) -> Balance {
        self.boundary_flows.copy_from_slice(&self.workspace.tally().boundary_flows);
        self.ranks.sum(self.boundary_flows.as_flattened_mut());
        self.wall_loads = self.evaluation().wall_loads();
        if self.settings.steady {
            self.exchange = self.evaluation().exchange();
        }
        self.balance()
    }

    /// Returns the `counters` with one more search for φ in every cell, whose `parts` took these efforts. All ranks call this
    /// together.
    pub fn with_search(&self, mut counters: Counters, parts: impl Iterator<Item = Effort>) -> Counters {
        let effort = Effort::total(parts, &*self.ranks);
        if self.settings.scheme.variable != Variable::TotalEnergy {
            counters.searches += self.total_cells as u64;
            counters.worst_search_iterations = counters.worst_search_iterations.max(effort.worst);
        }
        counters.search_iterations += effort.iterations;
        counters.search_fallbacks += effort.fallbacks;
        counters
    }

    /// Samples the boundaries' fluxes and forces after a steady step. An explicit step changes little, so explicit
    /// samples are a tenth of the run apart.
    pub fn note_readings(&mut self) {
        const FEWEST_EXPLICIT_STEPS: u64 = 20;
        let Progress { step, residual, controller, settling, .. } = &mut self.progress;
        if controller.is_some() || settling.age(*step) > (*step / 10).max(FEWEST_EXPLICIT_STEPS) {
            // Heat spreads through a fluid at rest too slowly for the residual or a step to show it.
            let (cells, only_conducts) = (&self.solution.cells, self.operator.only_conducts());
            let unbalanced =
                if only_conducts { self.operator.unbalanced_heat(cells, &mut self.workspace) } else { 0.0 };
            settling.sample(*step, *residual, &self.exchange.readings);
            settling.note_unbalanced_heat(unbalanced / self.exchange.energy_scale);
        }
    }

    /// Fails on all ranks if a boundary or a cell has failed on one.
    pub fn check(&self) -> Result<(), Failure> {
        let of_cell = || {
            self.accounts.iter().find_map(|account| account.rejected.as_ref()).map(|rejected| self.failure(rejected))
        };
        self.ranks.agree(self.workspace.tally().fault.clone().map(Failure::from).or_else(of_cell).map_or(Ok(()), Err))
    }

    /// Returns the mass and the energy, then their absolute values, from a fresh evaluation of the stored states.
    pub fn totals(&self) -> [f64; 4] {
        self.integrals_by_pack(|pack, cell| {
            let (density, mut state) = (cell.state.density, [State::at(cell.state.density, cell.state.temperature)]);
            self.eos_of(&self.solution.scalars, pack, &**self.fluid.eos()).evaluate(&mut state, Detail::Flow);
            let energy = density * (state[0].energy + dot(&cell.velocity(), &cell.velocity()) * 0.5);
            [density, energy, density, energy.abs()]
        })
    }

    /// Integrates some `values` per volume over the domain.
    fn integrals<const N: usize>(&self, values: impl Fn(&Cell<Pack>) -> [Pack; N] + Sync) -> [f64; N] {
        self.integrals_by_pack(|_, cell| values(cell))
    }

    /// Does the same for `values` that also depend on the pack's number.
    pub fn integrals_by_pack<const N: usize>(
        &self,
        values: impl Fn(usize, &Cell<Pack>) -> [Pack; N] + Sync,
    ) -> [f64; N] {
        let packs = self.solution.cells.par_iter().zip(self.operator.measures()).enumerate().with_min_len(64);
        let parts: Vec<[f64; N]> = packs
            .map(|(pack, (cell, measures))| values(pack, cell).map(|value| total(value * measures.volume)))
            .collect();
        let mut sums = std::array::from_fn(|i| Sum::of(parts.iter().map(|part| part[i])));
        self.ranks.sum(&mut sums);
        sums
    }
}
