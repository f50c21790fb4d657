//! The virtual origin of a layer over sand grains.

use super::curve::{Axis, Curve, between};
use crate::turbulence::terms::KAPPA;
use phivol_simd::Vector;

/// Nikuradse's constant of the logarithmic law over a fully rough wall, less that over a smooth one.
const FULLY_ROUGH: f64 = 8.5 - 5.5;

/// The k_s+ below which grains sink into the viscous sublayer, as Nikuradse's friction shows.
const SUNKEN: f64 = 10.0;

/// The table's axes: ln(d/k_s), and ln y+ from the virtual origin.
const HEIGHTS: Axis = Axis { start: -14.0, step: 0.1, count: 240 };
const PLACES: Axis = Axis { start: -7.0, step: 0.1, count: 230 };

/// The values of ln k_s+ from which the table is made.
const GRAINS: Axis = Axis { start: -18.0, step: 0.05, count: 800 };

/// The depth of the virtual origin in grains, for each place and height.
pub(super) struct Origins(Vec<f64>);

impl Origins {
    /// Tabulates the origins for a smooth law, which is given as pairs of u+ and y+ . The
    /// part that is cut off has the velocity that grains take away, Δu+.
    pub fn new(law: &[[f64; 2]]) -> Self {
        let least = (KAPPA * FULLY_ROUGH).exp();
        let depth = |grain: f64| {
            let shift = (grain / least * (-SUNKEN / grain).exp()).ln_1p() / KAPPA;
            Curve::through(law, Axis { start: shift, step: 1.0, count: 1 }).values[0].max(0.0) / grain
        };
        let depths: Vec<[f64; 2]> = GRAINS.points().map(|log| [log, depth(log.exp())]).collect();
        let row = |height: f64| {
            let place = |&[log, depth]: &[f64; 2]| [log + (height.exp() + depth).ln(), depth];
            Curve::through(&depths.iter().map(place).collect::<Vec<_>>(), PLACES).values
        };
        Self(HEIGHTS.points().flat_map(row).collect())
    }

    /// Returns the origin's depth below the wall, for a cell at a `distance` from it whose ln y+ is `place`.
    #[inline(always)]
    pub fn depth<V: Vector>(&self, place: V, distance: V, roughness: V) -> V {
        let (mut indices, along) = PLACES.locate(within(place, PLACES));
        let (rows, across) = HEIGHTS.locate(within((distance / roughness.max(distance * 1e-9)).ln(), HEIGHTS));
        for (index, row) in indices.iter_mut().zip(rows) {
            *index += row * PLACES.count as u32;
        }
        let (low, high) = (between(&self.0, &indices, along), between(&self.0[PLACES.count..], &indices, along));
        (high - low).mul_add(across, low) * roughness
    }
}

#[inline(always)]
fn within<V: Vector>(x: V, axis: Axis) -> V {
    x.max(V::splat(axis.start)).min(V::splat(axis.point(axis.count - 1)))
}
