//! Carries a solution from one grid to another.

use super::Flow;
use phivol_flux::MAX_SCALARS;
use phivol_flux::residual::{Cell, Scalars, Solution};
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Detail, Property, State, newton};
use rayon::prelude::*;

/// What is interpolated of a cell. Between two fluids at one pressure, a mean of density and temperature would have
/// another, so the state goes by pressure and enthalpy.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    /// Pressure, enthalpy, the velocity and the scalars.
    values: [f64; 5 + MAX_SCALARS],
    /// The density and temperature of a state nearby.
    nearby: [f64; 2],
}

impl Sample {
    /// Of one cell.
    pub fn new(state: &State, velocity: [f64; 3], scalars: Scalars<f64>) -> Self {
        let mut values = [state.pressure, state.enthalpy()].into_iter().chain(velocity).chain(scalars);
        Self {
            values: std::array::from_fn(|_| values.next().unwrap_or_default()),
            nearby: [state.density, state.temperature],
        }
    }

    /// The mean of samples with weights. The first is the nearest.
    pub fn mean<'a>(samples: impl IntoIterator<Item = (&'a Self, f64)>) -> Self {
        let (mut mean, mut total) = (Self::default(), 0.0);
        samples.into_iter().for_each(|(sample, weight)| mean.include(sample, weight, &mut total));
        mean
    }

    /// Moves a mean of this `total` weight by one more sample.
    pub(crate) fn include(&mut self, sample: &Self, weight: f64, total: &mut f64) {
        if *total == 0.0 {
            *self = *sample;
        }
        *total += weight;
        self.values
            .iter_mut()
            .zip(sample.values)
            .for_each(|(mean, value)| *mean += (value - *mean) * (weight / *total));
    }
}

impl Flow {
    pub fn samples(&self, solution: &Solution) -> Vec<Sample> {
        let sample = |cell: usize| {
            let fluid = solution.cells[cell / LANES].lane(cell % LANES);
            Sample::new(&fluid.state, fluid.velocity(), solution.scalars_of(cell))
        };
        (0..self.mesh_cells.len()).into_par_iter().with_min_len(1024).map(sample).collect()
    }

    /// The solution with each cell's `sample`. Where that is no state of the fluid, the one nearby stands in.
    pub fn solution_from(&self, sample: impl Fn(usize) -> Sample + Sync) -> Solution {
        let (eos, last) = (&*self.evaluators.auxiliary, self.mesh_cells.len() - 1);
        let of_pack = |pack: usize| {
            let samples: [Sample; LANES] = std::array::from_fn(|lane| sample(last.min(pack * LANES + lane)));
            let [density, temperature] = [0, 1].map(|i| Pack::from_fn(|lane| samples[lane].nearby[i]));
            let [pressure, enthalpy, u, v, w, scalars @ ..]: [Pack; 5 + MAX_SCALARS] =
                std::array::from_fn(|i| Pack::from_fn(|lane| samples[lane].values[i]));
            let mut nearby = [State::at(density, temperature)];
            eos.evaluate(&mut nearby, Detail::Full);
            let mut state = nearby[0];
            let arrived =
                newton::meet(eos, &mut state, [(Property::Pressure, pressure), (Property::Enthalpy, enthalpy)]);
            (Cell::new(State::select(arrived & state.is_admissible(), &state, &nearby[0]), [u, v, w]), scalars)
        };
        let (cells, mut scalars): (_, Vec<_>) =
            (0..last / LANES + 1).into_par_iter().with_min_len(16).map(of_pack).unzip();
        scalars.truncate(self.scalar_packs());
        scalars.shrink_to_fit();
        Solution { cells, scalars }
    }
}
