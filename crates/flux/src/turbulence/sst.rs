//! The shear-stress transport model, SST-2003m (Menter, Kuntz and Langtry 2003), as NASA's Turbulence Modeling
//! Resource states it. Its variables are k and ω. The m is for leaving ⅔ ρk out of the stress and the production.

use super::terms::{KAPPA, Layer, OnWall, Site, Stream, Terms};
use crate::record::Pair;
use phivol_simd::{Real, dot};

pub(super) const NAMES: &[&str] = &["turbulent_kinetic_energy", "specific_dissipation"];

pub(super) const A1: f64 = 0.31;
pub(super) const BETA_STAR: f64 = 0.09;
/// The coefficient σ_k. This pair and the next three hold the inner (k-ω) value and then the outer (k-ε) one.
const SIGMA_K: [f64; 2] = [0.85, 1.0];
const SIGMA_OMEGA: [f64; 2] = [0.5, 0.856];
const BETA: [f64; 2] = [0.075, 0.0828];
const GAMMA: [f64; 2] = [5.0 / 9.0, 0.44];

/// The inner values of σ_k and σ_ω.
pub(super) const INNER_SIGMAS: Pair<f64> = [SIGMA_K[0], SIGMA_OMEGA[0]];

/// The default turbulence intensity of a free stream. `RATIO` is its default ratio of eddy to laminar viscosity.
const INTENSITY: f64 = 0.01;
const RATIO: f64 = 10.0;
/// The lowest turbulence intensity. Without any turbulence ω would be zero, and k/ω undefined.
const LEAST_INTENSITY: f64 = 1e-5;

/// Returns the hyperbolic tangent of a positive `x`.
#[inline(always)]
fn tanh<R: Real>(x: R) -> R {
    let decay = (x.min(R::splat(25.0)) * -2.0).exp();
    (-decay + 1.0) / (decay + 1.0)
}

#[inline(always)]
fn blend<R: Real>(f1: R, [near, far]: [f64; 2]) -> R {
    f1 * (near - far) + far
}

#[inline(always)]
pub(super) fn terms<R: Real>(site: &Site<R>) -> Terms<R> {
    let Site { density: rho, viscosity: nu, strain, values: [k, omega], slopes, .. } = *site;
    let (time, nearness, zero) = (omega.recip(), site.distance.recip(), R::zero());
    let cross_diffusion = dot(&slopes[0], &slopes[1]) * time * (2.0 * SIGMA_OMEGA[1]);

    let eddying = k.max(zero).sqrt() * time * nearness * BETA_STAR.recip();
    let viscous = nu * time * nearness.squared() * 500.0;
    let crossing = rho * k * nearness.squared() * (4.0 * SIGMA_OMEGA[1]) / (rho * cross_diffusion).max(R::splat(1e-10));
    let f1 = tanh(eddying.max(viscous).min(crossing).squared().squared());
    let f2 = tanh((eddying * 2.0).max(viscous).squared());

    // `rate` is k/ν_t, and `production` is the limited production over ρν_t.
    let rate = omega.max(strain * f2 * A1.recip());
    let production = strain.squared().min(omega * rate * (10.0 * BETA_STAR));
    let (nu_t, cross_diffusion) = (k / rate, (-f1 + 1.0) * cross_diffusion);
    Terms {
        eddy_viscosity: nu_t,
        gains: [nu_t * production, blend(f1, GAMMA) * production + cross_diffusion.max(zero)],
        losses: [omega * k * BETA_STAR, blend(f1, BETA) * omega.squared() - cross_diffusion.min(zero)],
        diffusivities: [rho * (nu + blend(f1, SIGMA_K) * nu_t), rho * (nu + blend(f1, SIGMA_OMEGA) * nu_t)],
        weights: [R::splat(1.0); 2],
        spreading: R::splat(1.0),
        carriers: [R::splat(1.0); 2],
        offset: zero,
    }
}

/// Returns k and ω of a `stream` with a logarithmic layer added.
pub(super) fn in_layer<R: Real>(stream: Stream<R>, Layer { distance, friction, eddy_viscosity }: Layer<R>) -> Pair<R> {
    let ([k, omega], root) = (in_stream(stream), BETA_STAR.sqrt());
    let layer = friction / (distance * (root * KAPPA));
    [k + eddy_viscosity * layer, omega + layer + near_wall(stream.viscosity, distance)]
}

/// Returns the power of y as which k grows in the viscous sublayer.
pub(super) fn sublayer_exponent() -> f64 {
    0.5 + (0.25 + 6.0 * BETA_STAR / BETA[0]).sqrt()
}

/// Returns ω in the viscous sublayer.
pub(super) fn near_wall<R: Real>(viscosity: R, distance: R) -> R {
    viscosity * (6.0 / BETA[0]) / distance.squared()
}

/// Returns k, ω and their diffusivities on a no-slip wall. `distance` is that of the first centroid.
pub(super) fn on_wall<R: Real>(density: R, viscosity: R, distance: R) -> OnWall<R> {
    OnWall { values: [R::zero(), near_wall(viscosity, distance) * 10.0], diffusivities: [density * viscosity; 2] }
}

pub(super) fn in_stream<R: Real>(Stream { viscosity, speed, intensity, ratio }: Stream<R>) -> Pair<R> {
    let k = (speed * intensity.unwrap_or(R::splat(INTENSITY)).max(R::splat(LEAST_INTENSITY))).squared() * 1.5;
    [k, k / (viscosity * ratio.unwrap_or(R::splat(RATIO)))]
}

/// Returns the scales of k and ω. That of k has a floor where the eddy viscosity is 0.3 of the laminar one. Below that,
/// k hardly acts on the flow.
#[inline(always)]
pub(super) fn scales<R: Real>(Site { viscosity, values: [k, omega], .. }: &Site<R>) -> Pair<R> {
    [*k + *viscosity * *omega * 0.3, *omega]
}
