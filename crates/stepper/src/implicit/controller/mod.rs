//! Steers the implicit solver from step to step. It sees only numbers, never the flow.

mod cfl;
mod continuation;
mod coupling;
mod monitor;
mod report;
mod stored;

pub(crate) use report::Report;

use crate::parameters::Parameters;
use cfl::Cfl;
use continuation::{Continuation, Phase, Transition};
use coupling::Coupling;
use monitor::Monitor;

/// The state of CFL control and continuation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Controller {
    cfl: Cfl,
    continuation: Continuation,
    monitor: Monitor,
    coupling: Coupling,
    /// The number of tries that have failed.
    retries: u32,
}

/// The controller's conclusions from one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Verdict {
    /// True if another phase or try begins.
    pub has_new_phase: bool,
    /// True if the residual has reached its target within the phase.
    pub has_gained: bool,
    /// True if the try has failed with a solution that is of no use to the next.
    pub is_lost: bool,
}

impl Controller {
    /// Begins a run at this `cfl` number. A flow that `is_developed` has had steps before.
    pub fn new(cfl: f64, is_turbulent: bool, is_developed: bool, parameters: &Parameters) -> Self {
        Self::of(Cfl(cfl), Continuation::new(is_turbulent, is_developed, parameters))
    }

    fn of(cfl: Cfl, continuation: Continuation) -> Self {
        Self { cfl, continuation, monitor: Monitor::FRESH, coupling: Coupling::default(), retries: 0 }
    }

    /// Begins a run from the solution of another grid or run, which has this `residual`.
    pub fn near_answer(is_turbulent: bool, residual: f64, parameters: &Parameters) -> Self {
        let begun = Self::of(
            Cfl::near_answer(residual, parameters),
            Continuation::near_answer(is_turbulent, residual, parameters),
        );
        // No step has shown yet that the solution has stopped changing.
        Self { monitor: Monitor { update_ratio: 1.0, ..Monitor::FRESH }, ..begun }
    }

    /// Notes that the solution needs no update.
    pub fn rest(&mut self) {
        self.monitor.update_ratio = 0.0;
    }

    /// Returns the controller that continues at this `cfl` number, after a restart with another method.
    pub fn renewed(&self, cfl: f64) -> Self {
        let phase = if self.is_first_order() { self.continuation.phase } else { Phase::Main };
        Self::of(Cfl(cfl), Continuation { phase, taken_over: None, ..self.continuation })
    }

    /// Prepares a converged flow for a small change of its boundary values. It gets no second try.
    pub fn expect_a_disturbance(&mut self, parameters: &Parameters) {
        self.monitor.reset_target();
        (self.continuation.taken_over, self.retries) = (None, parameters.retries);
    }

    /// Lets Newton's method take on a turbulence model at once, since it has next to nothing to change.
    pub fn couple_turbulence(&mut self) {
        self.coupling.is_coupled = self.continuation.is_turbulent;
    }

    pub fn cfl(&self) -> f64 {
        self.cfl.0
    }

    /// Returns the number of the phase, from one.
    pub fn phase(&self) -> u8 {
        self.continuation.phase as u8
    }

    /// Returns the last step's update ratio: the largest update of a cell, over what is allowed.
    pub fn update_ratio(&self) -> f64 {
        self.monitor.update_ratio
    }

    pub fn is_first_order(&self) -> bool {
        self.continuation.is_first_order()
    }

    /// Returns the artificial dissipation of shear that all faces get, as a fraction of HLLE's.
    pub fn shear_dissipation(&self) -> f64 {
        self.continuation.shear
    }

    /// Tells whether the limiter's factors may only fall.
    pub fn caps_limiter(&self) -> bool {
        matches!(self.continuation.phase, Phase::Tightening | Phase::Stalled)
    }

    /// Tells whether a guess stands in for the turbulence model.
    pub fn guesses_turbulence(&self) -> bool {
        self.continuation.is_turbulent && self.continuation.phase == Phase::MixingLength
    }

    /// Tells whether Newton's method holds the eddy viscosity fixed, and leaves the scalars to sweeps of their own.
    pub fn lags_turbulence(&self) -> bool {
        self.continuation.is_turbulent && !self.coupling.is_coupled
    }

    /// Tells whether a turbulence model with this `scalar_share` of the residual is stuck, and needs many sweeps. Where a
    /// layer turns turbulent, the residual can have a minimum that is no root. Newton's method stays there, and steps in
    /// pseudo-time pass it.
    pub fn marches_turbulence(&self, scalar_share: f64, parameters: &Parameters) -> bool {
        let stuck_steps = self.monitor.idle_steps.checked_sub(parameters.marching_patience);
        self.continuation.is_turbulent
            && !self.is_first_order()
            && stuck_steps.is_some_and(|steps| steps < parameters.marching_steps)
            && scalar_share > parameters.marching_share
    }

    pub fn has_final_scheme(&self) -> bool {
        !self.is_first_order() && self.continuation.shear == 0.0
    }

    /// Tells whether further steps on a coarse grid would change less than a finer grid does.
    pub fn is_close(&self, parameters: &Parameters) -> bool {
        self.has_final_scheme() && self.cfl() > parameters.coarse_cfl && self.update_ratio() < parameters.coarse_ratio
    }

    pub fn has_stalled(&self) -> bool {
        self.continuation.phase == Phase::Stalled
    }

    /// Tells whether the last try has ended in a breakdown or against the spinodal, rather than in a cycle.
    pub fn has_broken_down(&self, verdict: Verdict) -> bool {
        self.has_stalled() && (verdict.is_lost || self.monitor.pinned_steps > 0)
    }

    /// Returns the factor by which the next step may raise the residual.
    pub fn allowed_rise(&self, parameters: &Parameters) -> f64 {
        let must_descend = self.monitor.idle_steps / parameters.descent_period.max(1) % 2 == 1;
        let rise = if must_descend { parameters.descent } else { parameters.rise };
        rise + parameters.short_step_rise / self.cfl()
    }

    /// Adapts to a rejected step: lags the turbulence model, and lowers the CFL number or starts over.
    pub fn reject(&mut self, parameters: &Parameters) -> Verdict {
        self.coupling.is_coupled = false;
        if self.cfl.after_rejection(parameters) {
            return Verdict::default();
        }
        self.start_over(true, parameters);
        Verdict { has_new_phase: true, has_gained: false, is_lost: true }
    }

    /// Adapts the coupling, the CFL number and the phase to an accepted step.
    pub fn accept(&mut self, report: &Report, parameters: &Parameters) -> Verdict {
        let Continuation { phase, is_turbulent, .. } = self.continuation;

        self.cfl.after_step(report, parameters);
        self.continuation.fade(report, parameters);
        let has_gained = self.monitor.note(report, parameters);
        let is_marched = self.marches_turbulence(report.scalar_share, parameters);
        self.coupling.after_step(report, is_turbulent && !self.is_first_order() && !is_marched, parameters);
        let transition = self.continuation.transition(report, &self.monitor, self.cfl, parameters);
        match transition {
            Transition::Stay => {}
            Transition::Enter(next) => {
                self.continuation.enter(next);
                self.cfl.begin_phase(parameters);
                self.monitor.reset_target();
            }
            Transition::StartOver { is_lost } => self.start_over(is_lost, parameters),
        }
        let (is_lost, has_moved_on) =
            (transition == Transition::StartOver { is_lost: true }, self.continuation.phase != phase);
        Verdict { has_new_phase: has_moved_on || is_lost, has_gained: has_gained && !has_moved_on, is_lost }
    }

    /// Begins the next try, if one is left. The first-order phases smooth out what has gone wrong, and the run then
    /// takes another path to the solution.
    fn start_over(&mut self, is_lost: bool, parameters: &Parameters) {
        let Continuation { is_turbulent, taken_over, .. } = self.continuation;
        if taken_over.is_some() && is_lost {
            *self = Self::new(parameters.fresh_cfl, is_turbulent, false, parameters);
        } else if self.retries < parameters.retries {
            *self = Self {
                retries: self.retries + 1,
                ..Self::new(parameters.retry_cfl, is_turbulent, !is_lost, parameters)
            };
        } else {
            self.continuation.phase = Phase::Stalled;
            self.cfl.keep_usable(parameters);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PARAMETERS: &Parameters = &Parameters::DEFAULT;

    /// Returns the phases that a run goes through with this `residual` in each step, and its last controller.
    fn phases(mut controller: Controller, residual: impl Fn(i32) -> f64, steps: i32) -> (Vec<u8>, Controller) {
        let mut phases = vec![controller.phase()];
        for step in 0..steps {
            controller.accept(&Report::smooth(residual(step), residual(step + 1)), PARAMETERS);
            phases.push(controller.phase());
        }
        phases.dedup();
        (phases, controller)
    }

    #[test]
    fn a_falling_residual_leads_to_the_users_scheme_and_to_newtons_method() {
        let (phases, last) = phases(Controller::new(10.0, true, false, PARAMETERS), |step| 0.3f64.powi(step), 20);
        assert_eq!(phases, [1, 2, 3]);
        assert!(last.has_final_scheme() && !last.lags_turbulence() && last.cfl() > 1e6);
    }

    #[test]
    fn a_residual_that_stays_gets_every_phase_twice_and_then_ends_the_run() {
        let (phases, last) = phases(Controller::new(10.0, false, false, PARAMETERS), |_| 0.1, 1000);
        assert_eq!(phases, [2, 3, 4, 2, 3, 4, 5]);
        assert!(last.has_stalled());
    }

    #[test]
    fn rejections_drop_a_borrowed_answer_then_use_up_the_tries() {
        let (mut controller, mut losses) = (Controller::near_answer(false, 1e-3, PARAMETERS), 0);
        for _ in 0..100 {
            losses += u32::from(!controller.has_stalled() && controller.reject(PARAMETERS).is_lost);
        }
        assert!(controller.has_stalled());
        assert_eq!(losses, PARAMETERS.retries + 2);
    }

    #[test]
    fn a_model_that_holds_a_level_residual_is_marched_for_a_while() {
        let lagged_steps = |scalar_share: f64| {
            let (mut controller, report) =
                (Controller::near_answer(true, 1.0, PARAMETERS), Report { scalar_share, ..Report::smooth(1.0, 1.0) });
            let mut is_lagged = |_: &u32| {
                controller.accept(&report, PARAMETERS);
                assert_eq!(controller.marches_turbulence(scalar_share, PARAMETERS), controller.lags_turbulence());
                controller.lags_turbulence()
            };
            (0..30).filter(&mut is_lagged).collect::<Vec<u32>>()
        };
        assert_eq!(lagged_steps(100.0), (4..24).collect::<Vec<u32>>());
        assert!(lagged_steps(1.0).is_empty());
    }
}
