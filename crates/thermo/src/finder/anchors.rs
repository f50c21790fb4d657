//! Stable states all over a fluid's range, from the nearest of which Newton's method starts.

use crate::{Detail, Fluid, Property, State};
use phivol_simd::{LANES, Pack};
use rstar::{RTree, primitives::GeomWithData};

/// The number of intervals into which the dome cuts an isotherm.
const MIXTURES: u32 = 12;

/// Returns the stable states of one isotherm, at the densities that a scan visits and across the dome.
fn isotherm(fluid: &Fluid, temperature: f64) -> Vec<State> {
    let edge = fluid.saturation(temperature);
    let across = edge.into_iter().flat_map(|edge| {
        let (dense, thin) = (edge.liquid_density * 1.0001, edge.vapour_density * 0.9999);
        (0..=MIXTURES).map(move |i| dense * (thin / dense).powf(f64::from(i) / f64::from(MIXTURES)))
    });
    let densities: Vec<f64> = fluid.domain.densities.iter().copied().chain(across).collect();
    let of_pack = |densities: &[f64]| {
        let density = Pack::from_fn(|lane| densities[lane.min(densities.len() - 1)]);
        let mut states = [State::at(density, Pack([temperature; LANES]))];
        fluid.exact().evaluate(&mut states, Detail::Full);
        (0..densities.len()).map(move |lane| states[0].lane(lane))
    };
    let splits =
        |state: &State| edge.is_some_and(|edge| (edge.vapour_density..edge.liquid_density).contains(&state.density));
    let is_stable = |state: &State| {
        state.is_admissible()
            && state.pressure > 0.0
            && fluid.range().contains(state)
            && (fluid.is_in_equilibrium() || !splits(state))
    };
    densities.chunks(LANES).flat_map(of_pack).filter(is_stable).collect()
}

/// Returns the measure of a property in which states count as near each other.
fn coordinate(property: Property, value: f64) -> f64 {
    match property {
        Property::Density | Property::Temperature | Property::Pressure => value.ln(),
        _ => value,
    }
}

/// The anchors, by their values of any pair of properties.
pub(super) struct Anchors {
    /// The density and the temperature of each.
    tree: RTree<GeomWithData<[f64; 2], [f64; 2]>>,
    /// The spread of each property's [`coordinate`].
    spreads: [f64; 2],
}

impl Anchors {
    pub fn new(fluid: &Fluid, pair: [Property; 2]) -> Self {
        let states: Vec<State> = fluid.domain.temperatures.iter().flat_map(|&t| isotherm(fluid, t)).collect();
        let spreads = pair.map(|property| {
            let values = || states.iter().map(|state| coordinate(property, state.value(property)));
            let mean = values().sum::<f64>() / states.len() as f64;
            (values().map(|value| (value - mean).powi(2)).sum::<f64>() / states.len() as f64).sqrt()
        });
        let anchors = states.iter().map(|state| {
            let point = [0, 1].map(|i| coordinate(pair[i], state.value(pair[i])) / spreads[i]);
            GeomWithData::new(point, [state.density, state.temperature])
        });
        let is_finite = |anchor: &GeomWithData<[f64; 2], _>| anchor.geom().iter().all(|value| value.is_finite());
        Self { tree: RTree::bulk_load(anchors.filter(is_finite).collect()), spreads }
    }

    /// Returns the density and the temperature of the anchor of this `rank` in nearness to the `given` values.
    pub fn near(&self, given: [(Property, f64); 2], rank: usize) -> Option<[f64; 2]> {
        let point = [0, 1].map(|i| coordinate(given[i].0, given[i].1) / self.spreads[i]);
        let point = Some(point).filter(|point| point.iter().all(|value| value.abs() < 1e6))?;
        let anchor = if rank == 0 {
            self.tree.nearest_neighbor(point)
        } else {
            self.tree.nearest_neighbor_iter(point).nth(rank)
        };
        Some(anchor?.data)
    }
}

/// The anchors above the dome, isotherm by isotherm. They give a close guess from a pressure and a temperature.
pub(super) struct Isotherms(Vec<(f64, Vec<[f64; 2]>)>);

impl Isotherms {
    pub fn new(fluid: &Fluid) -> Self {
        let above = fluid.domain.temperatures.iter().filter(|&&t| fluid.saturation(t).is_none());
        let rising = |mut points: Vec<[f64; 2]>, state: &State| {
            let is_higher = points.last().is_none_or(|last| state.pressure > last[0]);
            points.extend(is_higher.then_some([state.pressure, state.density]));
            points
        };
        let all = above.map(|&t| (t, isotherm(fluid, t).iter().fold(Vec::new(), rising)));
        Self(all.filter(|(_, points)| points.len() > 1).collect())
    }

    /// Interpolates the density at a `pressure` and a `temperature`, as far as the isotherms reach.
    pub fn density(&self, pressure: f64, temperature: f64) -> Option<f64> {
        let on = |(_, points): &(f64, Vec<[f64; 2]>)| {
            let next = points.partition_point(|point| point[0] < pressure).clamp(1, points.len() - 1);
            let [[p0, rho0], [p1, rho1]] = [points[next - 1], points[next]];
            rho0 + (rho1 - rho0) * ((pressure - p0) / (p1 - p0)).min(1.0)
        };
        let next = self.0.partition_point(|isotherm| isotherm.0 < temperature).min(self.0.len().checked_sub(1)?).max(1);
        let (cold, warm) = (&self.0[next - 1], self.0.get(next)?);
        // A gas's volume is linear in the temperature.
        let part = ((temperature - cold.0) / (warm.0 - cold.0)).max(0.0);
        Some((on(cold).recip() * (1.0 - part) + on(warm).recip() * part).recip())
    }
}
