//! What the reconstruction needs to know of an axisymmetric grid, whose cells and faces are rings.

use super::plan::Plan;
use phivol_mesh::{Face, Grid, Point};
use phivol_simd::{LANES, Pack};
use std::f64::consts::TAU;

/// The way from the middle of one face of a cell to the point that has a linear field's mean over the face's ring. The
/// ring is wider further out, and beside the axis that moves the point by a sixth of the face.
pub(super) struct Shift {
    cell: usize,
    /// The index of the face's first entry in its block's `arms`.
    arm: usize,
    way: Point,
}

impl Shift {
    pub fn of(face: &Face, cell: usize, arm: usize) -> Self {
        let (along, radius) = (Point::z().cross(&face.normal), face.centre.y);
        let distance = (face.area / (TAU * radius)).powi(2) * along.y / (12.0 * radius);
        Self { cell, arm, way: if face.area > 0.0 { along * distance } else { Point::zeros() } }
    }
}

/// Gives the blocks their cells' radii, and applies the `shifts`. The gradients' weights must have been fitted.
pub(super) fn revolve(plan: &mut Plan, grid: &Grid, shifts: &[Shift]) {
    let size = plan.block_size;
    for (block, centroids) in plan.blocks.iter_mut().zip(grid.centroids[..plan.cell_count].chunks(size)) {
        let of_pack = |cells: &[Point]| Pack::from_fn(|lane| cells.get(lane).map_or(0.0, |cell| cell.y.recip()));
        block.inverse_radii = centroids.chunks(LANES).map(of_pack).collect();
    }
    // In a single row of cells, a gradient says nothing of how the flow varies along a face.
    let spans_plane = |cell: usize| {
        let reach =
            |(weight, &other): (Point, &u32)| weight.dot(&(grid.centroids[other as usize] - grid.centroids[cell]));
        plan.weights(cell).zip(grid.stencil(cell)).map(reach).sum::<f64>() > 1.5
    };
    let are_spanned: Vec<bool> = (0..plan.cell_count).map(spans_plane).collect();
    for &Shift { cell, arm, way } in shifts.iter().filter(|shift| are_spanned[shift.cell]) {
        (0..2).for_each(|d| plan.blocks[cell / size].arms[arm + d][cell % LANES] += way[d] as f32);
    }
}
