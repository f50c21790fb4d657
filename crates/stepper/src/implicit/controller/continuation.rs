//! Continuation: the way from a dissipative first-order scheme to the user's.

use super::cfl::Cfl;
use super::monitor::Monitor;
use super::report::Report;
use crate::parameters::Parameters;

/// A phase of the continuation, with its number in history.csv. A *try* is one pass through the phases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// A first-order phase in which a mixing length stands in for the turbulence model.
    MixingLength = 1,
    /// A first-order phase, which brings shocks to their places cheaply and safely.
    FirstOrder = 2,
    /// The user's scheme, while the artificial shear dissipation fades.
    Main = 3,
    /// Convergence has stalled, so limiters may only tighten. Freezing them would be quicker, but leaves a false
    /// solution if a shock still has to move.
    Tightening = 4,
    /// The final state, in which nothing is left to try.
    Stalled = 5,
}

/// The change of phase that follows a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Transition {
    Stay,
    Enter(Phase),
    /// The try has failed. If it `is_lost`, its solution is no better a start than the initial one.
    StartOver {
        is_lost: bool,
    },
}

/// The state of the continuation: the phase and the artificial dissipation in use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Continuation {
    pub phase: Phase,
    /// The artificial shear dissipation that all faces get, as a fraction of HLLE's.
    pub shear: f64,
    pub is_turbulent: bool,
    /// The first residual of a try that started from the solution of another grid or run.
    pub taken_over: Option<f64>,
}

impl Continuation {
    /// Begins a try. A turbulent flow that `is_developed` has boundary layers which the first phase would wreck.
    pub fn new(is_turbulent: bool, is_developed: bool, parameters: &Parameters) -> Self {
        let phase = if is_turbulent && !is_developed { Phase::MixingLength } else { Phase::FirstOrder };
        Self { phase, shear: parameters.first_shear, is_turbulent, taken_over: None }
    }

    /// Begins a try from the solution of another grid or run, which has this `residual`.
    /// Without dissipation of shear, a strong shock may sharpen into different rows of cells side by side.
    pub fn near_answer(is_turbulent: bool, residual: f64, parameters: &Parameters) -> Self {
        let has_strong_shock = !is_turbulent && residual > parameters.takeover_shock_residual;
        let shear = if has_strong_shock { parameters.first_shear } else { 0.0 };
        Self { phase: Phase::Main, shear, is_turbulent, taken_over: Some(residual) }
    }

    pub fn is_first_order(&self) -> bool {
        matches!(self.phase, Phase::MixingLength | Phase::FirstOrder)
    }

    pub fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        // By now the eddy viscosity couples thin cells, so they need no artificial dissipation.
        if self.is_turbulent && !self.is_first_order() {
            self.shear = 0.0;
        }
    }

    /// Lowers the artificial shear dissipation with the residual, after a full step of the user's scheme.
    pub fn fade(&mut self, report: &Report, parameters: &Parameters) {
        if !self.is_first_order() && !report.was_cut() && !report.was_limited() {
            let [least, most] =
                [parameters.quickest_shear_decay, parameters.slowest_shear_decay].map(|part| part * self.shear);
            let shear = (parameters.shear_per_residual * report.after / report.mach).max(least).min(most);
            self.shear = if shear < parameters.least_shear { 0.0 } else { shear };
        }
    }

    /// Decides what follows a step.
    pub fn transition(&self, report: &Report, monitor: &Monitor, Cfl(cfl): Cfl, parameters: &Parameters) -> Transition {
        let Report { after: residual, mach, .. } = *report;
        let Monitor { idle_steps, highest_residual, pinned_steps, update_ratio, .. } = *monitor;
        let has_its_shape = self.is_turbulent && cfl > parameters.shaped_cfl && update_ratio < parameters.shaped_ratio;
        let is_done = |fall: f64, patience: u32| {
            residual < (fall * highest_residual).max(parameters.negligible_residual / mach)
                || has_its_shape
                || idle_steps > patience
        };
        let is_misled = idle_steps > parameters.takeover_patience
            && self.taken_over.is_some_and(|first| residual > parameters.takeover_rise * first);
        let lost = Transition::StartOver { is_lost: true };
        match self.phase {
            _ if residual > parameters.runaway_residual => lost,
            Phase::MixingLength if is_done(parameters.mixing_length_fall, parameters.mixing_length_patience) => {
                Transition::Enter(Phase::FirstOrder)
            }
            Phase::FirstOrder if is_done(parameters.first_order_fall, parameters.first_order_patience) => {
                Transition::Enter(Phase::Main)
            }
            Phase::Main | Phase::Tightening if pinned_steps > parameters.pinned_patience => lost,
            Phase::Main if is_misled => lost,
            Phase::Main if idle_steps > parameters.main_patience => Transition::Enter(Phase::Tightening),
            Phase::Tightening if idle_steps > parameters.tightening_patience => {
                Transition::StartOver { is_lost: residual > highest_residual * parameters.lost_residual }
            }
            _ => Transition::Stay,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PARAMETERS: &Parameters = &Parameters::DEFAULT;

    #[test]
    fn a_first_order_phase_ends_by_its_fall_or_by_its_patience() {
        let (start, monitor) =
            (Continuation::new(true, false, PARAMETERS), Monitor { highest_residual: 1.0, ..Monitor::FRESH });
        let after = |residual, idle_steps| {
            start.transition(&Report::smooth(1.0, residual), &Monitor { idle_steps, ..monitor }, Cfl(10.0), PARAMETERS)
        };
        assert_eq!(after(0.5, 3), Transition::Stay);
        assert_eq!([after(1e-4, 3), after(0.5, 300)], [Transition::Enter(Phase::FirstOrder); 2]);
        assert_eq!(after(1e9, 0), Transition::StartOver { is_lost: true });
    }

    #[test]
    fn the_dissipation_of_shear_vanishes_even_if_the_residual_stays() {
        let mut continuation = Continuation::new(false, false, PARAMETERS);
        continuation.fade(&Report::smooth(1.0, 1.0), PARAMETERS);
        assert_eq!(continuation.shear, PARAMETERS.first_shear, "the first-order phases keep it");
        continuation.enter(Phase::Main);
        (0..30).for_each(|_| continuation.fade(&Report::smooth(1.0, 1.0), PARAMETERS));
        assert_eq!(continuation.shear, 0.0);
    }
}
