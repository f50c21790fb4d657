//! The neighbours from which eight cells take their gradients.

use phivol_simd::{LANES, Pack};

/// Of a coarse grid's cells. A mesh's have at most six.
pub(crate) const MAX_FACES: usize = phivol_mesh::MOST_FACES;
pub(crate) const MAX_STENCIL: usize = 16;

/// The geometry of eight cells.
pub(crate) struct Stencil<'a> {
    pub neighbours: &'a [[u32; LANES]],
    pub weights: &'a [[f32; LANES]],
    pub arms: &'a [[f32; LANES]],
    /// The neighbours of the next eight.
    pub upcoming: &'a [[u32; LANES]],
}

impl Stencil<'_> {
    #[inline(always)]
    pub fn prefetch(&self, records: &[Pack]) {
        self.upcoming.as_flattened().iter().for_each(|&cell| phivol_simd::prefetch(&records[cell as usize]));
    }
}
