//! The viscous time-step limit of explicit steps, which also covers a turbulence model's sources.

use super::record::ViscousState;
use crate::machinery::plan::{Measures, Plan};
use crate::record::Cell;
use phivol_mesh::Grid;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch, dot};
use rayon::prelude::*;

/// The geometry of the viscous time-step limit.
pub(crate) struct ViscousLimit {
    /// The factor that turns each pack's diffusivities into speeds. In 1D it is 2/Δx.
    closeness: Vec<Pack>,
}

fn closeness(grid: &Grid, plan: &Plan) -> Vec<Pack> {
    let (mut sums, centroids) = (vec![0.0; grid.centroids.len()], &grid.centroids);
    for face in &grid.faces {
        let [left, right] = face.cells.map(|cell| cell as usize);
        let conductance = face.area / (centroids[right] - centroids[left]).dot(&face.normal).abs();
        (sums[left], sums[right]) = (sums[left] + conductance, sums[right] + conductance);
    }
    // The factor is 1.5 because extrapolation to a boundary raises the two-point gradient by up to a half.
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

impl ViscousLimit {
    pub fn new(grid: &Grid, plan: &Plan) -> Self {
        Self { closeness: closeness(grid, plan) }
    }

    /// Fills `speeds` with the wave speed that would limit the step as much as each pack's diffusion and the
    /// `stiffness` of its turbulence model do. Returns the inverse of the longest time step that these and the
    /// waves allow together.
    pub fn measure(
        &self,
        plan: &Plan,
        cells: &[Cell<Pack>],
        values: &[Pack],
        stiffness: Stiffness,
        speeds: &mut [Pack],
    ) -> f64 {
        let packs = plan.block_size / LANES;
        let inputs = (cells.par_chunks(packs), plan.measures.par_chunks(packs), self.closeness.par_chunks(packs));
        let blocks = (inputs, values.par_chunks(plan.block_size), speeds.par_chunks_mut(packs)).into_par_iter();
        let rates = blocks.enumerate().with_min_len(plan.grain()[0]).map(
            |(block, ((cells, measures, closeness), values, speeds))| {
                dispatch(DiffusionSpeeds {
                    first_pack: block * packs,
                    cells,
                    measures,
                    closeness,
                    values,
                    stiffness,
                    speeds,
                })
            },
        );
        rates.reduce(|| 0.0, f64::max)
    }
}

type Stiffness<'a> = Option<&'a (dyn Fn(usize) -> Pack + Sync)>;

struct DiffusionSpeeds<'a> {
    first_pack: usize,
    cells: &'a [Cell<Pack>],
    measures: &'a [Measures],
    closeness: &'a [Pack],
    values: &'a [Pack],
    stiffness: Stiffness<'a>,
    speeds: &'a mut [Pack],
}

impl Kernel for DiffusionSpeeds<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Vector>(self) -> f64 {
        let mut rate = V::zero();
        for (pack, measures) in self.measures.iter().enumerate() {
            let (cell, section, volume) =
                (Cell::<V>::load(&self.cells[pack]), V::load(&measures.section), V::load(&measures.volume));
            let (state, velocity) = (&cell.state, cell.velocity());
            let ViscousState { viscosity, conductivity, .. } =
                ViscousState::from_values(V::records(&self.values[pack * LANES..]));
            let diffusivity = (viscosity * (4.0 / 3.0)).max(conductivity / state.cv) / state.density;
            let mut speed = diffusivity * V::load(&self.closeness[pack]);
            // `max` ignores the 0/0 of unused lanes.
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
