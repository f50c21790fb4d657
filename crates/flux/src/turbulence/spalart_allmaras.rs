//! The negative Spalart-Allmaras model, SA-neg (Allmaras, Johnson and Spalart 2012), as NASA's Turbulence Modeling
//! Resource states it. Its one variable is ν̃.

use super::terms::{KAPPA, Layer, OnWall, Site, Stream, Terms};
use crate::record::Pair;
use phivol_simd::Real;

pub(super) const NAMES: &[&str] = &["nu_tilde"];

const CB1: f64 = 0.1355;
const CB2: f64 = 0.622;
const SIGMA: f64 = 2.0 / 3.0;
const KAPPA_SQUARED: f64 = KAPPA * KAPPA;
const CW1: f64 = CB1 / KAPPA_SQUARED + (1.0 + CB2) / SIGMA;
const CW2: f64 = 0.3;
const CW3_TO_SIXTH: f64 = 64.0;
const CV1_CUBED: f64 = 7.1 * 7.1 * 7.1;
const CV2: f64 = 0.7;
const CV3: f64 = 0.9;
const CT3: f64 = 1.2;
const CT4: f64 = 0.5;
const CN1: f64 = 16.0;
/// The ratio ν̃/ν of a free stream whose boundary layers are fully turbulent.
const FREE_STREAM: f64 = 3.0;

#[inline(always)]
fn cube<R: Real>(x: R) -> R {
    x * x * x
}

#[inline(always)]
pub(super) fn terms<R: Real>(site: &Site<R>) -> Terms<R> {
    let Site { viscosity: nu, vorticity: omega, values: [nu_tilde, _], .. } = *site;
    let (chi, nearness, zero) = (nu_tilde / nu, site.distance.squared().recip(), R::zero());
    let is_negative = nu_tilde.below(zero);

    let fv1 = cube(chi) / (cube(chi) + CV1_CUBED);
    let fv2 = -chi / (chi * fv1 + 1.0) + 1.0;
    let mixing = nu_tilde * nearness * KAPPA_SQUARED.recip();
    let s_bar = mixing * fv2;
    let kept_positive = omega * (omega * (CV2 * CV2) + s_bar * CV3) / (omega * (CV3 - 2.0 * CV2) - s_bar);
    let s_tilde = omega + R::select(s_bar.below(omega * -CV2), kept_positive, s_bar);
    let r = (mixing / s_tilde).min(R::splat(10.0));
    let g = r + (cube(r).squared() - r) * CW2;
    let fw = g * (((cube(g).squared() + CW3_TO_SIXTH) * (1.0 + CW3_TO_SIXTH).recip()).ln() * (-1.0 / 6.0)).exp();
    let ft2 = (chi.squared() * -CT4).max(R::splat(-50.0)).exp() * CT3;

    let production = R::select(is_negative, omega * (1.0 - CT3), (-ft2 + 1.0) * s_tilde) * nu_tilde * CB1;
    let blocking = R::select(is_negative, R::splat(-CW1), fw * CW1 - ft2 * (CB1 / KAPPA_SQUARED));
    let fn_ = R::select(is_negative, (cube(chi) + CN1) / (-cube(chi) + CN1), R::splat(1.0));
    Terms {
        eddy_viscosity: R::select(is_negative, zero, nu_tilde * fv1),
        gains: [production, zero],
        losses: [blocking * nu_tilde.squared() * nearness, zero],
        // |∇ν̃|² is taken as ∇·(ν̃∇ν̃) − ν̃∇²ν̃, because as a source it would create new extrema.
        diffusivities: [(nu + nu_tilde * (fn_ + CB2)) * SIGMA.recip(), zero],
        offset: nu_tilde * (CB2 / SIGMA),
        weights: [site.density; 2],
        spreading: R::splat(1.0),
        carriers: [R::splat(1.0); 2],
    }
}

/// Returns ν̃ and its diffusivity on a wall. `nu_tilde` is zero unless the wall is rough.
pub(super) fn on_wall<R: Real>(viscosity: R, nu_tilde: R) -> OnWall<R> {
    OnWall {
        values: [nu_tilde, R::zero()],
        diffusivities: [(viscosity + nu_tilde * (1.0 + CB2)) * SIGMA.recip(), R::zero()],
    }
}

pub(super) fn in_stream<R: Real>(Stream { viscosity, ratio, .. }: Stream<R>) -> Pair<R> {
    // Newton's method solves χ fv1 = ratio, starting from above the root.
    let chi = ratio.map_or(R::splat(FREE_STREAM), |ratio| {
        (0..8).fold(ratio + (ratio * CV1_CUBED).sqrt().sqrt(), |chi, _| {
            chi - (cube(chi) * (chi - ratio) - ratio * CV1_CUBED) / (chi.squared() * (chi * 4.0 - ratio * 3.0))
        })
    });
    [chi * viscosity, R::zero()]
}

pub(super) fn in_layer<R: Real>(stream: Stream<R>, layer: Layer<R>) -> Pair<R> {
    [in_stream(stream)[0] + layer.eddy_viscosity, R::zero()]
}

#[inline(always)]
pub(super) fn scales<R: Real>(site: &Site<R>) -> Pair<R> {
    [site.values[0].abs() + site.viscosity, R::splat(1.0)]
}
