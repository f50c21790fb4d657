//! The weight of the fluid on an outlet that is not level.

use super::pack::BoundaryPack;
use crate::gravity::column::Density;
use crate::record::Cell;
use nalgebra::{Matrix4, Vector4};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real};

/// The least determinant of a fit's normal equations. Faces at fewer heights than it has terms fall below it.
const LEAST_DETERMINANT: f64 = 1e-10;

/// The least-squares fit of a cubic in the depth to the density on one outlet. Sums over faces are all that it needs, so
/// the outlet may be split among ranks.
pub(super) struct Column {
    pub boundary: usize,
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
    pub fn new(boundary: usize, packs: &[BoundaryPack], reach: f64, ranks: &dyn Ranks) -> Option<Self> {
        let sums = moments::<7>(packs, reach, ranks, |_| Pack::splat(1.0));
        let inverse = (1..=4).rev().find_map(|terms| {
            let unused = Matrix4::from_fn(|i, j| f64::from(u8::from(i == j && i >= terms)));
            let normal = Matrix4::from_fn(|i, j| if i.max(j) < terms { sums[i + j] / sums[0] } else { unused[(i, j)] });
            normal.try_inverse().filter(|_| normal.determinant() > LEAST_DETERMINANT).map(|inverse| inverse - unused)
        });
        Some(Self { boundary, reach, inverse: inverse? / sums[0] })
    }

    /// Fills in the hydrostatic pressure that the outlet's `packs` have above its middle. All ranks call this together.
    pub fn weigh(&self, packs: &[BoundaryPack], cells: &[Cell<Pack>], ranks: &dyn Ranks, weights: &mut [Pack]) {
        let density = |faces: &BoundaryPack| {
            let below_cell = faces.depths.as_ref().map_or(Pack::ZERO, |depths| depths.below_cell);
            Density::of(&faces.gather(cells).state).at(below_cell)
        };
        let cubic = self.inverse * Vector4::from(moments::<4>(packs, self.reach, ranks, density));
        for (weight, faces) in weights.iter_mut().zip(packs) {
            let place = depth(faces) * self.reach.recip();
            *weight = (0..4).rev().fold(Pack::ZERO, |sum, i| sum * place + cubic[i] / (i + 1) as f64) * depth(faces);
        }
    }
}
