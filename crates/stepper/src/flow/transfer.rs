//! Interpolates a solution from one grid to another.

use super::Flow;
use phivol_flux::residual::{Cell, ScalarField, Scalars, Solution};
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Detail, Property, State, newton};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The values of a cell that are interpolated. The state is given by pressure and enthalpy, since a mean of density and
/// temperature between two states at one pressure would have another pressure.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sample {
    /// The pressure, the enthalpy and the velocity.
    values: [f64; 5],
    scalars: Scalars,
    /// The density and temperature of a state nearby, which are the first guess and the fallback.
    nearby: [f64; 2],
}

impl Sample {
    /// Makes the sample of one cell.
    pub fn new(state: &State, [u, v, w]: [f64; 3], scalars: Scalars) -> Self {
        Self {
            values: [state.pressure, state.enthalpy(), u, v, w],
            scalars,
            nearby: [state.density, state.temperature],
        }
    }

    /// Returns the mean of samples whose weights add up to one, clipped to their range. The first is the nearest.
    pub fn mean<'a>(samples: impl IntoIterator<Item = (&'a Self, f64)>) -> Self {
        let mut samples = samples.into_iter();
        let Some((first, _)) = samples.next() else { return Self::default() };
        let (mut mean, mut lows, mut highs) = (first.clone(), first.clone(), first.clone());
        for (sample, weight) in samples {
            let bounds = lows.entries_mut().zip(highs.entries_mut());
            for ((sum, (low, high)), (value, base)) in
                mean.entries_mut().zip(bounds).zip(sample.entries().zip(first.entries()))
            {
                (*sum, *low, *high) = (*sum + (value - base) * weight, low.min(value), high.max(value));
            }
        }
        mean.entries_mut()
            .zip(lows.entries().zip(highs.entries()))
            .for_each(|(sum, (low, high))| *sum = sum.max(low).min(high));
        mean
    }

    fn entries(&self) -> impl Iterator<Item = f64> {
        self.values.iter().chain(&self.scalars).copied()
    }

    fn entries_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.values.iter_mut().chain(&mut self.scalars)
    }

    /// Restricts `samples` to a coarse grid of `groups` cells: each gets the mean of those that have it as parent.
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
            let fluid = solution.cells.cell(cell);
            Sample::new(&fluid.state, fluid.velocity(), solution.scalars.of_cell(cell))
        };
        (0..self.mesh_cells.len()).into_par_iter().with_min_len(1024).map(sample).collect()
    }

    /// Returns the solution with each cell's `sample`. Where that is no state of the fluid, the one nearby stands in.
    /// Scalars that the samples lack are zero.
    pub fn solution_from(&self, sample: impl Fn(usize) -> Sample + Sync) -> Solution {
        self.solution_keeping(true, sample)
    }

    /// Does the same, but unless it `keeps_delay` all states are in equilibrium, whatever the samples' scalars are.
    pub fn solution_keeping(&self, keeps_delay: bool, sample: impl Fn(usize) -> Sample + Sync) -> Solution {
        let (eos, last) = (&*self.evaluators.auxiliary, self.mesh_cells.len() - 1);
        let (packs, count) = (last / LANES + 1, self.equations().scalars.len());
        let of_pack = |pack: usize| {
            let samples: [Sample; LANES] = std::array::from_fn(|lane| sample(last.min(pack * LANES + lane)));
            let [density, temperature] = [0, 1].map(|i| Pack::from_fn(|lane| samples[lane].nearby[i]));
            let [pressure, enthalpy, u, v, w] = std::array::from_fn(|i| Pack::from_fn(|lane| samples[lane].values[i]));
            let scalar = |i: usize| Pack::from_fn(|lane| samples[lane].scalars.get(i).copied().unwrap_or(0.0));
            let scalars: Vec<Pack> = (0..count).map(scalar).collect();
            let mut nearby = [State::at(density, temperature)];
            eos.evaluate(&mut nearby, Detail::Full);
            let mut state = nearby[0];
            let arrived = match self.fluid.delay().filter(|_| keeps_delay) {
                Some(delay) => {
                    (state.density, state.pressure, state.energy) = (density, pressure, enthalpy - pressure / density);
                    state = delay.frozen(scalars[self.equations().phase_scalars().start]).with_enthalpy(&state).0;
                    u8::MAX
                }
                None => newton::meet(eos, &mut state, [(Property::Pressure, pressure), (Property::Enthalpy, enthalpy)]),
            };
            (Cell::new(State::select(arrived & state.is_admissible(), &state, &nearby[0]), [u, v, w]), scalars)
        };
        let (cells, scalars): (Vec<_>, Vec<_>) = (0..packs).into_par_iter().with_min_len(16).map(of_pack).unzip();
        Solution { cells: cells.into(), scalars: ScalarField::from_fn(packs, count, |pack, i| scalars[pack][i]) }
    }
}
