//! Follows a mixture's dew line up from a low pressure, through its critical point and down its bubble line
//! (Michelsen 1980). Densities are unknowns here, so that no phase needs a search of its own.

use super::blend::{Blend, MOLAR_GAS_CONSTANT};
use crate::coolprop::description::Description;
use crate::root;
use nalgebra::{DMatrix, DVector};

/// The unknowns of a point on the envelope: ln T, ln ρ, and the logarithms of the ratios between the incipient phase
/// and the mixture, of density and then of each mole fraction.
pub(super) type Unknowns = DVector<f64>;
pub(super) const TEMPERATURE: usize = 0;
pub(super) const DENSITY: usize = 1;
pub(super) const CONTRAST: usize = 2;
const FRACTIONS: usize = 3;

/// The pressures at which the tracing may start, in Pa. Each is tried in turn.
const STARTING_PRESSURES: [f64; 4] = [1e4, 1e5, 5e5, 1e3];
const HIGHEST_PRESSURE: f64 = 2e8;
/// The least and the greatest length of a step, as the largest change of an unknown. A change of ln T
/// counts `WEIGHT` times.
const STEPS: [f64; 2] = [1e-3, 0.25];
const WEIGHT: f64 = 20.0;
const MOST_POINTS: usize = 1500;
/// The bound on the ratios' logarithms within which the critical point is too near to solve for, and is stepped over.
const CRITICAL: f64 = 0.03;

pub(super) struct Tracer<'a> {
    pub blend: &'a Blend,
    /// The mole fractions. A fraction of zero leaves a fluid out.
    pub x: &'a [f64],
}

fn largest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values.map(f64::abs).enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}

/// Returns the index of the unknown that changes most, and the weighted size of that change.
pub(super) fn length(change: &Unknowns) -> (usize, f64) {
    largest(change.iter().enumerate().map(|(i, change)| change * if i == TEMPERATURE { WEIGHT } else { 1.0 }))
}

/// Returns the index of the ratio that tells the phases apart best, and the size of its logarithm.
fn contrast(point: &Unknowns) -> (usize, f64) {
    let (i, size) = largest(point.iter().skip(CONTRAST).copied());
    (CONTRAST + i, size)
}

impl Tracer<'_> {
    /// Returns the pressure of the lighter phase, since a liquid's is lost in round-off.
    pub fn pressure(&self, point: &Unknowns) -> f64 {
        let x = if point[CONTRAST] < 0.0 { self.new_phase(point).0 } else { self.x.to_vec() };
        self.blend.potentials(&x, (point[DENSITY] + point[CONTRAST].min(0.0)).exp(), point[TEMPERATURE].exp()).pressure
    }

    /// Returns the index of the component of which the incipient phase has most.
    pub fn main_component(&self, point: &Unknowns) -> usize {
        largest(self.new_phase(point).0.into_iter()).0
    }

    /// Returns the incipient phase's mole fractions, and their sum before they were normalised.
    fn new_phase(&self, point: &Unknowns) -> (Vec<f64>, f64) {
        let amounts = || self.x.iter().zip(point.iter().skip(FRACTIONS)).map(|(x, ratio)| x * ratio.exp());
        let sum: f64 = amounts().sum();
        (amounts().map(|amount| amount / sum).collect(), sum)
    }

    /// Returns the residuals of phase equilibrium, which vanish on the envelope. The first is left for
    /// the unknown that is held.
    fn imbalance(&self, point: &Unknowns) -> DVector<f64> {
        let (t, (fractions, sum)) = (point[TEMPERATURE].exp(), self.new_phase(point));
        let densities = [point[DENSITY].exp(), (point[DENSITY] + point[CONTRAST]).exp()];
        let (own, new) =
            (self.blend.potentials(self.x, densities[0], t), self.blend.potentials(&fractions, densities[1], t));
        let of_pressure = (new.pressure - own.pressure) / ((densities[0] + densities[1]) * MOLAR_GAS_CONSTANT * t);
        let of_fluids = (0..self.x.len())
            .map(|i| point[FRACTIONS + i] + if self.x[i] > 0.0 { new.of_fluids[i] - own.of_fluids[i] } else { 0.0 });
        DVector::from_iterator(point.len(), [0.0, sum.ln(), of_pressure].into_iter().chain(of_fluids))
    }

    /// Solves for a point by Newton's method, with one unknown `held`. Returns the point, and the
    /// envelope's tangent there.
    fn settle(&self, mut point: Unknowns, held: usize, iterations: usize) -> Option<(Unknowns, Unknowns)> {
        const STEP: f64 = 1e-7;
        let unit = |i: usize| DVector::from_fn(self.x.len() + FRACTIONS, |row, _| f64::from(row == i));
        for _ in 0..iterations {
            let imbalance = self.imbalance(&point);
            let slopes: Vec<_> =
                (0..point.len()).map(|i| (self.imbalance(&(&point + unit(i) * STEP)) - &imbalance) / STEP).collect();
            let mut jacobian = DMatrix::from_columns(&slopes);
            jacobian[(0, held)] = 1.0;
            let jacobian = jacobian.lu();
            let change = jacobian.solve(&imbalance).filter(|change| change.iter().all(|part| part.is_finite()))?;
            // A dense phase bears only small changes.
            let size = length(&change)
                .1
                .max(10.0 * (change[DENSITY] + change[CONTRAST]).abs() * f64::from(point[CONTRAST] > 1.0));
            point -= change / size.max(1.0);
            if size < 1e-4 {
                return jacobian.solve(&unit(0)).map(|direction| (point, direction));
            }
        }
        None
    }

    /// Estimates the dew point at about this pressure, by Wilson's (1968) volatilities and Rackett's liquid density.
    fn guess(&self, pressure: f64) -> Option<Unknowns> {
        let critical = |fluid: &Description| (fluid.states.critical.temperature, fluid.states.critical.rhomolar);
        let ratio = |fluid: &Description, t: f64| {
            let (omega, (t_c, density)) = (fluid.equation.acentric, critical(fluid));
            let p_c = (0.291 - 0.08 * omega) * density * MOLAR_GAS_CONSTANT * t_c;
            (pressure / p_c).ln() + 5.373 * (1.0 + omega) * (t_c / t - 1.0)
        };
        let t =
            root::increasing(|t| -self.blend.mean(self.x, |fluid| ratio(fluid, t).exp()).ln(), 300.0, 0.1, [1.0, 2e3])
                .ok()?;
        let (density, ratios) = (
            pressure / (MOLAR_GAS_CONSTANT * t),
            self.blend.fluids.iter().zip(self.x).map(|(fluid, &x)| if x > 0.0 { ratio(fluid, t) } else { 0.0 }),
        );
        let mut point =
            DVector::from_iterator(self.x.len() + FRACTIONS, [t.ln(), density.ln(), 0.0].into_iter().chain(ratios));
        let liquid = self.new_phase(&point).0;
        let [temperature, volume] = self.blend.reducing_state(&liquid);
        let dense = 1.05 * 0.25f64.powf(-(1.0 - t / temperature).max(0.0).powf(2.0 / 7.0)) / volume;
        let excess = |density: f64| self.blend.potentials(&liquid, density, t).pressure - pressure;
        // Growing steps can leap over the liquid, onto the equation's loops in the dome.
        let searches = (0..12)
            .map(|i| dense * 0.95f64.powi(i))
            .map(|start| root::increasing(excess, start, 0.01, [0.95 * start, 1.5 * dense]));
        point[CONTRAST] = (searches.flatten().next()? / density).ln();
        Some(point)
    }

    /// Traces the envelope as far as possible, at most down to the temperature `coldest` on the bubble line.
    pub fn trace(&self, coldest: f64) -> Vec<Unknowns> {
        let starts =
            STARTING_PRESSURES.into_iter().filter_map(|pressure| self.settle(self.guess(pressure)?, DENSITY, 60));
        let Some((first, mut direction)) = starts.into_iter().find(|(point, _)| point[CONTRAST] > 1.0) else {
            return Vec::new();
        };
        let (mut last, mut points, mut step) = (first.clone(), vec![first], STEPS[1]);
        while points.len() < MOST_POINTS && step > STEPS[0] {
            let (mut held, size) = length(&direction);
            let mut change = &direction * (step / size);
            let (telling, distance) = contrast(&last);
            if distance < 2.0 * STEPS[1] {
                held = telling;
                let ahead = (last[held] + change[held]) * last[held].signum();
                if ahead < CRITICAL {
                    let goal = if distance > 2.0 * CRITICAL { CRITICAL } else { -distance };
                    change *= (goal * last[held].signum() - last[held]) / change[held];
                }
            }
            let is_next = |(point, _): &(Unknowns, Unknowns)| {
                length(&(point - &last - &change)).1 < 0.15 * length(&change).1 && contrast(point).1 > 0.1 * CRITICAL
            };
            let Some((point, tangent)) = self.settle(&last + &change, held, 6).filter(is_next) else {
                step *= 0.5;
                continue;
            };
            direction = &tangent * change[held].signum();
            (last, step) = (point.clone(), (step * 1.5).min(STEPS[1]));
            points.push(point);
            if last[CONTRAST] < 0.0 && last[TEMPERATURE] < coldest.ln() || !(self.pressure(&last) < HIGHEST_PRESSURE) {
                break;
            }
        }
        points
    }
}
