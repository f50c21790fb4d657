//! The accounts of a run.
#![allow(missing_docs)]

use crate::implicit::Control;
use phivol_flux::Balance;
use serde::{Deserialize, Serialize};

/// The change of the domain's total plus what left it, over the initial total of absolute values.
/// In a steady run it is the net flow through the boundaries over half the gross flow, summed face by face.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Imbalance {
    /// Of mass.
    pub mass: f64,
    /// Of total energy.
    pub energy: f64,
}

/// A sum that keeps what rounding drops (Neumaier 1974).
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sum(f64, f64);

impl Sum {
    pub fn add(&mut self, term: f64) {
        let sum = self.0 + term;
        self.1 += if self.0.abs() >= term.abs() { (self.0 - sum) + term } else { (term - sum) + self.0 };
        self.0 = sum;
    }

    pub fn value(self) -> f64 {
        self.0 + self.1
    }

    pub fn of(terms: impl Iterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.for_each(|term| sum.add(term));
        sum.value()
    }
}

/// Mass and total energy.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub initial: [f64; 2],
    pub initial_absolute: [f64; 2],
    /// Through the boundaries, less what sources added.
    pub left: [Sum; 2],
}

impl Ledger {
    pub fn imbalance(&self, totals: [f64; 2]) -> Imbalance {
        let [mass, energy] = [0, 1].map(|i| {
            (totals[i] - self.initial[i] + self.left[i].value()) / self.initial_absolute[i].max(f64::MIN_POSITIVE)
        });
        Imbalance { mass, energy }
    }
}

impl Imbalance {
    /// For a steady run.
    pub(crate) fn of(Balance { net, gross, .. }: Balance) -> Self {
        let [mass, energy] = [0, 1].map(|i| net[i] / f64::max(gross[i] / 2.0, f64::MIN_POSITIVE));
        Self { mass, energy }
    }
}

/// What the scheme had to do, summed over cells and stages.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counters {
    pub searches: u64,
    pub search_iterations: u64,
    pub worst_search_iterations: u64,
    /// Searches that did not converge, and were finished by a bracketed solve.
    pub search_fallbacks: u64,
    /// Sides of faces whose reconstruction was not admissible.
    pub first_order_faces: u64,
    pub linear_iterations: u64,
    pub rejected_steps: u64,
    /// Cells around which an explicit step was taken again at first order.
    #[serde(default)]
    pub first_order_cells: u64,
    #[serde(default)]
    pub shortened_steps: u64,
}

/// All that a restart needs beside the cells.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    pub step: u64,
    pub time: f64,
    /// Convergence is measured from here.
    pub first_residual: f64,
    pub residual: f64,
    /// The larger of the two that go with the residual.
    #[serde(default)]
    pub imbalance: f64,
    /// The step at which the residual last halved, and its value there.
    #[serde(default)]
    pub(crate) last_gain: (u64, f64),
    /// To keep the pressure at contacts, in J. It is a part of the imbalance.
    #[serde(default)]
    pub energy_given_up: f64,
    /// That of the flux in a steady run, once it has been set.
    #[serde(default)]
    pub(crate) mach_floor: Option<f64>,
    pub counters: Counters,
    pub(crate) ledger: Ledger,
    pub(crate) control: Option<Control>,
}

impl Progress {
    pub(crate) fn note(&mut self, residuals: &[f64; 3], imbalance: &Imbalance) {
        self.residual = phivol_simd::dot(residuals, residuals).sqrt();
        self.imbalance = imbalance.mass.abs().max(imbalance.energy.abs());
        if self.first_residual == 0.0 {
            self.first_residual = self.residual;
        }
        if self.last_gain.1 == 0.0 || self.residual < 0.5 * self.last_gain.1 {
            self.last_gain = (self.step, self.residual);
        }
    }

    /// Orders of magnitude by which the residual has fallen.
    pub fn residual_drop(&self) -> f64 {
        (self.first_residual.max(1e-300) / self.residual.max(1e-300)).log10()
    }

    /// The energy given up at contacts, on the scale of the imbalance.
    pub fn part_given_up(&self) -> f64 {
        self.energy_given_up / self.ledger.initial_absolute[1].max(f64::MIN_POSITIVE)
    }

    /// How well the boundary flows must balance in a run that is to converge by `orders`.
    pub fn allowed_imbalance(orders: f64) -> f64 {
        10f64.powf(1.0 - orders).clamp(1e-8, 1e-3)
    }

    /// A residual at round-off has nowhere left to fall.
    pub fn has_converged(&self, orders: f64) -> bool {
        const ROUND_OFF: f64 = 5e-15;
        let is_final_scheme = self.control.as_ref().is_none_or(Control::has_final_scheme);
        let is_low = self.residual_drop() >= orders && self.imbalance <= Self::allowed_imbalance(orders);
        let is_at_rest = self.control.as_ref().is_none_or(|control| control.is_at_rest(orders));
        self.step > 0
            && is_final_scheme
            && (is_low && is_at_rest || self.residual < ROUND_OFF / self.mach_floor.unwrap_or(1.0))
    }

    /// Whether the implicit solver has nothing left to try.
    pub fn has_given_up(&self) -> bool {
        self.control.as_ref().is_some_and(Control::has_stalled)
    }

    /// The step since which the residual has not halved, if that is long ago.
    pub fn stalled_since(&self) -> Option<u64> {
        let patience = if self.control.is_some() { 100 } else { 2000 };
        Some(self.last_gain.0)
            .filter(|&since| self.has_given_up() || self.step.saturating_sub(since) > patience.max(self.step / 4))
    }
}
