//! Least-squares gradient weights.

use nalgebra::Matrix3;
use phivol_mesh::Point;

/// A direction that the neighbours span less than this gets no gradient, as across a mesh that is one cell thick.
const LEAST_SPAN: f64 = 0.02;

/// Turns `offsets`, from a cell to its neighbours, into weights w with ∇q = Σ w (q_j − q).
///
/// Neighbours count by their inverse squared distance, measured after mapping the cell to a round
/// one. A stretched cell thus gets the gradient that it would have had unstretched.
pub(super) fn fit(offsets: &mut [Point], to_faces: &[Point], dimension: usize) {
    let unused = Matrix3::from_fn(|i, j| f64::from(u8::from(i == j && i >= dimension)));
    let shape = to_faces.iter().fold(unused, |sum, arm| sum + arm * arm.transpose());
    let rounding = shape.cholesky().and_then(|factors| factors.l().solve_lower_triangular(&Matrix3::identity()));
    let rounding = rounding.unwrap_or_else(Matrix3::identity);

    let mut normal = unused;
    for offset in offsets.iter_mut() {
        let round = rounding * *offset;
        *offset = round / round.norm_squared();
        normal += *offset * round.transpose();
    }
    let inverse = normal.try_inverse().filter(|inverse| inverse.amax() < 0.3 / LEAST_SPAN).unwrap_or_else(|| {
        let mut eigen = normal.symmetric_eigen();
        eigen.eigenvalues.apply(|span| *span = if *span > LEAST_SPAN { span.recip() } else { 0.0 });
        eigen.recompose()
    });
    let back = rounding.transpose() * inverse;
    offsets.iter_mut().for_each(|offset| *offset = back * *offset);
}
