//! Layers of thin cells along a curved wall. The next cell of such a layer lies many thicknesses off a cell's own
//! plane, though the flow follows the layer. So gradients are fitted as if the layer were straight.

use nalgebra::{Matrix3, SymmetricEigen, U3};
use phivol_mesh::Point;

/// The thickness over the length below which a cell begins to count as thin. At half of this it does so in full.
const THIN: f64 = 0.25;

/// The shape of one thin cell.
pub(super) struct Layer {
    axes: SymmetricEigen<f64, U3>,
    /// The map that makes the cell isotropic.
    rounding: Matrix3<f64>,
    dimension: usize,
}

impl Layer {
    /// Returns the layer of a cell, if it is thin. Its `shape` is the sum of a aᵀ over the arms a from its centroid to
    /// its faces.
    pub fn of(shape: Matrix3<f64>, rounding: Matrix3<f64>, dimension: usize) -> Option<Self> {
        // This bounds the cell's aspect ratio from above, and saves most cells their eigenvalues.
        let stretch = rounding.view((0, 0), (dimension, dimension)).norm() * shape.trace().sqrt();
        (stretch * THIN > 1.0).then(|| Self { axes: shape.symmetric_eigen(), rounding, dimension })
    }

    /// Returns the part of a neighbour's `offset` that the layer's curvature causes. The neighbour lies behind a `face`,
    /// or further away.
    pub fn sag(&self, offset: &Point, face: Option<usize>, to_faces: &[Point]) -> Point {
        let is_prism = self.dimension == 3 && to_faces.len() == 5;
        let sag = match face.map(|face| &to_faces[face]) {
            Some(arm) if is_far(arm, to_faces) => {
                let sag = self.across(offset - arm * (offset.dot(arm) / arm.norm_squared()), arm.norm());
                // A sharper turn is a corner, which the flow does not follow.
                if sag.norm() < 0.5 * (offset - sag).norm() { sag } else { Point::zeros() }
            }
            // Only a prism's further neighbours are sure to be in its own layer.
            None if is_prism => self.across(*offset, 0.25 * offset.norm()),
            _ => Point::zeros(),
        };
        let seen = (self.rounding * sag).norm() / (self.rounding * (offset - sag)).norm();
        sag * (4.0 * seen - 1.0).clamp(0.0, 1.0)
    }

    /// Returns the part of a `vector` in those directions in which the cell is thin beside an arm of this `length`.
    fn across(&self, vector: Point, length: f64) -> Point {
        let part = |(axis, square): (nalgebra::VectorView3<f64>, &f64)| {
            let thinness = (0.5 * square).max(0.0).sqrt() / length;
            axis * (axis.dot(&vector) * (2.0 - 2.0 * thinness / THIN).clamp(0.0, 1.0))
        };
        self.axes.eigenvectors.column_iter().zip(&self.axes.eigenvalues).map(part).sum()
    }
}

/// Tells whether an `arm` from the centroid to a face reaches about as far as the others do in its direction. One to a
/// long side of a thin, tapered cell points along the cell too, since the centroid is off centre by many thicknesses.
fn is_far(arm: &Point, to_faces: &[Point]) -> bool {
    to_faces.iter().all(|other| other.dot(arm).abs() < 8.0 * arm.norm_squared())
}
