//! The derivatives of the first-order residual, by differences. They precondition the implicit solver.
//!
//! Only states are varied, and to first order, so this needs no call to the equation of state
//! inside the grid, and is right for any. Diffusion counts as between two cells alone, with the
//! transport properties held fixed.

use super::Operator;
use crate::convection::flow::either;
use crate::convection::riemann::Upwinding;
use crate::diffusion::{passes::TwoPoint, record::Local};
use crate::machinery::faces::{Faces, look_up, record_index, region_size};
use crate::machinery::in_dimension;
use crate::record::{Cell, FLOW_UNKNOWNS, Outflow, Side};
use crate::{Equations, Order};
use phivol_mesh::Grid;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

/// The part of the damping of shear that counts in a boundary layer, where it acts on jumps far below first order's.
const FELT_DAMPING: f64 = 0.2;

/// For each of the flow's unknowns in a cell, how a flow changes when it is varied.
pub type Changes<'a> = &'a [Outflow<f64>];

/// A run of cells, with every face that touches one of them.
pub struct Region {
    /// In the grid's order.
    pub cells: Range<usize>,
    faces: Faces,
    /// For each ghost that is the periodic image of one of its cells: the ghost's record, and that cell's place in it.
    images: HashMap<u32, usize>,
}

impl Region {
    /// Splits the cells of a `rank`'s grid into runs of one size.
    pub fn split(grid: &Grid, equations: &Equations, rank: usize) -> Vec<Self> {
        let (count, size) = (grid.cell_count(), region_size(grid));
        let starts = (0..count).step_by(size);
        let mut regions: Vec<Self> = starts
            .map(|start| Self {
                cells: start..count.min(start + size),
                faces: Faces::default(),
                images: HashMap::new(),
            })
            .collect();
        for face in &grid.faces {
            let [left, right] = face.cells.map(|cell| ((cell as usize) < count).then_some(cell as usize / size));
            for region in [left, right.filter(|_| right != left)].into_iter().flatten() {
                regions[region].faces.push(face.cells.map(|cell| record_index(cell, count)), face, grid, equations);
            }
        }
        for route in grid.halo.cells.iter().filter(|route| route.rank == rank) {
            for (&cell, ghost) in route.send.iter().zip(&route.receive) {
                regions[cell as usize / size].images.insert(record_index(ghost.index, count), cell as usize % size);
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

    /// The place in the region of the cell that a record shows, or whose periodic image it shows.
    pub(super) fn place(&self, record: usize) -> Option<usize> {
        let inside = self.cells.contains(&record).then(|| record - self.cells.start);
        inside.or_else(|| self.images.get(&(record as u32)).copied())
    }

    /// For each face in turn: its [`pair`](Self::pair), whose outflows it changes, and the cells that it
    /// depends on. Across a periodic boundary those differ.
    pub fn couplings(&self) -> impl Iterator<Item = [[Option<usize>; 2]; 2]> {
        (0..self.faces.len()).map(|face| {
            let (pair, records) = (self.pair(face), self.faces.sides[face / LANES].map(|ends| ends[face % LANES]));
            [pair, records.map(|record| self.place(record as usize))]
        })
    }
}

/// The solution, and one variation of it for each unknown.
#[derive(Default)]
pub struct Linearisation {
    /// For each of the flow's unknowns, the side record of each cell and ghost. The unvaried ones are last.
    sides: Vec<Vec<Pack>>,
    /// The same versions of their values, in a viscous flow.
    values: Vec<Vec<Pack>>,
    /// The same versions of the flow through each boundary patch.
    boundary_flows: Vec<[[Pack; LANES]; FLOW_UNKNOWNS + 1]>,
}

impl Linearisation {
    /// `varied(cells, unknown)` changes one of the flow's unknowns of eight cells a little.
    /// The operator's last evaluation must be of the `cells`.
    pub fn update(
        &mut self,
        operator: &mut Operator,
        cells: &[Cell<Pack>],
        varied: impl Fn(&Cell<Pack>, usize) -> Cell<Pack> + Sync,
    ) {
        let unknowns = operator.equations.flow_unknowns();
        let version =
            |cell: &Cell<Pack>, unknown: usize| if unknown < unknowns { varied(cell, unknown) } else { *cell };
        self.sides.resize(unknowns + 1, Vec::new());
        for (unknown, sides) in self.sides.iter_mut().enumerate() {
            sides.resize(operator.records.len(), Pack::ZERO);
            sides.par_chunks_mut(LANES).zip(cells).with_min_len(64).for_each(|(records, cell)| {
                Pack::scatter(Side::of_cell(&version(cell, unknown)).fields(), records);
            });
            operator.cell_halo.fill(&*operator.ranks, sides);
        }

        if let Some(diffusion) = &mut operator.diffusion {
            self.values.resize(unknowns + 1, Vec::new());
            for (unknown, values) in self.values.iter_mut().enumerate() {
                diffusion.records().values.clone_into(values);
                values.par_chunks_mut(LANES).zip(cells).with_min_len(64).for_each(|(records, cell)| {
                    let (cell, local) = (version(cell, unknown), Local::from_values(Pack::records(records)));
                    let [u, v, w] = cell.velocity();
                    Pack::scatter(Local { values: [u, v, w, cell.state.temperature], ..local }.value_fields(), records);
                });
                diffusion.value_halo.fill(&*operator.ranks, values);
            }
        }

        let (boundaries, upwinding) = (&operator.boundaries, operator.upwinding());
        let flows = boundaries.patches.par_iter().map(|patch| {
            let (cell, mut flows) = (patch.gather(cells), [[Pack::ZERO; LANES]; FLOW_UNKNOWNS + 1]);
            for (unknown, records) in flows.iter_mut().enumerate().take(unknowns + 1) {
                let cell = version(&cell, unknown);
                let mut flow = boundaries.passage(patch, &Side::of_cell(&cell), || cell, upwinding).flow;
                if let Some(values) = self.values.get(unknown) {
                    flow.add::<3>(&boundaries.two_point_flow(patch, values));
                }
                Pack::scatter(flow.0, records);
            }
            flows
        });
        flows.collect_into_vec(&mut self.boundary_flows);
    }

    /// Calls `visit(face, end, changes)` for both ends of each face, with the changes of the face's flow
    /// when that end's cell is varied.
    pub fn visit_faces(&self, operator: &Operator, region: &Region, visit: &mut dyn FnMut(usize, usize, Changes)) {
        let (faces, unknowns) = (&region.faces, operator.equations.flow_unknowns());
        let has_shock = operator.sums.iter().any(|sums| sums.has_shock);
        let mut flows = [[Pack::ZERO; LANES]; VERSIONS];
        for pack in 0..faces.sides.len() {
            let (sides, flows) = (&self.sides[..], &mut flows);
            in_dimension!(operator.plan.dimension, D => dispatch(Versions::<D> { sides, operator, faces, pack, has_shock, flows }));
            for (version, flows) in
                flows.iter_mut().enumerate().take(if self.values.is_empty() { 0 } else { 1 + 2 * unknowns })
            {
                let mut values = [&self.values[unknowns][..]; 2];
                if let Some(varied) = version.checked_sub(1) {
                    values[varied / unknowns] = &self.values[varied % unknowns];
                }
                dispatch(TwoPoint { faces, pack, values, flows, dimension: operator.plan.dimension });
            }
            for lane in 0..LANES.min(faces.len() - pack * LANES) {
                for end in 0..2 {
                    let varied = &flows[1 + end * unknowns..][..unknowns];
                    visit(pack * LANES + lane, end, &changes(&flows[0], varied, lane)[..unknowns]);
                }
            }
        }
    }

    /// Calls `visit(cell, changes)` for each boundary face and each source that a cell of the region has.
    pub fn visit_cells(&self, operator: &Operator, region: &Region, mut visit: impl FnMut(usize, Changes)) {
        let (boundaries, unknowns) = (&operator.boundaries, operator.equations.flow_unknowns());
        for (patch, flows) in boundaries.patches.iter().zip(&self.boundary_flows) {
            for lane in (0..patch.faces).filter(|&lane| region.cells.contains(&(patch.cells[lane] as usize))) {
                let cell = patch.cells[lane] as usize;
                visit(cell - region.cells.start, &changes(&flows[unknowns], &flows[..unknowns], lane)[..unknowns]);
            }
        }
        let size = operator.plan.block_size;
        for cell in region.cells.clone() {
            let Some(hoop) = operator.plan.blocks[cell / size].hoops.get(cell % size) else { break };
            let pressure = |version: usize| {
                let stress = self.values.get(version.min(unknowns)).map_or(0.0, |values| {
                    Local::from_values(values[cell].0).revolved(operator.centroids[cell].y).hoop_stress()
                });
                Side::from_fields(self.sides[version.min(unknowns)][cell].0).pressure - stress
            };
            let changes: [Outflow<f64>; FLOW_UNKNOWNS] = std::array::from_fn(|unknown| {
                let mut change = Pack::ZERO;
                Outflow::push_radially(&mut change, hoop * (pressure(unknown) - pressure(unknowns)));
                Outflow(change.0)
            });
            visit(cell - region.cells.start, &changes[..unknowns]);
        }
    }
}

/// At one face.
#[inline]
fn changes(base: &[Pack; LANES], varied: &[[Pack; LANES]], lane: usize) -> [Outflow<f64>; FLOW_UNKNOWNS] {
    let mut changes = [Outflow([0.0; LANES]); FLOW_UNKNOWNS];
    changes.iter_mut().zip(varied).for_each(|(change, flows)| change.0 = (flows[lane] - base[lane]).0);
    changes
}

/// The unvaried flows through eight faces, then those with the left cell varied, then with the right.
const VERSIONS: usize = 1 + 2 * FLOW_UNKNOWNS;

struct Versions<'a, const D: usize> {
    sides: &'a [Vec<Pack>],
    operator: &'a Operator,
    faces: &'a Faces,
    pack: usize,
    has_shock: bool,
    flows: &'a mut [[Pack; LANES]; VERSIONS],
}

impl<const D: usize> Kernel for Versions<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sides, operator, faces, pack, has_shock, flows } = self;
        let (size, count, ends) = (operator.plan.block_size, operator.plan.cell_count, &faces.sides[pack]);
        let shock_of = |cell: usize| match operator.sums.get(cell / size) {
            Some(sums) if sums.has_shock && cell < count => sums.shocks[cell % size / LANES][cell % LANES],
            _ => 0.0,
        };
        let shock = if has_shock { Some(either(look_up(ends, shock_of))) } else { None };
        let is_layered = operator.equations.is_viscous() && operator.scheme.order == Order::Second;
        let upwinding = Upwinding { damping: if is_layered { FELT_DAMPING } else { 1.0 }, ..operator.upwinding() };
        let base = look_up(ends, |cell| &sides[D + 2][cell]);
        for version in 0..=2 * (D + 2) {
            let mut varied = base;
            if version > 0 {
                let (end, unknown) = ((version - 1) / (D + 2), (version - 1) % (D + 2));
                for lane in 0..LANES {
                    varied[end][lane] = &sides[unknown][ends[end][lane] as usize];
                }
            }
            faces.flows::<V, D>(pack, varied, upwinding, shock.as_ref(), &mut flows[version]);
        }
    }
}
