//! The parts of a grid that the implicit solver's threads work on.

use crate::Equations;
use crate::machinery::faces::{Faces, record_index, region_size};
use phivol_mesh::Grid;
use phivol_simd::LANES;
use rayon::prelude::*;
use std::ops::Range;

/// A run of whole blocks.
pub struct Region {
    /// In the grid's order.
    pub cells: Range<usize>,
    /// The faces of its cells that lie in no block. Their sides are the cells' records.
    pub(super) interfaces: Faces,
}

impl Region {
    /// Splits a grid's cells into runs of one size.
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

/// Which of a rank's own cells each record owners, itself or as a periodic image.
pub struct RecordOwners {
    cell_count: usize,
    of_ghosts: Vec<Option<u32>>,
}

impl RecordOwners {
    /// For the grid of a `rank`.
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

    /// `None` if it is another rank's.
    #[inline]
    pub fn cell(&self, record: u32) -> Option<u32> {
        let ghost = (record as usize).checked_sub(self.cell_count.next_multiple_of(LANES));
        ghost.map_or(Some(record), |ghost| self.of_ghosts[ghost])
    }

    /// Each cell with each one across a face that its outflow depends on.
    pub fn couplings<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = [u32; 2]> + Clone + 'a {
        let ends = grid.faces.iter().flat_map(|face| [face.cells, [face.cells[1], face.cells[0]]]);
        let owned = ends.filter(|[cell, _]| (*cell as usize) < self.cell_count);
        owned.filter_map(|[cell, other]| Some([cell, self.cell(record_index(other, self.cell_count))?]))
    }
}
