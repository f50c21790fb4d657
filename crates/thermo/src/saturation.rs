//! The saturation curve.

use crate::coolprop::description::{Ancillaries, Ancillary, Description, Expansion, Superancillary};
use crate::maxwell::Maxwell;
use crate::mixture::Envelope;
use crate::polytropic::Polytropic;
use crate::{Eos, root};
use std::sync::Arc;

/// Liquid and vapour in equilibrium at one temperature.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Saturated {
    /// The saturation pressure, in Pa. A mixture's is its dew pressure.
    pub pressure: f64,
    /// The density of the saturated liquid, in kg/m³.
    pub liquid_density: f64,
    /// The density of the saturated vapour, in kg/m³.
    pub vapour_density: f64,
    /// The liquid's pressure, in Pa, which differs from `pressure` only for a mixture.
    pub(crate) bubble_pressure: f64,
}

impl Saturated {
    /// Returns the vapour's mass fraction at this density, by the lever rule.
    pub(crate) fn quality(&self, density: f64) -> f64 {
        (density.recip() - self.liquid_density.recip()) / (self.vapour_density.recip() - self.liquid_density.recip())
    }
}

pub(crate) struct Dome {
    pub critical_temperature: f64,
    pub critical_density: f64,
    /// The highest temperature at which there are two phases. Only a mixture's is above the critical temperature.
    pub top_temperature: f64,
    /// The temperature at which the curve's data end. The Clausius-Clapeyron relation continues the curve below it.
    pub lowest_temperature: f64,
    /// The factors that convert the curve's densities and pressures to SI units.
    scales: (f64, f64),
    curve: Curve,
}

enum Curve {
    Exact(Superancillary),
    Fitted(Box<Ancillaries>, Arc<dyn Eos>),
    Solved(Maxwell),
    Traced(Envelope),
    VanDerWaals,
}

impl Dome {
    pub fn of_real_fluid(description: &Description, eos: &Arc<dyn Eos>) -> Self {
        let equation = &description.equation;
        let critical = &description.states.critical;
        let exact = equation.superancillary.as_ref();
        let top_temperature = description.top_temperature();
        Self {
            critical_temperature: top_temperature,
            top_temperature,
            critical_density: critical.rhomolar * equation.molar_mass,
            lowest_temperature: equation.states.sat_min_liquid.temperature,
            scales: (equation.molar_mass, 1.0),
            curve: exact
                .cloned()
                .map_or_else(|| Curve::Fitted(Box::new(description.ancillaries.clone()), eos.clone()), Curve::Exact),
        }
    }

    pub fn of_mixture(envelope: Envelope, lowest_temperature: f64) -> Self {
        let top_temperature = envelope.top_temperature();
        Self {
            critical_temperature: envelope.critical().temperature,
            critical_density: envelope.critical().density,
            top_temperature,
            lowest_temperature: lowest_temperature.min(0.9 * top_temperature),
            scales: (1.0, 1.0),
            curve: Curve::Traced(envelope),
        }
    }

    pub fn of_van_der_waals(gas: &Polytropic) -> Option<Self> {
        let (critical_density, critical_temperature) =
            (1.0 / (3.0 * gas.b), 8.0 * gas.a / (27.0 * gas.b * gas.gas_constant));
        (gas.a > 0.0 && gas.b > 0.0).then_some(Self {
            critical_temperature,
            top_temperature: critical_temperature,
            critical_density,
            lowest_temperature: 0.1 * critical_temperature,
            scales: (critical_density, gas.a / (27.0 * gas.b * gas.b)),
            curve: Curve::VanDerWaals,
        })
    }

    /// Returns the dome with the equation's own curve in place of a fitted one, so that the fluid boils
    /// at one temperature.
    pub fn solved(&self) -> Option<Self> {
        let Curve::Fitted(_, eos) = &self.curve else { return None };
        let stated = eos.state(self.critical_density, self.critical_temperature);
        let curve = Maxwell::new(eos, &stated, self.lowest_temperature)?;
        Some(Self {
            critical_temperature: curve.critical.temperature,
            top_temperature: curve.critical.temperature,
            critical_density: curve.critical.density,
            lowest_temperature: self.lowest_temperature,
            scales: (1.0, 1.0),
            curve: Curve::Solved(curve),
        })
    }

    /// Returns whether liquid and vapour are one substance.
    pub fn is_pure(&self) -> bool {
        matches!(self.curve, Curve::Exact(_) | Curve::Solved(_) | Curve::VanDerWaals)
    }

    /// Returns whether it is known on which side of the curve a state lies.
    pub fn is_known(&self, density: f64, temperature: f64) -> bool {
        !matches!(&self.curve, Curve::Traced(envelope) if !envelope.is_known(density, temperature))
    }

    pub fn at(&self, t: f64) -> Option<Saturated> {
        if !(t > 0.0 && t < self.top_temperature) {
            return None;
        }
        let t0 = self.lowest_temperature;
        if t >= t0 {
            return Some(self.on_curve(t));
        }
        let (end, t1) = (self.on_curve(t0), 1.01 * t0);
        let slope = (self.on_curve(t1).pressure / end.pressure).ln() / (1.0 / t1 - 1.0 / t0);
        let ratio = (slope * (1.0 / t - 1.0 / t0)).max(-200.0).exp();
        Some(Saturated {
            pressure: end.pressure * ratio,
            bubble_pressure: end.bubble_pressure * ratio,
            vapour_density: end.vapour_density * ratio * t0 / t,
            ..end
        })
    }

    pub fn on_curve(&self, t: f64) -> Saturated {
        let mut bubble_pressure = None;
        let [pressure, liquid, vapour] = match &self.curve {
            Curve::Exact(curve) => [&curve.pressure, &curve.liquid, &curve.vapour].map(|pieces| chebyshev(pieces, t)),
            Curve::Fitted(curve, eos) => {
                let (dew, bubble) = (
                    ancillary(&curve.pressure, t),
                    ancillary(curve.bubble_pressure.as_ref().unwrap_or(&curve.pressure), t),
                );
                let edge =
                    |fit, pressure| density_at(&**eos, pressure, t, ancillary(fit, t) * self.scales.0) / self.scales.0;
                bubble_pressure = Some(bubble.max(dew));
                [dew, edge(&curve.liquid, bubble.max(dew)), edge(&curve.vapour, dew)]
            }
            Curve::Solved(curve) => curve.at(t),
            Curve::Traced(envelope) => {
                let [thin, dense] = envelope.at(t);
                bubble_pressure = Some(dense.pressure);
                [thin.pressure, dense.density, thin.density]
            }
            Curve::VanDerWaals => {
                let excess = |y| t / self.critical_temperature - lekner(y).0;
                lekner(root::increasing(excess, 1.0, 0.4, [1e-3, 50.0]).unwrap_or_else(|limit| limit)).1
            }
        };
        let (density, unit) = self.scales;
        Saturated {
            pressure: pressure * unit,
            bubble_pressure: bubble_pressure.unwrap_or(pressure * unit),
            liquid_density: liquid * density,
            vapour_density: vapour * density,
        }
    }
}

/// Evaluates the Chebyshev expansion whose interval holds `x`, by Clenshaw's recurrence.
fn chebyshev(pieces: &[Expansion], x: f64) -> f64 {
    let piece = &pieces[pieces.partition_point(|piece| piece.xmax < x).min(pieces.len() - 1)];
    let y = (2.0 * x - (piece.xmax + piece.xmin)) / (piece.xmax - piece.xmin);
    let (b1, b2) = piece.coef[1..].iter().rev().fold((0.0, 0.0), |(b1, b2), c| (c + 2.0 * y * b1 - b2, b1));
    piece.coef[0] + y * b1 - b2
}

/// Refines a `fitted` density until the equation gives this pressure. The fit is so rough that a liquid's pressure
/// would be off by bars.
fn density_at(eos: &dyn Eos, pressure: f64, t: f64, fitted: f64) -> f64 {
    let mut density = fitted;
    for _ in 0..8 {
        let state = eos.state(density, t);
        let step = ((pressure - state.pressure) / (state.dp_drho.abs() * density)).clamp(-0.02, 0.02) * density;
        density += step;
        if !(step.abs() > 1e-8 * density) {
            break;
        }
    }
    if density > 0.0 { density } else { fitted }
}

fn ancillary(fit: &Ancillary, t: f64) -> f64 {
    let theta = (1.0 - t / fit.reducing_temperature).max(0.0);
    let sum: f64 = fit.n.iter().zip(&fit.t).map(|(n, power)| n * theta.powf(*power)).sum();
    let factor = if fit.using_tau_r { fit.reducing_temperature / t } else { 1.0 };
    fit.reducing_value * if fit.kind.ends_with("noexp") { 1.0 + sum } else { (factor * sum).exp() }
}

/// Returns the van der Waals gas's reduced T and (P, ρ′, ρ″) from `y`, half the entropy of vaporisation (Lekner 1982).
fn lekner(y: f64) -> (f64, [f64; 3]) {
    let f = (y * y.cosh() - y.sinh()) / (y.sinh() * y.cosh() - y);
    let g = 1.0 + 2.0 * f * y.cosh() + f * f;
    let density = |y: f64| 3.0 * f * (y.exp() + f) / g;
    (6.75 * f * (f + y.cosh()) / (g * g), [27.0 * f * f * (1.0 - f * f) / (g * g), density(y), density(-y)])
}
