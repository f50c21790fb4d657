//! Finds the points near a position.

use crate::Point;

/// A search index of labelled points, sorted along a direction that no mesh is aligned with.
pub(crate) struct PointIndex(Vec<(f64, Point, u32)>);

fn depth(point: &Point) -> f64 {
    point.dot(&Point::new(0.725_318_9, 0.548_203_7, 0.416_394_1))
}

impl PointIndex {
    pub fn new(points: impl Iterator<Item = (Point, u32)>) -> Self {
        let mut entries: Vec<_> = points.map(|(point, label)| (depth(&point), point, label)).collect();
        entries.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self(entries)
    }

    /// Returns the labels of the points within `radius` of `centre`.
    pub fn near(&self, centre: Point, radius: f64) -> impl Iterator<Item = u32> {
        let (low, high) = (depth(&centre) - 1.001 * radius, depth(&centre) + 1.001 * radius);
        let slab =
            self.0[self.0.partition_point(|entry| entry.0 < low)..].iter().take_while(move |entry| entry.0 <= high);
        slab.filter(move |entry| (entry.1 - centre).norm() <= radius).map(|entry| entry.2)
    }
}
