//! The results that one pass over the blocks leaves for later ones.

use super::plan::{BLOCK, Block, EXPORTS};
use crate::record::FLOW_UNKNOWNS;
use phivol_simd::{Kernel, Pack, Vector, dispatch, prefetch};

/// The outflows, exported face states and other results of one block.
#[derive(Default)]
pub(crate) struct Sums {
    /// The record of each cell's net outflow.
    pub outflows: Vec<Pack>,
    /// The exported face states. `side_shocks` has their cells' HLLE weights.
    pub sides: Vec<Pack>,
    pub side_shocks: Vec<f64>,
    /// The HLLE weight of each cell. This list and `side_shocks` hold values only if `has_shock`.
    pub shocks: Vec<Pack>,
    pub has_shock: bool,
    /// The limiter's factors for each pack, if it is frozen or capped.
    pub factors: Vec<[Pack; FLOW_UNKNOWNS]>,
    pub fallbacks: u32,
    /// A lane mask for each pack, of the cells at contacts whose pressure is to be preserved.
    pub contacts: Vec<u8>,
    /// The mass flux through each pack of inner faces, if there are scalars or body forces.
    pub masses: Vec<Pack>,
    /// The mass and the energy that sources add to each pack. The list is empty if the equations have none.
    pub sourced: Vec<[Pack; 2]>,
    /// The amount that sources add to each scalar of each pack.
    pub scalar_gains: Vec<Pack>,
    /// A flag that is true once the outflows include the fluxes through interfaces and boundaries.
    pub is_complete: bool,
}

impl Sums {
    /// Adds the `fluxes` through the `block`'s interfaces and boundaries to its outflows, unless they have them already.
    pub fn complete(&mut self, block: &Block, fluxes: &[Pack]) {
        if !std::mem::replace(&mut self.is_complete, true) {
            dispatch(Completion { block, fluxes, outflows: &mut self.outflows });
        }
    }
}

/// Returns the exported face state at an `address`.
#[inline(always)]
pub(crate) fn side_at(sums: &[Sums], address: usize) -> &Pack {
    &sums[address / EXPORTS].sides[address % EXPORTS]
}

#[inline(always)]
pub(crate) fn shock_at(sums: &[Sums], address: usize) -> f64 {
    let block = &sums[address / EXPORTS];
    if block.has_shock { block.side_shocks[address % EXPORTS] } else { 0.0 }
}

/// The kernel that adds the fluxes through a block's interfaces and boundaries to its cells' outflows.
pub(crate) struct Completion<'a> {
    pub block: &'a Block,
    pub fluxes: &'a [Pack],
    pub outflows: &'a mut [Pack],
}

impl Kernel for Completion<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        self.block.exports.iter().for_each(|export| prefetch(&self.fluxes[export.flux as usize]));
        for export in &self.block.exports {
            let outflow = &mut self.outflows[usize::from(export.side) % BLOCK];
            let sign = V::splat([-1.0, 1.0][usize::from(export.outwards)]);
            *outflow = V::load(&self.fluxes[export.flux as usize]).mul_add(sign, V::load(outflow)).pack();
        }
    }
}
