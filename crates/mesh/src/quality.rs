//! Measures of how well cells are shaped.

use crate::{HalfFace, Mesh, Point};

/// The worst value of a measure, and where it is.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Worst {
    /// The measure.
    pub value: f64,
    /// The centroid of the cell.
    pub place: Point,
}

/// The extremes over all cells.
#[non_exhaustive]
pub struct Quality {
    /// The smallest and the largest cell.
    pub volumes: [f64; 2],
    /// The distance from a centroid to the farthest face over that to the nearest.
    pub aspect_ratio: Worst,
    /// Degrees between a face's normal and the line that joins its cells.
    pub non_orthogonality: Worst,
    /// Of neighbouring cells.
    pub volume_ratio: Worst,
}

impl Mesh {
    /// The sizes and shapes of the cells, and where they are worst.
    pub fn quality(&self) -> Quality {
        let solids = || self.cells.iter().map(|cell| cell.solid(&self.nodes));
        let cells: Vec<(Point, f64)> = solids().map(|solid| (solid.centroid, solid.volume)).collect();
        let [mut aspect_ratio, mut non_orthogonality, mut volume_ratio] =
            [1.0, 0.0, 1.0].map(|value| Worst { value, place: cells[0].0 });
        for (cell, solid) in solids().enumerate() {
            let note = |worst: &mut Worst, value: f64| {
                if value > worst.value {
                    *worst = Worst { value, place: solid.centroid };
                }
            };
            let facets = &solid.facets[..self.cells[cell].face_count()];
            let heights = facets.iter().map(|facet| (facet.centre - solid.centroid).dot(&facet.area.normalize()));
            note(&mut aspect_ratio, heights.clone().fold(0.0, f64::max) / heights.fold(f64::INFINITY, f64::min));
            for (facet, other) in facets.iter().zip(self.across[cell]).filter(|(_, other)| *other != HalfFace::NONE) {
                let (centroid, volume) = cells[other.cell()];
                note(&mut non_orthogonality, facet.area.angle(&(centroid - solid.centroid)).to_degrees());
                note(&mut volume_ratio, volume / solid.volume);
            }
        }
        let volumes = cells.iter().fold([f64::INFINITY, 0.0], |[low, high], cell| [cell.1.min(low), cell.1.max(high)]);
        Quality { volumes, aspect_ratio, non_orthogonality, volume_ratio }
    }
}
