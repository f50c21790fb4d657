//! The scaling of the transported scalars and their residuals, and the turbulence model's initial guess.

use super::Flow;
use super::account::{swept, total};
use super::scaling::Units;
use phivol_simd::{Pack, Real, dot};
use rayon::prelude::*;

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

    /// Returns the mass flux that scales a pack's scalar residuals.
    pub fn scalar_amount(&self, pack: usize) -> Pack {
        let units = Units::of(&self.solution.cells[pack], self.scaling());
        units.scalar_amount(swept(&units, &self.operator.measures()[pack]))
    }

    /// Returns each scalar's scaled residual in one `pack`, from the last evaluation.
    pub fn measured_scalars(&self, pack: usize) -> impl Iterator<Item = Pack> {
        let (amount, is_cell) = (self.scalar_amount(pack), self.operator.measures()[pack].volume.positive());
        let residuals = self.workspace.scalar_residuals().of_pack(pack).iter().enumerate();
        residuals.map(move |(i, residual)| {
            Pack::select(is_cell, *residual / (amount * self.scalar_unit(pack, i)), Pack::ZERO)
        })
    }

    /// Returns this rank's sum of the squares of the scalars' scaled residuals.
    pub fn scalar_squares(&self) -> f64 {
        let packs = self.solution.scalars.par_runs(1).enumerate().with_min_len(64);
        let of_packs = packs
            .map(|(pack, _)| total(self.measured_scalars(pack).fold(Pack::ZERO, |sum, own| own.mul_add(own, sum))));
        of_packs.collect::<Vec<f64>>().iter().fold(0.0, |sum, squares| sum + squares)
    }
}
