//! The memory that evaluations work in, and in which each leaves its results.

use super::Operator;
use crate::Contacts;
use crate::Order;
use crate::boundary::{Balance, BoundaryError, BoundaryWorkspace, Shortfall};
use crate::convection::limiter::LimiterFactors;
use crate::convection::passes::Scratch;
use crate::convection::riemann::Upwinding;
use crate::diffusion::Diffusion;
use crate::drive::Forcing;
use crate::gravity::Densities;
use crate::machinery::halo::Halo;
use crate::machinery::plan::{Block, EXPORTS};
use crate::machinery::sums::Sums;
use crate::record::{Cell, PrimitiveSet};
use crate::scalars::{ScalarTransport, set::ScalarSet};
use crate::solution::{Cells, ScalarField};
use crate::source::pass::ForcingTable;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use rayon::prelude::*;
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// This rank's totals of the last evaluation.
#[derive(Clone, Default)]
pub struct Tally {
    /// The outflows of mass, in kg/s, and of energy, in W, through each boundary.
    pub boundary_flows: Vec<[f64; 2]>,
    /// The net outflow through the boundaries, less what sources add.
    pub balance: Balance,
    /// The number of face states that fell back to first order.
    pub fallbacks: u64,
    /// The inverse of the longest time step that the waves from boundaries allow.
    pub rate: f64,
    /// The error of a boundary value that is invalid at the evaluation's time, if there is one.
    pub fault: Option<BoundaryError>,
    /// What drives a periodic flow. It is that of all ranks.
    pub forcing: Option<Forcing>,
}

/// The settings of the last evaluation.
#[derive(Clone, Copy)]
pub(super) struct EvaluationSettings {
    /// The version of the cells that were evaluated.
    pub version: u64,
    pub upwinding: Upwinding,
    pub order: Order,
    pub time: f64,
}

/// The buffers of one operator's evaluations.
pub struct Workspace {
    /// The record of primitives of each cell and ghost cell.
    pub(super) primitives: Vec<Pack>,
    /// The version of the cells whose primitives the records hold, if they are valid.
    pub(super) packed: Option<u64>,
    pub(super) settings: Option<EvaluationSettings>,
    pub(super) cell_halo: Halo,
    pub(super) side_halo: Halo,
    /// The sums of each block, and then those that hold the ghosts' sides.
    pub(super) sums: Vec<Sums>,
    /// The fluxes through interfaces and boundaries.
    pub(super) fluxes: Vec<Pack>,
    pub(super) scratch: ThreadLocal<RefCell<Box<Scratch>>>,
    pub(super) boundaries: BoundaryWorkspace,
    pub(super) forcing: ForcingTable,
    pub(super) densities: Option<Densities>,
    pub(super) diffusion: Option<Diffusion>,
    /// The transport of each set of scalars. That of a turbulence model is first.
    pub(super) scalars: Vec<ScalarTransport>,
    pub(super) scalar_residuals: ScalarField,
    pub(super) tally: Tally,
}

impl Workspace {
    /// Allocates the buffers for an `operator`.
    pub fn new(operator: &Operator) -> Self {
        let Operator { equations, plan, boundaries, cell_halo, record_count, .. } = operator;
        let has_contacts = operator.scheme.contacts == Contacts::PressurePreserving;
        let keeps_masses = !equations.scalars.is_empty() || equations.has_body_force();
        let of_block = |block: &Block| {
            let sourced_packs = if equations.has_sources() { block.slots.len() } else { 0 };
            Sums {
                outflows: vec![Pack::ZERO; block.slots.len() * LANES],
                sides: vec![Pack::ZERO; block.exports.len()],
                contacts: vec![0; if has_contacts { block.slots.len() } else { 0 }],
                masses: vec![Pack::ZERO; if keeps_masses { block.inner.sides.len() } else { 0 }],
                sourced: vec![[Pack::ZERO; 2]; sourced_packs],
                scalar_gains: vec![Pack::ZERO; sourced_packs * equations.scalars.len()],
                ..Sums::default()
            }
        };
        let of_ghosts =
            |_| Sums { sides: vec![Pack::ZERO; EXPORTS], side_shocks: vec![0.0; EXPORTS], ..Sums::default() };
        let ghost_blocks = (0..plan.ghost_sides.div_ceil(EXPORTS)).map(of_ghosts);
        let flux_count = plan.flux_starts()[1] + boundaries.packs.len() * LANES;
        let transport = |set| ScalarTransport::new(set, plan, cell_halo, *record_count, flux_count);
        let mixes_phases =
            operator.closure.is_some() && operator.phases.has_jumps() || !equations.phase_scalars().is_empty();

        Self {
            primitives: vec![Pack::ZERO; *record_count],
            packed: None,
            settings: None,
            cell_halo: cell_halo.clone(),
            side_halo: operator.side_halo.clone(),
            sums: plan.blocks.iter().map(of_block).chain(ghost_blocks).collect(),
            fluxes: vec![Pack::ZERO; flux_count],
            scratch: ThreadLocal::new(),
            boundaries: BoundaryWorkspace::new(boundaries.packs.len()),
            forcing: ForcingTable::default(),
            densities: equations.gravity.map(|_| Densities::new(cell_halo, *record_count)),
            diffusion: Diffusion::new(equations, cell_halo, *record_count, mixes_phases),
            scalars: ScalarSet::all(equations).into_iter().map(transport).collect(),
            scalar_residuals: ScalarField::zeros(plan.packs(), equations.scalars.len()),
            tally: Tally { boundary_flows: vec![[0.0; 2]; boundaries.count()], ..Tally::default() },
        }
    }

    /// Returns the totals of the last evaluation.
    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// Returns the values that this rank's boundaries have missed in the last evaluation.
    pub fn shortfalls(&self) -> impl Iterator<Item = Shortfall> {
        self.boundaries.shortfalls()
    }

    /// Returns the values of the [`Lags`](crate::boundary::Lags) in the last evaluation.
    pub fn lagged(&self) -> &[[f64; 2]] {
        &self.boundaries.lagged
    }

    /// Returns each scalar's residual in the last evaluation: its net outflow, less its sources and less the cell's own
    /// value times the net outflow of mass. For a scalar s that is −ρV ∂s/∂t.
    pub fn scalar_residuals(&self) -> &ScalarField {
        &self.scalar_residuals
    }

    /// Lends out those residuals, to a caller that adds the rates of a delayed phase.
    pub fn scalar_residuals_mut(&mut self) -> &mut ScalarField {
        &mut self.scalar_residuals
    }

    /// Returns the limiter's factors for each pack, if it was frozen or capped in the last evaluation.
    pub fn limiter_factors(&self) -> impl Iterator<Item = &LimiterFactors> {
        self.sums.iter().flat_map(|block| &block.factors)
    }

    /// Lends out the records of primitive variables, to a caller that packs cells while it has them in registers.
    /// Unless it then calls [`mark_packed`](Self::mark_packed), the next evaluation packs its cells itself.
    pub fn primitives_mut(&mut self) -> &mut [Pack] {
        self.packed = None;
        &mut self.primitives
    }

    /// Notes that the records now hold the primitive variables of these `cells`.
    pub fn mark_packed(&mut self, cells: &Cells) {
        self.packed = Some(cells.version());
    }

    /// Packs the primitive variables of the `cells`, unless the records hold them already.
    pub(super) fn pack(&mut self, operator: &Operator, cells: &Cells) {
        if self.packed != Some(cells.version()) {
            let (set, size) = (operator.primitive_set(), operator.plan.block_size);
            let blocks = self.primitives.par_chunks_mut(size).zip(cells.par_chunks(size / LANES));
            blocks.for_each(|(records, cells)| dispatch(Packing { cells, set, records }));
            self.mark_packed(cells);
        }
    }
}

struct Packing<'a> {
    cells: &'a [Cell<Pack>],
    set: PrimitiveSet,
    records: &'a mut [Pack],
}

impl Kernel for Packing<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (pack, cell) in self.cells.iter().enumerate() {
            V::scatter(Cell::<V>::load(cell).summary(self.set).record, &mut self.records[pack * LANES..]);
        }
    }
}
