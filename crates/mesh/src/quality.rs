//! Measures of how well cells are shaped.

use crate::extremes::extremes;
use crate::{Mesh, Point};

/// The worst value of a quality measure, and its location.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Worst {
    /// The value of the measure.
    pub value: f64,
    /// The centroid of the cell that has the worst value.
    pub place: Point,
}

/// The extremes of the mesh quality measures over all cells.
#[non_exhaustive]
pub struct Quality {
    /// The smallest and the largest cell volume.
    pub volumes: [f64; 2],
    /// The largest aspect ratio: the distance from a cell's centroid to its farthest face over that to its nearest.
    pub aspect_ratio: Worst,
    /// The largest angle between a face's normal and the line that joins its cells' centroids, in degrees.
    pub non_orthogonality: Worst,
    /// The largest ratio between the volumes of neighbouring cells.
    pub volume_ratio: Worst,
}

impl Mesh {
    /// Returns the extremes of the cells' sizes and shapes, and where the shapes are worst.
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
            let facets = &solid.facets;
            let heights = facets.iter().map(|facet| (facet.centre - solid.centroid).dot(&facet.area.normalize()));
            // A concave cell may see a face from behind.
            let heights = heights.filter(|height| *height > 0.0);
            note(&mut aspect_ratio, heights.clone().fold(0.0, f64::max) / heights.fold(f64::INFINITY, f64::min));
            for (facet, &other) in facets.iter().zip(self.across.get(cell)) {
                let Some(&(centroid, volume)) = cells.get(other as usize) else { continue };
                note(&mut non_orthogonality, facet.area.angle(&(centroid - solid.centroid)).to_degrees());
                note(&mut volume_ratio, volume / solid.volume);
            }
        }
        let volumes = extremes(cells.iter().map(|cell| cell.1));
        Quality { volumes, aspect_ratio, non_orthogonality, volume_ratio }
    }
}
