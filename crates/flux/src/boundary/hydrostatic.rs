//! Open boundaries under gravity. An outlet's pressure rises downwards with the weight of the fluid that leaves.

use super::Boundaries;
use super::pack::{BoundaryPack, Depths};
use super::workspace::BoundaryWorkspace;
use crate::gravity::column::Density;
use crate::record::Cell;
use nalgebra::{Matrix4, Vector4};
use phivol_mesh::{Grid, Point};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real};

/// The least determinant of a fit's normal equations. Faces at fewer heights than it has terms fall below it.
const LEAST_DETERMINANT: f64 = 1e-10;

/// The least-squares fit of a cubic in the depth to the density on one outlet. Sums over faces are all that it needs, so
/// the outlet may be split among ranks.
pub(super) struct Column {
    boundary: usize,
    /// The largest depth of a face below or above the middle.
    reach: f64,
    /// The map from the density's moments to the cubic's coefficients.
    inverse: Matrix4<f64>,
}

fn depth(faces: &BoundaryPack) -> Pack {
    faces.depths.as_ref().map_or(Pack::ZERO, |depths| depths.below_middle)
}

/// Returns the integrals of a `value` times the first `N` powers of the depth over the `reach`.
fn moments<const N: usize>(
    packs: &[BoundaryPack],
    reach: f64,
    ranks: &dyn Ranks,
    value: impl Fn(&BoundaryPack) -> Pack,
) -> [f64; N] {
    let mut sums = [0.0; N];
    for faces in packs {
        let mut term = value(faces) * faces.area;
        for sum in &mut sums {
            *sum += term.0.iter().sum::<f64>();
            term = term * depth(faces) * reach.recip();
        }
    }
    ranks.sum(&mut sums);
    sums
}

impl Column {
    fn new(boundary: usize, packs: &[BoundaryPack], reach: f64, ranks: &dyn Ranks) -> Option<Self> {
        let sums = moments::<7>(packs, reach, ranks, |_| Pack::splat(1.0));
        let inverse = (1..=4).rev().find_map(|terms| {
            let unused = Matrix4::from_fn(|i, j| f64::from(u8::from(i == j && i >= terms)));
            let normal = Matrix4::from_fn(|i, j| if i.max(j) < terms { sums[i + j] / sums[0] } else { unused[(i, j)] });
            normal.try_inverse().filter(|_| normal.determinant() > LEAST_DETERMINANT).map(|inverse| inverse - unused)
        });
        Some(Self { boundary, reach, inverse: inverse? / sums[0] })
    }
}

impl Boundaries {
    /// Gives all faces their depths, and the outlets that are not level their fits. All ranks call this together.
    pub(super) fn measure_depths(&mut self, gravity: Point, grid: &Grid, ranks: &dyn Ranks) {
        for (boundary, all) in grid.boundaries.iter().enumerate() {
            let mut sum = [all.iter().map(|face| gravity.dot(&face.centre) * face.area).sum()];
            ranks.sum(&mut sum);
            let middle = sum[0] / self.areas[boundary].max(f64::MIN_POSITIVE);
            let reach =
                ranks.max(all.iter().map(|face| (gravity.dot(&face.centre) - middle).abs()).fold(0.0, f64::max));
            let (is_level, range) = (reach < 1e-12 * gravity.norm() * self.length, self.packs_of(boundary));
            for faces in &mut self.packs[range.clone()] {
                let centre = |lane: usize| Point::from(faces.centre.map(|coordinate| coordinate[lane]));
                let below_cell =
                    Pack::from_fn(|lane| gravity.dot(&(centre(lane) - grid.centroids[faces.cells[lane] as usize])));
                let below_middle =
                    Pack::from_fn(|lane| if is_level { 0.0 } else { gravity.dot(&centre(lane)) - middle });
                faces.depths = Some(Box::new(Depths { below_cell, below_middle }));
            }
            if self.conditions[boundary].has_level_pressure() && !is_level {
                self.columns.extend(Column::new(boundary, &self.packs[range], reach, ranks));
            }
        }
    }

    /// Finds the hydrostatic pressure that each outlet's faces have above its middle. All ranks call this together.
    pub(super) fn weigh_outlets(&self, workspace: &mut BoundaryWorkspace, cells: &[Cell<Pack>], ranks: &dyn Ranks) {
        for &Column { boundary, reach, inverse } in &self.columns {
            let (range, density) = (self.packs_of(boundary), |faces: &BoundaryPack| {
                let below_cell = faces.depths.as_ref().map_or(Pack::ZERO, |depths| depths.below_cell);
                Density::of(&faces.gather(cells).state).at(below_cell)
            });
            let cubic = inverse * Vector4::from(moments::<4>(&self.packs[range.clone()], reach, ranks, density));
            for (weight, faces) in workspace.weights[range.clone()].iter_mut().zip(&self.packs[range]) {
                let place = depth(faces) * reach.recip();
                let mean = (0..4).rev().fold(Pack::ZERO, |sum, i| sum * place + cubic[i] / (i + 1) as f64);
                *weight = mean * depth(faces);
            }
        }
    }
}
