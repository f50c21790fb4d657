//! What passes leave for later ones.

use super::plan::{BLOCK, Block, EXPORTS};
use super::stencil::MAX_FACES;
use crate::boundary::Balance;
use crate::record::FLOW_UNKNOWNS;
use phivol_simd::{Kernel, Pack, Vector, prefetch};

/// What the first pass leaves of one block.
#[derive(Default)]
pub(crate) struct Sums {
    /// For each cell, the record of its net outflow.
    pub outflows: Vec<Pack>,
    /// The exported sides, and their cells' shares of HLLE.
    pub sides: Vec<Pack>,
    pub side_shocks: Vec<f64>,
    /// Each cell's share of HLLE. These two lists hold values only if `has_shock`.
    pub shocks: Vec<Pack>,
    pub has_shock: bool,
    pub factors: Vec<[Pack; FLOW_UNKNOWNS]>,
    pub fallbacks: u32,
    /// For each pack, the cells that are held to first order; empty if there are none.
    pub distrusted: Vec<u8>,
    /// For each pack, the cells at contacts whose pressure is to be preserved.
    pub contacts: Vec<u8>,
    /// For each pack and face slot, the cells whose face there is on a wall with a layer; empty if the block has none.
    pub layered: Vec<[u8; MAX_FACES]>,
    /// The mass that crosses each pack of inner faces, if there are scalars.
    pub masses: Vec<Pack>,
    /// What a source takes out.
    pub sourced: Balance,
}

/// An exported side, by its address.
#[inline(always)]
pub(crate) fn side_at(sums: &[Sums], address: usize) -> &Pack {
    &sums[address / EXPORTS].sides[address % EXPORTS]
}

#[inline(always)]
pub(crate) fn shock_at(sums: &[Sums], address: usize) -> f64 {
    let block = &sums[address / EXPORTS];
    if block.has_shock { block.side_shocks[address % EXPORTS] } else { 0.0 }
}

/// Adds the flows through a block's seams and boundaries to its cells.
pub(crate) struct Completion<'a> {
    pub block: &'a Block,
    pub flows: &'a [Pack],
    pub outflows: &'a mut [Pack],
}

impl Kernel for Completion<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        self.block.exports.iter().for_each(|export| prefetch(&self.flows[export.flow as usize]));
        for export in &self.block.exports {
            let outflow = &mut self.outflows[usize::from(export.side) % BLOCK];
            let sign = V::splat([-1.0, 1.0][usize::from(export.outwards)]);
            *outflow = V::load(&self.flows[export.flow as usize]).mul_add(sign, V::load(outflow)).pack();
        }
    }
}
