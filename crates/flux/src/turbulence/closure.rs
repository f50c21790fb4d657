//! The turbulence closure, which gives the mean flow its eddy viscosity, and the model's scalars their
//! sources and diffusivities.

use super::model::Turbulence;
use super::terms::{Site, Terms};
use crate::diffusion::record::{Eddy, Records, ViscousState, slope_records};
use crate::machinery::in_dimension;
use crate::machinery::plan::Plan;
use crate::record::{Cell, PAIR, Pair};
use crate::scalars::record::{Diffusivities, Profile};
use crate::scalars::response::Response;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use phivol_thermo::Transport;
use rayon::prelude::*;

/// The turbulent Prandtl number Pr_t.
pub(crate) const PRANDTL: f64 = 0.9;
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

impl Closure {
    pub fn new(model: Turbulence, transport: Transport, distances: &[f64]) -> Self {
        let of_pack = |pack: &[f64]| Pack::from_fn(|lane| pack[lane.min(pack.len() - 1)]);
        Self { model, transport, distances: distances.chunks(LANES).map(of_pack).collect() }
    }

    /// Adds the eddy viscosity to diffusion's `values`, whose `slopes` are known, and fills in the `response`.
    pub fn close(
        &self,
        plan: &Plan,
        cells: &[Cell<Pack>],
        (values, slopes): (&mut [Pack], &[Pack]),
        Unclosed { profiles, diffusivities, sources }: Unclosed,
        response: Option<&mut Response>,
    ) {
        let (size, packs, model) = (plan.block_size, plan.block_size / LANES, self.model);
        let inputs = (
            cells.par_chunks(packs),
            self.distances.par_chunks(packs),
            slopes.par_chunks(size * slope_records(plan.dimension)),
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
            |((cells, distances, slopes, profiles), (values, diffusivities, sources), response)| {
                let scalars = Unclosed { profiles, diffusivities, sources };
                in_dimension!(plan.dimension, D => dispatch(Closing::<D> { model, transport: &self.transport, cells, distances, values, slopes, scalars, response }));
            },
        );
    }
}

/// The kernel that applies the turbulence model to one block.
struct Closing<'a, const D: usize> {
    model: Turbulence,
    transport: &'a Transport,
    cells: &'a [Cell<Pack>],
    distances: &'a [Pack],
    values: &'a mut [Pack],
    slopes: &'a [Pack],
    scalars: Unclosed<'a>,
    response: Option<BlockResponse<'a>>,
}

impl<const D: usize> Kernel for Closing<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { model, transport, cells, distances, values, slopes, scalars, mut response } = self;
        for (pack, first) in (0..cells.len()).zip((0..).step_by(LANES)) {
            let local: ViscousState<V> =
                Records { values, slopes }.gather::<V, D>(&std::array::from_fn(|lane| first + lane));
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
            V::scatter(local.effective(eddy).value_fields(), &mut values[first..]);
            let mixing =
                Diffusivities { diffusivities: terms.diffusivities, weight: terms.weight, offset: terms.offset };
            V::scatter(mixing.fields(), &mut scalars.diffusivities[first..]);
            for i in 0..PAIR {
                scalars.sources[pack][i] = (density * (terms.gains[i] - terms.losses[i])).pack();
            }
            if let Some((eddies, scales, stiffness)) = &mut response {
                eddies[pack] = Eddy { viscosity: eddy.viscosity.pack(), conductivity: eddy.conductivity.pack() };
                let first = pack * (scales.len() / cells.len());
                differentiate(model, &site, &terms, &mut scales[first..], &mut stiffness[first..]);
            }
        }
    }
}

/// Fills in the scales and the stiffness of the model's variables. The stiffness is never negative, and is enough that
/// a linear step keeps a variable positive.
#[inline(always)]
fn differentiate<V: Vector>(
    model: Turbulence,
    site: &Site<V>,
    terms: &Terms<V>,
    scales: &mut [Pack],
    stiffness: &mut [Pack],
) {
    let own_scales = model.scales(site);
    for i in 0..model.names().len() {
        let (mut varied, step) = (*site, own_scales[i] * STEP);
        varied.values[i] += step;
        let (other, value) = (model.terms(&varied), site.values[i]);
        let of_loss = (terms.losses[i] / value).max((other.losses[i] - terms.losses[i]) / step);
        let of_gain = ((terms.gains[i] - other.gains[i]) / step).max(terms.gains[i] / own_scales[i] * FEEDBACK);
        (scales[i], stiffness[i]) = (own_scales[i].pack(), (of_loss.max(V::zero()) + of_gain.max(V::zero())).pack());
    }
}
