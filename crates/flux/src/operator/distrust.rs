//! First order around cells whose second-order update has failed.

use super::Operator;
use phivol_simd::{LANES, Pack};

impl Operator {
    /// Holds the `failed` cells and their neighbours to first order, until [`trust`](Self::trust).
    /// Returns how many of this rank's cells were not held before. All ranks call this together.
    pub fn distrust(&mut self, failed: impl Fn(usize) -> bool) -> u64 {
        let (size, count) = (self.plan.block_size, self.plan.cell_count);
        // The records are spent after a failure, so they can carry the marks to the ghosts.
        for (cell, record) in self.records.iter_mut().enumerate() {
            *record = Pack([f64::from(u8::from(cell < count && failed(cell))); LANES]);
        }
        self.cell_halo.fill(&*self.ranks, &mut self.records);
        let mut added = 0;
        for (index, (sums, block)) in self.sums.iter_mut().zip(&self.plan.blocks).enumerate() {
            sums.distrusted.resize(block.slots.len(), 0);
            for (pack, stencil) in block.stencils(self.plan.dimension).enumerate() {
                let is_near = |lane: usize| {
                    let neighbours = stencil.neighbours.iter().map(|indices| indices[lane] as usize);
                    neighbours.chain([index * size + pack * LANES + lane]).any(|cell| self.records[cell] != Pack::ZERO)
                };
                let lanes: u8 = (0..LANES).map(|lane| u8::from(is_near(lane)) << lane).sum();
                added += u64::from((lanes & !sums.distrusted[pack]).count_ones());
                sums.distrusted[pack] |= lanes;
            }
        }
        added
    }

    /// Gives all cells the scheme's order again.
    pub fn trust(&mut self) {
        self.sums.iter_mut().for_each(|sums| sums.distrusted.clear());
    }
}
