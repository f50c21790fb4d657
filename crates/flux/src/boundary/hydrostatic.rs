//! Open boundaries under gravity. An outlet's pressure rises downwards with the weight of the fluid that leaves.

use super::Boundaries;
use super::column::Column;
use super::pack::Depths;
use super::workspace::BoundaryWorkspace;
use crate::record::Cell;
use phivol_mesh::{Grid, Point};
use phivol_ranks::Ranks;
use phivol_simd::Pack;

impl Boundaries {
    /// Gives all faces their depths, and the outlets that are not level their fits. All ranks call this together.
    pub(super) fn measure_depths(&mut self, gravity: Point, grid: &Grid, ranks: &dyn Ranks) {
        for (boundary, all) in grid.boundaries.iter().enumerate() {
            let mut sum = [all.iter().map(|face| gravity.dot(&face.centre) * face.area).sum()];
            ranks.sum(&mut sum);
            let middle = sum[0] / self.areas[boundary].max(f64::MIN_POSITIVE);
            let reach =
                ranks.max(all.iter().map(|face| (gravity.dot(&face.centre) - middle).abs()).fold(0.0, f64::max));
            let (is_level, range) = (reach < 1e-12 * gravity.norm() * self.length, self.packs_of(boundary));
            for faces in &mut self.packs[range.clone()] {
                let centre = |lane: usize| Point::from(faces.centre.map(|coordinate| coordinate[lane]));
                let below_cell =
                    Pack::from_fn(|lane| gravity.dot(&(centre(lane) - grid.centroids[faces.cells[lane] as usize])));
                let below_middle =
                    Pack::from_fn(|lane| if is_level { 0.0 } else { gravity.dot(&centre(lane)) - middle });
                faces.depths = Some(Box::new(Depths { below_cell, below_middle }));
            }
            if self.conditions[boundary].has_level_pressure() && !is_level {
                self.columns.extend(Column::new(boundary, &self.packs[range], reach, ranks));
            }
        }
    }

    /// Finds the hydrostatic pressure that each outlet's faces have above its middle. All ranks call this together.
    pub(super) fn weigh_outlets(&self, workspace: &mut BoundaryWorkspace, cells: &[Cell<Pack>], ranks: &dyn Ranks) {
        for column in &self.columns {
            let range = self.packs_of(column.boundary);
            column.weigh(&self.packs[range.clone()], cells, ranks, &mut workspace.weights[range]);
        }
    }
}
