//! How far a run has come.

use crate::Step;
use crate::implicit::controller::Controller;
use crate::ledger::Ledger;
use crate::settling::Settling;
use serde::{Deserialize, Serialize};

/// What the scheme had to do, summed over cells and stages.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counters {
    /// For φ.
    pub searches: u64,
    /// Of those searches.
    pub search_iterations: u64,
    /// The most that one took.
    pub worst_search_iterations: u64,
    /// Searches that did not converge, and were finished by a bracketed solve.
    pub search_fallbacks: u64,
    /// Sides of faces whose reconstruction was not admissible.
    pub first_order_faces: u64,
    /// Of GMRES.
    pub linear_iterations: u64,
    /// Steps that were taken again.
    pub rejected_steps: u64,
    /// Cells around which an explicit step was taken again at first order.
    #[serde(default)]
    pub first_order_cells: u64,
    /// Explicit steps that had to be shorter than usual.
    #[serde(default)]
    pub shortened_steps: u64,
}

/// All that a restart needs beside the cells.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    /// Steps taken.
    pub step: u64,
    /// s
    pub time: f64,
    /// Convergence is measured from here.
    pub first_residual: f64,
    /// Of all equations together.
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
    /// What stands in for the cells' own in a steady flow of two phases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sound_speed: Option<f64>,
    /// The mass, energy and momentum with which a steady run in a closed domain began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) kept: Option<[f64; 5]>,
    #[serde(default)]
    pub(crate) settling: Settling,
    /// Since the start.
    pub counters: Counters,
    pub(crate) ledger: Ledger,
    #[serde(alias = "control")]
    pub(crate) controller: Option<Controller>,
}

/// What keeps a steady run from having converged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortcoming {
    /// The residual has not fallen far enough, or not with the user's scheme.
    Residual,
    /// The boundary flows do not balance.
    Imbalance {
        /// The most that would do.
        allowed: f64,
    },
    /// Cells, or the boundaries' flows and forces, are still changing.
    Moving,
}

/// Tells whether the last implicit step has changed the cells little enough for so many `orders`. The residual hardly
/// sees what a thin cell lacks along its length, but Newton's steps do.
pub(crate) fn is_at_rest(controller: &Controller, orders: f64) -> bool {
    controller.update_ratio() < 10f64.powf(3.5 - orders.min(6.0))
}

impl Progress {
    pub(crate) fn note(&mut self, step: &Step) {
        self.residual = phivol_simd::dot(&step.norms(), &step.norms()).sqrt();
        self.imbalance = step.imbalance.mass.abs().max(step.imbalance.energy.abs());
        if self.first_residual == 0.0 {
            // The scalars may start far from any balance, which would make the drop an easy one.
            let of_flow = phivol_simd::dot(&step.residuals, &step.residuals).sqrt();
            self.first_residual = if of_flow > 1e-12 { of_flow } else { self.residual };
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

    /// Whether the residual has nowhere left to fall. Slow flow magnifies round-off.
    pub fn is_at_round_off(&self) -> bool {
        const ROUND_OFF: f64 = 5e-15;
        self.residual < ROUND_OFF / self.mach_floor.unwrap_or(1.0)
    }

    /// In a steady run that is to converge by so many `orders`. Beyond six, round-off may end it.
    pub fn shortcoming(&self, orders: f64) -> Option<Shortcoming> {
        let controller = self.controller.as_ref();
        let is_low = self.residual_drop() >= orders || self.is_at_round_off();
        let of_balance = if self.is_at_round_off() { orders.min(6.0) } else { orders };
        let allowed = 10f64.powf(1.0 - of_balance).clamp(1e-8, 1e-3);
        let has_settled = self.settling.remaining().is_some_and(|part| part <= 10f64.powf(2.0 - orders.min(6.0)));
        if self.step == 0 || !is_low || !controller.is_none_or(Controller::has_final_scheme) {
            Some(Shortcoming::Residual)
        } else if !(self.imbalance <= allowed) {
            Some(Shortcoming::Imbalance { allowed })
        } else {
            (!has_settled || !controller.is_none_or(|own| is_at_rest(own, orders))).then_some(Shortcoming::Moving)
        }
    }

    /// Whether nothing is lacking for so many `orders`.
    pub fn has_converged(&self, orders: f64) -> bool {
        self.shortcoming(orders).is_none()
    }

    /// Whether the implicit solver has nothing left to try.
    pub fn has_given_up(&self) -> bool {
        self.controller.as_ref().is_some_and(Controller::has_stalled)
    }

    /// The step since which the residual has not halved, if that is long ago.
    pub fn stalled_since(&self) -> Option<u64> {
        let patience = if self.controller.is_some() { 100 } else { 2000 };
        Some(self.last_gain.0)
            .filter(|&since| self.has_given_up() || self.step.saturating_sub(since) > patience.max(self.step / 4))
    }
}
