//! Access to the results that an evaluation has left in its workspace.

use super::Operator;
use super::workspace::{EvaluationSettings, Workspace};
use crate::boundary::{Exchange, FaceFlux, exchange};
use crate::diffusion::Diffusion;
use crate::machinery::plan::Measures;
use crate::machinery::sums::Sums;
use crate::record::{Cell, Conserved, ContactFluxes, FluxRecord};
use crate::scalars::response::Response;
use crate::solution::Solution;
use phivol_simd::{LANES, Pack, Real, Vector};
use rayon::prelude::*;

/// The residual of one block of cells.
pub struct BlockResidual<'a> {
    outflows: &'a [Pack],
    contacts: &'a [u8],
    /// The sizes of the block's packs.
    pub measures: &'a [Measures],
}

impl BlockResidual<'_> {
    /// Returns the net outflow of eight cells, less what sources add to them.
    #[inline(always)]
    pub fn outflow<V: Vector>(&self, pack: usize) -> FluxRecord<V> {
        FluxRecord(V::records(&self.outflows[pack * LANES..]))
    }

    /// Returns the lanes of a pack whose pressure is to be preserved, if any, with their net [`ContactFluxes`] outflows.
    #[inline(always)]
    pub fn contacts(&self, pack: usize) -> Option<(u8, ContactFluxes<Pack>)> {
        let lanes = self.contacts.get(pack).copied().filter(|&lanes| lanes != 0)?;
        Some((lanes, self.outflow(pack).carried()))
    }
}

/// A workspace together with the solution of its last evaluation.
#[derive(Clone, Copy)]
pub struct Evaluation<'a> {
    pub(super) operator: &'a Operator,
    pub(super) solution: &'a Solution,
    pub(super) workspace: &'a Workspace,
    pub(super) settings: EvaluationSettings,
}

impl Operator {
    /// Returns the last evaluation's residual, block by block. Each block gets its remaining fluxes as it is visited,
    /// while it is in cache.
    pub fn residuals<'a>(
        &'a self,
        workspace: &'a mut Workspace,
    ) -> impl IndexedParallelIterator<Item = BlockResidual<'a>> {
        self.finish_blocks(&mut workspace.sums, &workspace.fluxes)
    }

    /// Returns the [`residuals`](Self::residuals), each with its block's part of
    /// [`primitives_mut`](Workspace::primitives_mut). An explicit stage packs its new cells there.
    pub fn residuals_and_primitives<'a>(
        &'a self,
        workspace: &'a mut Workspace,
    ) -> impl IndexedParallelIterator<Item = (BlockResidual<'a>, &'a mut [Pack])> {
        workspace.packed = None;
        let records = workspace.primitives.par_chunks_mut(self.plan.block_size);
        self.finish_blocks(&mut workspace.sums, &workspace.fluxes).zip(records)
    }

    fn finish_blocks<'a>(
        &'a self,
        sums: &'a mut [Sums],
        fluxes: &'a [Pack],
    ) -> impl IndexedParallelIterator<Item = BlockResidual<'a>> {
        let blocks = (&self.plan.blocks, sums, self.plan.measures.par_chunks(self.packs_per_block()));
        blocks.into_par_iter().map(move |(block, sums, measures)| {
            sums.complete(block, fluxes);
            BlockResidual { outflows: &sums.outflows, contacts: &sums.contacts, measures }
        })
    }

    /// Returns the last evaluation in a `workspace`, unless it was of other cells than the `solution` has now.
    pub fn last_evaluation<'a>(&'a self, solution: &'a Solution, workspace: &'a Workspace) -> Option<Evaluation<'a>> {
        let settings = workspace.settings.filter(|settings| settings.version == solution.cells.version())?;
        Some(Evaluation { operator: self, solution, workspace, settings })
    }

    /// Returns the sum of the magnitudes of the cells' heat imbalances in the last evaluation, in W. In a fluid at
    /// rest, no wall's heat flow is further than that from its steady value. All ranks call this together.
    pub fn unbalanced_heat(&self, cells: &[Cell<Pack>], workspace: &mut Workspace) -> f64 {
        self.residuals(workspace).for_each(drop);
        let outflows = workspace.sums.iter().flat_map(|block| &block.outflows).take(self.plan.cell_count);
        let heats = outflows.enumerate().map(|(cell, record)| {
            let Conserved { mass, energy, .. } = FluxRecord(record.0).conserved();
            (energy - mass * cells[cell / LANES].state.lane(cell % LANES).enthalpy()).abs()
        });
        let mut sum = [heats.sum()];
        self.ranks.sum(&mut sum);
        sum[0]
    }
}

impl Evaluation<'_> {
    /// Returns the state and the flux at each face of each boundary.
    pub fn boundary_faces(&self) -> Vec<Vec<FaceFlux>> {
        let Workspace { boundaries, sums, diffusion, .. } = self.workspace;
        let viscous = diffusion.as_ref().map(Diffusion::records);
        self.operator.boundaries.report(boundaries, (sums, &self.solution.cells), self.settings.upwinding, viscous)
    }

    /// Returns the force on each wall and its heat flow into the fluid, and zeros for other boundaries. All ranks call this
    /// together.
    pub fn wall_loads(&self) -> Vec<[f64; 4]> {
        let (Operator { boundaries, plan, ranks, .. }, workspace) = (self.operator, self.workspace);
        let mut loads = boundaries.wall_loads(&workspace.boundaries, &workspace.fluxes[plan.flux_starts()[1]..]);
        ranks.sum(loads.as_flattened_mut());
        // The radial and tangential forces on a ring cancel.
        loads.iter_mut().filter(|_| plan.is_axisymmetric()).for_each(|load| load[1..3].fill(0.0));
        loads
    }

    /// Returns the global balances and the boundary integrals. All ranks call this together.
    pub fn exchange(&self) -> Exchange {
        let Workspace { boundaries, sums, fluxes, diffusion, .. } = self.workspace;
        let evaluated = exchange::Evaluated {
            workspace: boundaries,
            cells: &self.solution.cells,
            fluxes: &fluxes[self.operator.plan.flux_starts()[1]..],
            viscous: diffusion.as_ref().map(Diffusion::records),
            waves: self.settings.upwinding.waves,
            is_heated: self.operator.is_heated(),
            driving_power: self.workspace.tally.forcing.map_or(0.0, |forcing| forcing.power),
            sonic_power: self.sonic_power(),
        };
        let packs = sums.iter().flat_map(|block| &block.sourced);
        let sourced = packs.flat_map(|[mass, energy]| (0..LANES).map(|lane| [mass[lane], energy[lane]]));

        self.operator.boundaries.exchange(evaluated, sourced, &*self.operator.ranks)
    }

    /// Returns the work that gravity would do on a fluid that fell at the speed of sound. All ranks call this together.
    fn sonic_power(&self) -> f64 {
        let Some(gravity) = self.operator.gravity() else { return 0.0 };
        let packs = self.solution.cells.iter().zip(self.operator.measures());
        let momenta =
            packs.flat_map(|(cell, measures)| (cell.state.density * cell.state.sound_speed() * measures.volume).0);
        let mut sum = [momenta.sum::<f64>() * gravity.norm()];
        self.operator.ranks.sum(&mut sum);
        sum[0]
    }

    /// Returns the inverse of the longest explicit step that diffusion and the scalars' sources allow. In a viscous
    /// flow, `speeds` gets each pack's viscous time-step limit as an equivalent wave speed.
    pub fn stiff_rate(&self, response: &Response, speeds: &mut Vec<Pack>) -> f64 {
        let Operator { plan, equations, viscous_limit, .. } = self.operator;
        let of_model = equations.turbulence_scalars();
        let fastest = |rates: &[Pack]| rates.iter().fold(Pack::ZERO, |fastest, rate| rate.max(fastest));
        let others =
            (0..plan.packs()).take_while(|_| !equations.sources.is_empty() && equations.scalars.len() > of_model);
        let of_sources =
            others.flat_map(|pack| fastest(&response.stiffness.of_pack(pack)[of_model..]).0).fold(0.0, f64::max);
        let Some((limit, diffusion)) = viscous_limit.as_ref().zip(self.workspace.diffusion.as_ref()) else {
            return of_sources;
        };
        let stiffness = |pack: usize| fastest(&response.stiffness.of_pack(pack)[..of_model]);
        let stiffness = equations.turbulence.map(|_| &stiffness as _);
        speeds.resize(plan.packs(), Pack::ZERO);
        limit.measure(plan, &self.solution.cells, diffusion.records().values, stiffness, speeds).max(of_sources)
    }

    /// Returns the lowest and the highest total enthalpy of the inflows, unless there are none or something else heats
    /// the fluid. All ranks call this together.
    pub fn inflow_enthalpies(&self) -> Option<[f64; 2]> {
        let (operator, [lowest, highest]) = (self.operator, self.workspace.boundaries.inflow_enthalpies());
        if operator.is_heated() || !operator.equations.sources.is_empty() {
            return None;
        }
        let [lowest, highest] = [-lowest, highest].map(|own| operator.ranks.max(own.max(f64::NEG_INFINITY)));
        let fall = operator.largest_depth() + operator.ranks.max(operator.frames.highest_potential());
        highest.is_finite().then_some([-lowest - fall, highest + fall])
    }
}
