//! Multigrid by aggregation. A coarse cell, or group, sums its fine cells' balances of mass, momentum and energy, and
//! gives them all the same correction. So each level is a first-order upwind scheme again.

use super::block::{Block, Values, add, product, times};
use super::graph::Graph;
use super::level::{Level, Sparsity};
use crate::flow::scaling::Scales;
use phivol_simd::{Kernel, Pack, Vector, dispatch};
use phivol_thermo::delay::MOST_AMOUNTS;
use rayon::prelude::*;
use std::ops::Range;

const SMALLEST_REGION: usize = 1000;
/// The level of fill on the coarsest level, which makes its factors nearly exact.
const COARSEST_FILL: u8 = 8;

/// The scaling of each cell's equations and unknowns. A group has that of its first cell.
pub(super) struct CellScalings {
    /// The factors that scale each cell's residual, one record per cell.
    pub scales: Vec<Pack>,
    /// Each cell's units of pressure, heat and velocity.
    pub sizes: Vec<[f32; 3]>,
    /// The inverse of each cell's finite-difference steps in those units.
    pub per_step: Vec<[f32; 3]>,
    /// The number of the mean flow's unknowns. Those of a delayed phase follow them.
    pub flow_unknowns: usize,
    /// The values that only a delayed phase needs, for each cell. The list is empty without one.
    pub of_phase: Vec<PhaseScaling>,
    /// The damping that the first coarse level adds to each cell's diagonal. A shock's position is barely
    /// determined, so a group that holds one could be singular. Each further level adds more, as its
    /// cells' areas differ more along the flow.
    pub dampings: Vec<f32>,
    /// The shift that the finest level's ILU adds to each pivot. In a shock and on tetrahedra the pivots are nearly
    /// singular, and the smoother would overshoot.
    pub shifts: Vec<f32>,
}

/// The scaling of a delayed phase's equations and unknowns in one cell.
#[derive(Clone, Copy)]
pub(super) struct PhaseScaling {
    /// The inverse of the mass flux that scales the residuals.
    pub per_amount: f64,
    /// The unit of each amount.
    pub units: [f64; MOST_AMOUNTS],
    /// The mass fraction's unit, over its finite-difference step.
    pub per_step: f32,
}

impl CellScalings {
    /// Returns the inverse of a `cell`'s finite-difference step in one `unknown`.
    #[inline(always)]
    pub fn per_step<const M: usize>(&self, cell: usize, unknown: usize) -> f32 {
        if unknown < M { self.per_step[cell][unknown.min(2)] } else { self.of_phase[cell].per_step }
    }
}

/// A coarse level, with its restriction from and prolongation to the next finer one.
pub(super) struct Coarse<const N: usize> {
    sparsity: Sparsity,
    level: Level<N>,
    members: Graph,
    /// The cell of the finest grid whose scaling each group has.
    leaders: Vec<u32>,
    /// The damping that the next coarser level adds to each group's diagonal.
    dampings: Vec<f32>,
    /// The group that contains each finer cell.
    parents: Vec<u32>,
    /// The matrix that turns each finer cell's residual into its share of its group's.
    restrictions: Vec<Block<N>>,
    /// The prolongation factors: each finer cell's unknowns over its group's.
    ratios: Vec<Values<N>>,
}

impl<const N: usize> Coarse<N> {
    /// Creates all coarse levels, from fine to coarse. `groupings` has the parent of each cell on each level.
    pub fn all(finest: &Sparsity, groupings: &[&[u32]], fill: u8) -> Vec<Self> {
        let mut levels: Vec<Self> = Vec::new();
        for (depth, parents) in groupings.iter().enumerate() {
            let finer = levels.last().map_or(finest, |finer| &finer.sparsity);
            let count = parents.iter().max().map_or(0, |&last| last as usize + 1);
            let members = Graph::new(count, parents.iter().zip(0..).map(|(&group, cell)| [group, cell]));
            let graph =
                Graph::of_matrix(count, finer.graph.pairs().map(|pair| pair.map(|cell| parents[cell as usize])));
            let leader = |group: usize| {
                let first = members.row(group)[0];
                levels.last().map_or(first, |finer| finer.leaders[first as usize])
            };
            // Regions get smaller before they get fewer, to keep the threads busy.
            let regions =
                finer.graph.len().div_ceil(finer.size).min(count.div_ceil(SMALLEST_REGION).next_power_of_two());
            levels.push(Self {
                sparsity: Sparsity::new(
                    graph,
                    count.div_ceil(regions),
                    if depth + 1 == groupings.len() && count <= SMALLEST_REGION { COARSEST_FILL } else { fill },
                ),
                level: Level::default(),
                leaders: (0..count).map(leader).collect(),
                dampings: Vec::new(),
                members,
                parents: parents.to_vec(),
                restrictions: vec![[[0.0; N]; N]; parents.len()],
                ratios: vec![[0.0; N]; parents.len()],
            });
        }
        levels
    }

    /// Assembles and factorises this level's matrix from the `finer` one. `leaders` are the finer level's, or `None` if
    /// that is the finest.
    fn assemble(
        &mut self,
        finer: (&Sparsity, &Level<N>),
        leaders: Option<&[u32]>,
        dampings: &[f32],
        scalings: &CellScalings,
    ) {
        let Self { sparsity, level, members, leaders: own, parents, restrictions, ratios, .. } = self;
        let cells = (&mut *restrictions, &mut *ratios, &*parents).into_par_iter().enumerate().with_min_len(256);
        cells.for_each(|(cell, (restriction, ratio, &group))| {
            let ends =
                [leaders.map_or(cell as u32, |leaders| leaders[cell]), own[group as usize]].map(|cell| cell as usize);
            let ([from, to], sizes) =
                (ends.map(|cell| Scales(scalings.scales[cell].0)), ends.map(|cell| scalings.sizes[cell]));
            for j in scalings.flow_unknowns..N {
                let [from, to] = ends.map(|cell| scalings.of_phase[cell].per_amount);
                (restriction[j][j], ratio[j]) = ((to / from) as f32, 1.0);
            }
            for j in 0..scalings.flow_unknowns {
                let measured = to.measure(&from.outflow(&std::array::from_fn(|i| f64::from(u8::from(i == j)))));
                restriction[j] =
                    std::array::from_fn(|i| if i < scalings.flow_unknowns { measured[i] as f32 } else { 0.0 });
                ratio[j] = sizes[1][j.min(2)] / sizes[0][j.min(2)];
            }
        });
        let (graph, size) = (&sparsity.graph, sparsity.size);
        level.assemble(sparsity, &[], |region, blocks| {
            let (groups, finer) =
                (region * size..graph.len().min((region + 1) * size), (&finer.0.graph, &finer.1.matrix[..]));
            dispatch(Aggregation { groups, graph, members, parents, restrictions, ratios, dampings, finer, blocks });
        });
        let of_cell =
            |&cell: &u32| dampings[cell as usize] * restrictions[cell as usize][0][0].abs() * ratios[cell as usize][0];
        let of_group = |group: usize| members.row(group).iter().map(of_cell).sum::<f32>() * 2.0;
        (0..graph.len()).into_par_iter().with_min_len(1024).map(of_group).collect_into_vec(&mut self.dampings);
    }

    fn restrict(&mut self, residuals: &[Values<N>]) {
        self.level.right.par_iter_mut().enumerate().with_min_len(512).for_each(|(group, sum)| {
            *sum = [0.0; N];
            for &cell in self.members.row(group) {
                add(sum, 1.0, &product(&self.restrictions[cell as usize], &residuals[cell as usize]));
            }
        });
    }

    fn prolong(&self, solution: &mut [Values<N>]) {
        (solution, &self.parents, &self.ratios).into_par_iter().with_min_len(2048).for_each(
            |(values, &group, ratio)| {
                let change = &self.level.solution[group as usize];
                *values = std::array::from_fn(|i| ratio[i] * change[i] + values[i]);
            },
        );
    }
}

/// The kernel that sums the rows of some `groups` from those of the `finer` matrix.
struct Aggregation<'a, const N: usize> {
    groups: Range<usize>,
    graph: &'a Graph,
    members: &'a Graph,
    parents: &'a [u32],
    restrictions: &'a [Block<N>],
    ratios: &'a [Values<N>],
    dampings: &'a [f32],
    finer: (&'a Graph, &'a [Block<N>]),
    blocks: &'a mut [Block<N>],
}

impl<const N: usize> Kernel for Aggregation<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self {
            groups,
            graph,
            members,
            parents,
            restrictions,
            ratios,
            dampings,
            finer: (fine_graph, matrix),
            blocks,
        } = self;
        let offset = graph.span(groups.clone()).start;
        for group in groups {
            for cell in members.row(group).iter().map(|&cell| cell as usize) {
                let diagonal = &mut blocks[graph.entry(group, group as u32) - offset];
                for j in 0..N {
                    add(&mut diagonal[j], dampings[cell] * ratios[cell][j], &restrictions[cell][j]);
                }
                for entry in fine_graph.span(cell..cell + 1) {
                    let column = fine_graph.columns[entry] as usize;
                    let block = times(&restrictions[cell], &matrix[entry]);
                    let sum = &mut blocks[graph.entry(group, parents[column]) - offset];
                    for j in 0..N {
                        add(&mut sum[j], ratios[column][j], &block[j]);
                    }
                }
            }
        }
    }
}

/// Assembles the `coarser` levels' matrices from the finest one.
pub(super) fn assemble<const N: usize>(
    sparsity: &Sparsity,
    finest: &Level<N>,
    coarser: &mut [Coarse<N>],
    scalings: &CellScalings,
) {
    let (mut finer, mut leaders, mut dampings) = ((sparsity, finest), None, &scalings.dampings);
    for coarse in coarser {
        coarse.assemble(finer, leaders, dampings, scalings);
        (finer, leaders, dampings) = ((&coarse.sparsity, &coarse.level), Some(&coarse.leaders[..]), &coarse.dampings);
    }
}

/// Solves a level's equations approximately by one V-cycle. W-cycles gain nothing, and diverge at shocks.
/// `first_sweep` is the weight of the sweep before the coarse correction.
pub(super) fn cycle<const N: usize>(
    sparsity: &Sparsity,
    level: &mut Level<N>,
    coarser: &mut [Coarse<N>],
    first_sweep: f32,
) {
    level.guess(sparsity, if coarser.is_empty() { 1.0 } else { first_sweep });
    if let Some((next, rest)) = coarser.split_first_mut() {
        level.find_residual(sparsity);
        next.restrict(&level.residual);
        cycle(&next.sparsity, &mut next.level, rest, first_sweep);
        next.prolong(&mut level.solution);
        level.smooth(sparsity);
    }
}
