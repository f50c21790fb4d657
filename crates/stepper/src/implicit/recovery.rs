//! Recovery: the earlier solutions that a steady run goes back to when it diverges or meets a limit of the fluid.

use super::controller::{Controller, Verdict};
use super::limits::Limits;
use crate::Failure;
use crate::flow::Flow;
use crate::progress::is_at_rest;
use phivol_flux::residual::Solution;

/// The orders of convergence after which a run that is below the triple point is taken to stay there.
const FROZEN_ORDERS: f64 = 3.0;
/// The fraction of the two-phase mass that may lie below the triple point. The expansion about a sharp edge is singular,
/// and all but empties a cell or two.
const NEGLIGIBLY_FROZEN: f64 = 1e-3;

#[derive(Default)]
pub(crate) struct Recovery {
    /// The solution that the run started from. It has no cells if that is not known.
    pub origin: Solution,
    spinodal: SpinodalMeeting,
    /// The last valid state: the last solution with no two-phase cell below the triple point. Only
    /// two-phase runs keep it.
    last_valid: Solution,
}

/// The first encounter with the spinodal since the last progress. Later iterates can be too wild to show the cause.
#[derive(Default)]
struct SpinodalMeeting {
    /// The solution before the spinodal first limited a cell's update.
    before: Option<Solution>,
    /// The failure of the first cell that the spinodal has stopped.
    failure: Option<Failure>,
    /// True if the spinodal has limited any cell's update in the last step.
    is_slowing: bool,
}

impl Recovery {
    /// Takes note of the `limits` of a step, before the flow has its new solution. Returns whether the spinodal has
    /// stopped a cell. All ranks call this together.
    pub(super) fn note_limits(&mut self, flow: &Flow, limits: &Limits) -> bool {
        let (is_pinned, meeting) = (flow.ranks.any(limits.pinned.is_some()), &mut self.spinodal);
        meeting.is_slowing = flow.ranks.any(limits.is_slowed);
        if meeting.is_slowing {
            meeting.before.get_or_insert_with(|| flow.solution.clone());
        }
        if is_pinned && meeting.failure.is_none() {
            meeting.failure = flow.ranks.agree(limits.pinned.map_or(Ok(()), |cell| Err(flow.failure(&cell)))).err();
        }
        is_pinned
    }

    /// Forgets an encounter with the spinodal, after a step that has made progress without one.
    pub(super) fn note_progress(&mut self) {
        self.spinodal.failure = None;
        self.spinodal.before.take_if(|_| !self.spinodal.is_slowing);
    }

    /// Fails if the last try has broken down after it met the spinodal. The flow then has its earlier solution.
    pub(super) fn stop_at_spinodal(
        &mut self,
        flow: &mut Flow,
        controller: &Controller,
        verdict: Verdict,
    ) -> Result<(), Failure> {
        let failure = self.spinodal.failure.take_if(|_| controller.has_broken_down(verdict));
        let Some((failure, before)) = failure.and_then(|failure| Some((failure, self.spinodal.before.take()?))) else {
            return Ok(());
        };
        flow.solution = before;
        Err(failure)
    }

    /// Fails if the run ends below the triple point, which only intermediate iterates may pass. The flow then has its
    /// last valid state. An iterate with a large `residual` has merely diverged, and is no evidence of freezing.
    pub(super) fn stop_at_triple_point(
        &mut self,
        flow: &mut Flow,
        controller: &Controller,
        residual: f64,
    ) -> Result<(), Failure> {
        if flow.bounds().triple_temperature.is_none() {
            return Ok(());
        }
        let has_ended =
            controller.has_stalled() || controller.has_final_scheme() && is_at_rest(controller, FROZEN_ORDERS);
        let is_real = || {
            flow.is_near_answer(residual) && flow.frozen_fraction() > NEGLIGIBLY_FROZEN
                || flow.fluid.triple_pressure().is_some_and(|triple| flow.lowest_back_pressure < triple)
        };
        let last_valid = [&self.last_valid, &self.origin].into_iter().find(|known| !known.cells.is_empty());
        match flow.check_for_solid(last_valid.unwrap_or(&flow.solution)) {
            Ok(()) => self.last_valid.clone_from(&flow.solution),
            Err(failure) if has_ended && is_real() => {
                last_valid.iter().for_each(|valid| flow.solution.clone_from(valid));
                return Err(failure);
            }
            Err(_) => {}
        }
        Ok(())
    }

    /// Resets a flow to its initial solution for the next try, if the failed try's solution is of no use.
    pub(super) fn return_if_lost(&mut self, flow: &mut Flow, controller: &Controller, verdict: Verdict) {
        if verdict.is_lost && !controller.has_stalled() && !self.origin.cells.is_empty() {
            self.spinodal = SpinodalMeeting::default();
            flow.solution.clone_from(&self.origin);
            flow.progress.mach_floor = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::failure::Rejected;
    use crate::parameters::Parameters;
    use crate::testing::{duct, scale_densities};
    use phivol_flux::Equations;

    const LOST: Verdict = Verdict { has_new_phase: true, has_gained: false, is_lost: true };

    fn controllers() -> [Controller; 2] {
        let fresh = Controller::new(1.0, false, false, &Parameters::DEFAULT);
        let mut stalled = fresh;
        (0..100).for_each(|_| _ = stalled.reject(&Parameters::DEFAULT));
        [fresh, stalled]
    }

    fn density(flow: &Flow) -> f64 {
        flow.solution.cells.cell(0).state.density
    }

    #[test]
    fn only_a_lost_flow_with_a_try_left_goes_back_to_its_origin() {
        let (mut flow, [fresh, stalled]) = (duct(Equations::euler(2), false).0, controllers());
        let (mut recovery, first) = (Recovery { origin: flow.solution.clone(), ..Recovery::default() }, density(&flow));
        scale_densities(&mut flow, 2.0);
        recovery.return_if_lost(&mut flow, &fresh, Verdict::default());
        recovery.return_if_lost(&mut flow, &stalled, LOST);
        assert_eq!(density(&flow), 2.0 * first);
        recovery.return_if_lost(&mut flow, &fresh, LOST);
        assert_eq!(density(&flow), first);
    }

    #[test]
    fn a_breakdown_after_the_spinodal_names_the_first_meeting_unless_progress_came_between() {
        for has_recovered in [false, true] {
            let (mut flow, [fresh, stalled]) = (duct(Equations::euler(2), false).0, controllers());
            let (mut recovery, first, state) = (Recovery::default(), density(&flow), flow.solution.cells.cell(0).state);
            for cell in [3, 5] {
                let pinned = Some(Rejected { cell, state, before: state });
                assert!(recovery.note_limits(&flow, &Limits { is_slowed: true, pinned, ..Limits::default() }));
                scale_densities(&mut flow, 2.0);
            }
            assert!(recovery.stop_at_spinodal(&mut flow, &fresh, LOST).is_ok(), "a try is left");
            if has_recovered {
                recovery.note_progress();
            }
            match recovery.stop_at_spinodal(&mut flow, &stalled, LOST) {
                Err(Failure::Cell { cell, .. }) => {
                    assert!(!has_recovered && cell == flow.mesh_cells[3] as usize && density(&flow) == first);
                }
                other => assert!(has_recovered && other.is_ok() && density(&flow) == 4.0 * first),
            }
        }
    }
}
