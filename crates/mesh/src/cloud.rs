//! Interpolates between scattered points.

use crate::Point;
use nalgebra::{Matrix4, Vector4};
use rstar::{AABB, RTree, primitives::GeomWithData};

/// The regularisation of the least-squares fit: a direction that the neighbours span less than this gets little slope.
const LEAST_SPAN: f64 = 0.02;

/// The change of the wall distance's logarithm that counts as one cell's length. It spans two to five layers.
const LAYERS: f64 = 0.3;

/// A cloud of scattered points at which values are known, for interpolation between them.
pub struct Cloud {
    /// The points, with the logarithm of their wall distance as a fourth coordinate. That is zero if it is not known.
    tree: RTree<GeomWithData<[f64; 4], usize>>,
    neighbours: usize,
}

impl Cloud {
    /// Creates a cloud from the `points` of a mesh with the given `dimension`.
    pub fn new(points: impl Iterator<Item = Point>, dimension: usize) -> Self {
        Self::in_layers(points.map(|point| (point, 1.0)), dimension)
    }

    /// Creates a cloud for [`weights_in_layers`](Self::weights_in_layers), from `points` with their wall distances.
    pub fn in_layers(points: impl Iterator<Item = (Point, f64)>, dimension: usize) -> Self {
        let entries = points
            .enumerate()
            .map(|(index, (point, distance))| GeomWithData::new(point.push(distance.ln()).into(), index));
        Self { tree: RTree::bulk_load(entries.collect()), neighbours: [2, 8, 16][dimension - 1] }
    }

    /// Returns the indices and interpolation weights of the points near a `place`, the nearest first. The weights are
    /// those of a linear least-squares fit that passes through the nearest point.
    pub fn weights(&self, place: &Point) -> Vec<(usize, f64)> {
        let found = self.tree.nearest_neighbor_iter(place.push(0.0).into()).take(1 + self.neighbours);
        fit(&found.map(|entry| (entry.data, Vector4::from(*entry.geom()) - place.push(0.0))).collect::<Vec<_>>())
    }

    /// Returns the [`weights`](Self::weights) for a `place` at a `distance` from the walls, where the cloud's cells have
    /// about this `length`. Among thin cells on a slanted or curved wall, the nearest point lies in another layer.
    pub fn weights_in_layers(&self, place: &Point, distance: f64, length: f64) -> Vec<(usize, f64)> {
        let (centre, unit) = (place.push(distance.ln()), Point::repeat(length).push(LAYERS));
        let (wanted, mut near) = (self.tree.size().min(1 + self.neighbours), Vec::new());
        for reach in (0..f64::MAX_EXP).map(|doublings| 1.5 * 2f64.powi(doublings)) {
            let around = AABB::from_corners((centre - unit * reach).into(), (centre + unit * reach).into());
            let found = self.tree.locate_in_envelope(around);
            near =
                found.map(|entry| (entry.data, (Vector4::from(*entry.geom()) - centre).component_div(&unit))).collect();
            if near.len() >= wanted {
                break;
            }
        }
        near.sort_unstable_by(|a, b| a.1.norm_squared().total_cmp(&b.1.norm_squared()).then(a.0.cmp(&b.0)));
        near.truncate(wanted);
        fit(&near)
    }
}

/// Returns the weights of some `near` points, which come with their offsets from the place, the nearest first.
fn fit(near: &[(usize, Vector4<f64>)]) -> Vec<(usize, f64)> {
    let Some((&(nearest, pivot), others)) = near.split_first() else { return Vec::new() };
    let offsets = || others.iter().map(|(index, point)| (*index, point - pivot)).filter(|other| other.1.norm() > 0.0);
    let moments: Matrix4<f64> = offsets().map(|(_, way)| way * way.transpose() / way.norm_squared()).sum();
    let lever = (moments + Matrix4::identity() * LEAST_SPAN).try_inverse().unwrap_or_default() * -pivot;
    let weights = offsets().map(|(index, way)| (index, lever.dot(&way) / way.norm_squared()));
    std::iter::once((nearest, 1.0 - weights.clone().map(|(_, weight)| weight).sum::<f64>())).chain(weights).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thin_layers_on_a_slanted_wall_are_told_apart() {
        let point = |x: f64, distance: f64| Point::new(x, 0.5 * x + distance, 0.0);
        let sites: Vec<[f64; 2]> = (0..400).map(|i| [f64::from(i / 40), 1e-6 * 1.2f64.powi(i % 40)]).collect();
        let cloud = Cloud::in_layers(sites.iter().map(|&[x, distance]| (point(x, distance), distance)), 2);
        let value = |[x, distance]: [f64; 2]| x + 2.5 * distance.ln();
        let weights = cloud.weights_in_layers(&point(4.25, 2e-5), 2e-5, 1.0);
        let found: f64 = weights.iter().map(|&(index, weight)| value(sites[index]) * weight).sum();
        assert!((found - value([4.25, 2e-5])).abs() < 0.02, "{found}");
    }
}
