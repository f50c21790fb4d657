//! How large the ranks' shares of the mesh are, and what they exchange.

use phivol_mesh::{Grid, Route};
use phivol_ranks::Ranks;
use serde::Serialize;

/// Each count is the largest of any rank, since the slowest sets the pace.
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
