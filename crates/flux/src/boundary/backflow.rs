//! The state of backflow through an outlet that is given no backflow temperature, in a steady run.
//!
//! Backflow that took its entropy from the interior cell would recirculate and accumulate the scheme's errors without
//! bound. Instead it comes from a reservoir of the outlet's own exhaust at rest, since an adiabatic flow keeps the
//! total enthalpy that it entered with.

use super::Boundaries;
use super::values::FaceValues;
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::Property;
use std::sync::Arc;

impl Boundaries {
    /// Returns the area averages of the total enthalpy and the temperature that the boundaries prescribe, if any.
    fn mean_outer_values(&self, ranks: &dyn Ranks) -> Vec<(Property, Pack)> {
        // These are the area and the area-weighted sum, first for total enthalpy and then for temperature.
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

    /// Gives a backflow reservoir to each pressure outlet that has none. All ranks call this together.
    pub(super) fn settle_backflow(&mut self, ranks: &dyn Ranks) {
        let (means, mut last) = (self.mean_outer_values(ranks), None);
        for given in self.initial.iter_mut().filter_map(Arc::get_mut) {
            let FaceValues::PressureOutlet { pressure, reservoir: reservoir @ None, .. } = &mut given.values else {
                continue;
            };
            // Where that enthalpy would give a two-phase mixture, the inlets' temperature is used instead.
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
