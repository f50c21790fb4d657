//! What a grid knows of blade rows: the frame of each cell, and how far each face of a plane reaches along the span.

use super::Grid;
use crate::{Mesh, Point};

impl Grid {
    /// Gives each cell the frame that `frames` has for it in the mesh's order.
    pub fn set_frames(&mut self, frames: &[u8]) {
        self.frames = self.mesh_cells.iter().map(|&cell| frames[cell as usize]).collect();
    }

    /// Finds the [`spans`](Self::spans) of one `boundary`, given the `height` of a point. `mesh` is the one that made the grid.
    pub fn measure_spans(&mut self, mesh: &Mesh, boundary: usize, height: impl Fn(&Point) -> f64) {
        let span = |&half| mesh.corners(half).iter().map(&height).fold(NO_SPAN, |span, own| joined(span, [own; 2]));
        self.spans.resize(self.boundaries.len(), Vec::new());
        self.spans[boundary] = mesh.boundaries[boundary].faces.iter().map(span).collect();
    }
}

pub(super) const NO_SPAN: [f64; 2] = [f64::MAX, f64::MIN];

pub(super) fn joined(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [one[0].min(other[0]), one[1].max(other[1])]
}
