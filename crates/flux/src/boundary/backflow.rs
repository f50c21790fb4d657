//! What flows back in through an outlet that is given no temperature, in a steady run.
//!
//! Fluid that took its entropy from the cell inside would go round and gather the scheme's errors
//! without end. Instead the outlet opens into its own exhaust, come to rest: an adiabatic flow
//! keeps the total enthalpy that it entered with.

use super::Boundaries;
use super::values::FaceValues;
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::Property;
use std::sync::Arc;

impl Boundaries {
    /// Returns the mean total enthalpy and the mean temperature of the fluid outside, as far as they are given.
    fn mean_outer_values(&self, ranks: &dyn Ranks) -> Vec<(Property, Pack)> {
        // The area and the sum over it, of total enthalpies and of temperatures.
        let mut sums = [[0.0; 2]; 2];
        for (_, faces, values) in self.at_start() {
            let values = match (values, values.outer_state()) {
                (FaceValues::MassFlowInlet { total_temperature, .. }, _) => [None, Some(*total_temperature)],
                (FaceValues::Prescribed { state, velocity }, _) => {
                    [Some(state.enthalpy() + dot(velocity, velocity) * 0.5), Some(state.temperature)]
                }
                (_, Some(at_rest)) => [Some(at_rest.enthalpy()), Some(at_rest.temperature)],
                _ => continue,
            };
            for (sums, value) in sums.iter_mut().zip(values) {
                let terms = value.map_or([Pack::ZERO; 2], |value| [faces.area, faces.area * value]);
                (0..2).for_each(|i| sums[i] += terms[i].0.iter().sum::<f64>());
            }
        }
        ranks.sum(sums.as_flattened_mut());
        let means = [Property::Enthalpy, Property::Temperature].into_iter().zip(sums).filter(|(_, sums)| sums[0] > 0.0);
        means.map(|(property, [area, sum])| (property, Pack::splat(sum / area))).collect()
    }

    /// Gives a reservoir to each outlet that has none. All ranks call this together.
    pub(super) fn settle_backflow(&mut self, ranks: &dyn Ranks) {
        let (means, mut last) = (self.mean_outer_values(ranks), None);
        for given in self.initial.iter_mut().filter_map(Arc::get_mut) {
            let FaceValues::PressureOutlet { pressure, reservoir: reservoir @ None, .. } = &mut given.values else {
                continue;
            };
            // Where that enthalpy would be a mixture of two phases, the inlets' temperature must do.
            let find = || {
                means.iter().find_map(|&mean| {
                    let targets = [(Property::Pressure, *pressure), mean];
                    self.fluid.exact_pack(targets, None).and_then(|exact| self.fluid.on_backend(exact, targets)).ok()
                })
            };
            *reservoir = last.filter(|(known, _)| known == pressure).map_or_else(find, |(_, state)| state);
            last = Some((*pressure, *reservoir));
        }
    }
}
