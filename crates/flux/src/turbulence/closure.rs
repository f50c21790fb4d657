//! Applies a model to the cells: gives diffusion its eddy viscosity, and the scalars their sources and diffusivities.

use super::model::Turbulence;
use super::terms::{Site, Terms};
use crate::MAX_SCALARS;
use crate::diffusion::record::{Eddy, Local, Records, slope_records};
use crate::machinery::in_dimension;
use crate::machinery::plan::Plan;
use crate::record::{Cell, Scalars};
use crate::scalars::record::{Mixing, Profile};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use phivol_thermo::Transport;
use rayon::prelude::*;

/// Pr_t
const PRANDTL: f64 = 0.9;
/// The part of its scale by which a variable is changed to differentiate its source.
const STEP: f64 = 1e-6;

/// More eddy viscosity flattens the velocity, which takes production away. That counts as this part of it.
const FEEDBACK: f64 = 0.5;

/// What an evaluation does about turbulence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Eddying {
    /// It solves the model, and keeps the eddy viscosity and the variables' scales and stiffness.
    Kept,
    /// It solves the model, but what was kept stays as it is.
    Passing,
    /// It uses the eddy viscosity that was kept, and leaves the scalars out.
    Frozen,
}

/// How the variables of eight cells respond to a change.
#[derive(Clone, Copy, Default)]
pub(crate) struct Response {
    /// A difference that counts as large.
    pub scales: Scalars<Pack>,
    /// The rate at which the sources undo a change.
    pub stiffness: Scalars<Pack>,
}

impl Response {
    pub fn fastest(&self) -> Pack {
        self.stiffness[0].max(self.stiffness[1])
    }
}

/// The model's buffers. Each has an entry for each pack.
pub(crate) struct Closure {
    transport: Transport,
    pub model: Turbulence,
    pub distances: Vec<Pack>,
    pub eddies: Vec<Eddy<Pack>>,
    pub responses: Vec<Response>,
}

/// The records and sources that the scalars leave to a model.
pub(crate) struct Unclosed<'a> {
    pub profiles: &'a [Pack],
    pub mixings: &'a mut [Pack],
    /// For each pack, and per volume.
    pub sources: &'a mut [Scalars<Pack>],
}

impl Closure {
    pub fn new(model: Turbulence, transport: Transport, distances: &[f64]) -> Self {
        let of_pack = |pack: &[f64]| Pack::from_fn(|lane| pack[lane.min(pack.len() - 1)]);
        let distances: Vec<Pack> = distances.chunks(LANES).map(of_pack).collect();
        let packs = distances.len();
        Self {
            model,
            transport,
            distances,
            eddies: vec![Eddy::default(); packs],
            responses: vec![Response::default(); packs],
        }
    }

    /// Adds the eddy viscosity to diffusion's `values`, whose `slopes` are known.
    pub fn close(
        &mut self,
        plan: &Plan,
        cells: &[Cell<Pack>],
        (values, slopes): (&mut [Pack], &[Pack]),
        Unclosed { profiles, mixings, sources }: Unclosed,
        keeps: bool,
    ) {
        let (size, packs, model) = (plan.block_size, plan.block_size / LANES, self.model);
        let inputs = (
            cells.par_chunks(packs),
            self.distances.par_chunks(packs),
            slopes.par_chunks(size * slope_records(plan.dimension)),
            profiles.par_chunks(size),
        );
        let outputs = (values.par_chunks_mut(size), mixings.par_chunks_mut(size), sources.par_chunks_mut(packs));
        let kept = (self.eddies.par_chunks_mut(packs), self.responses.par_chunks_mut(packs));
        (inputs, outputs, kept).into_par_iter().with_min_len(plan.grain()[0]).for_each(
            |((cells, distances, slopes, profiles), (values, mixings, sources), kept)| {
                let (scalars, kept) = (Unclosed { profiles, mixings, sources }, keeps.then_some(kept));
                in_dimension!(plan.dimension, D => dispatch(Closing::<D> { model, transport: &self.transport, cells, distances, values, slopes, scalars, kept }));
            },
        );
    }
}

/// Closes one block.
struct Closing<'a, const D: usize> {
    model: Turbulence,
    transport: &'a Transport,
    cells: &'a [Cell<Pack>],
    distances: &'a [Pack],
    values: &'a mut [Pack],
    slopes: &'a [Pack],
    scalars: Unclosed<'a>,
    kept: Option<(&'a mut [Eddy<Pack>], &'a mut [Response])>,
}

impl<const D: usize> Kernel for Closing<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { model, transport, cells, distances, values, slopes, scalars, mut kept } = self;
        for (pack, first) in (0..cells.len()).zip((0..).step_by(LANES)) {
            let local: Local<V> = Records { values, slopes }.gather::<V, D>(&std::array::from_fn(|lane| first + lane));
            let (state, profile) =
                (Cell::<V>::load(&cells[pack]).state, Profile::from_fields(V::records(&scalars.profiles[first..])));
            let (density, [strain, vorticity]) = (state.density, local.strain_and_vorticity::<D>());
            let (viscosity, distance) = (local.viscosity / density, V::load(&distances[pack]));
            let site = Site {
                density,
                viscosity,
                distance,
                strain,
                vorticity,
                values: profile.values,
                slopes: profile.slopes,
            };
            let terms = model.terms(&site);

            let (cp, eddy_viscosity) =
                (V::load(&transport.heat_capacity(&cells[pack].state)), density * terms.eddy_viscosity);
            let eddy = Eddy { viscosity: eddy_viscosity, conductivity: eddy_viscosity * cp * PRANDTL.recip() };
            V::scatter(local.stirred(eddy).value_fields(), &mut values[first..]);
            let mixing = Mixing { diffusivities: terms.diffusivities, weight: terms.weight, offset: terms.offset };
            V::scatter(mixing.fields(), &mut scalars.mixings[first..]);
            for i in 0..MAX_SCALARS {
                scalars.sources[pack][i] = (density * (terms.gains[i] - terms.losses[i])).pack();
            }
            if let Some((eddies, responses)) = &mut kept {
                eddies[pack] = Eddy { viscosity: eddy.viscosity.pack(), conductivity: eddy.conductivity.pack() };
                responses[pack] = response(model, &site, &terms);
            }
        }
    }
}

/// The stiffness is never negative, and is enough that a linear step keeps a variable positive.
#[inline(always)]
fn response<V: Vector>(model: Turbulence, site: &Site<V>, terms: &Terms<V>) -> Response {
    let (scales, mut stiffness) = (model.scales(site), [Pack::ZERO; MAX_SCALARS]);
    for i in 0..model.names().len() {
        let (mut varied, step) = (*site, scales[i] * STEP);
        varied.values[i] += step;
        let (other, value) = (model.terms(&varied), site.values[i]);
        let of_loss = (terms.losses[i] / value).max((other.losses[i] - terms.losses[i]) / step);
        let of_gain = ((terms.gains[i] - other.gains[i]) / step).max(terms.gains[i] / scales[i] * FEEDBACK);
        stiffness[i] = (of_loss.max(V::zero()) + of_gain.max(V::zero())).pack();
    }
    Response { scales: V::pack_all(scales), stiffness }
}
