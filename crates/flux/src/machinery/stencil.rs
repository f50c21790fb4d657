//! The neighbours from which eight cells take their gradients.

use super::lookahead::fetch;
use phivol_simd::{LANES, Pack, prefetch};

pub(crate) const MAX_FACES: usize = phivol_mesh::MOST_FACES;
pub(crate) const MAX_STENCIL: usize = 16;

/// The neighbours, gradient weights and centroid-to-face vectors of eight cells.
pub(crate) struct Stencil<'a> {
    pub neighbours: &'a [[u32; LANES]],
    pub weights: &'a [[f32; LANES]],
    pub arms: &'a [[f32; LANES]],
    /// The records to prefetch: those that the next pack is the first in its block to read.
    pub upcoming: &'a [u32],
    pub rest: Rest<'a>,
}

/// The stencil data of the rest of the block, for prefetching.
#[derive(Clone, Copy)]
pub(crate) struct Rest<'a> {
    pub neighbours: &'a [[u32; LANES]],
    pub weights: &'a [[f32; LANES]],
    pub arms: &'a [[f32; LANES]],
}

/// The largest numbers of neighbours and of faces among eight cells.
#[derive(Clone, Copy, Default)]
pub(crate) struct Slots {
    pub neighbours: u8,
    pub faces: u8,
    /// The length of the pack's [`Stencil::upcoming`].
    pub upcoming: u8,
}

/// The stencils of a block's packs. An adapter's closure would not be inlined into the kernels.
pub(super) struct Stencils<'a> {
    pub slots: std::slice::Iter<'a, Slots>,
    pub upcoming: &'a [u32],
    pub rest: Rest<'a>,
    pub components: usize,
}

impl<'a> Iterator for Stencils<'a> {
    type Item = Stencil<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Stencil<'a>> {
        let (slots, rest) = (self.slots.next()?, &mut self.rest);
        let [neighbours, faces] = [usize::from(slots.neighbours), usize::from(slots.faces)];
        Some(Stencil {
            neighbours: rest.neighbours.split_off(..neighbours)?,
            weights: rest.weights.split_off(..neighbours * self.components)?,
            arms: rest.arms.split_off(..faces * self.components)?,
            upcoming: self.upcoming.split_off(..usize::from(slots.upcoming))?,
            rest: *rest,
        })
    }
}

impl Stencil<'_> {
    /// Prefetches the `records` that the next eight cells read, and the geometry of the eight after them.
    #[inline(always)]
    pub fn prefetch(&self, records: &[Pack]) {
        let Self { neighbours, weights, arms, upcoming, rest } = self;
        upcoming.iter().for_each(|&record| prefetch(&records[record as usize]));
        fetch(rest.neighbours, neighbours.len(), neighbours.len());
        fetch(rest.weights, weights.len(), weights.len());
        fetch(rest.arms, arms.len(), arms.len());
    }
}
