//! The geometry of the cells near a wall, as that of a stack with one neighbour below and one above.

use super::faces::{LARGEST_RATIO, RATIOS, log_ratio, omega_conductance};
use crate::machinery::plan::Plan;
use phivol_mesh::{Grid, Point};
use phivol_simd::{LANES, Pack};

/// What lies below or above eight cells. Where that is several cells, these are their means.
#[derive(Clone, Copy, Default)]
pub(crate) struct Beyond {
    /// The faces' area, as seen along the wall's normal, over the cell's volume. It is negative below.
    pub closeness: Pack,
    /// The neighbours' wall distance less the cell's, and the fraction of that which lies before the faces.
    pub step: Pack,
    pub part: Pack,
    /// The neighbours' weight in the cell's gradient along the wall's normal.
    pub weight: Pack,
    /// The factor on the diffusion of ω through the faces.
    pub omega_conductance: Pack,
}

/// Eight cells, of which some are near a wall.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stack {
    /// What lies below and above. The step of a side without neighbours is zero.
    pub beyond: [Beyond; 2],
    /// The lanes of the cells on a wall. The wall is all that lies below them.
    pub on_wall: u8,
    /// The boundary and the index of each such cell's largest face on a wall, and that face's normal.
    pub wall_faces: [(u32, u32); LANES],
    pub normal: [Pack; 3],
}

/// The sums over a cell's faces on one side: of their areas along the normal, and of those times the step and the part.
type Sums = [f64; 3];

/// Returns the gradient of the wall distance in a `cell`. `distances` has those of the ghost cells too.
pub(crate) fn away_from_wall(grid: &Grid, plan: &Plan, distances: &[f64], cell: usize) -> Point {
    let neighbours = grid.stencil(cell).iter().zip(plan.weights(cell));
    neighbours.map(|(&other, weight)| weight * (distances[other as usize] - distances[cell])).sum()
}

/// Tells of each cell whether its wall distance and its neighbours' are those of a stack that needs the treatment.
fn in_stacks(grid: &Grid, distances: &[f64]) -> Vec<bool> {
    let mut ranges: Vec<[f64; 2]> = distances.iter().map(|&distance| [distance; 2]).collect();
    for [cell, other] in grid.faces.iter().flat_map(|face| [face.cells, [face.cells[1], face.cells[0]]]) {
        let ([low, high], distance) = (ranges[cell as usize], distances[other as usize]);
        ranges[cell as usize] = [low.min(distance), high.max(distance)];
    }
    let cells = ranges.iter().zip(distances).take(grid.cell_count());
    cells.map(|([low, high], own)| *high > RATIOS[0] * own && *own < LARGEST_RATIO * low).collect()
}

/// Returns the stack of each pack that has a cell near one of the `walls`. `distances` has those of the ghost cells too.
pub(crate) fn stacks(grid: &Grid, plan: &Plan, distances: &[f64], walls: &[usize]) -> Vec<Option<Box<Stack>>> {
    let (count, mut stacks) = (grid.cell_count(), vec![None::<Box<Stack>>; plan.packs()]);
    let mut is_near = in_stacks(grid, distances);
    let (mut sums, mut largest) = (vec![[Sums::default(); 2]; count], vec![0.0; count]);
    let mut normals = vec![Point::zeros(); count];
    for (boundary, (index, face)) in
        walls.iter().flat_map(|&wall| grid.boundaries[wall].iter().enumerate().map(move |face| (wall, face)))
    {
        let (cell, lane) = (face.cells[0] as usize, face.cells[0] as usize % LANES);
        let stack = stacks[cell / LANES].get_or_insert_default();
        (stack.on_wall, is_near[cell]) = (stack.on_wall | 1 << lane, true);
        if face.area > largest[cell] {
            (largest[cell], normals[cell]) = (face.area, -face.normal);
            stack.wall_faces[lane] = (boundary as u32, index as u32);
            (0..3).for_each(|d| stack.normal[d][lane] = face.normal[d]);
            sums[cell][0] = [-face.area, face.area * distances[cell], -face.area];
        }
    }
    for cell in (0..count).filter(|&cell| is_near[cell] && largest[cell] == 0.0) {
        normals[cell] = away_from_wall(grid, plan, distances, cell).try_normalize(1e-9).unwrap_or_default();
    }
    for (face, end) in grid.faces.iter().flat_map(|face| [(face, 0), (face, 1)]) {
        let [cell, other] = [end, 1 - end].map(|end| face.cells[end] as usize);
        let Some(normal) = normals.get(cell) else { continue };
        let (area, step) = (face.area * face.normal.dot(normal) * [1.0, -1.0][end], distances[other] - distances[cell]);
        if area * step > 0.0 && (step > 0.0 || largest[cell] == 0.0) {
            let [arm, span] =
                [face.centre, grid.centroids[other]].map(|to| (to - grid.centroids[cell]).dot(&face.normal));
            let terms = [area, area * step, area * (arm / span).clamp(0.0, 1.0)];
            sums[cell][usize::from(step > 0.0)].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }
    for cell in (0..count).filter(|&cell| is_near[cell]) {
        let (stack, lane, mut weights) = (stacks[cell / LANES].get_or_insert_default(), cell % LANES, [0.0; 2]);
        for (&other, weight) in grid.stencil(cell).iter().zip(plan.weights(cell)) {
            let step = distances[other as usize] - distances[cell];
            weights[usize::from(step > 0.0)] += weight.dot(&normals[cell]) * step;
        }
        for ((beyond, [area, step, part]), weight) in stack.beyond.iter_mut().zip(sums[cell]).zip(weights) {
            if area != 0.0 {
                (beyond.closeness[lane], beyond.weight[lane]) = (area / grid.volumes[cell], weight.max(0.0));
                (beyond.step[lane], beyond.part[lane]) = (step / area, part / area);
                let ratio = log_ratio([distances[cell], distances[cell] + step / area]);
                beyond.omega_conductance[lane] = omega_conductance(ratio, part / area);
            }
        }
    }
    stacks
}
