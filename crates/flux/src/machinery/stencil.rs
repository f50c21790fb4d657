//! The neighbours from which eight cells take their gradients.

use super::lookahead::fetch;
use phivol_simd::{LANES, Pack, prefetch};

/// Of a coarse grid's cells. A mesh's have at most six.
pub(crate) const MAX_FACES: usize = phivol_mesh::MOST_FACES;
pub(crate) const MAX_STENCIL: usize = 16;

/// The geometry of eight cells.
pub(crate) struct Stencil<'a> {
    pub neighbours: &'a [[u32; LANES]],
    pub weights: &'a [[f32; LANES]],
    pub arms: &'a [[f32; LANES]],
    /// The records that the next eight are the first in their block to read.
    pub upcoming: &'a [u32],
    pub rest: Rest<'a>,
}

/// The same lists for the rest of the block.
pub(crate) struct Rest<'a> {
    pub neighbours: &'a [[u32; LANES]],
    pub weights: &'a [[f32; LANES]],
    pub arms: &'a [[f32; LANES]],
}

impl Stencil<'_> {
    /// Asks for the `records` that the next eight cells read, and for the geometry of those after them.
    #[inline(always)]
    pub fn prefetch(&self, records: &[Pack]) {
        let Self { neighbours, weights, arms, upcoming, rest } = self;
        upcoming.iter().for_each(|&record| prefetch(&records[record as usize]));
        fetch(rest.neighbours, neighbours.len(), neighbours.len());
        fetch(rest.weights, weights.len(), weights.len());
        fetch(rest.arms, arms.len(), arms.len());
    }
}
