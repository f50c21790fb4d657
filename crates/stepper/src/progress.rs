//! The progress of a run, and its convergence criteria.

use crate::Step;
use crate::implicit::controller::Controller;
use crate::implicit::transient::{Outlets, Pace};
use crate::ledger::Ledger;
use crate::settling::Settling;
use serde::{Deserialize, Serialize};

/// The largest imbalance that counts as converged, however few orders are asked for.
const LOOSEST_BALANCE: f64 = 1e-3;

/// The counts of the scheme's work and fallbacks, summed over cells and stages.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counters {
    /// The number of searches for φ.
    pub searches: u64,
    /// The number of iterations of all searches for φ.
    pub search_iterations: u64,
    /// The most iterations that one search took.
    pub worst_search_iterations: u64,
    /// The number of searches that did not converge, and were finished by a bracketed solve.
    pub search_fallbacks: u64,
    /// The number of face sides that fell back to first order, since their reconstruction was not admissible.
    pub first_order_faces: u64,
    /// The number of GMRES iterations.
    pub linear_iterations: u64,
    /// The number of steps that were rejected and taken again.
    pub rejected_steps: u64,
    /// The number of cells that fell back to first order when an explicit step was taken again.
    #[serde(default)]
    pub first_order_cells: u64,
    /// The number of steps that had to be shorter than their CFL number or `time.step` asks.
    #[serde(default)]
    pub shortened_steps: u64,
    /// The number of Newton iterations in implicit time steps.
    #[serde(default)]
    pub newton_iterations: u64,
    /// The number of explicit steps that stood in for implicit ones, since those failed at any length.
    #[serde(default)]
    pub explicit_steps: u64,
}

/// The state of a run: all that a restart needs besides the cells.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    /// The number of steps taken.
    pub step: u64,
    /// The time that the solution has reached, in s.
    pub time: f64,
    /// The residual from which convergence is measured.
    pub first_residual: f64,
    /// The latest residual norm of all equations together.
    pub residual: f64,
    /// The larger magnitude of the mass and energy imbalances that go with the residual.
    #[serde(default)]
    pub imbalance: f64,
    /// The step at which the residual last halved, and its value there.
    #[serde(default)]
    pub(crate) last_gain: (u64, f64),
    /// The energy removed to keep the pressure at contacts, in J. It is a part of the imbalance.
    #[serde(default)]
    pub energy_given_up: f64,
    /// The Mach floor of a steady run's flux, once it has been set.
    #[serde(default)]
    pub(crate) mach_floor: Option<f64>,
    /// The sound speed that stands in for the cells' own in a steady two-phase flow, in m/s.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sound_speed: Option<f64>,
    /// The mass, energy and momentum with which a steady run in a closed domain began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) kept: Option<[f64; 5]>,
    #[serde(default)]
    pub(crate) settling: Settling,
    /// The counts since the start of the run.
    pub counters: Counters,
    pub(crate) ledger: Ledger,
    #[serde(alias = "control")]
    pub(crate) controller: Option<Controller>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) pace: Option<Pace>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) outlets: Option<Outlets>,
    /// True if the run began from the steady solution of the same problem.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) starts_steady: bool,
}

/// The convergence criterion that a steady run does not meet yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortcoming {
    /// The residual has not fallen far enough, or not with the user's scheme.
    Residual,
    /// The boundary fluxes do not balance.
    Imbalance {
        /// The largest imbalance that counts as converged.
        allowed: f64,
    },
    /// The cells, or the boundaries' fluxes and forces, are still changing.
    Moving,
}

/// Tells whether the last implicit update was small enough for convergence by this many `orders`. The residual hardly
/// shows an error along a thin cell's length, but the Newton update does.
pub(crate) fn is_at_rest(controller: &Controller, orders: f64) -> bool {
    controller.update_ratio() < 10f64.powf(3.5 - orders.min(6.0))
}

impl Progress {
    pub(crate) fn note(&mut self, step: &Step) {
        self.residual = phivol_simd::dot(&step.norms(), &step.norms()).sqrt();
        self.imbalance = step.imbalance.mass.abs().max(step.imbalance.energy.abs());
        if self.first_residual == 0.0 {
            // The scalars may start far from balance, which would make the residual drop too easy.
            let of_flow = phivol_simd::dot(&step.residuals, &step.residuals).sqrt();
            self.first_residual = if of_flow > 1e-12 { of_flow } else { self.residual };
        }
        if self.last_gain.1 == 0.0 || self.residual < 0.5 * self.last_gain.1 {
            self.last_gain = (self.step, self.residual);
        }
    }

    /// Returns the orders of magnitude by which the residual has fallen.
    pub fn residual_drop(&self) -> f64 {
        (self.first_residual.max(1e-300) / self.residual.max(1e-300)).log10()
    }

    /// Returns the length of implicit time steps in s, if the flow changes too little for its error to set that.
    pub fn idle_step(&self) -> Option<f64> {
        self.pace.and_then(|pace| pace.idle_step)
    }

    /// Tells whether implicit time steps are very short because they follow the sound in a slow flow.
    pub fn follows_sound(&self) -> bool {
        self.pace.is_some_and(|pace| pace.follows_sound)
    }

    /// Tells whether implicit time steps resolve sound, and no brisk inflow sweeps it away.
    pub fn holds_sound(&self) -> bool {
        self.pace.is_some_and(|pace| pace.holds_sound())
    }

    /// Returns the energy removed at contacts, on the scale of the imbalance.
    pub fn part_given_up(&self) -> f64 {
        self.energy_given_up / self.ledger.initial_absolute[1].max(f64::MIN_POSITIVE)
    }

    /// Returns the residual that round-off may leave. Slow flow magnifies it.
    fn round_off(&self) -> f64 {
        5e-15 / self.mach_floor.unwrap_or(1.0)
    }

    /// Tells whether the residual has fallen to round-off.
    pub fn is_at_round_off(&self) -> bool {
        self.residual < self.round_off()
    }

    /// Tells whether a steady iteration has got nowhere. A slow flow may start so near round-off that its residual has
    /// little room to fall, and is then judged by its own speed.
    pub fn has_got_nowhere(&self) -> bool {
        const SLIGHT: f64 = 1e-3;
        let is_slight =
            self.first_residual * SLIGHT < self.round_off() && self.residual < SLIGHT * self.mach_floor.unwrap_or(1.0);
        self.residual_drop() < 1.0 && !is_slight
    }

    /// Tells whether round-off may hide what a run still lacks. It does not explain boundary flows that are far from balance.
    pub fn is_blinded_by_round_off(&self) -> bool {
        (self.is_at_round_off() || self.residual < 1e-12) && self.imbalance <= LOOSEST_BALANCE
    }

    /// Returns the first criterion that a steady run fails for convergence by this many `orders`, if any. Beyond six
    /// orders, a residual at round-off is enough.
    pub fn shortcoming(&self, orders: f64) -> Option<Shortcoming> {
        let controller = self.controller.as_ref();
        let is_low = self.residual_drop() >= orders || self.is_at_round_off();
        let of_balance = if self.is_at_round_off() { orders.min(6.0) } else { orders };
        let allowed = 10f64.powf(1.0 - of_balance).clamp(1e-8, LOOSEST_BALANCE);
        let has_settled = self.settling.remaining().is_some_and(|part| part <= 10f64.powf(2.0 - orders.min(6.0)));
        if self.step == 0 || !is_low || !controller.is_none_or(Controller::has_final_scheme) {
            Some(Shortcoming::Residual)
        } else if !(self.imbalance <= allowed) {
            Some(Shortcoming::Imbalance { allowed })
        } else {
            (!has_settled || !controller.is_none_or(|own| is_at_rest(own, orders))).then_some(Shortcoming::Moving)
        }
    }

    /// Tells whether a steady run meets all criteria for convergence by this many `orders`.
    pub fn has_converged(&self, orders: f64) -> bool {
        self.shortcoming(orders).is_none()
    }

    /// Tells whether the implicit solver has nothing left to try.
    pub fn has_given_up(&self) -> bool {
        self.controller.as_ref().is_some_and(Controller::has_stalled)
    }

    /// Returns the step at which the residual last halved, if that is long ago or the solver has given up.
    pub fn stalled_since(&self) -> Option<u64> {
        let patience = if self.controller.is_some() { 100 } else { 2000 };
        Some(self.last_gain.0)
            .filter(|&since| self.has_given_up() || self.step.saturating_sub(since) > patience.max(self.step / 4))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn round_off_is_not_blamed_for_a_slow_flows_imbalance() {
        let slow = Progress { first_residual: 3e-11, residual: 1e-10, mach_floor: Some(1.5e-5), ..Progress::default() };
        assert!(slow.is_at_round_off() && slow.is_blinded_by_round_off() && !slow.has_got_nowhere());
        assert!(!Progress { imbalance: 0.04, ..slow.clone() }.is_blinded_by_round_off());
        assert!(Progress { residual: 1e-6, ..slow }.has_got_nowhere());
    }
}
