//! Marks the cells that fall back to first order after a second-order update has failed.

use super::Operator;
use super::workspace::Workspace;
use phivol_simd::{LANES, Pack};

impl Operator {
    /// Adds the `failed` cells and their neighbours to the `marks`, which are a list for
    /// [`Options::first_order_cells`](crate::residual::Options::first_order_cells). Returns how many of this rank's
    /// cells are new there. All ranks call this together.
    pub fn mark_around(&self, failed: impl Fn(usize) -> bool, marks: &mut Vec<u8>, workspace: &mut Workspace) -> u64 {
        // The records of the primitives are borrowed to send the marks to the ghost cells.
        for (cell, record) in workspace.primitives_mut().iter_mut().enumerate() {
            *record = Pack([f64::from(u8::from(cell < self.plan.cell_count && failed(cell))); LANES]);
        }
        workspace.cell_halo.fill(&*self.ranks, &mut workspace.primitives);
        marks.resize(self.plan.packs(), 0);
        let (stencils, mut added) = (self.plan.blocks.iter().flat_map(|block| block.stencils(self.plan.components)), 0);
        for (pack, (stencil, marks)) in stencils.zip(marks).enumerate() {
            let is_near = |lane: usize| {
                let neighbours = stencil.neighbours.iter().map(|indices| indices[lane] as usize);
                neighbours.chain([pack * LANES + lane]).any(|cell| workspace.primitives[cell] != Pack::ZERO)
            };
            let lanes: u8 = (0..LANES).map(|lane| u8::from(is_near(lane)) << lane).sum();
            added += u64::from((lanes & !*marks).count_ones());
            *marks |= lanes;
        }
        added
    }
}
