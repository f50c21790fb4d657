//! Least-squares gradient weights.

use super::layer::Layer;
use super::stencil::MAX_STENCIL;
use nalgebra::Matrix3;
use phivol_mesh::Point;

/// The least eigenvalue of the normal matrix for which a direction gets a gradient. The direction across a mesh that is
/// one cell thick gets none.
const LEAST_SPAN: f64 = 0.02;
/// The largest part of a face's value that may come from the neighbours rather than its own cell.
const LARGEST_SWAY: f64 = 0.5;

/// Turns `offsets`, from a cell to its neighbours, into weights w with ∇q = Σ w (q_j − q).
///
/// Neighbours are weighted by their inverse squared distance, measured after mapping the cell to an isotropic one. A
/// stretched cell thus gets the gradient that it would have had unstretched. `face_of` tells through which face a
/// neighbour is reached, if through one.
pub(super) fn fit(
    offsets: &mut [Point],
    to_faces: &[Point],
    face_of: impl Fn(usize) -> Option<usize>,
    dimension: usize,
) {
    let unused = Matrix3::from_fn(|i, j| f64::from(u8::from(i == j && i >= dimension)));
    let shape = to_faces.iter().fold(unused, |sum, arm| sum + arm * arm.transpose());
    let rounding = shape.cholesky().and_then(|factors| factors.l().solve_lower_triangular(&Matrix3::identity()));
    let rounding = rounding.unwrap_or_else(Matrix3::identity);
    let layer = Layer::of(shape - unused, rounding, dimension);
    let mut neighbours = [(Point::zeros(), 0.0); MAX_STENCIL];
    for (slot, (neighbour, offset)) in neighbours.iter_mut().zip(&*offsets).enumerate() {
        let sag = layer.as_ref().map_or_else(Point::zeros, |layer| layer.sag(offset, face_of(slot), to_faces));
        let round = rounding * (offset - sag);
        *neighbour = (round, round.norm_squared().recip());
    }
    let neighbours = &neighbours[..offsets.len()];

    // This gives the weights of the least-squares plane that is pinned at `pivot`.
    let through = |pivot: Point| {
        let moment = |(round, weight): &(Point, f64)| (round - pivot) * *weight * (round - pivot).transpose();
        let back = rounding.transpose() * invert(unused + neighbours.iter().map(moment).sum::<Matrix3<f64>>());
        neighbours.iter().map(move |(round, weight)| back * (round - pivot) * *weight)
    };
    offsets.iter_mut().zip(through(Point::zeros())).for_each(|(weight, pinned)| *weight = pinned);

    // Where a sliver's neighbours all lie to one side, its outflow would not rise with its own value, and errors would
    // grow. A fit through the neighbours alone is as accurate, and leaves the cell's value its full weight.
    let pull: Point = offsets.iter().sum();
    let sway = to_faces.iter().map(|arm| arm.dot(&pull)).fold(0.0, f64::max);
    if sway > LARGEST_SWAY && neighbours.len() > 6 {
        let total: f64 = neighbours.iter().map(|(_, weight)| weight).sum();
        let middle = neighbours.iter().map(|(round, weight)| round * (weight / total)).sum();
        offsets
            .iter_mut()
            .zip(through(middle))
            .for_each(|(weight, free)| *weight = free.lerp(weight, LARGEST_SWAY / sway));
    }
}

/// Returns the inverse of the normal matrix, restricted to the directions that the neighbours span.
fn invert(normal: Matrix3<f64>) -> Matrix3<f64> {
    normal.try_inverse().filter(|inverse| inverse.amax() < 0.3 / LEAST_SPAN).unwrap_or_else(|| {
        let mut eigen = normal.symmetric_eigen();
        eigen.eigenvalues.apply(|span| *span = if *span > LEAST_SPAN { span.recip() } else { 0.0 });
        eigen.recompose()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thin_cell_that_tapers_sees_the_layers_beside_it() {
        let (thickness, shift) = (1e-6, 1e-3);
        let to_faces = [[-0.5, 0.0], [0.5, 0.0], [shift, -0.5 * thickness], [shift, 0.5 * thickness]];
        let offsets = [[-1.0, 0.0], [1.0, 0.0], [0.1 * shift, -thickness], [0.1 * shift, thickness]];
        let [to_faces, offsets] = [to_faces, offsets].map(|points| points.map(|[x, y]| Point::new(x, y, 0.0)));
        let mut weights = offsets;
        fit(&mut weights, &to_faces, Some, 2);
        let gradient: Point = weights.iter().zip(&offsets).map(|(weight, offset)| weight * offset.y).sum();
        assert!((gradient - Point::y()).norm() < 1e-9, "{gradient}");
    }

    #[test]
    fn a_thin_prism_on_a_curved_wall_has_the_gradient_along_its_layer() {
        let thickness = 1e-4;
        let sides = [[0.3, 0.1], [-0.2, 0.3], [-0.1, -0.4]].map(|[x, y]| Point::new(x, y, 0.0));
        let to_faces = [sides[0], sides[1], sides[2], Point::z() * 0.5 * thickness, Point::z() * -0.5 * thickness];
        // The last is a neighbour's neighbour. None of those along the layer lies straight behind its face.
        let flat =
            [[0.5, 0.6, 0.0], [-0.6, 0.4, 0.0], [0.2, -0.7, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, -1.0], [1.0, 0.1, 0.0]];
        let mut weights = flat.map(|[x, y, z]| Point::new(x, y, z * thickness - 0.2 * x * x));
        fit(&mut weights, &to_faces, |slot| (slot < 5).then_some(slot), 3);
        let gradient: Point = weights.iter().zip(flat).map(|(weight, [x, y, z])| weight * (3.0 * x - y + z)).sum();
        let error =
            (gradient - Point::new(3.0, -1.0, thickness.recip())).component_mul(&Point::new(1.0, 1.0, thickness));
        assert!(error.norm() < 1e-6, "{gradient}");
    }

    #[test]
    fn a_lopsided_stencil_is_exact_for_planes_and_leaves_a_cell_its_say() {
        let to_faces = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]].map(Point::from);
        let offsets: [Point; 8] = std::array::from_fn(|i| Point::from_fn(|d, _| [0.2, 1.4][i >> d & 1]));
        let (mut weights, slope) = (offsets, Point::new(3.0, -1.0, 2.0));
        fit(&mut weights, &to_faces, |_| None, 3);
        let gradient: Point = weights.iter().zip(&offsets).map(|(weight, offset)| weight * offset.dot(&slope)).sum();
        assert!((gradient - slope).norm() < 1e-12);
        assert!(to_faces.iter().all(|arm| arm.dot(&weights.iter().sum()) < 0.5 + 1e-12));
    }
}
