//! The size of the ranks' partitions of the mesh, and of the halos that they exchange.

use phivol_mesh::{Grid, Route};
use phivol_ranks::Ranks;
use serde::Serialize;

/// The size of a partition. Each count is the largest on any rank, since the slowest rank sets the run time.
#[derive(Clone, Copy, Serialize)]
pub struct PartSize {
    cells: usize,
    ghost_cells: usize,
    shared_faces: usize,
    neighbour_ranks: usize,
}

impl PartSize {
    pub(crate) fn largest(grid: &Grid, ranks: &dyn Ranks) -> Self {
        let is_remote = |route: &&Route| route.rank != ranks.rank();
        let received = |routes: &[Route]| routes.iter().filter(is_remote).map(|route| route.receive.len()).sum();
        let largest = |count: usize| ranks.max(count as f64) as usize;
        Self {
            cells: largest(grid.cell_count()),
            ghost_cells: largest(received(&grid.halo.cells)),
            shared_faces: largest(received(&grid.halo.faces)),
            neighbour_ranks: largest(grid.halo.cells.iter().filter(is_remote).count()),
        }
    }
}
