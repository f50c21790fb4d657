//! Steers the implicit solver: its CFL number, its order, and its limiter's memory.

use phivol_flux::{Memory, Order};
use serde::{Deserialize, Serialize};

const MAX_CFL: f64 = 1e9;
/// Below this a step is no bolder than an explicit one, so a cell that still fails has no way out.
const MIN_CFL: f64 = 0.02;
/// The part of its highest residual at which the first-order start ends.
const START_DROP: f64 = 1e-3;
/// Steps without a halving of the residual after which the start, and the main phase, give up.
const PATIENCE: [u32; 2] = [400, 30];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Phase {
    /// First order brings shocks to their places, cheaply and safely.
    Start,
    Main,
    /// Convergence has stalled, so limiters may only tighten.
    /// Freezing them would be quicker, but leaves a false solution if a shock still has to move.
    Tightening,
}

/// How a step went.
pub(super) struct Report {
    /// The part of Newton's step that was taken.
    pub fraction: f64,
    /// Whether cells had to be held back.
    pub held_back: bool,
    /// What the linear solver left of the residual.
    pub linear_reduction: f64,
    pub before: f64,
    pub after: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Control {
    pub(super) cfl: f64,
    phase: Phase,
    /// The residual that counts as progress, and the steps since it was last reached.
    mark: f64,
    idle_steps: u32,
    highest: f64,
}

impl Control {
    pub(super) fn new(cfl: f64, order: Order) -> Self {
        Self::entering(if order == Order::First { Phase::Main } else { Phase::Start }, cfl)
    }

    fn entering(phase: Phase, cfl: f64) -> Self {
        Self { cfl, phase, mark: f64::MAX, idle_steps: 0, highest: 0.0 }
    }

    /// For a restart with another method.
    pub(crate) fn renewed(&self, cfl: f64) -> Self {
        Self::entering(if self.phase == Phase::Start { Phase::Start } else { Phase::Main }, cfl)
    }

    pub(crate) fn has_final_scheme(&self) -> bool {
        self.phase != Phase::Start
    }

    pub(crate) fn memory(&self) -> Memory {
        match self.phase {
            Phase::Start | Phase::Main => Memory::None,
            Phase::Tightening => Memory::Lowest,
        }
    }

    /// After a step that was thrown away. Returns whether a smaller one is worth trying.
    pub(super) fn back_off(&mut self) -> bool {
        self.cfl = self.cfl.min(1e4) * 0.2;
        self.cfl > MIN_CFL
    }

    /// After a step. Returns whether the scheme changes.
    pub(super) fn advance(&mut self, report: &Report) -> bool {
        let Report { fraction, held_back, linear_reduction, before, after } = *report;
        let growth = if fraction < 1.0 {
            0.7
        } else if linear_reduction > 0.5 {
            0.5
        } else if held_back {
            1.0
        } else if after < before {
            2.0 * (before / after).min(4.0)
        } else {
            1.5
        };
        self.cfl = (if growth < 1.0 { self.cfl.min(1e5) } else { self.cfl } * growth).clamp(2.0 * MIN_CFL, MAX_CFL);

        self.highest = self.highest.max(after);
        if after < self.mark {
            (self.mark, self.idle_steps) = (0.5 * after, 0);
        } else if !held_back {
            // Cells are held back while a shock is on its way, which is progress too.
            self.idle_steps += 1;
        }
        let next = match self.phase {
            Phase::Start if after < (START_DROP * self.highest).max(1e-13) || self.idle_steps > PATIENCE[0] => {
                Phase::Main
            }
            Phase::Main if self.idle_steps > PATIENCE[1] => Phase::Tightening,
            _ => return false,
        };
        *self = Self::entering(next, self.cfl.min(1e3));
        true
    }
}
