//! The turbulence closure, which gives the mean flow its eddy viscosity, and the model's scalars their
//! sources and diffusivities.

use super::model::{Turbulence, VariableProperties};
use super::semi_local::{self, Stretching};
use super::terms::{Site, Terms};
use super::wall::cells::{Correction, Treating};
use super::wall::{Stack, faces::mark, law::Law, stacks};
use crate::Equations;
use crate::boundary::Boundaries;
use crate::diffusion::record::{Eddy, Records, ViscousState, slope_records};
use crate::machinery::halo::Halo;
use crate::machinery::in_dimension;
use crate::machinery::plan::Plan;
use crate::record::{Cell, PAIR, Pair, tangential};
use crate::scalars::record::{Diffusivities, Profile};
use crate::scalars::response::Response;
use phivol_mesh::Grid;
use phivol_ranks::Ranks;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch, dot};
use phivol_thermo::Transport;
use rayon::prelude::*;

/// The finite-difference step for a source's derivative, as a fraction of its variable's scale.
const STEP: f64 = 1e-6;

/// The fraction of the production that counts as stiffness, because more eddy viscosity flattens the velocity profile
/// and so lowers production.
const FEEDBACK: f64 = 0.5;

/// A turbulence model on one grid.
pub(crate) struct Closure {
    transport: Transport,
    pub model: Turbulence,
    /// The wall distances of each pack.
    pub distances: Vec<Pack>,
    turbulent_prandtl: f64,
    /// The law of the wall, if the walls have the automatic treatment. `stacks` then has an entry for each pack.
    law: Option<&'static Law>,
    stacks: Vec<Option<Box<Stack>>>,
    /// The roughness of each pack's nearest walls. The list is empty if all are smooth.
    roughness: Vec<Pack>,
    stretching: Option<Stretching>,
}

/// One block's part of a [`Response`]: its eddy viscosity, and the scales and the stiffness of all scalars.
type BlockResponse<'a> = (&'a mut [Eddy<Pack>], &'a mut [Pack], &'a mut [Pack]);

/// The scalars' records that a turbulence model reads, and the diffusivities and sources that it fills in.
pub(crate) struct Unclosed<'a> {
    pub profiles: &'a [Pack],
    pub diffusivities: &'a mut [Pack],
    /// The net source of each variable in each pack, per unit volume.
    pub sources: &'a mut [Pair<Pack>],
}

/// What the closure reads besides the cells, in one evaluation.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    /// The semi-local stretch of each pack. The list is empty for the standard models.
    pub stretches: &'a [Pack],
    /// The velocity of a face on a wall, by its boundary and its index there.
    pub wall_velocity: &'a (dyn Fn((u32, u32)) -> [f64; 3] + Sync),
}

/// Returns the wall distances of the cells and the ghost cells. All ranks call this together.
fn all_distances(grid: &Grid, ranks: &dyn Ranks) -> Vec<f64> {
    let (mut halo, mut distances) = (
        Halo::new(grid.halo.cells.clone(), &grid.halo.rotations, ranks.rank(), 0, |_, _| ()),
        grid.wall_distances.clone(),
    );
    distances.resize(grid.centroids.len(), 0.0);
    halo.post(|cell| (&[], distances[cell]));
    halo.travel(ranks, || ());
    halo.deliver(|ghost, _, distance| distances[ghost] = distance);
    distances
}

impl Closure {
    /// Sets up the `equations`' model, if they have one, and marks the `plan`'s faces near walls. All ranks call this
    /// together.
    pub fn new(
        equations: &Equations,
        (grid, plan): (&Grid, &mut Plan),
        boundaries: &Boundaries,
        ranks: &dyn Ranks,
    ) -> Option<Self> {
        let (model, transport) = equations.turbulence.zip(equations.transport.clone())?;
        let (law, distances) = (equations.treated_model().map(Law::of), all_distances(grid, ranks));
        if law.is_some() {
            let (count, padding) = (plan.cell_count, plan.packs() * LANES - plan.cell_count);
            let distance =
                |record: u32| distances[record as usize - if (record as usize) < count { 0 } else { padding }];
            let all = plan.blocks.iter_mut().map(|block| &mut block.inner).chain(&mut plan.interfaces);
            all.for_each(|faces| mark(faces, distance));
        }
        let of_pack = |pack: &[f64]| Pack::from_fn(|lane| pack[lane.min(pack.len() - 1)]);
        let is_semi_local = equations.variable_properties == VariableProperties::SemiLocal;
        Some(Self {
            model,
            transport,
            turbulent_prandtl: equations.turbulent_prandtl,
            distances: grid.wall_distances.chunks(LANES).map(of_pack).collect(),
            law,
            stacks: law.map(|_| stacks(grid, plan, &distances, &boundaries.no_slip_walls())).unwrap_or_default(),
            roughness: boundaries.roughness(grid),
            stretching: is_semi_local.then(|| Stretching::new(grid, plan, &distances)),
        })
    }

    /// Returns the [`Surroundings::stretches`], from the records of the `primitives` and of the laminar viscous `values`.
    pub fn stretches(&self, plan: &Plan, primitives: &[Pack], values: &[Pack]) -> Vec<Pack> {
        self.stretching.as_ref().map(|stretching| stretching.stretches(plan, primitives, values)).unwrap_or_default()
    }

    /// Returns one `pack`'s distance from the virtual origin, and its corrections, if it is near a wall or that is rough.
    #[inline(never)]
    fn treat(
        &self,
        pack: usize,
        (values, viscosity, velocity): (Pair<Pack>, Pack, [Pack; 3]),
        surroundings: Surroundings,
    ) -> (Pack, Option<Correction<Pack>>) {
        let (distance, roughness) = (self.distances[pack], self.roughness.get(pack).unwrap_or(&Pack::ZERO));
        let Some(law) = self.law else { return (distance, None) };
        let (stack, mut speed) = (self.stacks[pack].as_deref(), Pack::ZERO);
        if let Some(stack) = stack.filter(|stack| stack.on_wall != 0) {
            let mut slip = velocity;
            for lane in (0..LANES).filter(|lane| stack.on_wall >> lane & 1 == 1) {
                let of_wall = (surroundings.wall_velocity)(stack.wall_faces[lane]);
                (0..3).for_each(|d| slip[d][lane] -= of_wall[d]);
            }
            let slip = tangential(&slip, &stack.normal);
            speed = dot(&slip, &slip).sqrt();
        }
        dispatch(Treating { law, stack, values, distance, roughness, viscosity, speed })
    }

    fn is_treated(&self, pack: usize) -> bool {
        self.stacks.get(pack).is_some_and(Option::is_some) || !self.roughness.is_empty()
    }

    /// Adds the eddy viscosity to diffusion's `values`, whose `slopes` are known, and fills in the `response`.
    pub fn close(
        &self,
        plan: &Plan,
        (cells, surroundings): (&[Cell<Pack>], Surroundings),
        (values, slopes): (&mut [Pack], &[Pack]),
        Unclosed { profiles, diffusivities, sources }: Unclosed,
        response: Option<&mut Response>,
    ) {
        let (size, packs) = (plan.block_size, plan.block_size / LANES);
        let inputs = (
            cells.par_chunks(packs),
            (0..plan.packs()).into_par_iter().step_by(packs),
            slopes.par_chunks(size * slope_records(plan.components)),
            profiles.par_chunks(size),
        );
        let outputs = (values.par_chunks_mut(size), diffusivities.par_chunks_mut(size), sources.par_chunks_mut(packs));
        let responses: Vec<Option<BlockResponse>> = match response {
            Some(Response { eddies, scales, stiffness }) => {
                let blocks = (eddies.par_chunks_mut(packs), scales.par_runs_mut(packs), stiffness.par_runs_mut(packs));
                blocks.into_par_iter().with_min_len(plan.blocks.len()).map(Some).collect()
            }
            None => plan.blocks.iter().map(|_| None).collect(),
        };
        (inputs, outputs, responses).into_par_iter().with_min_len(plan.grain()[0]).for_each(
            |((cells, first_pack, slopes, profiles), (values, diffusivities, sources), response)| {
                let scalars = Unclosed { profiles, diffusivities, sources };
                in_dimension!(plan.components, D => dispatch(Closing::<D> { closure: self, surroundings, first_pack, cells, values, slopes, scalars, response }));
            },
        );
    }
}

/// The kernel that applies the turbulence model to one block.
struct Closing<'a, const D: usize> {
    closure: &'a Closure,
    surroundings: Surroundings<'a>,
    first_pack: usize,
    cells: &'a [Cell<Pack>],
    values: &'a mut [Pack],
    slopes: &'a [Pack],
    scalars: Unclosed<'a>,
    response: Option<BlockResponse<'a>>,
}

impl<const D: usize> Kernel for Closing<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { closure, surroundings, first_pack, cells, values, slopes, scalars, mut response } = self;
        let Closure { model, ref transport, turbulent_prandtl, .. } = *closure;
        for (pack, first) in (0..cells.len()).zip((0..).step_by(LANES)) {
            let local: ViscousState<V> =
                Records { values, slopes }.gather::<V, D>(&std::array::from_fn(|lane| first + lane));
            let (state, profile) =
                (Cell::<V>::load(&cells[pack]).state, Profile::from_fields(V::records(&scalars.profiles[first..])));
            let (density, [strain, vorticity]) = (state.density, local.strain_and_vorticity::<D>());
            let (viscosity, distance) = (local.viscosity / density, V::load(&closure.distances[first_pack + pack]));
            let mut site = Site {
                density,
                viscosity,
                distance,
                strain,
                vorticity,
                values: profile.values,
                slopes: profile.slopes,
            };
            let mut correction = None;
            if closure.is_treated(first_pack + pack) {
                let cell = (V::pack_all(site.values), viscosity.pack(), V::pack_all(local.velocity()));
                let (distance, found) = closure.treat(first_pack + pack, cell, surroundings);
                site.distance = V::load(&distance);
                if let Some(found) = &found {
                    let found = correction.insert(Correction::<V>::load(found));
                    site.strain = strain.mul_add(found.shear_factor, found.wall_shear_rate);
                    site.vorticity = vorticity.mul_add(found.shear_factor, found.wall_shear_rate);
                }
            }
            let mut terms = corrected_terms(model, &site, &correction);
            if let Some(stretch) = surroundings.stretches.get(first_pack + pack) {
                semi_local::rescale(model, &site, V::load(stretch), &mut terms);
            }

            let (cp, eddy_viscosity) =
                (V::load(&transport.heat_capacity(&cells[pack].state)), density * terms.eddy_viscosity);
            let eddy =
                Eddy { viscosity: eddy_viscosity, conductivity: eddy_viscosity * cp * turbulent_prandtl.recip() };
            V::scatter(local.effective(eddy).value_fields(), &mut values[first..]);
            let Terms { diffusivities: [first_one, second_one], weights, carriers, offset, spreading, .. } = terms;
            let conductance = model.conductance(spreading, carriers);
            let diffusivities = [first_one * conductance, second_one * conductance];
            let mixing = Diffusivities { diffusivities, weights, carriers, offset, spreading };
            V::scatter(mixing.fields(), &mut scalars.diffusivities[first..]);
            for i in 0..PAIR {
                scalars.sources[pack][i] = (density * (terms.gains[i] - terms.losses[i])).pack();
            }
            if let Some((eddies, scales, stiffness)) = &mut response {
                eddies[pack] = Eddy { viscosity: eddy.viscosity.pack(), conductivity: eddy.conductivity.pack() };
                let first = pack * (scales.len() / cells.len());
                differentiate(model, (&site, &correction), &terms, &mut scales[first..], &mut stiffness[first..]);
            }
        }
    }
}

#[inline(always)]
fn corrected_terms<V: Vector>(model: Turbulence, site: &Site<V>, correction: &Option<Correction<V>>) -> Terms<V> {
    let mut terms = model.terms(site);
    if let Some(correction) = correction {
        correction.add_to(&mut terms, &site.values);
    }
    terms
}

/// Fills in the scales and the stiffness of the model's variables. The stiffness is never negative, and is enough that
/// a linear step keeps a variable positive.
#[inline(always)]
fn differentiate<V: Vector>(
    model: Turbulence,
    (site, correction): (&Site<V>, &Option<Correction<V>>),
    terms: &Terms<V>,
    scales: &mut [Pack],
    stiffness: &mut [Pack],
) {
    let own_scales = model.scales(site);
    for i in 0..model.names().len() {
        let (mut varied, step) = (*site, own_scales[i] * STEP);
        varied.values[i] += step;
        let (other, value) = (corrected_terms(model, &varied, correction), site.values[i]);
        let of_loss = (terms.losses[i] / value).max((other.losses[i] - terms.losses[i]) / step);
        let of_gain = ((terms.gains[i] - other.gains[i]) / step).max(terms.gains[i] / own_scales[i] * FEEDBACK);
        (scales[i], stiffness[i]) = (own_scales[i].pack(), (of_loss.max(V::zero()) + of_gain.max(V::zero())).pack());
    }
}
