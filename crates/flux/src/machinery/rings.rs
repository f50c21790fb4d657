//! What the reconstruction needs to know of an axisymmetric grid, whose cells and faces are rings.

use phivol_mesh::{Face, Grid, Point};
use phivol_simd::{LANES, Pack};
use std::f64::consts::TAU;

/// The way from the middle of one face of a cell to the point that has a linear field's mean over the face's ring. The
/// ring is wider further out, and beside the axis that moves the point by a sixth of the face.
pub(super) struct Shift {
    pub cell: usize,
    /// The index of the face's first entry in its block's `arms`.
    pub arm: usize,
    pub way: Point,
}

impl Shift {
    pub fn of(face: &Face, cell: usize, arm: usize) -> Self {
        let (along, radius) = (Point::z().cross(&face.normal), face.centre.y);
        let distance = (face.area / (TAU * radius)).powi(2) * along.y / (12.0 * radius);
        Self { cell, arm, way: if face.area > 0.0 { along * distance } else { Point::zeros() } }
    }
}

/// Returns the inverse of each cell's distance from the axis, by pack.
pub(super) fn inverse_radii(centroids: &[Point]) -> Vec<Pack> {
    let of_pack = |cells: &[Point]| Pack::from_fn(|lane| cells.get(lane).map_or(0.0, |cell| cell.y.recip()));
    centroids.chunks(LANES).map(of_pack).collect()
}

/// Tells whether a `cell`'s gradient, which has these `weights`, sees both directions. In a single row of cells it says
/// nothing of how the flow varies along a face.
pub(super) fn spans_plane(grid: &Grid, cell: usize, weights: impl Iterator<Item = Point>) -> bool {
    let offsets = grid.stencil(cell).iter().map(|&other| grid.centroids[other as usize] - grid.centroids[cell]);
    weights.zip(offsets).map(|(weight, offset)| weight.dot(&offset)).sum::<f64>() > 1.5
}
