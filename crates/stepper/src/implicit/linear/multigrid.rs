//! Multigrid by aggregation. A group's equation is the sum of its cells' balances of mass, momentum and energy, and all
//! its cells change alike. So each level is a first-order upwind scheme again.

use super::block::{Block, Values, add, product, times};
use super::graph::Graph;
use super::level::{Level, Shape};
use crate::flow::acoustic::Scales;
use crate::implicit::knob;
use phivol_simd::Pack;
use rayon::prelude::*;

/// The units of each cell's equations and unknowns. A group has those of its first cell.
#[derive(Default)]
pub(super) struct Frames {
    /// As records.
    pub scales: Vec<Pack>,
    /// Of pressure, heat and velocity.
    pub sizes: Vec<[f32; 3]>,
}

/// A coarse level, and its ties to the next finer one.
pub(super) struct Coarse<const N: usize> {
    shape: Shape,
    level: Level<N>,
    members: Graph,
    /// For each group, the cell of the grid whose units it has.
    leaders: Vec<u32>,
    /// For each finer cell.
    parents: Vec<u32>,
    /// Turns its residual into a part of its group's.
    restrictions: Vec<Block<N>>,
    /// Its unknowns over its group's.
    ratios: Vec<Values<N>>,
}

impl<const N: usize> Coarse<N> {
    /// From fine to coarse. `groupings` has the group of each cell of each level.
    pub fn all(finest: &Shape, groupings: &[&[u32]], fill: u8) -> Vec<Self> {
        let mut levels: Vec<Self> = Vec::new();
        for parents in groupings.iter().take(knob("NL", 99.0) as usize) {
            let finer = levels.last().map_or(finest, |finer| &finer.shape);
            let count = parents.iter().max().map_or(0, |&last| last as usize + 1);
            let members = Graph::new(count, parents.iter().zip(0..).map(|(&group, cell)| [group, cell]));
            let graph = Graph::of_matrix(count, finer.graph.pairs().map(|pair| pair.map(|cell| parents[cell as usize])));
            let leader = |group: usize| {
                let first = members.row(group)[0];
                levels.last().map_or(first, |finer| finer.leaders[first as usize])
            };
            let regions = if count > 1000 { finer.graph.len().div_ceil(finer.size).min(count.div_ceil(4096).next_power_of_two().max(2)) } else { 1 };
            levels.push(Self {
                shape: Shape::new(graph, count.div_ceil(regions), if count < 200 { 8 } else { fill }),
                level: Level::default(),
                leaders: (0..count).map(leader).collect(),
                members,
                parents: parents.to_vec(),
                restrictions: vec![[[0.0; N]; N]; parents.len()],
                ratios: vec![[0.0; N]; parents.len()],
            });
        }
        levels
    }

    /// `leaders` are the finer level's, unless that is the grid.
    fn assemble(&mut self, finer: (&Shape, &Level<N>), leaders: Option<&[u32]>, frames: &Frames) {
        let Self { shape, level, members, leaders: own, parents, restrictions, ratios } = self;
        let cells = (&mut *restrictions, &mut *ratios, &*parents).into_par_iter().enumerate().with_min_len(256);
        cells.for_each(|(cell, (restriction, ratio, &group))| {
            let ends = [leaders.map_or(cell as u32, |leaders| leaders[cell]), own[group as usize]].map(|cell| cell as usize);
            let ([from, to], sizes) = (ends.map(|cell| Scales(frames.scales[cell].0)), ends.map(|cell| frames.sizes[cell]));
            for j in 0..N {
                let measured = to.measure(&from.outflow(&std::array::from_fn(|i| f64::from(u8::from(i == j)))));
                restriction[j] = std::array::from_fn(|i| measured[i] as f32);
                ratio[j] = sizes[1][j.min(2)] / sizes[0][j.min(2)];
            }
        });
        let (graph, fine_graph, size) = (&shape.graph, &finer.0.graph, shape.size);
        level.assemble(shape, |region, blocks| {
            let offset = graph.span(region * size..region * size).start;
            for group in region * size..graph.len().min((region + 1) * size) {
                for cell in members.row(group).iter().map(|&cell| cell as usize) {
                    for entry in fine_graph.span(cell..cell + 1) {
                        let column = fine_graph.columns[entry] as usize;
                        let block = times(&restrictions[cell], &finer.1.matrix[entry]);
                        let sum = &mut blocks[graph.entry(group, parents[column]) - offset];
                        (0..N).for_each(|j| add(&mut sum[j], ratios[column][j], &block[j]));
                    }
                }
            }
        });
    }

    fn restrict(&mut self, residuals: &[Values<N>]) {
        self.level.right.par_iter_mut().enumerate().with_min_len(512).for_each(|(group, sum)| {
            *sum = [0.0; N];
            for &cell in self.members.row(group) {
                add(sum, 1.0, &product(&self.restrictions[cell as usize], &residuals[cell as usize]));
            }
        });
    }

    /// Adds to the finer `solution`, or sets it if it `is_fresh`.
    fn prolong(&self, solution: &mut [Values<N>], is_fresh: bool) {
        (solution, &self.parents, &self.ratios).into_par_iter().with_min_len(2048).for_each(|(values, &group, ratio)| {
            let change = &self.level.solution[group as usize];
            *values = std::array::from_fn(|i| ratio[i] * change[i] + if is_fresh { 0.0 } else { values[i] });
        });
    }
}

/// Makes the `coarser` levels' matrices from the finest one.
pub(super) fn assemble<const N: usize>(shape: &Shape, finest: &Level<N>, coarser: &mut [Coarse<N>], frames: &Frames) {
    let (mut finer, mut leaders) = ((shape, finest), None);
    for coarse in coarser {
        coarse.assemble(finer, leaders, frames);
        (finer, leaders) = ((&coarse.shape, &coarse.level), Some(&coarse.leaders[..]));
    }
}

static K: std::sync::LazyLock<[f64; 4]> = std::sync::LazyLock::new(|| [knob("PRE", 0.0), knob("POST", 1.0), knob("W", 1.0), knob("WD", 99.0)]);

/// Roughly solves a level's equations.
pub(super) fn cycle<const N: usize>(shape: &Shape, level: &mut Level<N>, coarser: &mut [Coarse<N>], mut is_fresh: bool, depth: usize) {
    let Some((next, rest)) = coarser.split_first_mut() else {
        return if is_fresh { level.guess(shape) } else { level.smooth(shape) };
    };
    if K[0] > 0.0 {
        if is_fresh { level.guess(shape) } else { level.smooth(shape) };
        is_fresh = false;
    }
    if is_fresh {
        next.restrict(&level.right);
    } else {
        level.find_left_over(shape);
        next.restrict(&level.left_over);
    }
    for turn in 0..if depth < K[3] as usize { K[2] as usize } else { 1 } {
        cycle(&next.shape, &mut next.level, rest, turn == 0, depth + 1);
    }
    next.prolong(&mut level.solution, is_fresh);
    (0..K[1] as usize).for_each(|_| level.smooth(shape));
}
