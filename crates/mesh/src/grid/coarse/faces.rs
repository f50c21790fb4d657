//! The faces between groups of cells.

use crate::{Face, Grid, Point};

/// Faces on a boundary join if the cosine between their normals is above this.
const ALIKE: f64 = 0.7;
const NEXT_TO_NOTHING: f64 = 1e-100;

/// Sums of fine faces. Their areas add as vectors, so a group is closed as its cells are.
pub(super) struct Sums {
    sums: Vec<Sum>,
    /// For each group, the last sum that has it as its lower cell.
    lasts: Vec<u32>,
}

struct Sum {
    cells: [u32; 2],
    area: Point,
    /// Of the centres, and its weight.
    moment: Point,
    weight: f64,
    /// The one before it with the same lower cell.
    previous: u32,
}

impl Sums {
    pub fn new(groups: usize) -> Self {
        Self { sums: Vec::new(), lasts: vec![u32::MAX; groups] }
    }

    /// Adds a `face` of the `grid` that lies between two groups, or on the boundary of one. Returns its sum's number.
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
