//! Scalars that the fluid carries. They cross each face with the mass that the Riemann solver sends through it.
//! Those of a turbulence model also diffuse, and have sources.

pub(crate) mod carrier;
mod couplings;
mod passes;
pub(crate) mod record;

use crate::machinery::halo::Halo;
use crate::machinery::in_dimension;
use crate::machinery::plan::{Plan, SEAM_TASK};
use crate::machinery::sums::Completion;
use crate::record::{Outflow, Scalars, tangential};
use crate::turbulence::closure::Unclosed;
use crate::{Equations, Limiter, Order, Scheme, Turbulence};
use carrier::Carrier;
use passes::{Excess, Gradients, Inside, Records, Seams};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Real, Vector, dispatch, dot};
use rayon::prelude::*;
use record::{Load, Mixing, Profile};

/// The scalars' buffers.
pub(crate) struct Cargo {
    /// Records of cells and ghosts: without gradients, with them, and of how they diffuse if they do.
    values: Vec<Pack>,
    profiles: Vec<Pack>,
    mixings: Vec<Pack>,
    halo: Halo,
    mixing_halo: Halo,
    are_positive: bool,
    is_sloped: bool,
    outflows: Vec<Pack>,
    /// Through seams and boundaries.
    flows: Vec<Pack>,
    /// A model leaves its sources here first.
    pub residuals: Vec<Scalars<Pack>>,
}

impl Cargo {
    pub fn new(model: Option<Turbulence>, plan: &Plan, cell_halo: &Halo, records: usize, flows: usize) -> Self {
        Self {
            values: vec![Pack::ZERO; records],
            profiles: vec![Pack::ZERO; records],
            mixings: vec![Pack::ZERO; if model.is_some() { records } else { 0 }],
            halo: cell_halo.carrying(1, record::turn),
            mixing_halo: cell_halo.carrying(1, |_, _| ()),
            are_positive: model.is_some_and(Turbulence::is_positive),
            is_sloped: false,
            outflows: vec![Pack::ZERO; plan.measures.len() * LANES],
            flows: vec![Pack::ZERO; flows],
            residuals: vec![Default::default(); plan.measures.len()],
        }
    }

    /// Shows the `scalars` and their gradients to the neighbours.
    pub fn publish(
        &mut self,
        (equations, scheme): (&Equations, &Scheme),
        plan: &Plan,
        scalars: &[Scalars<Pack>],
        ranks: &dyn Ranks,
    ) {
        write_records(&mut self.values, scalars);
        self.halo.fill(ranks, &mut self.values);
        // First order keeps a positive variable so, and is the custom for k and ω.
        self.is_sloped = scheme.order == Order::Second && !self.are_positive;
        let limiter = match equations.turbulence {
            Some(_) => Some(Limiter::None),
            None => (scheme.order == Order::Second).then_some(scheme.limiter),
        };
        let (values, size) = (&self.values[..], plan.block_size);
        let blocks = plan.blocks.par_iter().zip(self.profiles.par_chunks_mut(size)).enumerate();
        blocks.with_min_len(plan.grain()[0]).for_each(|(index, (block, profiles))| {
            let first_cell = index * size;
            in_dimension!(plan.dimension, D => dispatch(Gradients::<D> { equations, limiter, block, first_cell, values, profiles }));
        });
        self.halo.fill(ranks, &mut self.profiles);
    }

    /// Lets a turbulence model fill in its part, once the gradients are known.
    pub fn close(&mut self, ranks: &dyn Ranks, model: impl FnOnce(Unclosed)) {
        model(Unclosed { profiles: &self.profiles, mixings: &mut self.mixings, sources: &mut self.residuals });
        self.mixing_halo.fill(ranks, &mut self.mixings);
    }

    /// Finds the residuals of the published `scalars`.
    pub fn carry(&mut self, carrier: &Carrier, scalars: &[Scalars<Pack>], time: f64) {
        let Self { profiles, mixings, are_positive, is_sloped, .. } = self;
        let (plan, records) =
            (carrier.plan, Records { profiles, mixings, are_positive: *are_positive, is_sloped: *is_sloped });
        for (faces, range) in plan.seam_ranges() {
            let tasks = self.flows[range.clone()].par_chunks_mut(SEAM_TASK * LANES);
            let tasks = tasks.zip(carrier.flows[range].par_chunks(SEAM_TASK * LANES)).enumerate().with_min_len(2);
            tasks.for_each(|(task, (flows, carriers))| {
                in_dimension!(plan.dimension, D => dispatch(Seams::<D> { faces, first_pack: task * SEAM_TASK, records, carriers, flows }));
            });
        }
        cross_boundaries(carrier, records, time, &mut self.flows);

        let (flows, size, packs) = (&self.flows[..], plan.block_size, plan.block_size / LANES);
        let inputs = (&plan.blocks, carrier.sums, scalars.par_chunks(packs), plan.measures.par_chunks(packs));
        let blocks = (inputs, self.outflows.par_chunks_mut(size), self.residuals.par_chunks_mut(packs));
        blocks.into_par_iter().enumerate().with_min_len(plan.grain()[0]).for_each(
            |(index, ((block, sums, scalars, measures), outflows, residuals))| {
                let (first_cell, faces, masses) = (index * size, &block.inner, &sums.masses[..]);
                in_dimension!(plan.dimension, D => dispatch(Inside::<D> { faces, first_cell, records, masses, outflows }));
                dispatch(Completion { block, flows, outflows });
                let mixings = records.mixings.get(first_cell..).unwrap_or_default();
                dispatch(Excess { outflows, scalars, mixings, measures, residuals });
            },
        );
    }
}

fn write_records(records: &mut [Pack], scalars: &[Scalars<Pack>]) {
    records.par_chunks_mut(LANES).zip(scalars).with_min_len(256).for_each(|(records, pack)| {
        for (lane, record) in records.iter_mut().enumerate() {
            record.0 = Profile::flat(pack.each_ref().map(|values| values[lane])).fields();
        }
    });
}

fn cross_boundaries(carrier: &Carrier, records: Records, time: f64, flows: &mut [Pack]) {
    let (Carrier { cells, values, boundaries, .. }, start) = (*carrier, carrier.plan.flow_starts()[1]);
    let patches = (&boundaries.patches, carrier.flows[start..].par_chunks(LANES), flows[start..].par_chunks_mut(LANES));
    patches.into_par_iter().with_min_len(16).for_each(|(patch, carriers, flows)| {
        let (own, arms) = (Profile::from_fields(Pack::gather(records.profiles, &patch.cells)), &patch.link().arms);
        let (edge, mass) =
            (boundaries.edge(patch, cells, values, time), Outflow(Pack::records(carriers)).conserved().mass);
        let leaving = if records.mixings.is_empty() { own.at::<3>(arms) } else { own.values };
        let mut load =
            Load::upwind(mass, [leaving, std::array::from_fn(|i| edge.entering[i].unwrap_or(own.values[i]))]);
        load.holds = edge.entering.map(|entering| entering.map_or(Pack::ZERO, |_| (-mass).max(Pack::ZERO)));
        if let Some(wall) = edge.wall {
            let (openness, aside) = (patch.area / dot(arms, &patch.normal), tangential(arms, &patch.normal));
            let conductances = wall.diffusivities.map(|diffusivity| diffusivity * openness);
            let above: Scalars<Pack> =
                std::array::from_fn(|i| records.moved(own.values[i], dot(&own.slopes[i], &aside)) - wall.values[i]);
            (load.diffused, load.spread) = (std::array::from_fn(|i| above[i] * conductances[i]), above[0] * openness);
            load.holds = Mixing::from_fields(Pack::gather(records.mixings, &patch.cells)).felt(conductances, openness);
        }
        Pack::scatter(load.fields(), flows);
    });
}
