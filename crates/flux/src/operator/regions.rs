//! The parts of a grid that the implicit solver's threads work on.

use crate::Equations;
use crate::machinery::faces::{Faces, record_index};
use phivol_mesh::Grid;
use phivol_simd::LANES;
use rayon::prelude::*;
use std::ops::Range;

/// A range of whole blocks that is preconditioned together.
pub struct Region {
    /// The region's range of cells, in the grid's numbering.
    pub cells: Range<usize>,
    /// The faces of the region's cells that lie within no block. Their sides are the cells' record indices.
    pub(super) interfaces: Faces,
}

impl Region {
    /// Splits a grid's cells into regions of equal size, except for the last.
    pub fn split(grid: &Grid, equations: &Equations) -> Vec<Self> {
        let (count, size) = (grid.cell_count(), region_size(grid));
        let mut lists = vec![Vec::new(); count.div_ceil(size)];
        for face in &grid.faces {
            let blocks = face.cells.map(|cell| ((cell as usize) < count).then_some(cell / grid.block_size as u32));
            if blocks[0] != blocks[1] {
                let [left, right] = blocks.map(|block| Some(block? as usize * grid.block_size / size));
                [left, right.filter(|_| right != left)]
                    .into_iter()
                    .flatten()
                    .for_each(|region| lists[region].push(face));
            }
        }
        let region = |(index, faces): (usize, Vec<&phivol_mesh::Face>)| {
            let mut interfaces = Faces::default();
            for face in faces {
                interfaces.push(face.cells.map(|cell| record_index(cell, count)), face, grid, equations);
            }
            interfaces.shrink();
            Self { cells: index * size..count.min((index + 1) * size), interfaces }
        };
        lists.into_par_iter().enumerate().map(region).collect()
    }
}

/// Returns the number of cells in a region. Smaller regions give more threads work, but cut more couplings.
fn region_size(grid: &Grid) -> usize {
    let cells = grid.cell_count();
    let count = cells.div_ceil(16_384).next_power_of_two().max(if cells > 2000 { 2 } else { 1 });
    cells.div_ceil(count).next_multiple_of(grid.block_size)
}

/// The map from each record to the rank's own cell that it holds, directly or as a periodic image.
pub struct RecordOwners {
    cell_count: usize,
    of_ghosts: Vec<Option<u32>>,
}

impl RecordOwners {
    /// Builds the map for the grid of a `rank`.
    pub fn new(grid: &Grid, rank: usize) -> Self {
        let cell_count = grid.cell_count();
        let mut of_ghosts = vec![None; grid.centroids.len() - cell_count];
        for route in grid.halo.cells.iter().filter(|route| route.rank == rank) {
            for (&cell, ghost) in route.send.iter().zip(&route.receive) {
                of_ghosts[ghost.index as usize - cell_count] = Some(cell);
            }
        }
        Self { cell_count, of_ghosts }
    }

    /// Returns the cell that a `record` holds, or `None` if that belongs to another rank.
    #[inline]
    pub fn cell(&self, record: u32) -> Option<u32> {
        let ghost = (record as usize).checked_sub(self.cell_count.next_multiple_of(LANES));
        ghost.map_or(Some(record), |ghost| self.of_ghosts[ghost])
    }

    /// Returns the pairs of this rank's cells that share a face, in both orders. The first's outflow
    /// depends on the second.
    pub fn couplings<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = [u32; 2]> + Clone + 'a {
        let ends = grid.faces.iter().flat_map(|face| [face.cells, [face.cells[1], face.cells[0]]]);
        let owned = ends.filter(|[cell, _]| (*cell as usize) < self.cell_count);
        owned.filter_map(|[cell, other]| Some([cell, self.cell(record_index(other, self.cell_count))?]))
    }
}
