//! Coarse grids, whose cells are agglomerated from groups of a finer grid's cells.

mod faces;
mod ghosts;
mod groups;

use super::{Face, Ghost, Grid, Halo, Route, WIDEST_STENCIL, ordering, rows};
use crate::Point;
use crate::enclosure::MOST_FACES;
use faces::Sums;
use groups::Graph;
use phivol_ranks::Ranks;
use std::collections::HashSet;

/// The most faces of a coarse cell, unless a fine one has more.
const USUAL_FACES: usize = 24;
/// The aspect ratio, a face's width over the distance between its cells, above which the cells form a thin layer.
const THIN: f64 = 20.0;
/// The largest interpolation weight that a fine cell gives to one neighbouring coarse cell, and to all of them
/// together.
const LEANING: [f64; 2] = [0.5, 0.8];

/// The map from a fine grid's cells to a coarse grid's, with the weights that interpolate from coarse to fine.
pub struct Nesting {
    /// The coarse cell that contains each owned fine cell.
    pub parents: Vec<u32>,
    starts: Vec<u32>,
    leanings: Vec<(u32, f32)>,
}

impl Nesting {
    /// Returns the coarse cells from which a fine `cell` is interpolated, with their weights. The first is its parent.
    pub fn weights(&self, cell: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let others = self.leanings[self.starts[cell] as usize..self.starts[cell + 1] as usize].iter();
        let others = others.map(|&(group, weight)| (group as usize, f64::from(weight)));
        let left = 1.0 - others.clone().map(|(_, weight)| weight).sum::<f64>();
        std::iter::once((self.parents[cell] as usize, left)).chain(others)
    }

    /// Computes each fine cell's interpolation weights for the coarse cells that it touches. Distances are measured
    /// normal to the coarse cells' common face, since along a thin curved layer they would be meaningless.
    fn new(fine: &Grid, coarse: &Grid, graph: &Graph, parents: Vec<u32>, normal: impl Fn(u32, u32) -> Point) -> Self {
        let (mut starts, mut leanings) = (vec![0], Vec::<(u32, f32)>::new());
        for (cell, &own) in parents.iter().enumerate() {
            let (start, middle) = (leanings.len(), coarse.centroids[own as usize]);
            for group in graph.around(cell as u32).iter().map(|edge| parents[edge.0 as usize]) {
                if group != own && leanings[start..].iter().all(|known| known.0 != group) {
                    let depth = |point: Point| (point - middle).dot(&normal(own, group));
                    let part = depth(fine.centroids[cell]) / depth(coarse.centroids[group as usize]);
                    leanings.extend((part > 0.0).then_some((group, part.min(LEANING[0]) as f32)));
                }
            }
            let excess = leanings[start..].iter().map(|known| known.1).sum::<f32>() / LEANING[1] as f32;
            leanings[start..].iter_mut().for_each(|known| known.1 /= excess.max(1.0));
            starts.push(leanings.len() as u32);
        }
        Self { parents, starts, leanings }
    }
}

impl Grid {
    /// Returns an agglomerated coarse grid with about half as many cells along each direction, and the map to its
    /// cells. Coarse cells do not reach across ranks or periodic boundaries. All ranks must call this together.
    pub fn coarsened(&self, ranks: &dyn Ranks) -> (Grid, Nesting) {
        let graph = Graph::of(self);
        let mut seeds = graph.seeds();
        let limit = if ranks.any(graph.most_faces > USUAL_FACES) { MOST_FACES } else { USUAL_FACES };
        loop {
            let parents = numbered(&seeds);
            let mut coarse = self.grouped(&parents, ranks);
            let faces = coarse.faces_by_cell();
            let counts = coarse.face_counts(&faces);
            let most = counts.iter().copied().max().unwrap_or(1);
            if ranks.any(most > limit) {
                dissolve(&mut seeds, |cell| counts[parents[cell] as usize] > limit);
                continue;
            }
            coarse.block_size =
                ordering::block_size(coarse.cell_count()).min(ordering::MOST_OUTER_FACES / most / 8 * 8);
            coarse.add_face_stencils(&faces);
            let normal = |own: u32, other: u32| {
                let mut faces = faces[own as usize].iter().map(|&face| &coarse.faces[face as usize]);
                faces.find(|face| face.cells.contains(&other)).map_or_else(Point::zeros, |face| face.normal)
            };
            let nesting = Nesting::new(self, &coarse, &graph, parents, normal);
            return (coarse, nesting);
        }
    }

    /// Returns the coarse grid whose cells `parents` defines, without gradient stencils.
    fn grouped(&self, parents: &[u32], ranks: &dyn Ranks) -> Grid {
        let count = parents.iter().max().map_or(0, |&last| last as usize + 1);
        let (mut volumes, mut weights) = (vec![0.0; count], vec![0.0; count]);
        let (mut centroids, mut distances) =
            (vec![Point::zeros(); count], vec![0.0; count.min(self.wall_distances.len())]);
        // Thin cells weigh as their faces do. Otherwise on a curved wall a group's centroid would leave its layer.
        let (mut widest, mut is_thin) = (vec![0.0; self.centroids.len()], vec![false; count]);
        for face in self.faces.iter().filter(|face| face.area > 0.0) {
            let is_across_layer = self.aspect_ratio(face) > THIN;
            for cell in face.cells.map(|cell| cell as usize).into_iter().filter(|&cell| cell < parents.len()) {
                widest[cell] = self.unrevolved(face.area, &face.centre).max(widest[cell]);
                is_thin[parents[cell] as usize] |= is_across_layer;
            }
        }
        for (cell, group) in parents.iter().map(|&group| group as usize).enumerate() {
            let weight =
                if is_thin[group] { widest[cell] } else { self.unrevolved(self.volumes[cell], &self.centroids[cell]) };
            volumes[group] += self.volumes[cell];
            weights[group] += weight;
            centroids[group] += self.centroids[cell] * weight;
            distances.get_mut(group).into_iter().for_each(|sum| *sum += self.wall_distances[cell] * weight);
        }
        let mut nearest_walls = vec![0; distances.len()];
        self.nearest_walls.iter().zip(parents).for_each(|(&wall, &group)| nearest_walls[group as usize] = wall);
        centroids.iter_mut().zip(&weights).for_each(|(centroid, weight)| *centroid /= *weight);
        distances.iter_mut().zip(&weights).for_each(|(distance, weight)| *distance /= weight);
        let (groups, cells) = self.group_ghosts(parents, &mut centroids, ranks);

        let mut sums = Sums::new(centroids.len());
        let sum_of = |face: &Face| {
            let cells = face.cells.map(|cell| groups[cell as usize]);
            if cells[0] == cells[1] { u32::MAX } else { sums.add(self, face, cells) }
        };
        let numbers: Vec<u32> = self.faces.iter().map(sum_of).collect();
        let of_boundary = |(index, faces): (usize, &Vec<Face>)| {
            let (mut sums, mut spans) = (Sums::new(count), Vec::new());
            for (place, face) in faces.iter().enumerate() {
                let number = sums.add(self, face, [groups[face.cells[0] as usize]; 2]) as usize;
                if let Some(&span) = self.spans.get(index).and_then(|spans| spans.get(place)) {
                    spans.resize(spans.len().max(number + 1), rows::NO_SPAN);
                    spans[number] = rows::joined(spans[number], span);
                }
            }
            (sums.faces(), spans)
        };
        let (boundaries, spans) = self.boundaries.iter().enumerate().map(of_boundary).unzip();
        let mut frames = vec![0; count.min(self.frames.len())];
        self.frames.iter().zip(parents).for_each(|(&frame, &group)| frames[group as usize] = frame);
        // Both ends of a route join the same faces, and so keep the same places of it.
        let of_route = |route: &Route| {
            let (mut sent, mut received) = (HashSet::new(), HashSet::new());
            let receive = route.receive.iter().map(|ghost| Ghost { index: numbers[ghost.index as usize], ..*ghost });
            Route {
                rank: route.rank,
                send: route.send.iter().map(|&face| numbers[face as usize]).filter(|&face| sent.insert(face)).collect(),
                receive: receive.filter(|ghost| received.insert(ghost.index)).collect(),
            }
        };
        let mut seen = HashSet::new();
        let periodic = self.periodic.iter().map(|&(face, boundary)| (numbers[face as usize], boundary));
        Grid {
            mesh_cells: (0..count as u32).collect(),
            volumes,
            centroids,
            wall_distances: distances,
            nearest_walls,
            faces: sums.faces(),
            boundaries,
            frames,
            spans,
            periodic: periodic.filter(|&(face, _)| seen.insert(face)).collect(),
            halo: Halo {
                cells,
                faces: self.halo.faces.iter().map(of_route).collect(),
                rotations: self.halo.rotations.clone(),
            },
            stencil_starts: vec![0],
            stencil_cells: Vec::new(),
            ..*self
        }
    }

    /// Returns each owned cell's interior faces, the largest first.
    fn faces_by_cell(&self) -> Vec<Vec<u32>> {
        let mut lists = vec![Vec::with_capacity(2 * self.dimension); self.cell_count()];
        for (face, number) in self.faces.iter().zip(0..) {
            face.cells
                .iter()
                .for_each(|&cell| lists.get_mut(cell as usize).into_iter().for_each(|list| list.push(number)));
        }
        let area = |face: &u32| self.faces[*face as usize].area;
        lists.iter_mut().for_each(|list: &mut Vec<u32>| list.sort_by(|a, b| area(b).total_cmp(&area(a))));
        lists
    }

    fn face_counts(&self, inner: &[Vec<u32>]) -> Vec<usize> {
        let mut counts: Vec<usize> = inner.iter().map(Vec::len).collect();
        self.boundaries.iter().flatten().for_each(|face| counts[face.cells[0] as usize] += 1);
        counts
    }

    fn add_face_stencils(&mut self, faces: &[Vec<u32>]) {
        for (faces, cell) in faces.iter().zip(0..) {
            let ends = faces.iter().take(WIDEST_STENCIL).map(|&face| self.faces[face as usize].cells);
            self.stencil_cells.extend(ends.map(|[left, right]| if left == cell { right } else { left }));
            self.stencil_starts.push(self.stencil_cells.len());
        }
    }
}

/// Returns each cell's coarse cell. Coarse cells are numbered in the order of their first fine cells, which keeps
/// neighbours close in memory.
fn numbered(seeds: &[u32]) -> Vec<u32> {
    let (mut numbers, mut count) = (vec![None; seeds.len()], 0..);
    seeds.iter().map(|&seed| *numbers[seed as usize].get_or_insert_with(|| count.next().unwrap_or_default())).collect()
}

/// Makes each cell that `is_alone` selects a coarse cell of its own. A single cell never exceeds the limit on faces.
fn dissolve(seeds: &mut [u32], is_alone: impl Fn(usize) -> bool) {
    (0..seeds.len()).filter(|&cell| is_alone(cell)).for_each(|cell| seeds[cell] = cell as u32);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BoxElement, Mesh};
    use phivol_ranks::Serial;

    #[test]
    fn a_lattice_stays_a_lattice_and_its_inner_cells_interpolate_planes() {
        let fine = Grid::new(&Mesh::cartesian(&[0.0; 3], &[3.0, 1.0, 2.0], &[12, 9, 8], BoxElement::Hex).unwrap());
        let (coarse, nesting) = fine.coarsened(&Serial);
        assert_eq!(coarse.cell_count(), 6 * 5 * 4);
        let graph = Graph::of(&fine);
        let inner = (0..fine.cell_count()).filter(|&cell| graph.around(cell as u32).len() == 6);
        for cell in inner {
            let found: Point = nesting.weights(cell).map(|(group, weight)| coarse.centroids[group] * weight).sum();
            assert!((found - fine.centroids[cell]).norm() < 0.02, "{found} {}", fine.centroids[cell]);
        }
    }

    #[test]
    fn groups_of_any_shape_are_closed_and_fill_the_domain() {
        for (element, cells) in
            [(BoxElement::Tri, &[41, 30][..]), (BoxElement::Tet, &[9; 3]), (BoxElement::Prism, &[11; 3])]
        {
            let corner = &[1.0; 3][..cells.len()];
            let mut grid = Grid::new(&Mesh::cartesian(&[0.0; 3][..cells.len()], corner, cells, element).unwrap());
            for _ in 0..2 {
                let coarse = grid.coarsened(&Serial).0;
                assert!(3 * coarse.cell_count() < grid.cell_count(), "{element:?}: {}", coarse.cell_count());
                let mut gaps = vec![Point::zeros(); coarse.cell_count()];
                coarse.faces.iter().for_each(|face| gaps[face.cells[1] as usize] -= face.normal * face.area);
                let faces = coarse.faces.iter().chain(coarse.boundaries.iter().flatten());
                faces.for_each(|face| gaps[face.cells[0] as usize] += face.normal * face.area);
                assert!(gaps.iter().all(|gap| gap.norm() < 1e-14));
                assert!((coarse.volumes.iter().sum::<f64>() - 1.0).abs() < 1e-12);
                grid = coarse;
            }
        }
    }
}
