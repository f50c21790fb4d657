//! The first-order Jacobians of the mean flow and of each scalar, in acoustic units.

use super::block::{Block, add};
use super::graph::Graph;
use super::multigrid::CellScalings;
use crate::flow::Flow;
use crate::flow::account::swept;
use crate::flow::scaling::{Scales, Units};
use crate::parameters::Parameters;
use phivol_flux::residual::{Conserved, FLOW_UNKNOWNS, FaceChanges, FirstOrderJacobian, RecordOwners, Region};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use rayon::prelude::*;

impl CellScalings {
    pub fn of(flow: &Flow, graph: &Graph, aspect_ratios: &[Pack]) -> Self {
        let (cells, scaling, parameters) = (&flow.solution.cells[..], flow.scaling(), flow.parameters);
        let (mut scales, mut sizes) = (vec![Pack::ZERO; cells.len() * LANES], vec![[0.0; 3]; cells.len() * LANES]);
        let mut per_step = sizes.clone();
        let outputs = (scales.par_chunks_mut(LANES), sizes.par_chunks_mut(LANES), per_step.par_chunks_mut(LANES));
        let packs = (outputs, cells, flow.operator.measures()).into_par_iter().with_min_len(64);
        packs.for_each(|((scales, sizes, per_step), cell, measures)| {
            let units = Units::of(cell, scaling);
            Pack::scatter(units.scales(swept(&units, measures)).0, scales);
            let steps = units.difference_steps(cell.state.pressure, scaling.heat_weight, parameters.jacobian_step);
            for (cells, of_pack) in [(sizes, units.sizes()), (per_step, steps.map(Real::recip))] {
                (0..LANES).for_each(|lane| cells[lane] = of_pack.map(|size| size[lane] as f32));
            }
        });
        let pressure = |cell: usize| cells[cell / LANES].state.pressure[cell % LANES];
        let damping = |cell: usize| {
            let jump = |&other: &u32| {
                let stiffness = sizes[cell][0].min(sizes[other as usize][0]);
                (pressure(other as usize) - pressure(cell)).abs() / f64::from(stiffness)
            };
            let jump = graph.row(cell).iter().map(jump).fold(0.0, f64::max);
            ((jump / parameters.shock_jump - 1.0).clamp(0.0, 1.0) * parameters.shock_damping * jump.max(1.0)) as f32
        };
        let dampings: Vec<f32> = (0..graph.len()).into_par_iter().with_min_len(1024).map(damping).collect();
        let mut shifts = shifts(graph, &dampings, parameters);
        if flow.equations().dimension == 3 {
            // These have at most four neighbours: tetrahedra, and a few other cells on boundaries.
            for cell in (0..graph.len()).filter(|&cell| graph.row(cell).len() <= 5) {
                let ratio = aspect_ratios[cell / LANES][cell % LANES] as f32;
                shifts[cell] = shifts[cell].max(parameters.tetrahedron_shift / ratio);
            }
        }
        Self { shifts, scales, sizes, per_step, dampings }
    }
}

/// Returns each cell's pivot shift, which is zero except in and around the damped cells of a shock.
fn shifts(graph: &Graph, dampings: &[f32], parameters: &Parameters) -> Vec<f32> {
    let mut shifts = vec![0.0; graph.len()];
    let mut front: Vec<usize> = (0..graph.len()).filter(|&cell| dampings[cell] > 0.0).collect();
    for _ in 0..parameters.shifted_layers {
        let around = front.iter().flat_map(|&cell| graph.row(cell)).map(|&cell| cell as usize);
        front = around.filter(|&cell| std::mem::replace(&mut shifts[cell], parameters.pivot_shift) == 0.0).collect();
    }
    shifts
}

/// A region's rows of a matrix.
pub(super) struct Rows<'a, const N: usize> {
    pub region: &'a Region,
    pub graph: &'a Graph,
    pub owners: &'a RecordOwners,
    pub blocks: &'a mut [Block<N>],
}

impl<const N: usize> Rows<'_, N> {
    #[inline(always)]
    fn block(&mut self, row: usize, column: u32) -> &mut Block<N> {
        let offset = self.graph.span(self.region.cells.start..self.region.cells.start).start;
        &mut self.blocks[self.graph.entry(row, column) - offset]
    }

    /// Adds the mean flow's rows. Each is scaled to its cell's acoustic units, since in conserved variables a slow
    /// flow's equations would cancel beyond single precision. `diagonal(cell, unknown)` is the pseudo-time diagonal.
    pub fn add_flow(
        &mut self,
        flow: &Flow,
        jacobian: &FirstOrderJacobian,
        scalings: &CellScalings,
        diagonal: impl Fn(usize, usize) -> f32,
    ) {
        let (region, scales) = (self.region, &scalings.scales[..]);
        for cell in region.cells.clone() {
            let block = self.block(cell, cell as u32);
            (0..N).for_each(|i| block[i][i] = diagonal(cell, i));
        }
        jacobian.visit_cells(flow.evaluation(), region, |cell, changes| {
            for (j, (column, change)) in self.block(cell, cell as u32).iter_mut().zip(changes).enumerate() {
                let measured = Scales(scales[cell].0).measure(change);
                add(column, scalings.per_step[cell][j.min(2)], &std::array::from_fn(|i| measured[i] as f32));
            }
        });
        jacobian.visit_faces(flow.evaluation(), region, &mut |faces| {
            dispatch(FaceAssembly { rows: self, faces, scalings })
        });
    }
}

impl Rows<'_, 1> {
    /// Adds the rows of one `scalar`. `diagonal(pack)` is the pseudo-time diagonal.
    pub fn add_scalar(&mut self, flow: &Flow, scalar: usize, diagonal: &(dyn Fn(usize) -> Pack + Sync)) {
        let cells = self.region.cells.clone();
        let packs = cells.start / LANES..cells.end.div_ceil(LANES);
        let (mut per_amount, mut diagonals) = (Vec::new(), Vec::new());
        for pack in packs {
            let (inverse, mass) = (
                flow.scalar_amount(pack).recip(),
                flow.solution.cells[pack].state.density * flow.operator.measures()[pack].volume,
            );
            per_amount.extend(inverse.0);
            diagonals.extend((flow.response.stiffness.of_pack(pack)[scalar] * mass * inverse + diagonal(pack)).0);
        }
        let scale = |cell: usize| flow.response.scales.of_pack(cell / LANES)[scalar][cell % LANES];
        flow.evaluation().visit_scalar_couplings(scalar, cells.clone(), |cell, other, coefficient| {
            let coefficient = coefficient * per_amount[cell - cells.start];
            diagonals[cell - cells.start] += coefficient;
            if let Some(other) = other.and_then(|record| self.owners.cell(record as u32)) {
                self.block(cell, other)[0][0] -= (coefficient * scale(other as usize) / scale(cell)) as f32;
            }
        });
        cells.zip(diagonals).for_each(|(cell, own)| self.block(cell, cell as u32)[0][0] += own as f32);
    }
}

/// The kernel that adds eight faces' flux derivatives to their left cells' rows, and subtracts them from the right's.
struct FaceAssembly<'a, 'b, const N: usize> {
    rows: &'a mut Rows<'b, N>,
    faces: &'a FaceChanges,
    scalings: &'a CellScalings,
}

impl<const N: usize> Kernel for FaceAssembly<'_, '_, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { rows, faces: FaceChanges { count, records, changes }, scalings } = self;
        let (cells, mut columns) = (rows.region.cells.clone(), [[Pack::ZERO; LANES]; N]);
        for side in 0..2 {
            let own = records[side]
                .map(|record| if cells.contains(&(record as usize)) { record } else { cells.start as u32 });
            let (scales, sign) = (Scales(V::gather(&scalings.scales, &own)), [1.0, -1.0][side]);
            for end in 0..2 {
                for (column, change) in columns.iter_mut().zip(&changes[end]) {
                    let (mass, energy) = (V::load(&change.mass), V::load(&change.energy));
                    let mut fields = [V::zero(); LANES];
                    fields[..FLOW_UNKNOWNS].copy_from_slice(&scales.measure(&Conserved {
                        mass,
                        energy,
                        momentum: V::load_all(&change.momentum),
                    }));
                    V::scatter(fields, column);
                }
                for lane in (0..*count).filter(|&lane| own[lane] == records[side][lane]) {
                    let Some(other) = rows.owners.cell(records[end][lane]) else { continue };
                    let block = rows.block(own[lane] as usize, other);
                    for j in 0..N {
                        let factor = sign * scalings.per_step[other as usize][j.min(2)];
                        for i in 0..N {
                            block[j][i] += factor * columns[j][lane][i] as f32;
                        }
                    }
                }
            }
        }
    }
}
