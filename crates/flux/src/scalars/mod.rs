//! Scalars that the fluid carries. They cross each face with the mass that the Riemann solver sends through it.

mod passes;
mod record;

use crate::boundary::Boundaries;
use crate::machinery::halo::Halo;
use crate::machinery::in_dimension;
use crate::machinery::plan::{Plan, SEAM_TASK};
use crate::machinery::sums::{Completion, Sums};
use crate::record::{Outflow, Scalars};
use crate::{Equations, Scheme};
use passes::{Inside, Seams, excess};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Vector, dispatch};
use rayon::prelude::*;
use record::{Load, Profile};

/// What the scalars' passes read of the fluid's.
#[derive(Clone, Copy)]
pub(crate) struct Carrier<'a> {
    pub equations: &'a Equations,
    pub scheme: &'a Scheme,
    pub plan: &'a Plan,
    pub sums: &'a [Sums],
    /// Through seams and boundaries.
    pub flows: &'a [Pack],
    pub boundaries: &'a Boundaries,
    pub ranks: &'a dyn Ranks,
}

/// The scalars' buffers.
pub(crate) struct Cargo {
    /// Records of cells and ghosts: without gradients, and with them.
    values: Vec<Pack>,
    profiles: Vec<Pack>,
    halo: Halo,
    outflows: Vec<Pack>,
    /// Through seams and boundaries.
    flows: Vec<Pack>,
    pub residuals: Vec<Scalars<Pack>>,
}

impl Cargo {
    pub fn new(plan: &Plan, cell_halo: &Halo, records: usize, flows: usize) -> Self {
        Self {
            values: vec![Pack::ZERO; records],
            profiles: vec![Pack::ZERO; records],
            halo: cell_halo.carrying(1, record::turn),
            outflows: vec![Pack::ZERO; plan.measures.len() * LANES],
            flows: vec![Pack::ZERO; flows],
            residuals: vec![Default::default(); plan.measures.len()],
        }
    }

    /// Of a cell or a ghost, at the last evaluation.
    pub fn values(&self, record: usize) -> Scalars<f64> {
        Profile::from_fields(self.values[record].0).values
    }

    pub fn evaluate(&mut self, carrier: &Carrier, scalars: &[Scalars<Pack>], time: f64) {
        let Carrier { equations, scheme, plan, sums, ranks, .. } = *carrier;
        let (records, size) = (self.values.par_chunks_mut(LANES), plan.block_size);
        records
            .zip(scalars)
            .with_min_len(64)
            .for_each(|(records, own)| Pack::scatter(Profile::flat(*own).fields(), records));
        self.halo.fill(ranks, &mut self.values);

        let (values, owned) = (&self.values[..], self.outflows.len());
        let blocks =
            (&plan.blocks, sums, self.profiles[..owned].par_chunks_mut(size), self.outflows.par_chunks_mut(size));
        blocks.into_par_iter().enumerate().for_each(|(index, (block, sums, profiles, outflows))| {
            let (first_cell, masses) = (index * size, &sums.masses[..]);
            in_dimension!(plan.dimension, D => dispatch(Inside::<D> { equations, scheme, block, first_cell, values, masses, profiles, outflows }));
        });
        self.halo.fill(ranks, &mut self.profiles);
        self.cross_seams_and_boundaries(carrier, time);

        let (flows, packs) = (&self.flows[..], size / LANES);
        let blocks = (
            &plan.blocks,
            self.outflows.par_chunks_mut(size),
            scalars.par_chunks(packs),
            self.residuals.par_chunks_mut(packs),
        );
        blocks.into_par_iter().for_each(|(block, outflows, scalars, residuals)| {
            dispatch(Completion { block, flows, outflows });
            for (pack, residual) in residuals.iter_mut().enumerate() {
                *residual = excess(&outflows[pack * LANES..], &scalars[pack]);
            }
        });
    }

    fn cross_seams_and_boundaries(&mut self, carrier: &Carrier, time: f64) {
        let (Carrier { plan, boundaries, .. }, profiles) = (*carrier, &self.profiles[..]);
        for (faces, range) in plan.seam_ranges() {
            let tasks = self.flows[range.clone()].par_chunks_mut(SEAM_TASK * LANES);
            tasks.zip(carrier.flows[range].par_chunks(SEAM_TASK * LANES)).enumerate().for_each(
                |(task, (flows, carriers))| {
                    dispatch(Seams { faces, first_pack: task * SEAM_TASK, profiles, carriers, flows });
                },
            );
        }
        let start = plan.flow_starts()[1];
        let patches =
            (&boundaries.patches, carrier.flows[start..].par_chunks(LANES), self.flows[start..].par_chunks_mut(LANES));
        patches.into_par_iter().with_min_len(16).for_each(|(patch, carriers, flows)| {
            let own = Profile::from_fields(Pack::gather(profiles, &patch.cells));
            let mut entering = own.values;
            entering.iter_mut().zip(boundaries.entering(patch, time)).for_each(|(value, given)| *value = given);
            let mass = Outflow(Pack::records(carriers)).conserved().mass;
            Pack::scatter(Load::upwind(mass, [own.at::<3>(&patch.link().arms), entering]).fields(), flows);
        });
    }
}

/// The scalars that cross a face with `mass` at first order, for the Jacobian.
pub(crate) fn upwind(mass: f64, sides: [Scalars<f64>; 2]) -> Scalars<f64> {
    Load::upwind(mass, sides).scalars
}
