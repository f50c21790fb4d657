//! Carries a solution from one grid to another.

use super::Flow;
use phivol_flux::MAX_SCALARS;
use phivol_flux::residual::{Cell, Scalars, Solution};
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Detail, Property, State, newton};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// What is interpolated of a cell. Between two fluids at one pressure, a mean of density and temperature would have
/// another, so the state goes by pressure and enthalpy.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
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

    /// The sum of samples with weights that add up to one, but within their range. The first is the nearest.
    pub fn mean<'a>(samples: impl IntoIterator<Item = (&'a Self, f64)>) -> Self {
        let mut samples = samples.into_iter();
        let Some((&first, _)) = samples.next() else { return Self::default() };
        let (mut values, mut lows, mut highs) = (first.values, first.values, first.values);
        for (sample, weight) in samples {
            for (i, value) in sample.values.into_iter().enumerate() {
                values[i] += (value - first.values[i]) * weight;
                (lows[i], highs[i]) = (lows[i].min(value), highs[i].max(value));
            }
        }
        Self { values: std::array::from_fn(|i| values[i].max(lows[i]).min(highs[i])), ..first }
    }

    /// For each of so many `groups`, the mean of the samples that have it as their parent.
    pub(crate) fn of_groups(samples: &[Self], parents: &[u32], groups: usize) -> Vec<Self> {
        let (mut means, mut counts) = (vec![Self::default(); groups], vec![0.0; groups]);
        for (sample, group) in samples.iter().zip(parents.iter().map(|&group| group as usize)) {
            counts[group] += 1.0;
            let known = if counts[group] == 1.0 { sample } else { &means[group] };
            means[group] = Self::mean([(known, 1.0 - 1.0 / counts[group]), (sample, 1.0 / counts[group])]);
        }
        means
    }
}

impl Flow {
    pub fn samples(&self) -> Vec<Sample> {
        let solution = &self.solution;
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
