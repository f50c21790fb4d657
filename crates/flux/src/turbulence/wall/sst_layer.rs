//! The solution of SST in a layer of constant stress, in wall units. It has no closed form.

use super::curve::Axis;
use crate::record::Pair;
use crate::turbulence::sst;
use crate::turbulence::terms::{KAPPA, Site, Terms};
use nalgebra::{Matrix2, Vector2};

/// The most Newton iterations, the largest change of a logarithm in one, and the change at which they end.
const ITERATIONS: usize = 60;
const LARGEST_CHANGE: f64 = 0.5;
const TOLERANCE: f64 = 1e-9;

/// The finite-difference step of a logarithm.
const STEP: f64 = 1e-6;

/// A density so high that the floor on the cross-diffusion, which has a unit, leaves F₁ at one.
const DENSITY: f64 = 1e20;

/// Returns the model's terms at a distance `y` from the wall, where k and ω have these `values`.
pub(super) fn terms(y: f64, values: Pair<f64>) -> Terms<f64> {
    // The stress (1 + ν_t) S is one, with either branch of the eddy viscosity's limiter.
    let strain = (1.0 + values[0] / values[1]).recip().max(1.0 - sst::A1 * values[0]);
    let (density, slopes) = (DENSITY, [[0.0; 3]; 2]);
    let terms = sst::terms(&Site { density, viscosity: 1.0, distance: y, strain, vorticity: strain, values, slopes });
    Terms { diffusivities: terms.diffusivities.map(|diffusivity| diffusivity / density), ..terms }
}

/// Returns the residuals of ln k and ln ω, which are the `logs` on an `axis` of ln y. The ends follow power laws.
fn residuals(axis: Axis, logs: &[Vector2<f64>]) -> Vec<Vector2<f64>> {
    let of_point = |(t, logs): (f64, &Vector2<f64>)| terms(t.exp(), logs.map(f64::exp).into());
    let terms: Vec<Terms<f64>> = axis.points().zip(logs).map(of_point).collect();
    let flux = |below: usize, i: usize| {
        let (low, high) = (logs[below][i], logs[below + 1][i]);
        let diffusivity = (terms[below].diffusivities[i] * terms[below + 1].diffusivities[i]).sqrt();
        diffusivity * (0.5 * (low + high - axis.step) - axis.point(below)).exp() * (high - low) / axis.step
    };
    let last = axis.count - 1;
    let residual = |node: usize| match node {
        0 => {
            let omega = sst::near_wall(1.0, axis.start.exp()).ln();
            logs[0] - Vector2::new(logs[1].x - sst::sublayer_exponent() * axis.step, omega)
        }
        _ if node == last => logs[last] - logs[last - 1] + Vector2::new(0.0, axis.step),
        _ => Vector2::from_fn(|i, _| {
            let diffusion = (flux(node, i) - flux(node - 1, i)) / (axis.step * axis.point(node).exp());
            1.0 - (diffusion + terms[node].gains[i]) / terms[node].losses[i]
        }),
    };
    (0..axis.count).map(residual).collect()
}

/// Returns the three diagonals of the Jacobian: each node's derivatives by the one below, itself and the one above.
fn jacobian(axis: Axis, logs: &[Vector2<f64>], base: &[Vector2<f64>]) -> Vec<[Matrix2<f64>; 3]> {
    let mut rows = vec![[Matrix2::zeros(); 3]; axis.count];
    // Every third node can be varied at once.
    for (colour, i) in (0..3).flat_map(|colour| [(colour, 0), (colour, 1)]) {
        let mut varied = logs.to_vec();
        varied.iter_mut().skip(colour).step_by(3).for_each(|logs| logs[i] += STEP);
        for (node, residual) in residuals(axis, &varied).into_iter().enumerate() {
            rows[node][(colour + 4 - node % 3) % 3].set_column(i, &((residual - base[node]) / STEP));
        }
    }
    rows
}

/// Returns k and ω on an `axis` of ln y, which reaches from the viscous sublayer far into the logarithmic layer.
pub(super) fn solve(axis: Axis) -> Vec<Pair<f64>> {
    let (root, exponent) = (sst::BETA_STAR.sqrt(), sst::sublayer_exponent());
    let guess = |y: f64| {
        let k = (1.0 + (12.0 / y).powi(2)).powf(-0.5 * exponent) / root;
        Vector2::new(k, sst::near_wall(1.0, y).hypot((root * KAPPA * y).recip())).map(f64::ln)
    };
    let mut logs: Vec<Vector2<f64>> = axis.points().map(|t| guess(t.exp())).collect();
    for _ in 0..ITERATIONS {
        let mut changes = residuals(axis, &logs);
        let mut rows = jacobian(axis, &logs, &changes);
        // This is the Thomas algorithm, on blocks.
        for node in 0..axis.count {
            let ([below, own, above], before) = (rows[node], node.saturating_sub(1));
            let inverse = (own - below * rows[before][2]).try_inverse().unwrap_or_default();
            (rows[node][2], changes[node]) = (inverse * above, inverse * (changes[node] - below * changes[before]));
        }
        (0..axis.count - 1).rev().for_each(|node| changes[node] = changes[node] - rows[node][2] * changes[node + 1]);
        let largest = changes.iter().map(Vector2::amax).fold(0.0, f64::max);
        logs.iter_mut().zip(&changes).for_each(|(logs, change)| *logs -= change * (LARGEST_CHANGE / largest).min(1.0));
        if largest < TOLERANCE {
            break;
        }
    }
    logs.iter().map(|logs| logs.map(f64::exp).into()).collect()
}
