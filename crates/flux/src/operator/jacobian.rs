//! The derivatives of the first-order residual, by differences. They precondition the implicit solver.
//!
//! Only states are varied, and to first order, so this needs no call to the equation of state
//! inside the grid, and is right for any. Diffusion counts as between two cells alone, with the
//! transport properties held fixed.

use super::Operator;
use super::regions::Region;
use crate::Order;
use crate::convection::flow::either;
use crate::convection::riemann::Upwinding;
use crate::diffusion::{passes, record::Local};
use crate::machinery::faces::{Faces, look_up};
use crate::machinery::in_dimension;
use crate::machinery::plan::BLOCK;
use crate::record::{Cell, Conserved, FLOW_UNKNOWNS, Outflow, Side};
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use rayon::prelude::*;

/// The part of the damping of shear that counts in a boundary layer, where it acts on jumps far below first order's.
const FELT_DAMPING: f64 = 0.2;

/// For each of the flow's unknowns in a cell, how a flow changes when it is varied.
pub type Changes<R> = [Conserved<R>; FLOW_UNKNOWNS];

/// How the flows through up to eight faces follow their cells.
#[derive(Default)]
pub struct FaceChanges {
    /// The lanes that are faces.
    pub count: usize,
    /// Of the left and the right cells.
    pub records: [[u32; LANES]; 2],
    /// When the left cells are varied, and when the right ones are.
    pub changes: [Changes<Pack>; 2],
}

/// The solution, and one variation of it for each unknown.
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
    pub fn new(
        operator: &mut Operator,
        cells: &[Cell<Pack>],
        varied: impl Fn(&Cell<Pack>, usize) -> Cell<Pack> + Sync,
    ) -> Self {
        let unknowns = operator.equations.flow_unknowns();
        let version =
            |cell: &Cell<Pack>, unknown: usize| if unknown < unknowns { varied(cell, unknown) } else { *cell };
        let (mut sides, mut values) = (Vec::new(), Vec::new());
        for unknown in 0..=unknowns {
            let side = |pack: usize| Side::of_cell(&version(&cells[pack], unknown)).fields();
            sides.push(records(operator.records.len(), cells.len(), side));
            operator.cell_halo.fill(&*operator.ranks, &mut sides[unknown]);
            if let Some(diffusion) = &mut operator.diffusion {
                let known = diffusion.records().values;
                let value = |pack: usize| {
                    let (cell, local) =
                        (version(&cells[pack], unknown), Local::from_values(Pack::records(&known[pack * LANES..])));
                    let [u, v, w] = cell.velocity();
                    Local { values: [u, v, w, cell.state.temperature], ..local }.value_fields()
                };
                values.push(records(known.len(), cells.len(), value));
                diffusion.value_halo.fill(&*operator.ranks, &mut values[unknown]);
            }
        }

        let (boundaries, upwinding) = (&operator.boundaries, operator.upwinding());
        let flows = boundaries.patches.par_iter().map(|patch| {
            let (cell, mut flows) = (patch.gather(cells), [[Pack::ZERO; LANES]; FLOW_UNKNOWNS + 1]);
            for (unknown, records) in flows.iter_mut().enumerate().take(unknowns + 1) {
                let cell = version(&cell, unknown);
                let mut flow = boundaries.passage(patch, &Side::of_cell(&cell), || cell, upwinding).flow;
                if let Some(values) = values.get(unknown) {
                    flow.add::<3>(&boundaries.two_point_flow(patch, values));
                }
                Pack::scatter(flow.0, records);
            }
            flows
        });
        let boundary_flows = flows.collect();
        Self { sides, values, boundary_flows }
    }

    /// Calls `visit` for all faces that touch a cell of the region.
    pub fn visit_faces(&self, operator: &Operator, region: &Region, visit: &mut dyn FnMut(&FaceChanges)) {
        let (size, has_shock) = (operator.plan.block_size, operator.sums.iter().any(|sums| sums.has_shock));
        let mut found = FaceChanges::default();
        let mut visit_all = |faces: &Faces, record: &dyn Fn(usize) -> usize| {
            for (pack, ends) in faces.sides.iter().enumerate() {
                (found.count, found.records) =
                    (LANES.min(faces.len() - pack * LANES), look_up(ends, |side| record(side) as u32));
                let (versions, out) = (self, &mut found);
                in_dimension!(operator.plan.dimension, D => dispatch(Differences::<D> { versions, operator, faces, pack, has_shock, out }));
                visit(&found);
            }
        };
        for first in region.cells.clone().step_by(size) {
            visit_all(&operator.plan.blocks[first / size].inner, &|side| first + side % BLOCK);
        }
        visit_all(&region.seams, &|record| record);
    }

    /// Calls `visit(cell, changes)` for each boundary face and each source that a cell of the region has.
    pub fn visit_cells(&self, operator: &Operator, region: &Region, mut visit: impl FnMut(usize, &Changes<f64>)) {
        let (boundaries, unknowns) = (&operator.boundaries, operator.equations.flow_unknowns());
        for (patch, flows) in boundaries.patches.iter().zip(&self.boundary_flows) {
            for lane in (0..patch.faces).filter(|&lane| region.cells.contains(&(patch.cells[lane] as usize))) {
                let cell = patch.cells[lane] as usize;
                let change = |unknown: usize| Outflow((flows[unknown][lane] - flows[unknowns][lane]).0).conserved();
                visit(cell, &std::array::from_fn(change));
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
            let changes = std::array::from_fn(|unknown| {
                let mut change = Pack::ZERO;
                Outflow::push_radially(&mut change, hoop * (pressure(unknown) - pressure(unknowns)));
                Outflow(change.0).conserved()
            });
            visit(cell, &changes);
        }
    }
}

/// At least `count` records. The first so many `packs` have the `fields`.
fn records(count: usize, packs: usize, fields: impl Fn(usize) -> [Pack; LANES] + Sync) -> Vec<Pack> {
    let of_pack =
        |pack: usize| if pack < packs { Pack::transpose(fields(pack).each_ref()) } else { [Pack::ZERO; LANES] };
    (0..count.div_ceil(LANES)).into_par_iter().with_min_len(64).map(of_pack).collect::<Vec<_>>().into_flattened()
}

/// Fills in the changes of one pack of faces.
struct Differences<'a, const D: usize> {
    versions: &'a Linearisation,
    operator: &'a Operator,
    faces: &'a Faces,
    pack: usize,
    has_shock: bool,
    out: &'a mut FaceChanges,
}

impl<const D: usize> Kernel for Differences<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { versions, operator, faces, pack, has_shock, out: FaceChanges { records, changes, .. } } = self;
        let (size, count) = (operator.plan.block_size, operator.plan.cell_count);
        let shock_of = |cell: usize| match operator.sums.get(cell / size) {
            Some(sums) if sums.has_shock && cell < count => sums.shocks[cell % size / LANES][cell % LANES],
            _ => 0.0,
        };
        let shock = if has_shock { Some(either(look_up(records, shock_of))) } else { None };
        let is_layered = operator.equations.is_viscous() && operator.scheme.order == Order::Second;
        let upwinding = Upwinding { damping: if is_layered { FELT_DAMPING } else { 1.0 }, ..operator.upwinding() };
        let (unvaried, mut base) = (D + 2, Conserved::from_fields([V::zero(); LANES]));
        for turn in 0..=2 * unvaried {
            // The unvaried flow is first.
            let (varied, mut of_ends) =
                (turn.checked_sub(1).map(|turn| (turn / unvaried, turn % unvaried)), [unvaried; 2]);
            if let Some((end, unknown)) = varied {
                of_ends[end] = unknown;
            }
            let left = Side::from_fields(V::gather(&versions.sides[of_ends[0]], &records[0]));
            let right = Side::from_fields(V::gather(&versions.sides[of_ends[1]], &records[1]));
            let mut flow = faces.flow::<V, D>(pack, [&left, &right], upwinding, shock.as_ref());
            if !versions.values.is_empty() {
                let left = Local::from_values(V::gather(&versions.values[of_ends[0]], &records[0]));
                let right = Local::from_values(V::gather(&versions.values[of_ends[1]], &records[1]));
                flow.add::<D>(&passes::flow::<V, D>(faces, pack, &left, &right).conserved());
            }
            match varied {
                None => base = flow.conserved(),
                Some((end, unknown)) => {
                    let change = flow.conserved().combined::<D>(V::splat(1.0), V::splat(-1.0), &base);
                    changes[end][unknown] = Conserved::from_fields(V::pack_all(change.fields()));
                }
            }
        }
    }
}
