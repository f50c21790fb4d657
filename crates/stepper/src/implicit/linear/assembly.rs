//! The first-order Jacobians of the mean flow and of each scalar, in acoustic units.

use super::block::{Block, add};
use super::graph::Graph;
use super::multigrid::{CellScalings, PhaseScaling};
use crate::flow::Flow;
use crate::flow::account::swept;
use crate::flow::scaling::{Scales, Units};
use crate::parameters::Parameters;
use phivol_flux::residual::{Cell, Conserved, FLOW_UNKNOWNS, FaceChanges, FirstOrderJacobian, RecordOwners, Region};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use phivol_thermo::delay::Amounts;
use rayon::prelude::*;
use std::ops::Range;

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
        let (flow_unknowns, of_phase) = (flow.equations().flow_unknowns(), phase_scalings(flow));
        Self { shifts, scales, sizes, per_step, flow_unknowns, of_phase, dampings }
    }
}

fn phase_scalings(flow: &Flow) -> Vec<PhaseScaling> {
    let (places, scaling) = (flow.equations().phase_scalars(), flow.scaling());
    let of_pack = |pack: usize| {
        let cell = &flow.solution.cells[pack];
        let own = Units::of(cell, scaling);
        let per_amount = own.scalar_amount(swept(&own, &flow.operator.measures()[pack])).recip();
        let units: Amounts = std::array::from_fn(|i| flow.scalar_unit(pack, places.start + i.min(places.len() - 1)));
        let per_step = units[0] / flow.fraction_step(pack);
        (0..LANES).map(move |lane| PhaseScaling {
            per_amount: per_amount[lane],
            units: units.map(|unit| unit[lane]),
            per_step: per_step[lane] as f32,
        })
    };
    (0..flow.conversions.len()).into_par_iter().flat_map_iter(of_pack).collect()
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
    pub fn block(&mut self, row: usize, column: u32) -> &mut Block<N> {
        let offset = self.graph.span(self.region.cells.start..self.region.cells.start).start;
        &mut self.blocks[self.graph.entry(row, column) - offset]
    }

    /// Adds the mean flow's rows. Each is scaled to its cell's acoustic units, since in conserved variables a slow
    /// flow's equations would cancel beyond single precision. `diagonal(cell, unknown)` is the pseudo-time diagonal.
    pub fn add_flow<const M: usize>(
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
            for (j, (column, change)) in self.block(cell, cell as u32).iter_mut().zip(changes).enumerate().take(M + 1) {
                let measured = Scales(scales[cell].0).measure(change);
                let measured = std::array::from_fn(|i| if i < M { measured[i] as f32 } else { 0.0 });
                add(column, scalings.per_step::<M>(cell, j), &measured);
            }
        });
        jacobian.visit_faces(flow.evaluation(), region, &mut |faces| {
            dispatch(FaceAssembly::<N, M> { rows: self, faces, scalings });
            if N > M {
                self.add_carried_phase::<M>(flow, faces, scalings);
            }
        });
    }

    /// Adds what a change of the mass fluxes through some `faces` does to the delayed phase that they bring in.
    fn add_carried_phase<const M: usize>(&mut self, flow: &Flow, faces: &FaceChanges, scalings: &CellScalings) {
        let first = flow.equations().phase_scalars().start;
        let amount = |cell: usize, i: usize| flow.solution.scalars.of_pack(cell / LANES)[first + i][cell % LANES];
        for lane in 0..faces.count {
            let [Some(left), Some(right)] = faces.records.map(|records| self.owners.cell(records[lane])) else {
                continue;
            };
            let (cell, upwind, sense) = if faces.masses[lane] > 0.0 { (right, left, 1.0) } else { (left, right, -1.0) };
            let (cell, upwind) = (cell as usize, upwind as usize);
            if !self.region.cells.contains(&cell) || faces.records[usize::from(sense > 0.0)][lane] as usize != cell {
                continue;
            }
            let PhaseScaling { per_amount, units, .. } = scalings.of_phase[cell];
            let lacks: [f64; N] = std::array::from_fn(|i| {
                i.checked_sub(M).map_or(0.0, |i| sense * (amount(cell, i) - amount(upwind, i)) * per_amount / units[i])
            });
            for (changes, other) in faces.changes.iter().zip([left, right]) {
                let block = self.block(cell, other);
                for j in 0..=M {
                    let mass = changes[j].mass[lane] * f64::from(scalings.per_step::<M>(other as usize, j));
                    (M..N).for_each(|i| block[j][i] += (lacks[i] * mass) as f32);
                }
            }
        }
    }

    /// Adds the rows of the `set` of scalars that has this index and begins with the scalar `first`. Each scalar keeps to its
    /// place on the blocks' diagonals.
    pub fn add_scalars(&mut self, flow: &Flow, (set, first): (usize, usize), aspect_ratios: &[Pack], cfl: f64) {
        let cells = self.region.cells.clone();
        let mut own = Vec::with_capacity(cells.len().next_multiple_of(LANES));
        dispatch(ScalarDiagonals {
            flow,
            first,
            packs: cells.start / LANES..cells.end.div_ceil(LANES),
            aspect_ratios,
            cfl,
            rows: &mut own,
        });
        let scales = |cell: usize| &flow.response.scales.of_pack(cell / LANES)[first..first + N];
        flow.evaluation().visit_scalar_couplings(
            set,
            (cells.clone(), true),
            #[inline(always)]
            |cell, other, coefficients| {
                let row: &mut ScalarRow<N> = &mut own[cell - cells.start];
                (0..N).for_each(|i| row.diagonal[i] += coefficients[i] * row.per_amount);
                if let Some(other) = other.and_then(|record| self.owners.cell(record as u32)) {
                    let (block, scales) = (self.block(cell, other), scales(other as usize));
                    for i in 0..N {
                        block[i][i] -= (coefficients[i] * row.per_unit[i] * scales[i][other as usize % LANES]) as f32;
                    }
                }
            },
        );
        for (cell, row) in cells.zip(own) {
            let block = self.block(cell, cell as u32);
            (0..N).for_each(|i| block[i][i] += row.diagonal[i] as f32);
        }
    }
}

/// What the rows of a cell's scalars have of their own.
struct ScalarRow<const N: usize> {
    /// The inverse of the mass flux that scales the residuals. `per_unit` is that over each scalar's scale.
    per_amount: f64,
    per_unit: [f64; N],
    diagonal: [f64; N],
}

/// The kernel that begins the rows of some packs, with their sources' stiffness and the pseudo-time term.
struct ScalarDiagonals<'a, const N: usize> {
    flow: &'a Flow,
    first: usize,
    packs: Range<usize>,
    aspect_ratios: &'a [Pack],
    cfl: f64,
    rows: &'a mut Vec<ScalarRow<N>>,
}

impl<const N: usize> Kernel for ScalarDiagonals<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (Self { flow, first, packs, aspect_ratios, cfl, rows }, mut fields) = (self, [[Pack::ZERO; 2]; N]);
        let scaling = flow.scaling();
        for pack in packs {
            let (cell, measures) = (Cell::<V>::load(&flow.solution.cells[pack]), &flow.operator.measures()[pack]);
            let units = Units::of(&cell, scaling);
            let per_amount = units.scalar_amount(swept(&units, measures)).recip();
            let (mass, of_time) = (
                cell.state.density * V::load(&measures.volume),
                units.scalar_diagonal() / (V::load(&aspect_ratios[pack]) * cfl),
            );
            for i in 0..N {
                let stiffness = V::load(&flow.response.stiffness.of_pack(pack)[first + i]);
                let scale = V::load(&flow.response.scales.of_pack(pack)[first + i]);
                fields[i] = V::pack_all([per_amount / scale, stiffness * mass * per_amount + of_time]);
            }
            let per_amount = per_amount.pack();
            rows.extend((0..LANES).map(|lane| ScalarRow {
                per_amount: per_amount[lane],
                per_unit: std::array::from_fn(|i| fields[i][0][lane]),
                diagonal: std::array::from_fn(|i| fields[i][1][lane]),
            }));
        }
    }
}

/// The kernel that adds eight faces' flux derivatives to their left cells' rows, and subtracts them from the right's.
struct FaceAssembly<'a, 'b, const N: usize, const M: usize> {
    rows: &'a mut Rows<'b, N>,
    faces: &'a FaceChanges,
    scalings: &'a CellScalings,
}

impl<const N: usize, const M: usize> Kernel for FaceAssembly<'_, '_, N, M> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { rows, faces: FaceChanges { count, records, changes, .. }, scalings } = self;
        let (cells, mut columns) = (rows.region.cells.clone(), [[Pack::ZERO; LANES]; N]);
        for side in 0..2 {
            let own = records[side]
                .map(|record| if cells.contains(&(record as usize)) { record } else { cells.start as u32 });
            let (scales, sign) = (Scales(V::gather(&scalings.scales, &own)), [1.0, -1.0][side]);
            for end in 0..2 {
                for (column, change) in columns.iter_mut().zip(&changes[end][..=M]) {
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
                    for j in 0..N.min(M + 1) {
                        let factor = sign * scalings.per_step::<M>(other as usize, j);
                        for i in 0..M {
                            block[j][i] += factor * columns[j][lane][i] as f32;
                        }
                    }
                }
            }
        }
    }
}
