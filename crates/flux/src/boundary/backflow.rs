//! What flows back in through an outlet that is given no temperature, in a steady run.
//!
//! Fluid that took its entropy from the cell inside would go round and gather the scheme's errors
//! without end. Instead the outlet opens into its own exhaust, come to rest: an adiabatic flow
//! keeps the total enthalpy that it entered with.

use super::Boundaries;
use super::condition::Kind;
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::Property;

impl Boundaries {
    pub fn settle_backflow(&mut self, ranks: &dyn Ranks) {
        // The area and the sum over it, of total enthalpies and of temperatures.
        let mut sums = [[0.0; 2]; 2];
        for patch in &self.patches {
            let (condition, Some([given, _])) = (&self.conditions[patch.boundary], patch.given.as_deref()) else {
                continue;
            };
            let kinetic =
                if condition.kind == Kind::Prescribed { dot(&given.vector, &given.vector) * 0.5 } else { Pack::ZERO };
            let values = match (condition.kind, &condition.state) {
                (Kind::MassFlowInlet, _) => [None, Some(given.numbers[1])],
                (_, Some(_)) => [Some(given.state.enthalpy() + kinetic), Some(given.state.temperature)],
                _ => continue,
            };
            for (sums, value) in sums.iter_mut().zip(values) {
                let terms = value.map_or([Pack::ZERO; 2], |value| [patch.area, patch.area * value]);
                (0..2).for_each(|i| sums[i] += terms[i].0.iter().sum::<f64>());
            }
        }
        ranks.sum(sums.as_flattened_mut());
        // Where that enthalpy would be a mixture of two phases, the inlets' temperature must do.
        let means = [Property::Enthalpy, Property::Temperature].into_iter().zip(sums).filter(|(_, sums)| sums[0] > 0.0);
        let means: Vec<(Property, Pack)> =
            means.map(|(property, [area, sum])| (property, Pack::splat(sum / area))).collect();

        let mut last = None;
        for patch in &mut self.patches {
            let condition = &self.conditions[patch.boundary];
            let Some(given) = patch
                .given
                .as_deref_mut()
                .filter(|_| condition.kind == Kind::PressureOutlet && condition.state.is_none())
            else {
                continue;
            };
            let pressure = given[0].numbers[0];
            let find = || {
                means.iter().find_map(|&mean| {
                    let targets = [(Property::Pressure, pressure), mean];
                    self.fluid.exact_pack(targets, None).and_then(|exact| self.fluid.on_backend(exact, targets)).ok()
                })
            };
            let state = last.filter(|(known, _)| *known == pressure).map_or_else(find, |(_, state)| state);
            last = Some((pressure, state));
            given.iter_mut().for_each(|given| given.state = state.unwrap_or_default());
        }
    }
}
