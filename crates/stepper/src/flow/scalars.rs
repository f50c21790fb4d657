//! The units in which the scalars and their residuals are measured, and their start.

use super::Flow;
use super::account::{swept, total};
use super::acoustic::Units;
use phivol_flux::residual::Scalars;
use phivol_simd::{Pack, Real, dot};
use rayon::prelude::*;

/// u_τ/u of a turbulent layer, within a third at any Reynolds number of a nozzle or a blade.
const FRICTION: f64 = 0.04;

impl Flow {
    /// Of the scalars' unknowns. Like heat in a slow flow, a scalar changes by its whole scale where the velocity
    /// changes by β c.
    pub fn scalar_units(&self, pack: usize) -> Scalars<Pack> {
        self.operator.scalar_scales(pack).map(|scale| scale * self.gauge().heat_weight.recip())
    }

    /// Gives a turbulent flow a guess at the boundary layers that its speed would make.
    pub fn seed_layers(&mut self) {
        let squares = self.solution.cells.iter().flat_map(|cell| dot(&cell.velocity(), &cell.velocity()).0);
        let fastest = self.ranks.max(squares.fold(0.0, f64::max)).sqrt();
        self.solution.scalars = self.operator.starting_scalars(&self.solution.cells, fastest * FRICTION);
    }

    /// The mass flow by which a pack's residuals of scalars are measured.
    pub fn scalar_amount(&self, pack: usize) -> Pack {
        let units = Units::of(&self.solution.cells[pack], self.gauge());
        units.scalar_amount(swept(&units, &self.operator.measures()[pack]))
    }

    /// A pack's residuals in the last evaluation.
    pub fn measured_scalars(&self, pack: usize) -> Scalars<Pack> {
        let (residuals, units, amount) =
            (&self.operator.scalar_residuals()[pack], self.scalar_units(pack), self.scalar_amount(pack));
        let is_cell = self.operator.measures()[pack].volume.positive();
        std::array::from_fn(|i| Pack::select(is_cell, residuals[i] / (amount * units[i]), Pack::ZERO))
    }

    /// This rank's sum of the squares of the scalars' measured residuals.
    pub fn scalar_squares(&self) -> f64 {
        let of_packs = (0..self.scalar_packs()).into_par_iter().with_min_len(64).map(|pack| {
            let measured = self.measured_scalars(pack);
            total(dot(&measured, &measured))
        });
        of_packs.collect::<Vec<f64>>().iter().fold(0.0, |sum, squares| sum + squares)
    }
}
