//! The linear algebra of the steady solver: GMRES, and a multigrid with ILU smoothers that preconditions it.

mod assembly;
mod block;
mod graph;
mod ilu;
pub(super) mod krylov;
mod level;
mod multigrid;
mod pattern;
#[cfg(test)]
mod tests;

use crate::flow::Flow;
use crate::parameters::Parameters;
use assembly::Rows;
use graph::Graph;
use krylov::Narrow;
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
    /// Solves the mean flow's equations approximately. They have the first entries of each stride.
    fn solve_flow(&mut self, right: &[Narrow], solution: &mut [Narrow], stride: usize, uses_coarse_levels: bool);
    /// Solves the scalars' equations approximately. They have the last entries of each stride.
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
    match equations.components() {
        1 => Box::new(Multigrid::<3>::new(grid, groupings, equations, rank, fill, parameters)),
        2 => Box::new(Multigrid::<4>::new(grid, groupings, equations, rank, fill, parameters)),
        _ => Box::new(Multigrid::<5>::new(grid, groupings, equations, rank, fill, parameters)),
    }
}

struct Multigrid<const N: usize> {
    parameters: &'static Parameters,
    regions: Vec<Region>,
    owners: RecordOwners,
    sparsity: Sparsity,
    of_flow: Level<N>,
    coarser: Vec<Coarse<N>>,
    has_coarse_levels: bool,
    /// The indices of the scalars in each set, and its linear system.
    of_scalars: Vec<(Range<usize>, ScalarSystem)>,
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

impl<const N: usize> Multigrid<N> {
    fn new(
        grid: &Grid,
        groupings: &[&[u32]],
        equations: &Equations,
        rank: usize,
        fill: u8,
        parameters: &'static Parameters,
    ) -> Self {
        let (regions, owners) = (Region::split(grid, equations), RecordOwners::new(grid, rank));
        let graph = Graph::of_matrix(grid.cell_count(), owners.couplings(grid));
        let sparsity = Sparsity::new(graph, regions.first().map_or(1, |region| region.cells.len()), fill);
        Self {
            coarser: Coarse::all(&sparsity, groupings, fill),
            of_scalars: scalar_sets(equations)
                .into_iter()
                .map(|set| (set.clone(), ScalarSystem::of(set.len())))
                .collect(),
            of_flow: Level::default(),
            has_coarse_levels: !groupings.is_empty(),
            parameters,
            regions,
            owners,
            sparsity,
        }
    }
}

impl<const N: usize> Preconditioner for Multigrid<N> {
    fn factorise_flow(
        &mut self,
        flow: &Flow,
        jacobian: &FirstOrderJacobian,
        diagonal: &[Narrow],
        aspect_ratios: &[Pack],
    ) {
        let (Self { regions, owners, sparsity, of_flow, coarser, has_coarse_levels, .. }, stride) =
            (self, flow.unknowns());
        let scalings = &CellScalings::of(flow, &sparsity.graph, aspect_ratios);
        of_flow.assemble(sparsity, &scalings.shifts, |region, blocks| {
            let diagonal = |cell: usize, i: usize| diagonal[cell / LANES * stride + i][cell % LANES];
            let mut rows = Rows { region: &regions[region], graph: &sparsity.graph, owners, blocks };
            rows.add_flow(flow, jacobian, scalings, diagonal);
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
        read(&mut self.of_flow, right, stride, 0);
        multigrid::cycle(&self.sparsity, &mut self.of_flow, &mut self.coarser[..depth], self.parameters.first_sweep);
        write(&self.of_flow, solution, stride, 0);
    }

    fn solve_scalars(&mut self, right: &[Narrow], solution: &mut [Narrow], stride: usize) {
        let first = stride - self.of_scalars.last().map_or(0, |(scalars, _)| scalars.end);
        for (scalars, system) in &mut self.of_scalars {
            with_level!(system, level => {
                read(level, right, stride, first + scalars.start);
                level.guess(&self.sparsity, self.parameters.first_sweep);
                // The second sweep takes in the couplings between regions.
                level.smooth(&self.sparsity);
                write(level, solution, stride, first + scalars.start);
            });
        }
    }
}

/// Reads a level's right-hand side from the entries of each stride that begin at `first`.
fn read<const N: usize>(level: &mut Level<N>, vector: &[Narrow], stride: usize, first: usize) {
    level.right.par_chunks_mut(LANES).zip(vector.par_chunks(stride)).with_min_len(256).for_each(|(cells, fields)| {
        let fields = &fields[first..first + N];
        cells.iter_mut().zip(0..LANES).for_each(|(values, lane)| *values = std::array::from_fn(|i| fields[i][lane]));
    });
}

/// Writes a level's solution to the entries of each stride that begin at `first`. Unused lanes get zeros.
fn write<const N: usize>(level: &Level<N>, vector: &mut [Narrow], stride: usize, first: usize) {
    level.solution.par_chunks(LANES).zip(vector.par_chunks_mut(stride)).with_min_len(256).for_each(
        |(cells, fields)| {
            let fields = &mut fields[first..first + N];
            fields.fill([0.0; LANES]);
            cells.iter().zip(0..LANES).for_each(|(values, lane)| (0..N).for_each(|i| fields[i][lane] = values[i]));
        },
    );
}
