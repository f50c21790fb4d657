//! The faces of a coarse grid.

use crate::{Face, Grid, Point};

/// The cosine between normals above which the boundary faces of a coarse cell are merged.
const ALIKE: f64 = 0.7;
const NEXT_TO_NOTHING: f64 = 1e-100;

/// The coarse faces, as sums of fine ones. Areas add as vectors, so a coarse cell is closed as its fine cells are.
pub(super) struct Sums {
    sums: Vec<Sum>,
    /// The head of each coarse cell's list of sums: the latest one whose lower-numbered cell it is.
    lasts: Vec<u32>,
}

struct Sum {
    cells: [u32; 2],
    area: Point,
    /// The weighted sum of the fine faces' centres. `weight` is the sum of the weights.
    moment: Point,
    weight: f64,
    /// The index of the previous sum with the same lower-numbered cell.
    previous: u32,
}

impl Sums {
    pub fn new(groups: usize) -> Self {
        Self { sums: Vec::new(), lasts: vec![u32::MAX; groups] }
    }

    /// Adds a `face` of the fine `grid` that lies between two coarse `cells`, or on the boundary of one, and returns
    /// the index of its coarse face.
    pub fn add(&mut self, grid: &Grid, face: &Face, cells: [u32; 2]) -> u32 {
        let last = &mut self.lasts[cells[0].min(cells[1]) as usize];
        let joins = |sum: &Sum| match cells {
            [left, right] if left == right => sum.area.dot(&face.normal) >= ALIKE * sum.area.norm(),
            [left, right] => sum.cells == [left, right] || sum.cells == [right, left],
        };
        let mut number = *last;
        while let Some(sum) = self.sums.get(number as usize).filter(|sum| !joins(sum)) {
            number = sum.previous;
        }
        if number == u32::MAX {
            number = self.sums.len() as u32;
            let previous = std::mem::replace(last, number);
            self.sums.push(Sum { cells, area: Point::zeros(), moment: Point::zeros(), weight: 0.0, previous });
        }
        let sum = &mut self.sums[number as usize];
        // A face on the axis has no area, and still a direction and a place.
        let (area, weight) = match face.area {
            0.0 => (NEXT_TO_NOTHING, NEXT_TO_NOTHING),
            area => (area, grid.unrevolved(area, &face.centre)),
        };
        sum.area += face.normal * if sum.cells == cells { area } else { -area };
        sum.moment += face.centre * weight;
        sum.weight += weight;
        number
    }

    pub fn faces(self) -> Vec<Face> {
        let face = |sum: Sum| {
            let normal = sum.area.try_normalize(0.0).unwrap_or_else(Point::x);
            let area = if sum.weight > 1e10 * NEXT_TO_NOTHING { sum.area.norm() } else { 0.0 };
            Face { cells: sum.cells, area, normal, centre: sum.moment / sum.weight }
        };
        self.sums.into_iter().map(face).collect()
    }
}
