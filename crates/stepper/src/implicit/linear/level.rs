//! A sparse matrix on one level of the multigrid, with its smoother.

use super::block::{Block, LEAD, Values, add, fetch_ahead, product};
use super::graph::Graph;
use super::ilu::Factors;
use super::pattern::Pattern;
use phivol_simd::{Kernel, Vector, dispatch};
use rayon::prelude::*;

/// The sparsity pattern of a level's matrix, and of its regions' ILU factors.
pub(super) struct Sparsity {
    pub graph: Graph,
    /// The number of cells in each region but the last. It does not depend on the number of threads.
    pub size: usize,
    patterns: Vec<Pattern>,
}

impl Sparsity {
    /// Splits a `graph` into regions of `size` cells, whose ILU factors keep `fill` levels of fill.
    pub fn new(graph: Graph, size: usize, fill: u8) -> Self {
        let pattern = |first: usize| Pattern::new(&graph, first..graph.len().min(first + size), fill);
        Self { patterns: (0..graph.len()).into_par_iter().step_by(size).map(pattern).collect(), graph, size }
    }
}

/// The linear system on one level. Its vectors have an entry for each cell.
#[derive(Default)]
pub(super) struct Level<const N: usize> {
    /// The matrix, with a block for each entry of a [`Sparsity`]'s graph.
    pub matrix: Vec<Block<N>>,
    factors: Vec<Factors<N>>,
    pub right: Vec<Values<N>>,
    pub solution: Vec<Values<N>>,
    /// The linear residual: the right-hand side less the matrix times the solution.
    pub residual: Vec<Values<N>>,
}

impl<const N: usize> Level<N> {
    /// Assembles each region's rows by `fill(region, blocks)`, and factorises the matrix with the pivots' `shifts`.
    pub fn assemble(&mut self, sparsity: &Sparsity, shifts: &[f32], fill: impl Fn(usize, &mut [Block<N>]) + Sync) {
        let Sparsity { graph, size, patterns } = sparsity;
        if self.matrix.is_empty() {
            // Fresh zeros cost nothing until the threads write to them.
            self.matrix = vec![[[0.0; N]; N]; graph.columns.len()];
        }
        self.factors.resize_with(patterns.len(), Factors::default);
        for vector in [&mut self.right, &mut self.solution, &mut self.residual] {
            vector.resize(graph.len(), [0.0; N]);
        }
        graph.split(&mut self.matrix, *size).into_par_iter().enumerate().for_each(|(region, blocks)| {
            blocks.fill([[0.0; N]; N]);
            fill(region, blocks);
        });
        let regions = self.factors.par_iter_mut().zip(patterns);
        regions.for_each(|(factors, pattern)| factors.factorise(pattern, graph, &self.matrix, shifts));
    }

    /// Computes a first solution by one ILU sweep from zero, times a `weight`.
    pub fn guess(&mut self, sparsity: &Sparsity, weight: f32) {
        let regions = (
            &mut self.factors,
            &sparsity.patterns,
            self.right.par_chunks(sparsity.size),
            self.solution.par_chunks_mut(sparsity.size),
        );
        regions.into_par_iter().for_each(|(factors, pattern, right, solution)| {
            solution.fill([0.0; N]);
            factors.improve(pattern, &self.matrix, right, weight, solution);
        });
    }

    pub fn find_residual(&mut self, Sparsity { graph, size, .. }: &Sparsity) {
        let Self { matrix, right, solution, residual, .. } = self;
        residual.par_chunks_mut(*size).enumerate().for_each(|(region, residual)| {
            dispatch(Remainder { graph, matrix, right, solution, first: region * size, residual });
        });
    }

    /// Improves the solution by one ILU sweep on its residual.
    pub fn smooth(&mut self, sparsity: &Sparsity) {
        self.find_residual(sparsity);
        let regions = (
            &mut self.factors,
            &sparsity.patterns,
            self.residual.par_chunks(sparsity.size),
            self.solution.par_chunks_mut(sparsity.size),
        );
        regions.into_par_iter().for_each(|(factors, pattern, right, solution)| {
            factors.improve(pattern, &self.matrix, right, 1.0, solution)
        });
    }
}

struct Remainder<'a, const N: usize> {
    graph: &'a Graph,
    matrix: &'a [Block<N>],
    right: &'a [Values<N>],
    solution: &'a [Values<N>],
    first: usize,
    residual: &'a mut [Values<N>],
}

impl<const N: usize> Kernel for Remainder<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { graph, matrix, right, solution, first, residual } = self;
        for (residual, row) in residual.iter_mut().zip(first..) {
            let mut sum = right[row];
            for (block, &column) in matrix[graph.span(row..row + 1)].iter().zip(graph.row(row)) {
                fetch_ahead(block, LEAD);
                add(&mut sum, -1.0, &product(block, &solution[column as usize]));
            }
            *residual = sum;
        }
    }
}
