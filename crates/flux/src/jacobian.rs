//! The derivatives of the first-order residual, by differences. They precondition the implicit solver.
//!
//! Only states are varied, and to first order, so this needs no call to the equation of state
//! inside the grid, and is right for any.

use crate::faces::{Faces, either, look_up};
use crate::plan::record_index;
use crate::record::{Cell, Side};
use crate::{Operator, in_dimension};
use phivol_mesh::Grid;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use rayon::prelude::*;
use std::ops::Range;

/// A run of cells, with every face that touches one of them.
pub struct Region {
    /// In the grid's order.
    pub cells: Range<usize>,
    faces: Faces,
}

impl Region {
    /// Splits the grid's cells into runs of `size`.
    pub fn split(grid: &Grid, size: usize) -> Vec<Self> {
        let count = grid.cell_count();
        let starts = (0..count).step_by(size);
        let mut regions: Vec<Self> =
            starts.map(|start| Self { cells: start..count.min(start + size), faces: Faces::default() }).collect();
        for face in &grid.faces {
            let [left, right] = face.cells.map(|cell| ((cell as usize) < count).then_some(cell as usize / size));
            for region in [left, right.filter(|_| right != left)].into_iter().flatten() {
                regions[region].faces.push(face.cells.map(|cell| record_index(cell, count)), face, grid);
            }
        }
        regions
    }

    /// The left and the right cell of a face, counted from the region's first; `None` if outside.
    #[inline]
    pub fn pair(&self, face: usize) -> [Option<usize>; 2] {
        let local = |cell: u32| self.cells.contains(&(cell as usize)).then(|| cell as usize - self.cells.start);
        let [left, right] = &self.faces.sides[face / LANES];
        [local(left[face % LANES]), local(right[face % LANES])]
    }

    /// Of each face in turn.
    pub fn pairs(&self) -> impl Iterator<Item = [Option<usize>; 2]> {
        (0..self.faces.len()).map(|face| self.pair(face))
    }
}

/// The solution, and one variation of it for each unknown.
#[derive(Default)]
pub struct Linearisation {
    /// For each version, the side record of each cell and ghost. The unvaried one is last.
    sides: Vec<Vec<Pack>>,
    /// For each boundary patch and unknown, the change of its flow.
    boundary_changes: Vec<[[Pack; 8]; 5]>,
}

impl Linearisation {
    /// `varied(cells, unknown)` changes one of the D + 2 unknowns of eight cells a little.
    pub fn update(
        &mut self,
        operator: &mut Operator,
        cells: &[Cell<Pack>],
        varied: impl Fn(&Cell<Pack>, usize) -> Cell<Pack> + Sync,
    ) {
        let unknowns = operator.dimension() + 2;
        self.sides.resize(unknowns + 1, Vec::new());
        for (unknown, sides) in self.sides.iter_mut().enumerate() {
            sides.resize(operator.records.len(), Pack::ZERO);
            sides.par_chunks_mut(LANES).zip(cells).with_min_len(64).for_each(|(records, cell)| {
                let side = if unknown < unknowns { Side::of_cell(&varied(cell, unknown)) } else { Side::of_cell(cell) };
                Pack::scatter(side.fields(), records);
            });
            operator.cell_halo.fill(&*operator.ranks, sides);
        }

        let (boundaries, upwinding) = (&operator.boundaries, operator.upwinding());
        let changes = boundaries.patches.par_iter().map(|patch| {
            let flow = |cell: Cell<Pack>| boundaries.passage(patch, &Side::of_cell(&cell), || cell, upwinding).flow;
            let (cell, mut changes) = (patch.gather(cells), [[Pack::ZERO; 8]; 5]);
            let base = flow(cell);
            for (unknown, records) in changes.iter_mut().enumerate().take(unknowns) {
                let flow = flow(varied(&cell, unknown));
                Pack::scatter(std::array::from_fn(|field| flow[field] - base[field]), records);
            }
            changes
        });
        changes.collect_into_vec(&mut self.boundary_changes);
    }

    /// Calls `visit(face, end, changes)` for both ends of each face. `changes[unknown]` is the
    /// record of the change of the face's flow when that end's cell is varied.
    pub fn visit_faces(&self, operator: &Operator, region: &Region, visit: &mut dyn FnMut(usize, usize, [&Pack; 5])) {
        in_dimension!(operator.dimension(), D => dispatch(Differences::<D> { sides: &self.sides, operator, faces: &region.faces, visit }));
    }

    /// Calls `visit(cell, changes)` for each boundary face and each source that a cell of the region has.
    pub fn visit_cells(&self, operator: &Operator, region: &Region, mut visit: impl FnMut(usize, [&Pack; 5])) {
        for (patch, changes) in operator.boundaries.patches.iter().zip(&self.boundary_changes) {
            for lane in (0..patch.faces).filter(|&lane| region.cells.contains(&(patch.cells[lane] as usize))) {
                visit(
                    patch.cells[lane] as usize - region.cells.start,
                    changes.each_ref().map(|records| &records[lane]),
                );
            }
        }
        let (size, last) = (operator.plan.block_size, self.sides.len() - 1);
        for cell in region.cells.clone() {
            let Some(hoop) = operator.plan.blocks[cell / size].hoops.get(cell % size) else { break };
            let pressure = |version: usize| Side::from_fields(self.sides[version.min(last)][cell].0).pressure;
            let changes: [Pack; 5] = std::array::from_fn(|unknown| {
                Pack([0.0, 0.0, 0.0, hoop * (pressure(last) - pressure(unknown)), 0.0, 0.0, 0.0, 0.0])
            });
            visit(cell - region.cells.start, changes.each_ref());
        }
    }
}

struct Differences<'a, const D: usize> {
    sides: &'a [Vec<Pack>],
    operator: &'a Operator,
    faces: &'a Faces,
    visit: &'a mut dyn FnMut(usize, usize, [&Pack; 5]),
}

impl<const D: usize> Kernel for Differences<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sides, operator, faces, visit } = self;
        let (size, count) = (operator.plan.block_size, operator.plan.cell_count);
        let shock_of = |cell: usize| match operator.sums.get(cell / size) {
            Some(sums) if sums.has_shock && cell < count => sums.shocks[cell % size / LANES][cell % LANES],
            _ => 0.0,
        };
        let has_shock = operator.sums.iter().any(|sums| sums.has_shock);
        // The unvaried flows, then those with the left cell varied, then with the right.
        let mut flows = [[Pack::ZERO; LANES]; 11];
        for (pack, ends) in faces.sides.iter().enumerate() {
            let shock = if has_shock { Some(either(look_up(ends, shock_of))) } else { None };
            let base = look_up(ends, |cell| &sides[D + 2][cell]);
            for version in 0..=2 * (D + 2) {
                let mut varied = base;
                if version > 0 {
                    let (end, unknown) = ((version - 1) / (D + 2), (version - 1) % (D + 2));
                    for lane in 0..LANES {
                        varied[end][lane] = &sides[unknown][ends[end][lane] as usize];
                    }
                }
                faces.flows::<V, D>(pack, varied, operator.upwinding(), shock.as_ref(), &mut flows[version]);
                for lane in 0..if version > 0 { LANES } else { 0 } {
                    flows[version][lane] = (V::load(&flows[version][lane]) - V::load(&flows[0][lane])).pack();
                }
            }
            for lane in 0..LANES.min(faces.len() - pack * LANES) {
                for end in 0..2 {
                    visit(
                        pack * LANES + lane,
                        end,
                        std::array::from_fn(|unknown| &flows[1 + end * (D + 2) + unknown][lane]),
                    );
                }
            }
        }
    }
}
