//! Viscous stress and heat conduction. Their fluxes are added to the convective ones.

pub(crate) mod latent;
pub(crate) mod passes;
pub(crate) mod record;
pub(crate) mod step_limit;
mod stress;

use crate::Equations;
use crate::machinery::halo::Halo;
use crate::machinery::in_dimension;
use crate::machinery::plan::{INTERFACE_TASK, Plan};
use crate::machinery::sums::Sums;
use crate::record::Cell;
use crate::source::pass::SourcePass;
use crate::turbulence::wall::law::Law;
use passes::{Inside, Interfaces, ValuePacking, Work};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Vector, dispatch};
use phivol_thermo::Transport;
use rayon::prelude::*;
use record::{Eddy, Records, slope_records};

/// The buffers of viscous flow.
pub(crate) struct Diffusion {
    pub transport: Transport,
    pub turbulent_prandtl: f64,
    /// The law of the wall, if the walls have the automatic treatment.
    pub law: Option<&'static Law>,
    /// The value records of all cells and ghost cells. `slopes` has their gradients.
    values: Vec<Pack>,
    slopes: Vec<Pack>,
    /// The records of quality and latent heat. The list is empty unless turbulence mixes two phases.
    pub qualities: Vec<Pack>,
    pub value_halo: Halo,
    slope_halo: Halo,
}

impl Diffusion {
    /// Allocates the buffers, if the flow is viscous. `mixes_phases` says whether their mixing carries latent heat.
    pub fn new(equations: &Equations, cell_halo: &Halo, records: usize, mixes_phases: bool) -> Option<Self> {
        let dimension = equations.components();
        Some(Self {
            transport: equations.transport.clone()?,
            turbulent_prandtl: equations.turbulent_prandtl,
            law: equations.treated_model().map(Law::of),
            values: vec![Pack::ZERO; records],
            slopes: vec![Pack::ZERO; records * slope_records(dimension)],
            qualities: vec![Pack::ZERO; if mixes_phases { records } else { 0 }],
            value_halo: cell_halo.carrying(1, record::turn_values),
            slope_halo: cell_halo.carrying(slope_records(dimension), record::turn_slopes),
        })
    }

    /// Returns the values and gradients of the last evaluation.
    pub fn records(&self) -> Records<'_> {
        Records { values: &self.values, slopes: &self.slopes }
    }

    /// Finds the cells' transport properties, adds the `eddies` if there are any, and packs them into records.
    pub fn pack_values(&mut self, plan: &Plan, cells: &[Cell<Pack>], eddies: &[Eddy<Pack>], ranks: &dyn Ranks) {
        let (transport, packs) = (&self.transport, plan.block_size / LANES);
        let blocks = cells.par_chunks(packs).zip(self.values.par_chunks_mut(plan.block_size)).enumerate();
        blocks.with_min_len(plan.grain()[0]).for_each(|(block, (cells, values))| {
            dispatch(ValuePacking {
                transport,
                cells,
                eddies: eddies.get(block * packs..).unwrap_or_default(),
                values,
            });
        });
        self.value_halo.fill(ranks, &mut self.values);
        if !self.qualities.is_empty() {
            let packs = self.qualities.par_chunks_mut(LANES).zip(cells).with_min_len(64);
            packs.for_each(|(records, cell)| {
                Pack::scatter(latent::fields(transport, self.turbulent_prandtl, &cell.state), records)
            });
            self.value_halo.fill(ranks, &mut self.qualities);
        }
    }

    /// Lets a turbulence model add its eddy viscosity and conductivity to the values, once the gradients are known.
    pub fn add_eddies(&mut self, ranks: &dyn Ranks, model: impl FnOnce((&mut [Pack], &[Pack]))) {
        model((&mut self.values, &self.slopes));
        self.value_halo.fill(ranks, &mut self.values);
    }

    /// Computes the gradients, adds the viscous fluxes through inner faces to the blocks' `sums`, or does both.
    pub fn sweep_blocks(&mut self, work: Work, pass: &SourcePass, sums: &mut [Sums]) {
        let (plan, sources) = (pass.plan, pass.sources.read_gradients().then_some(pass));
        let (values, size, [fewest, most]) = (&self.values[..], plan.block_size, plan.grain());
        let (qualities, law) = (&self.qualities[..], self.law);
        let slopes = self.slopes.par_chunks_mut(size * slope_records(plan.components));
        let blocks = (&plan.blocks, pass.centroids.par_chunks(size), slopes, sums).into_par_iter().enumerate();
        blocks.with_min_len(fewest).with_max_len(most).for_each(|(index, (block, centroids, slopes, sums))| {
            let (first_cell, centroids) = (index * size, if plan.is_axisymmetric() { centroids } else { &[] });
            in_dimension!(plan.components, D => dispatch(Inside::<D> { work, block, first_cell, values, qualities, law, sources, centroids, slopes, sums }));
        });
    }

    /// Adds the viscous fluxes through the faces between blocks to their `fluxes`.
    pub fn sweep_interfaces(&mut self, plan: &Plan, fluxes: &mut [Pack], ranks: &dyn Ranks) {
        self.slope_halo.fill(ranks, &mut self.slopes);

        let (records, qualities, law) = (self.records(), &self.qualities[..], self.law);
        for (faces, range) in plan.interface_ranges() {
            fluxes[range].par_chunks_mut(INTERFACE_TASK * LANES).enumerate().with_min_len(2).for_each(|(task, fluxes)| {
                in_dimension!(plan.components, D => dispatch(Interfaces::<D> { faces, first_pack: task * INTERFACE_TASK, records, qualities, law, fluxes }));
            });
        }
    }
}
