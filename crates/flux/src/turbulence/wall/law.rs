//! A turbulence model's own law of the wall, in wall units. A *place* in it is ln y+.

use super::curve::{Axis, Curve};
use super::roughness::Origins;
use super::sst_layer;
use crate::Turbulence;
use crate::record::Pair;
use crate::turbulence::spalart_allmaras;
use crate::turbulence::terms::{KAPPA, Site, Terms};
use phivol_simd::{Pack, Real, Vector};
use std::sync::OnceLock;

/// The places of the table, from y+ = 0.01 to 1e7. Beyond them all goes as a power of y.
const PLACES: Axis = Axis { start: -4.6, step: 0.05, count: 416 };

/// The logarithms of the ratios of eddy to laminar viscosity, for which the place is tabulated.
const RATIOS: Axis = Axis { start: -30.0, step: 0.05, count: 900 };

/// The least of those ratios. It stands for none, and for a negative ν̃.
const LEAST_RATIO: f64 = 1e-20;

/// The law at one place.
pub(super) struct Point<R> {
    /// The eddy viscosity ν_t+.
    pub eddy_viscosity: R,
    pub velocity: R,
    /// The logarithms of the model's variables s.
    pub logs: Pair<R>,
    /// The diffusive flux F = Γ ∂s/∂y as y F/s, and its divergence as y² F′/s. Both are over 1 + ν_t+.
    pub fluxes: Pair<R>,
    pub divergences: Pair<R>,
}

pub(crate) struct Law {
    pub model: Turbulence,
    /// The record of each [`Point`], with the logarithms of the eddy viscosity and the velocity.
    records: Vec<Pack>,
    /// The logarithm of the eddy viscosity by the place, and the inverse of that.
    eddy_viscosities: Curve,
    by_eddy_viscosity: Curve,
    /// The place by the logarithm of [`Turbulence::undamped_viscosity`].
    by_variables: Curve,
    /// The place by the logarithm of the Reynolds number u+ y+.
    by_reynolds: Curve,
    origins: OnceLock<Origins>,
}

/// A model's variables and terms at one place.
type Node = (Pair<f64>, Terms<f64>);

/// Returns a `model`'s solution at all places.
fn solution(model: Turbulence) -> Vec<Node> {
    let distances = PLACES.points().map(f64::exp);
    match model {
        Turbulence::SpalartAllmaras => {
            let site = |y: f64| {
                let (values, slopes) = ([KAPPA * y, 1.0], [[0.0; 3]; 2]);
                Site { density: 1.0, viscosity: 1.0, distance: y, strain: 1.0, vorticity: 1.0, values, slopes }
            };
            distances.map(site).map(|site| (site.values, spalart_allmaras::terms(&site))).collect()
        }
        Turbulence::Sst => {
            distances.zip(sst_layer::solve(PLACES)).map(|(y, values)| (values, sst_layer::terms(y, values))).collect()
        }
    }
}

impl Law {
    /// Returns a `model`'s law, which is worked out when first asked for.
    pub fn of(model: Turbulence) -> &'static Self {
        static LAWS: [OnceLock<Law>; 2] = [const { OnceLock::new() }; 2];
        LAWS[model as usize].get_or_init(|| Self::new(model))
    }

    fn new(model: Turbulence) -> Self {
        let (solution, mut velocity) = (solution(model), PLACES.start.exp());
        let record = |(node, (values, terms)): (usize, &Node)| {
            let (y, mixing) = (PLACES.point(node).exp(), 1.0 + terms.eddy_viscosity);
            let (below, above) = (node.saturating_sub(1), (node + 1).min(PLACES.count - 1));
            let between = 1.0 + (terms.eddy_viscosity * solution[below].1.eddy_viscosity).sqrt();
            velocity += (y - PLACES.point(below).exp()) / between;
            let exponent =
                |i: usize| (solution[above].0[i] / solution[below].0[i]).ln() / (PLACES.step * (above - below) as f64);
            let [a, b] = [0, 1].map(|i| terms.diffusivities[i] * exponent(i) / mixing);
            let [c, d] = [0, 1].map(|i| (terms.losses[i] - terms.gains[i]) * y * y / (values[i] * mixing));
            Pack([terms.eddy_viscosity.ln(), velocity.ln(), values[0].ln(), values[1].ln(), a, b, c, d])
        };
        let records: Vec<Pack> = solution.iter().enumerate().map(record).collect();
        let inverse = |ratio: &dyn Fn(&Node) -> f64| {
            let points = solution.iter().zip(PLACES.points()).map(|(point, place)| [ratio(point).ln(), place]);
            Curve::through(&points.collect::<Vec<_>>(), RATIOS)
        };
        let reynolds: Vec<[f64; 2]> =
            records.iter().zip(PLACES.points()).map(|(record, place)| [record[1] + place, place]).collect();
        Self {
            model,
            eddy_viscosities: Curve { axis: PLACES, values: records.iter().map(|record| record[0]).collect() },
            by_eddy_viscosity: inverse(&|(_, terms)| terms.eddy_viscosity),
            by_variables: inverse(&|(values, _)| model.undamped_viscosity(*values)),
            by_reynolds: Curve::through(&reynolds, RATIOS),
            origins: OnceLock::new(),
            records,
        }
    }

    #[inline(always)]
    pub(super) fn at<V: Vector>(&self, place: V) -> Point<V> {
        let (indices, part) = PLACES.locate(place);
        let (mut fields, above) = (V::gather(&self.records, &indices), V::gather(&self.records[1..], &indices));
        let within = part.max(V::zero()).min(V::splat(1.0));
        for i in 0..fields.len() {
            fields[i] = (above[i] - fields[i]).mul_add(if i < 4 { part } else { within }, fields[i]);
        }
        let [eddy_viscosity, velocity, k, omega, a, b, c, d] = fields;
        let (eddy_viscosity, velocity) = (eddy_viscosity.exp(), velocity.exp());
        Point { eddy_viscosity, velocity, logs: [k, omega], fluxes: [a, b], divergences: [c, d] }
    }

    /// Returns ν_t+ at a `place`.
    #[inline(always)]
    pub fn eddy_viscosity<V: Vector>(&self, place: V) -> V {
        self.eddy_viscosities.at(place).exp()
    }

    /// Returns the place at which the eddy viscosity has this `ratio` to the laminar one.
    #[inline(always)]
    pub fn place_of_ratio<V: Vector>(&self, ratio: V) -> V {
        self.by_eddy_viscosity.at(ratio.max(V::splat(LEAST_RATIO)).ln())
    }

    /// Returns the place of a cell with these `values` of the model's variables, and this kinematic `viscosity`.
    #[inline(always)]
    pub fn place_of<V: Vector>(&self, values: Pair<V>, viscosity: V) -> V {
        self.by_variables.at((self.model.undamped_viscosity(values) / viscosity).max(V::splat(LEAST_RATIO)).ln())
    }

    /// Returns the place over a smooth wall at which speed and distance make this `reynolds` number.
    pub fn place_of_speed(&self, reynolds: Pack) -> Pack {
        self.by_reynolds.at(reynolds.max(Pack::splat(LEAST_RATIO)).ln())
    }

    /// Returns the depth of the virtual origin below a wall with this `roughness`, for a cell at a `place` and a
    /// `distance` from the wall.
    #[inline(always)]
    pub fn origin<V: Vector>(&self, place: V, distance: V, roughness: &Pack) -> V {
        if *roughness == Pack::ZERO {
            return V::zero();
        }
        self.origins().depth(place, distance, V::load(roughness))
    }

    fn origins(&self) -> &Origins {
        let point = |(record, place): (&Pack, f64)| [record[1].exp(), place.exp()];
        self.origins
            .get_or_init(|| Origins::new(&self.records.iter().zip(PLACES.points()).map(point).collect::<Vec<_>>()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn velocity(model: Turbulence, y: f64) -> f64 {
        Law::of(model).at(Pack::splat(y.ln())).velocity[0]
    }

    #[test]
    fn spalart_allmaras_has_the_closed_form_of_allmaras_johnson_and_spalart() {
        for y in [0.1, 1.0, 5.0, 11.0, 30.0, 300.0, 1e5] {
            let (a, b) = ([8.148221580024245 + y, y - 6.9287093849022945], [7.4600876082527945f64, 7.468145790401841]);
            let logs = 2.5496773539754747 * (a[0] * a[0] + b[0] * b[0]).ln()
                - 1.3301651588535228 * (a[1] * a[1] + b[1] * b[1]).ln();
            let exact =
                5.033390879050558 + logs - 3.599459109332379 * b[0].atan2(a[0]) - 3.6397531868684494 * b[1].atan2(a[1]);
            assert!((velocity(Turbulence::SpalartAllmaras, y) / exact - 1.0).abs() < 1e-3, "y+ = {y}");
        }
    }

    #[test]
    fn sst_has_the_velocities_of_an_independent_solution() {
        for (y, exact) in
            [(1.0, 1.0), (5.0, 4.8912), (10.0, 8.1886), (30.0, 12.5486), (100.0, 16.1623), (300.0, 19.0743)]
        {
            let found = velocity(Turbulence::Sst, y);
            assert!((found / exact - 1.0).abs() < 3e-3, "u+ = {found} at y+ = {y}");
        }
    }
}
