//! The scalars' values at boundaries.

use super::values::FaceValues;
use super::{Boundaries, Boundary};
use crate::diffusion::record::ViscousState;
use crate::record::{Cell, Pair};
use crate::scalars::set::ScalarSet;
use crate::turbulence::terms::{OnWall, Stream};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, Vector, dot};

/// The lowest Mach number from which inflow turbulence is computed, so that fluid at rest has some.
const SLOWEST: f64 = 1e-5;

/// The boundary values of one set of scalars at eight faces.
#[derive(Default)]
pub(crate) struct ScalarValues {
    /// The inflow values. A scalar without one takes the interior cell's value.
    pub entering: Pair<Option<Pack>>,
    /// A turbulence model's values on a no-slip wall.
    pub wall: Option<OnWall<Pack>>,
    /// The part of a change in the cell that the wall's values do not follow.
    pub firmness: Pack,
}

impl Boundaries {
    /// Returns the values that a `boundary` prescribes for a `set`, of which the cells have their `own`.
    /// `values` has the cells' viscous records.
    pub fn scalar_values(
        &self,
        boundary: Boundary,
        (set, own): (&ScalarSet, Pair<Pack>),
        cells: &[Cell<Pack>],
        values: &[Pack],
    ) -> ScalarValues {
        let (Boundary { faces, condition, given, time, .. }, mut found) = (boundary, ScalarValues::default());
        if let Some(model) = set.model.filter(|_| condition.is_no_slip() || condition.is_inflow()) {
            let local = ViscousState::from_values(Pack::gather(values, &faces.cells)).laminar();
            let state = faces.gather(cells).state;
            let viscosity = local.viscosity / state.density;
            if condition.is_inflow() {
                let speed = dot(&local.velocity(), &local.velocity()).sqrt().max(state.sound_speed() * SLOWEST);
                let [intensity, ratio] = given.turbulence;
                found.entering = model.in_stream(Stream { viscosity, speed, intensity, ratio }).map(Some);
            } else {
                let distance = dot(&faces.link().arms, &faces.normal);
                let origin = self.law.map(|law| law.origin(law.place_of(own, viscosity), distance, &given.roughness));
                found.firmness = distance / (distance + origin.unwrap_or(Pack::ZERO));
                found.wall = match origin {
                    Some(_) => model.on_treated_wall(viscosity, own, -found.firmness + 1.0),
                    None => Some(model.on_wall(state.density, viscosity, distance)),
                };
            }
        }
        if let Some((first, delay)) = set.of_phase.zip(self.fluid.delay()) {
            let is_pumped = matches!(given.values, FaceValues::MassFlowInlet { .. });
            // A total temperature gives a single phase, which is that of the fluid inside.
            let single = || {
                let is_vapour = Pack::splat(0.5).below(own[0]) & if delay.condenses() { 0 } else { u8::MAX };
                [Pack::select(is_vapour, Pack::splat(1.0), Pack::ZERO), Pack::ZERO, Pack::ZERO, Pack::ZERO]
            };
            let amounts = given.values.outer_state().map(|state| delay.settled(state)).or(is_pumped.then(single));
            found.entering = std::array::from_fn(|i| amounts.map(|amounts| amounts[first + i]));
        }
        if let Some(facing) = boundary.facing {
            found
                .entering
                .iter_mut()
                .zip(set.places.clone())
                .for_each(|(own, place)| *own = facing.scalars.get(place).copied());
        }
        // The list of a condition's scalars may leave out those of the turbulence model.
        let left_out = if condition.scalars.len() + self.model_scalars + self.phase_scalars == self.scalars {
            self.model_scalars
        } else {
            0
        };
        for (entering, place) in found.entering.iter_mut().zip(set.places.clone()) {
            let value = place.checked_sub(left_out).and_then(|place| condition.scalars.get(place));
            *entering = value.map(|value| faces.values_of(value, time)).or(*entering);
        }
        found
    }

    /// Returns the largest intensity and viscosity ratio that the inflows are given, if any. All ranks
    /// call this together.
    pub fn inflow_turbulence(&self, ranks: &dyn Ranks) -> [Option<Pack>; 2] {
        [0, 1].map(|i| {
            let given = self.initial.iter().filter_map(|given| given.turbulence[i]);
            let largest = ranks.max(given.flat_map(|values| values.0).fold(-1.0, f64::max));
            (largest >= 0.0).then(|| Pack::splat(largest))
        })
    }
}
