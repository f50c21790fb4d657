//! The linear algebra of the steady solver: GMRES, and a multigrid with ILU smoothers that preconditions it.

mod assembly;
mod block;
mod delayed;
mod graph;
mod ilu;
pub(super) mod krylov;
mod level;
mod multigrid;
mod pattern;
#[cfg(test)]
mod tests;

use crate::flow::Flow;
use crate::flow::scaling::Units;
use crate::parameters::Parameters;
use assembly::Rows;
use graph::Graph;
use krylov::{Narrow, narrow};
use level::{Level, Sparsity};
use multigrid::{CellScalings, Coarse};
use phivol_flux::Equations;
use phivol_flux::residual::{FirstOrderJacobian, RecordOwners, Region, scalar_sets};
use phivol_mesh::Grid;
use phivol_simd::{LANES, Pack};
use rayon::prelude::*;
use std::ops::Range;

/// An approximate inverse of the Jacobian, of any block size. Vectors have `stride` entries for each pack of cells.
pub(super) trait Preconditioner: Send + Sync {
    /// Assembles and factorises the mean flow's matrix. `diagonal` is the pseudo-time diagonal, as a vector.
    fn factorise_flow(
        &mut self,
        flow: &Flow,
        jacobian: &FirstOrderJacobian,
        diagonal: &[Narrow],
        aspect_ratios: &[Pack],
    );
    /// Assembles and factorises the scalars' matrices, with the pseudo-time term of this `cfl` number.
    fn factorise_scalars(&mut self, flow: &Flow, aspect_ratios: &[Pack], cfl: f64);
    /// Chooses whether the next factorisation has its coarse levels. At first it has.
    fn keep_coarse_levels(&mut self, are_kept: bool);
    fn has_coarse_levels(&self) -> bool;
    /// Solves the mean flow's equations approximately. They have the first entries of each stride, and a delayed phase's the last.
    fn solve_flow(&mut self, right: &[Narrow], solution: &mut [Narrow], stride: usize, uses_coarse_levels: bool);
    /// Solves the other scalars' equations approximately.
    fn solve_scalars(&mut self, right: &[Narrow], solution: &mut [Narrow], stride: usize);
}

/// Creates the multigrid preconditioner. `groupings` has the parent of each cell on each level, from fine to coarse.
pub(super) fn preconditioner(
    grid: &Grid,
    groupings: &[&[u32]],
    equations: &Equations,
    rank: usize,
    parameters: &'static Parameters,
) -> Box<dyn Preconditioner> {
    // Fill saves a fifth of the iterations. In 3D it would take half of all memory.
    let fill = (equations.dimension == 2).into();
    let layout = Layout { grid, groupings, equations, rank, fill };
    match (equations.components(), equations.phase_scalars().len()) {
        (1, 0) => Box::new(Multigrid::<3, 3>::new(layout, parameters)),
        (2, 0) => Box::new(Multigrid::<4, 4>::new(layout, parameters)),
        (_, 0) => Box::new(Multigrid::<5, 5>::new(layout, parameters)),
        (1, 1) => Box::new(Multigrid::<4, 3>::new(layout, parameters)),
        (2, 1) => Box::new(Multigrid::<5, 4>::new(layout, parameters)),
        (_, 1) => Box::new(Multigrid::<6, 5>::new(layout, parameters)),
        (1, _) => Box::new(Multigrid::<7, 3>::new(layout, parameters)),
        (2, _) => Box::new(Multigrid::<8, 4>::new(layout, parameters)),
        (_, _) => Box::new(Multigrid::<9, 5>::new(layout, parameters)),
    }
}

/// What decides the pattern of the matrices.
struct Layout<'a> {
    grid: &'a Grid,
    groupings: &'a [&'a [u32]],
    equations: &'a Equations,
    rank: usize,
    /// The ILU's level of fill.
    fill: u8,
}

/// The preconditioner for blocks of `N` unknowns: the mean flow's `M`, and then those of a delayed phase.
struct Multigrid<const N: usize, const M: usize> {
    parameters: &'static Parameters,
    regions: Vec<Region>,
    owners: RecordOwners,
    sparsity: Sparsity,
    of_flow: Level<N>,
    coarser: Vec<Coarse<N>>,
    has_coarse_levels: bool,
    /// The indices of the scalars in each set, and its linear system.
    of_scalars: Vec<(Range<usize>, ScalarSystem)>,
    scalars: usize,
    /// The multiple of a delayed phase's residual that each pack's pressure has in a vector, and lacks in the matrix.
    displacements: Vec<Narrow>,
}

/// The linear system of one scalar, or of two side by side, which share the work on indices. It has no coarse levels.
enum ScalarSystem {
    One(Level<1>),
    Two(Level<2>),
}

/// Evaluates an expression with the `level` of a [`ScalarSystem`].
macro_rules! with_level {
    ($system:expr, $level:ident => $work:expr) => {
        match $system {
            ScalarSystem::One($level) => $work,
            ScalarSystem::Two($level) => $work,
        }
    };
}

impl ScalarSystem {
    fn of(scalars: usize) -> Self {
        if scalars == 1 { Self::One(Level::default()) } else { Self::Two(Level::default()) }
    }
}

impl<const N: usize, const M: usize> Multigrid<N, M> {
    fn new(Layout { grid, groupings, equations, rank, fill }: Layout, parameters: &'static Parameters) -> Self {
        let (regions, owners) = (Region::split(grid, equations), RecordOwners::new(grid, rank));
        let graph = Graph::of_matrix(grid.cell_count(), owners.couplings(grid));
        let sparsity = Sparsity::new(graph, regions.first().map_or(1, |region| region.cells.len()), fill);
        Self {
            coarser: Coarse::all(&sparsity, groupings, fill),
            of_scalars: scalar_sets(equations)
                .into_iter()
                .filter(|set| set.start < equations.phase_scalars().start)
                .map(|set| (set.clone(), ScalarSystem::of(set.len())))
                .collect(),
            of_flow: Level::default(),
            has_coarse_levels: !groupings.is_empty(),
            parameters,
            regions,
            owners,
            sparsity,
            scalars: equations.scalars.len(),
            displacements: Vec::new(),
        }
    }
}

impl<const N: usize, const M: usize> Preconditioner for Multigrid<N, M> {
    fn factorise_flow(
        &mut self,
        flow: &Flow,
        jacobian: &FirstOrderJacobian,
        diagonal: &[Narrow],
        aspect_ratios: &[Pack],
    ) {
        let (Self { regions, owners, sparsity, of_flow, coarser, has_coarse_levels, displacements, .. }, stride) =
            (self, flow.unknowns());
        let scalings = &CellScalings::of(flow, &sparsity.graph, aspect_ratios);
        let of_pack =
            |pack: usize| narrow(flow.displacement(pack, &Units::of(&flow.solution.cells[pack], flow.scaling())));
        *displacements = (0..flow.conversions.len()).map(of_pack).collect();
        of_flow.assemble(sparsity, &scalings.shifts, |region, blocks| {
            let diagonal =
                |cell: usize, i: usize| diagonal[cell / LANES * stride + place::<N, M>(i, stride)][cell % LANES];
            let mut rows = Rows { region: &regions[region], graph: &sparsity.graph, owners, blocks };
            rows.add_flow::<M>(flow, jacobian, scalings, diagonal);
            if N > M {
                rows.add_delayed_phase(flow, scalings, |cell| {
                    -displacements[cell / LANES][cell % LANES] * diagonal(cell, M)
                });
            }
        });
        if *has_coarse_levels {
            multigrid::assemble(sparsity, of_flow, coarser, scalings);
        }
    }

    fn factorise_scalars(&mut self, flow: &Flow, aspect_ratios: &[Pack], cfl: f64) {
        let Self { regions, owners, sparsity, of_scalars, .. } = self;
        for (set, (scalars, system)) in of_scalars.iter_mut().enumerate() {
            with_level!(system, level => level.assemble(sparsity, &[], |region, blocks| {
                let mut rows = Rows { region: &regions[region], graph: &sparsity.graph, owners, blocks };
                rows.add_scalars(flow, (set, scalars.start), aspect_ratios, cfl);
            }));
        }
    }

    fn keep_coarse_levels(&mut self, are_kept: bool) {
        self.has_coarse_levels = are_kept && !self.coarser.is_empty();
    }

    fn has_coarse_levels(&self) -> bool {
        self.has_coarse_levels
    }

    fn solve_flow(&mut self, right: &[Narrow], solution: &mut [Narrow], stride: usize, uses_coarse_levels: bool) {
        let depth = if uses_coarse_levels && self.has_coarse_levels { self.coarser.len() } else { 0 };
        read(&mut self.of_flow, right, stride, |i| place::<N, M>(i, stride));
        let displaced = self.of_flow.right.iter_mut().zip(self.displacements.as_flattened());
        displaced.for_each(|(right, displacement)| right[0] -= displacement * right[M.min(N - 1)]);
        multigrid::cycle(&self.sparsity, &mut self.of_flow, &mut self.coarser[..depth], self.parameters.first_sweep);
        write(&self.of_flow, solution, stride, |i| place::<N, M>(i, stride));
    }

    fn solve_scalars(&mut self, right: &[Narrow], solution: &mut [Narrow], stride: usize) {
        let first = stride - self.scalars;
        for (scalars, system) in &mut self.of_scalars {
            with_level!(system, level => {
                read(level, right, stride, |i| first + scalars.start + i);
                level.guess(&self.sparsity, self.parameters.first_sweep);
                // The second sweep takes in the couplings between regions.
                level.smooth(&self.sparsity);
                write(level, solution, stride, |i| first + scalars.start + i);
            });
        }
    }
}

/// Returns the place in a `stride` of a block's unknown `i`. Those of a delayed phase are last.
fn place<const N: usize, const M: usize>(i: usize, stride: usize) -> usize {
    if i < M { i } else { stride + i - N }
}

/// Reads a level's right-hand side from the entries of each stride that have its unknowns' `place`.
fn read<const N: usize>(level: &mut Level<N>, vector: &[Narrow], stride: usize, place: impl Fn(usize) -> usize + Sync) {
    level.right.par_chunks_mut(LANES).zip(vector.par_chunks(stride)).with_min_len(256).for_each(|(cells, fields)| {
        let fields: [&Narrow; N] = std::array::from_fn(|i| &fields[place(i)]);
        cells.iter_mut().zip(0..LANES).for_each(|(values, lane)| *values = std::array::from_fn(|i| fields[i][lane]));
    });
}

/// Writes a level's solution to those entries. Unused lanes get zeros.
fn write<const N: usize>(
    level: &Level<N>,
    vector: &mut [Narrow],
    stride: usize,
    place: impl Fn(usize) -> usize + Sync,
) {
    level.solution.par_chunks(LANES).zip(vector.par_chunks_mut(stride)).with_min_len(256).for_each(
        |(cells, fields)| {
            for i in 0..N {
                let field = &mut fields[place(i)];
                *field = [0.0; LANES];
                field.iter_mut().zip(cells).for_each(|(entry, values)| *entry = values[i]);
            }
        },
    );
}
