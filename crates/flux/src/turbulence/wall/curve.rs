//! Functions of one variable, tabulated at even steps.

use phivol_simd::{LANES, Pack, Vector};

/// An even row of points.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub start: f64,
    pub step: f64,
    pub count: usize,
}

impl Axis {
    pub fn point(&self, index: usize) -> f64 {
        self.start + self.step * index as f64
    }

    pub fn points(self) -> impl Iterator<Item = f64> {
        (0..self.count).map(move |index| self.point(index))
    }

    /// Returns the interval that holds each `x`, and the place in it. The first and the last interval reach outwards.
    #[inline(always)]
    pub fn locate<V: Vector>(&self, x: V) -> ([u32; LANES], V) {
        let place = (x - self.start) * self.step.recip();
        let (lanes, mut indices, mut starts) = (place.pack(), [0; LANES], Pack::ZERO);
        for lane in 0..LANES {
            indices[lane] = (lanes[lane] as u32).min(self.count as u32 - 2);
            starts[lane] = indices[lane].into();
        }
        (indices, place - V::load(&starts))
    }
}

/// A function that is linear between its points, and beyond them.
pub(super) struct Curve {
    pub axis: Axis,
    pub values: Vec<f64>,
}

impl Curve {
    /// Tabulates the function through some `points`, whose first entries rise.
    pub fn through(points: &[[f64; 2]], axis: Axis) -> Self {
        let value = |x: f64| {
            let after = points.partition_point(|point| point[0] < x).clamp(1, points.len() - 1);
            let [[x0, y0], [x1, y1]] = [points[after - 1], points[after]];
            y0 + (y1 - y0) * (x - x0) / (x1 - x0)
        };
        Self { axis, values: axis.points().map(value).collect() }
    }

    #[inline(always)]
    pub fn at<V: Vector>(&self, x: V) -> V {
        let (indices, part) = self.axis.locate(x);
        between(&self.values, &indices, part)
    }
}

/// Interpolates from the `values` at some `indices` towards the next ones.
#[inline(always)]
pub(super) fn between<V: Vector>(values: &[f64], indices: &[u32; LANES], part: V) -> V {
    let (mut low, mut high) = (Pack::ZERO, Pack::ZERO);
    for lane in 0..LANES {
        let pair = &values[indices[lane] as usize..][..2];
        (low[lane], high[lane]) = (pair[0], pair[1]);
    }
    (V::load(&high) - V::load(&low)).mul_add(part, V::load(&low))
}
