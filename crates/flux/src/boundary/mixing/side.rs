//! The geometry of one side of a mixing plane.

use crate::boundary::bands::Row;
use crate::boundary::pack::BoundaryPack;
use crate::frames::cross;
use phivol_mesh::Frame;
use phivol_simd::{Pack, dot};

/// The unit vectors out of some faces, along the pitch and along the span. Both sides of a plane have the same last two.
pub(super) struct Axes([[Pack; 3]; 3]);

impl Axes {
    /// `sense` is −1 on a plane's second side, whose outward normal is against the plane's direction, and else 1.
    pub fn of(faces: &BoundaryPack, pitch: &Frame, sense: f64) -> Self {
        let along = faces.pitchwise(pitch);
        Self([faces.normal, along, cross(&faces.normal, &along).map(|component| component * sense)])
    }

    pub fn components(&self, vector: &[Pack; 3]) -> [Pack; 3] {
        self.0.map(|axis| dot(&axis, vector))
    }

    pub fn vector(&self, components: &[Pack; 3]) -> [Pack; 3] {
        [0, 1, 2].map(|d| dot(&self.0.map(|axis| axis[d]), components))
    }
}

/// One side of a mixing plane.
pub(crate) struct Side {
    pub(super) row: Row,
    /// The axes of each pack of its faces.
    pub(super) axes: Vec<Axes>,
}

impl Side {
    pub(super) fn axes(&self, pack: usize) -> &Axes {
        &self.axes[pack - self.row.bands.packs.start]
    }
}
