//! The scaling of the transported scalars and their residuals, and the turbulence model's initial guess.

use super::Flow;
use super::account::{swept, total};
use super::scaling::Units;
use phivol_flux::residual::Cell;
use phivol_simd::{Kernel, Pack, Vector, dispatch, dot};
use rayon::prelude::*;

/// The number of packs in one task.
const RUN: usize = 64;

impl Flow {
    /// Returns the unit of a `scalar`'s unknowns in one `pack`. Like heat in a slow flow, a scalar changes by its whole
    /// scale where the velocity changes by β c.
    pub fn scalar_unit(&self, pack: usize, scalar: usize) -> Pack {
        self.response.scales.of_pack(pack)[scalar] * self.scaling().heat_weight.recip()
    }

    /// Sets the turbulence variables to a guess at the boundary layers that the flow's highest speed would make.
    pub fn seed_layers(&mut self) {
        let squares = self.solution.cells.iter().flat_map(|cell| dot(&cell.velocity(), &cell.velocity()).0);
        let friction = self.ranks.max(squares.fold(0.0, f64::max)).sqrt() * self.parameters.guessed_friction;
        self.operator.seed_turbulence(&self.solution.cells, friction, &mut self.solution.scalars);
    }

    /// Writes the scalars' scaled residuals of the last evaluation, from the `first_pack` on. They are the last of each
    /// `stride` of `entries`.
    pub fn measure_scalars(&self, first_pack: usize, entries: &mut [Pack], stride: usize) {
        dispatch(ScalarMeasurement { flow: self, first_pack, entries, stride });
    }

    /// Returns the scalars' scaled residuals of the last evaluation, pack by pack.
    pub fn measured_scalars(&self) -> Vec<Pack> {
        let count = self.solution.scalars.count();
        let mut entries = vec![Pack::ZERO; self.solution.cells.len() * count];
        let runs = entries.par_chunks_mut(RUN * count.max(1)).enumerate();
        runs.for_each(|(run, entries)| self.measure_scalars(run * RUN, entries, count));
        entries
    }

    /// Returns this rank's sum of the squares of the scaled residuals of the scalars at some `places`.
    pub fn scalar_squares(&self, places: std::ops::Range<usize>) -> f64 {
        let (packs, count) = (self.solution.cells.len(), self.solution.scalars.count());
        let of_run = |entries: &mut Vec<Pack>, first: usize| {
            entries.resize(RUN.min(packs - first) * count, Pack::ZERO);
            self.measure_scalars(first, entries, count);
            total(
                entries
                    .chunks(count)
                    .flat_map(|pack| &pack[places.clone()])
                    .fold(Pack::ZERO, |sum, own| *own * *own + sum),
            )
        };
        let firsts = (0..if places.is_empty() { 0 } else { packs }).into_par_iter().step_by(RUN);
        // Summing in order keeps the result independent of the threads.
        firsts.map_init(Vec::new, of_run).collect::<Vec<f64>>().iter().sum()
    }
}

struct ScalarMeasurement<'a> {
    flow: &'a Flow,
    first_pack: usize,
    entries: &'a mut [Pack],
    stride: usize,
}

impl Kernel for ScalarMeasurement<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { flow, first_pack, entries, stride } = self;
        let (scaling, first) = (flow.scaling(), stride - flow.solution.scalars.count());
        for (entries, pack) in entries.chunks_exact_mut(stride).zip(first_pack..) {
            let (units, measures) =
                (Units::of(&Cell::<V>::load(&flow.solution.cells[pack]), scaling), &flow.operator.measures()[pack]);
            let (amount, is_cell) =
                (units.scalar_amount(swept(&units, measures)), V::load(&measures.volume).positive());
            let (residuals, scales) =
                (flow.workspace.scalar_residuals().of_pack(pack), flow.response.scales.of_pack(pack));
            for ((entry, residual), scale) in entries[first..].iter_mut().zip(residuals).zip(scales) {
                let measured = V::load(residual) * scaling.heat_weight / (amount * V::load(scale));
                *entry = V::select(is_cell, measured, V::zero()).pack();
            }
        }
    }
}
