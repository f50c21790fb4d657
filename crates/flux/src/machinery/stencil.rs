//! The neighbours from which eight cells take their gradients.

use phivol_simd::{LANES, Pack};

pub(crate) const MAX_FACES: usize = 6;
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
