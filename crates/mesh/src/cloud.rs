//! Interpolates between scattered points.

use crate::Point;
use nalgebra::Matrix3;
use rstar::{RTree, primitives::GeomWithData};

/// The regularisation of the least-squares fit: a direction that the neighbours span less than this gets little slope.
const LEAST_SPAN: f64 = 0.02;

/// A cloud of scattered points at which values are known, for interpolation between them.
pub struct Cloud {
    tree: RTree<GeomWithData<[f64; 3], usize>>,
    neighbours: usize,
}

impl Cloud {
    /// Creates a cloud from the `points` of a mesh with the given `dimension`.
    pub fn new(points: impl Iterator<Item = Point>, dimension: usize) -> Self {
        let entries = points.enumerate().map(|(index, point)| GeomWithData::new(point.into(), index));
        Self { tree: RTree::bulk_load(entries.collect()), neighbours: [2, 8, 16][dimension - 1] }
    }

    /// Returns the indices and interpolation weights of the points near a `place`, the nearest first. The weights are
    /// those of a linear least-squares fit that passes through the nearest point.
    pub fn weights(&self, place: &Point) -> Vec<(usize, f64)> {
        let found = self.tree.nearest_neighbor_iter((*place).into()).take(1 + self.neighbours);
        let near: Vec<(usize, Point)> = found.map(|entry| (entry.data, Point::from(*entry.geom()))).collect();
        let Some((&(nearest, pivot), others)) = near.split_first() else { return Vec::new() };
        let offsets =
            || others.iter().map(|(index, point)| (*index, point - pivot)).filter(|other| other.1.norm() > 0.0);
        let moments: Matrix3<f64> = offsets().map(|(_, way)| way * way.transpose() / way.norm_squared()).sum();
        let lever = (moments + Matrix3::identity() * LEAST_SPAN).try_inverse().unwrap_or_default() * (place - pivot);
        let weights = offsets().map(|(index, way)| (index, lever.dot(&way) / way.norm_squared()));
        std::iter::once((nearest, 1.0 - weights.clone().map(|(_, weight)| weight).sum::<f64>()))
            .chain(weights)
            .collect()
    }
}
