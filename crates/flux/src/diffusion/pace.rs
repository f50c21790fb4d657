//! How short diffusion and a turbulence model's sources make an explicit step.

use super::record::Local;
use crate::machinery::plan::{Measures, Plan};
use crate::record::Cell;
use phivol_mesh::Grid;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch, dot};
use rayon::prelude::*;

pub(crate) struct Pace {
    /// For each pack; see [`closeness`].
    closeness: Vec<Pack>,
    /// For each pack, the speed of a wave that would need as short a time step.
    pub speeds: Vec<Pack>,
}

/// For each pack: what turns a cell's diffusivity into a speed. In 1D it is 2/Δx.
fn closeness(grid: &Grid, plan: &Plan) -> Vec<Pack> {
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

impl Pace {
    pub fn new(grid: &Grid, plan: &Plan) -> Self {
        Self { closeness: closeness(grid, plan), speeds: vec![Pack::ZERO; plan.measures.len()] }
    }

    /// From diffusion's `values`, and the rate of each pack's sources. Returns the inverse of the longest time step
    /// that they and the waves allow together.
    pub fn measure(&mut self, plan: &Plan, cells: &[Cell<Pack>], values: &[Pack], stiffness: Stiffness) -> f64 {
        let packs = plan.block_size / LANES;
        let inputs = (cells.par_chunks(packs), plan.measures.par_chunks(packs), self.closeness.par_chunks(packs));
        let blocks = (inputs, values.par_chunks(plan.block_size), self.speeds.par_chunks_mut(packs)).into_par_iter();
        let rates = blocks.enumerate().with_min_len(plan.grain()[0]).map(
            |(block, ((cells, measures, closeness), values, speeds))| {
                dispatch(Pacing { first_pack: block * packs, cells, measures, closeness, values, stiffness, speeds })
            },
        );
        rates.reduce(|| 0.0, f64::max)
    }
}

type Stiffness<'a> = Option<&'a (dyn Fn(usize) -> Pack + Sync)>;

struct Pacing<'a> {
    first_pack: usize,
    cells: &'a [Cell<Pack>],
    measures: &'a [Measures],
    closeness: &'a [Pack],
    values: &'a [Pack],
    stiffness: Stiffness<'a>,
    speeds: &'a mut [Pack],
}

impl Kernel for Pacing<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Vector>(self) -> f64 {
        let mut rate = V::zero();
        for (pack, measures) in self.measures.iter().enumerate() {
            let (cell, section, volume) =
                (Cell::<V>::load(&self.cells[pack]), V::load(&measures.section), V::load(&measures.volume));
            let (state, velocity) = (&cell.state, cell.velocity());
            let Local { viscosity, conductivity, .. } = Local::from_values(V::records(&self.values[pack * LANES..]));
            let diffusivity = (viscosity * (4.0 / 3.0)).max(conductivity / state.cv) / state.density;
            let mut speed = diffusivity * V::load(&self.closeness[pack]);
            // `max` passes over the 0/0 of idle lanes.
            if let Some(stiffness) = self.stiffness {
                // Spalart and Allmaras's variable diffuses up to twice as fast as momentum does.
                speed = (speed * 2.0 + V::load(&stiffness(self.first_pack + pack)) * volume / section).max(speed);
            }
            self.speeds[pack] = speed.pack();
            let fastest = dot(&velocity, &velocity).sqrt() + state.sound_speed() + speed;
            rate = (fastest * section / volume).max(rate);
        }
        rate.pack().0.into_iter().fold(0.0, f64::max)
    }
}
