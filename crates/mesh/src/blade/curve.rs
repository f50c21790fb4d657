//! Plane polylines, by their arc length.

use crate::grading::counted;
use nalgebra::Vector2;

pub(super) type Spot = Vector2<f64>;

/// The largest growth of a cell's size per unit of distance.
pub(super) const GROWTH: f64 = 0.12;

pub(super) fn angle(way: Spot) -> f64 {
    way.y.atan2(way.x)
}

pub(super) fn unit(angle: f64) -> Spot {
    Spot::new(angle.cos(), angle.sin())
}

/// Returns the angle by which a path turns left from one `way` to the `next`.
pub(super) fn turn(way: Spot, next: Spot) -> f64 {
    way.perp(&next).atan2(way.dot(&next))
}

/// Returns each of some `items` with the next, and the last with the first.
pub(super) fn around<T: Copy>(items: &[T]) -> impl Iterator<Item = [T; 2]> + Clone {
    items.iter().zip(items.iter().cycle().skip(1)).map(|(a, b)| [*a, *b])
}

/// Returns the value at `x` of the piecewise linear function with these `values` at the rising `places`. It is level beyond them.
pub(super) fn interpolated<T>(places: &[f64], values: &[T], x: f64) -> T
where
    T: Copy + std::ops::Mul<f64, Output = T> + std::ops::Add<Output = T>,
{
    let next = places.partition_point(|&place| place <= x).clamp(1, places.len() - 1);
    let part = ((x - places[next - 1]) / (places[next] - places[next - 1])).clamp(0.0, 1.0);
    values[next - 1] * (1.0 - part) + values[next] * part
}

/// Lowers the `values` at some `arcs` of a closed curve, whose last is its first, until none rises faster than the `slope`.
pub(super) fn limit_slope(arcs: &[f64], values: &mut [f64], slope: f64) {
    let last = arcs.len() - 1;
    for _ in 0..2 {
        (1..=last).for_each(|i| values[i] = values[i].min(values[i - 1] + slope * (arcs[i] - arcs[i - 1])));
        values[0] = values[0].min(values[last]);
    }
    for _ in 0..2 {
        values[last] = values[0];
        (0..last).rev().for_each(|i| values[i] = values[i].min(values[i + 1] + slope * (arcs[i + 1] - arcs[i])));
    }
}

pub(super) struct Curve {
    pub points: Vec<Spot>,
    /// The length up to each point.
    pub arcs: Vec<f64>,
}

impl Curve {
    pub fn new(points: Vec<Spot>) -> Self {
        let mut arcs = vec![0.0];
        points.windows(2).for_each(|pair| arcs.push(arcs[arcs.len() - 1] + (pair[1] - pair[0]).norm()));
        Self { points, arcs }
    }

    pub fn length(&self) -> f64 {
        self.arcs[self.arcs.len() - 1]
    }

    pub fn at(&self, arc: f64) -> Spot {
        interpolated(&self.arcs, &self.points, arc)
    }
}

/// Returns the starts of the cells between two `ends`. They have about this `size`, and are each cut into `parts`.
pub(super) fn starts(ends: [f64; 2], size: impl Fn(f64) -> f64, parts: usize) -> impl Iterator<Item = f64> {
    let (places, counts): (Vec<f64>, Vec<f64>) = counted(&ends, size).into_iter().unzip();
    let (total, cells) = (counts[counts.len() - 1], parts * (counts[counts.len() - 1].round() as usize).max(1));
    (0..cells).map(move |cell| interpolated(&counts, &places, total * cell as f64 / cells as f64))
}
