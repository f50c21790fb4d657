//! Scalar transport. Scalars are convected by the Riemann solver's mass flux through each face, and those of a
//! turbulence model also diffuse, as a delayed phase does in a viscous flow.

mod couplings;
pub(crate) mod mean_flow;
mod passes;
pub(crate) mod record;
pub(crate) mod response;
pub(crate) mod set;

use crate::diffusion::record::ViscousState;
use crate::machinery::halo::Halo;
use crate::machinery::in_dimension;
use crate::machinery::plan::{INTERFACE_TASK, Plan};
use crate::machinery::sums::Completion;
use crate::record::{FluxRecord, Pair, tangential};
use crate::solution::ScalarField;
use crate::turbulence::closure::Unclosed;
use crate::{Limiter, Order, Scheme};
use mean_flow::MeanFlow;
use passes::{Gradients, Inside, Interfaces, Records, Residuals};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Real, Vector, dispatch, dot};
use rayon::prelude::*;
use record::{Diffusivities, Profile, ScalarFlux};
use set::ScalarSet;

/// The transport of one set of scalars, with its buffers.
pub(crate) struct ScalarTransport {
    pub set: ScalarSet,
    /// The value records of cells and ghost cells. `profiles` adds their gradients, and `diffusivities` is empty unless
    /// the set diffuses.
    values: Vec<Pack>,
    profiles: Vec<Pack>,
    diffusivities: Vec<Pack>,
    halo: Halo,
    diffusivity_halo: Halo,
    outflows: Vec<Pack>,
    /// The scalars' fluxes through interfaces and boundaries.
    fluxes: Vec<Pack>,
    /// The turbulence model's net sources in each pack, per unit volume.
    production: Vec<Pair<Pack>>,
}

impl ScalarTransport {
    pub fn new(set: ScalarSet, plan: &Plan, cell_halo: &Halo, records: usize, fluxes: usize) -> Self {
        let of_model = |count: usize| if set.model.is_some() { count } else { 0 };
        Self {
            values: vec![Pack::ZERO; records],
            profiles: vec![Pack::ZERO; records],
            diffusivities: vec![Pack::ZERO; if set.mixing.is_some() { records } else { of_model(records) }],
            halo: cell_halo.carrying(1, record::turn),
            diffusivity_halo: cell_halo.carrying(1, |_, _| ()),
            outflows: vec![Pack::ZERO; plan.packs() * LANES],
            fluxes: vec![Pack::ZERO; fluxes],
            production: vec![Default::default(); of_model(plan.packs())],
            set,
        }
    }

    /// Packs the set's part of the `scalars` into records, with their gradients.
    pub fn pack_profiles(&mut self, scheme: &Scheme, plan: &Plan, scalars: &ScalarField, ranks: &dyn Ranks) {
        let set = &self.set;
        self.values.par_chunks_mut(LANES).zip(scalars.par_runs(1)).with_min_len(256).for_each(|(records, pack)| {
            let own: Pair<&Pack> = std::array::from_fn(|i| pack[set.places.clone()].get(i).unwrap_or(&Pack::ZERO));
            for (lane, record) in records.iter_mut().enumerate() {
                record.0 = Profile::flat(own.map(|values| values[lane])).fields();
            }
        });
        self.halo.fill(ranks, &mut self.values);
        let mut set = set.clone();
        for (scale, place) in set.scales.iter_mut().zip(set.places.clone()).filter(|_| self.set.of_phase.is_some()) {
            *scale += ranks.max(scalars.largest(place));
        }
        let set = &set;
        let limiter = match set.model {
            Some(_) => Some(Limiter::None),
            None => (scheme.order == Order::Second).then_some(scheme.limiter),
        };
        let (values, size) = (&self.values[..], plan.block_size);
        let blocks = plan.blocks.par_iter().zip(self.profiles.par_chunks_mut(size)).enumerate();
        blocks.with_min_len(plan.grain()[0]).for_each(|(index, (block, profiles))| {
            let first_cell = index * size;
            in_dimension!(plan.components, D => dispatch(Gradients::<D> { set, limiter, block, first_cell, values, profiles }));
        });
        self.halo.fill(ranks, &mut self.profiles);
    }

    /// Lets a turbulence `model` fill in its diffusivities and sources, once the gradients are known.
    pub fn close(&mut self, ranks: &dyn Ranks, model: impl FnOnce(Unclosed)) {
        let Self { profiles, diffusivities, production, .. } = self;
        model(Unclosed { profiles, diffusivities, sources: production });
        self.diffusivity_halo.fill(ranks, &mut self.diffusivities);
    }

    /// Fills in the set's part of the `residuals` of the packed `scalars`.
    pub fn find_residuals(
        &mut self,
        mean: &MeanFlow,
        order: Order,
        scalars: &ScalarField,
        residuals: &mut ScalarField,
    ) {
        let Self { set, profiles, diffusivities, production, .. } = self;
        if let Some(mixing) = set.mixing {
            diffusivities.par_iter_mut().zip(mean.values).with_min_len(1024).for_each(|(record, values)| {
                record.0 = Diffusivities::plain(ViscousState::from_values(values.0).viscosity * mixing).fields();
            });
        }
        // First-order upwinding keeps a variable positive, and is customary for k and ω.
        let (plan, is_sloped) = (mean.plan, order == Order::Second && !set.is_positive());
        let records = Records {
            profiles,
            diffusivities,
            is_model: set.model.is_some(),
            are_positive: set.is_positive(),
            are_amounts: set.of_phase.is_some(),
            is_sloped,
        };
        for (faces, range) in plan.interface_ranges() {
            let tasks = self.fluxes[range.clone()].par_chunks_mut(INTERFACE_TASK * LANES);
            let tasks = tasks.zip(mean.fluxes[range].par_chunks(INTERFACE_TASK * LANES)).enumerate().with_min_len(2);
            tasks.for_each(|(task, (fluxes, mean_fluxes))| {
                let first_pack = task * INTERFACE_TASK;
                in_dimension!(plan.components, D => dispatch(Interfaces::<D> { faces, first_pack, records, mean_fluxes, fluxes }));
            });
        }
        cross_boundaries(mean, set, records, &mut self.fluxes);

        let (fluxes, size, packs) = (&self.fluxes[..], plan.block_size, plan.packs_per_block());
        let inputs = (&plan.blocks, mean.sums, scalars.par_runs(packs), plan.measures.par_chunks(packs));
        let blocks = (inputs, self.outflows.par_chunks_mut(size), residuals.par_runs_mut(packs));
        blocks.into_par_iter().enumerate().with_min_len(plan.grain()[0]).for_each(
            |(index, ((block, sums, scalars, measures), outflows, residuals))| {
                let (first_cell, faces, masses) = (index * size, &block.inner, &sums.masses[..]);
                in_dimension!(plan.components, D => dispatch(Inside::<D> { faces, first_cell, records, masses, outflows }));
                dispatch(Completion { block, fluxes, outflows });
                dispatch(Residuals {
                    set,
                    outflows,
                    scalars,
                    diffusivities: records.diffusivities.get(first_cell..).unwrap_or_default(),
                    production: production.get(index * packs..).unwrap_or_default(),
                    gains: &sums.scalar_gains,
                    measures,
                    residuals,
                });
            },
        );
    }
}

fn cross_boundaries(mean: &MeanFlow, set: &ScalarSet, records: Records, fluxes: &mut [Pack]) {
    let (MeanFlow { cells, values, boundaries, boundary_workspace, .. }, start) = (*mean, mean.plan.flux_starts()[1]);
    let packs = mean.fluxes[start..].par_chunks(LANES).zip(fluxes[start..].par_chunks_mut(LANES)).enumerate();
    packs.with_min_len(16).for_each(|(index, (mean_fluxes, fluxes))| {
        let boundary = boundaries.at(index, boundary_workspace);
        let (faces, arms) = (boundary.faces, &boundary.faces.link().arms);
        let own = Profile::from_fields(Pack::gather(records.profiles, &faces.cells));
        let edge = boundaries.scalar_values(boundary, (set, own.values), cells, values);
        let mass = FluxRecord(Pack::records(mean_fluxes)).conserved().mass;
        let leaving = if records.is_model { own.values } else { own.at::<3>(arms) };
        let entering = std::array::from_fn(|i| edge.entering[i].unwrap_or(own.values[i]));
        let mut flux = ScalarFlux::upwind(mass, [leaving, entering]);
        flux.holds = edge.entering.map(|entering| entering.map_or(Pack::ZERO, |_| (-mass).max(Pack::ZERO)));
        if let Some(wall) = edge.wall {
            // On a curved wall an agglomerate's centroid may lie next to its face. Its |∇ν̃|² would then run away.
            let distance =
                Pack(faces.cells.map(|cell| mean.wall_distances[cell as usize / LANES][cell as usize % LANES]));
            let (openness, aside) =
                (faces.area / dot(arms, &faces.normal).max(distance * 0.5), tangential(arms, &faces.normal));
            let cell = Diffusivities::from_fields(Pack::gather(records.diffusivities, &faces.cells));
            let conductance =
                set.model.map_or(cell.spreading, |model| model.conductance(cell.spreading, cell.carriers));
            let conductances = wall.diffusivities.map(|diffusivity| diffusivity * openness * conductance);
            let above: Pair<Pack> = std::array::from_fn(|i| {
                (records.moved(own.values[i], dot(&own.slopes[i], &aside)) - wall.values[i]) * cell.carriers[i]
            });
            flux.diffused = std::array::from_fn(|i| above[i] * conductances[i]);
            flux.spread = above[0] * openness * cell.spreading;
            flux.holds = cell.felt(conductances, openness).map(|felt| felt * edge.firmness);
        }
        Pack::scatter(flux.fields(), fluxes);
    });
}
