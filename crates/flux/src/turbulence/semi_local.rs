//! Diffusion of a model's variables in semi-local units, for layers whose density and viscosity vary.
//!
//! The wall distance in those units is y* = y √(ρ τ_w) / μ. Measured turbulence is nearly a function of y* alone, and a
//! model has that property if it diffuses along y*. Only its *stretch* N = ∂ ln y* / ∂ ln y enters, and not τ_w.

use super::terms::{Site, Terms};
use super::wall::away_from_wall;
use crate::Turbulence;
use crate::diffusion::record::ViscousState;
use crate::machinery::plan::Plan;
use crate::record::Primitives;
use phivol_mesh::Grid;
use phivol_simd::{LANES, Pack, Real, Vector};
use rayon::prelude::*;

/// The range of the stretch. A shock or a mixing layer far from the wall would take it anywhere.
const STRETCHES: [f64; 2] = [0.25, 4.0];

/// Returns nearly ln(`a`/`b`), and no more than two.
fn log_ratio(a: Pack, b: Pack) -> Pack {
    (a - b) / (a + b) * 2.0
}

/// The weights that give y ∂/∂y from the differences to each pack's neighbours.
pub(crate) struct Stretching(Vec<Box<[Pack]>>);

impl Stretching {
    /// Finds the weights. `distances` has the wall distances of the ghost cells too.
    pub fn new(grid: &Grid, plan: &Plan, distances: &[f64]) -> Self {
        let of_cell = |cell: usize| -> Vec<f64> {
            let way = away_from_wall(grid, plan, distances, cell) * distances[cell];
            plan.weights(cell).map(|weight| weight.dot(&way)).collect()
        };
        let of_pack = |pack: usize| {
            let cells: Vec<Vec<f64>> = (pack * LANES..plan.cell_count.min((pack + 1) * LANES)).map(of_cell).collect();
            (0..cells[0].len()).map(|slot| Pack::from_fn(|lane| cells.get(lane).map_or(0.0, |own| own[slot]))).collect()
        };
        Self((0..plan.packs()).into_par_iter().map(of_pack).collect())
    }

    /// Returns the stretch of each pack, from the records of all cells' `primitives` and laminar viscous `values`.
    pub fn stretches(&self, plan: &Plan, primitives: &[Pack], values: &[Pack]) -> Vec<Pack> {
        let scale = |cells: &[u32; LANES]| {
            let viscosity = ViscousState::from_values(Pack::gather(values, cells)).viscosity;
            Primitives(Pack::gather(primitives, cells)).density().sqrt() / viscosity
        };
        let blocks = plan.blocks.par_iter().zip(self.0.par_chunks(plan.packs_per_block())).enumerate();
        let of_blocks = blocks.flat_map_iter(|(index, (block, weights))| {
            let packs = block.stencils(plan.components).zip(weights).zip((index * plan.block_size..).step_by(LANES));
            packs.map(move |((stencil, weights), first)| {
                let own = scale(&std::array::from_fn(|lane| (first + lane) as u32));
                let terms = stencil
                    .neighbours
                    .iter()
                    .zip(weights)
                    .map(|(other, weight)| log_ratio(scale(other), own) * *weight);
                let stretch = terms.fold(Pack::splat(1.0), |sum, term| sum + term);
                stretch.max(Pack::splat(STRETCHES[0])).min(Pack::splat(STRETCHES[1]))
            })
        });
        of_blocks.collect()
    }
}

/// Turns the diffusion among a `model`'s `terms` into that along y*, at a `site` with this `stretch`.
#[inline(always)]
pub(super) fn rescale<R: Real>(model: Turbulence, site: &Site<R>, stretch: R, terms: &mut Terms<R>) {
    let (density, nu) = (site.density, site.viscosity);
    let along = (density.sqrt() * stretch).recip();
    match model {
        // What diffuses is ν̃/ν.
        Turbulence::SpalartAllmaras => {
            (terms.carriers[0], terms.weights[0], terms.offset) = (nu.recip(), density * nu * along, terms.offset / nu);
            terms.spreading = density * nu * along;
        }
        // What diffuses is ρk and μω.
        Turbulence::Sst => {
            (terms.carriers, terms.weights) = ([density, density * nu], [along, along / nu]);
            terms.spreading = along;
        }
    }
}
