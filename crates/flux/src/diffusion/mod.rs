//! Viscous stress and heat conduction. They only add to the flows that convection has left.

pub(crate) mod passes;
pub(crate) mod record;
mod stress;

use crate::machinery::halo::Halo;
use crate::machinery::in_dimension;
use crate::machinery::plan::{Plan, SEAM_TASK};
use crate::machinery::sums::Sums;
use crate::record::Cell;
use passes::{Inside, Publication, Seams};
use phivol_mesh::{Grid, Point};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, dispatch};
use phivol_thermo::Transport;
use rayon::prelude::*;
use record::{Records, slope_records};

/// The buffers of viscous flow.
pub(crate) struct Diffusion {
    transport: Transport,
    /// Records of cells and ghosts.
    values: Vec<Pack>,
    slopes: Vec<Pack>,
    pub value_halo: Halo,
    slope_halo: Halo,
    /// For each pack; see [`closeness`].
    closeness: Vec<Pack>,
    /// The speed of a wave that would need as short a time step as diffusion does.
    pub speeds: Vec<Pack>,
    /// The inverse of the longest time step that waves and diffusion allow together.
    pub rate: f64,
}

/// For each pack: what turns a cell's diffusivity into a speed. In 1D it is 2/Δx.
pub(crate) fn closeness(grid: &Grid, plan: &Plan) -> Vec<Pack> {
    let (mut sums, centroids) = (vec![0.0; grid.centroids.len()], &grid.centroids);
    for face in &grid.faces {
        let [left, right] = face.cells.map(|cell| cell as usize);
        let conductance = face.area / (centroids[right] - centroids[left]).dot(&face.normal).abs();
        (sums[left], sums[right]) = (sums[left] + conductance, sums[right] + conductance);
    }
    // A boundary's gradient is led on from the two-point one, by up to a half.
    for face in grid.boundaries.iter().flatten() {
        sums[face.cells[0] as usize] +=
            1.5 * face.area / (face.centre - centroids[face.cells[0] as usize]).dot(&face.normal).abs();
    }
    let of_cell = |cell: usize| {
        let Some(volume) = grid.volumes.get(cell) else { return 0.0 };
        let of_hoop = if grid.axisymmetric { 0.5 * volume / centroids[cell].y.powi(2) } else { 0.0 };
        (sums[cell] + of_hoop) / plan.measures[cell / LANES].section[cell % LANES]
    };
    (0..plan.measures.len()).map(|pack| Pack::from_fn(|lane| of_cell(pack * LANES + lane))).collect()
}

impl Diffusion {
    pub fn new(transport: Transport, closeness: Vec<Pack>, cell_halo: &Halo, records: usize, dimension: usize) -> Self {
        Self {
            transport,
            values: vec![Pack::ZERO; records],
            slopes: vec![Pack::ZERO; records * slope_records(dimension)],
            value_halo: cell_halo.carrying(1, record::turn_values),
            slope_halo: cell_halo.carrying(slope_records(dimension), record::turn_slopes),
            speeds: vec![Pack::ZERO; closeness.len()],
            closeness,
            rate: 0.0,
        }
    }

    /// Of the last evaluation.
    pub fn records(&self) -> Records<'_> {
        Records { values: &self.values, slopes: &self.slopes }
    }

    /// Finds the cells' transport properties, and shows them to their neighbours.
    pub fn publish(&mut self, plan: &Plan, cells: &[Cell<Pack>], ranks: &dyn Ranks) {
        let (transport, packs) = (&self.transport, plan.block_size / LANES);
        let inputs = (cells.par_chunks(packs), plan.measures.par_chunks(packs), self.closeness.par_chunks(packs));
        let blocks =
            (inputs, self.values.par_chunks_mut(plan.block_size), self.speeds.par_chunks_mut(packs)).into_par_iter();
        let rates = blocks.with_min_len(plan.grain()[0]).map(|((cells, measures, closeness), values, speeds)| {
            dispatch(Publication { transport, cells, measures, closeness, values, speeds })
        });
        self.rate = rates.reduce(|| 0.0, f64::max);
        self.value_halo.fill(ranks, &mut self.values);
    }

    /// Adds what diffuses through inner faces to the blocks' `sums`, and through seams to their `flows`.
    pub fn sweep(
        &mut self,
        plan: &Plan,
        centroids: &[Point],
        sums: &mut [Sums],
        flows: &mut [Pack],
        ranks: &dyn Ranks,
    ) {
        let (values, size, [fewest, most]) = (&self.values[..], plan.block_size, plan.grain());
        let slopes = self.slopes.par_chunks_mut(size * slope_records(plan.dimension));
        let blocks = (&plan.blocks, centroids.par_chunks(size), slopes, sums).into_par_iter().enumerate();
        blocks.with_min_len(fewest).with_max_len(most).for_each(|(index, (block, centroids, slopes, sums))| {
            let (first_cell, outflows) = (index * size, &mut sums.outflows[..]);
            in_dimension!(plan.dimension, D => dispatch(Inside::<D> { block, first_cell, values, centroids, slopes, outflows }));
        });
        self.slope_halo.fill(ranks, &mut self.slopes);

        let records = self.records();
        for (faces, range) in plan.seam_ranges() {
            flows[range].par_chunks_mut(SEAM_TASK * LANES).enumerate().with_min_len(2).for_each(|(task, flows)| {
                in_dimension!(plan.dimension, D => dispatch(Seams::<D> { faces, first_pack: task * SEAM_TASK, records, flows }));
            });
        }
    }
}
