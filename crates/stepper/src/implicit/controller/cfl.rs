//! CFL control: the pseudo-time step grows while steps succeed, and shrinks when they do not.

use super::report::Report;
use crate::parameters::Parameters;

/// The CFL number of the next step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cfl(pub f64);

impl Cfl {
    /// Returns the CFL number for a start from another solution with this `residual`. The residual is large at a shock,
    /// which needs short steps to sharpen.
    pub fn near_answer(residual: f64, parameters: &Parameters) -> Self {
        Self(residual.recip().max(parameters.takeover_lowest_cfl).min(parameters.takeover_highest_cfl))
    }

    /// Adapts the CFL number after an accepted step.
    pub fn after_step(&mut self, report: &Report, parameters: &Parameters) {
        let Report { before, after, .. } = *report;
        let growth = if report.was_cut() {
            parameters.cut_growth
        } else if report.linear_reduction > parameters.poor_reduction {
            parameters.poor_growth
        } else if report.was_limited() {
            // Shorter steps do not keep a flow from the spinodal. They would only put off the verdict.
            let overshoot = if after > before && !report.is_slowed {
                report.update_ratio.powf(parameters.overshoot_power)
            } else {
                1.0
            };
            parameters.limited_growth / overshoot.min(parameters.largest_overshoot)
        } else if after < before {
            parameters.falling_growth * (before / after).min(parameters.largest_gain)
        } else {
            parameters.rising_growth
        };
        self.0 = (if growth < 1.0 { self.0.min(parameters.shrinking_ceiling) } else { self.0 } * growth)
            .min(parameters.highest_cfl);
        self.keep_usable(parameters);
    }

    /// Lowers the CFL number after a rejected step. Returns whether a step of the new length is still worth trying.
    pub fn after_rejection(&mut self, parameters: &Parameters) -> bool {
        self.0 = self.0.min(parameters.rejected_ceiling) * parameters.rejected_growth;
        self.0 >= parameters.lowest_cfl
    }

    pub fn begin_phase(&mut self, parameters: &Parameters) {
        self.0 = self.0.min(parameters.phase_cfl);
    }

    /// Keeps the CFL number above that at which a try fails.
    pub fn keep_usable(&mut self, parameters: &Parameters) {
        self.0 = self.0.max(2.0 * parameters.lowest_cfl);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PARAMETERS: &Parameters = &Parameters::DEFAULT;

    fn after(report: Report) -> f64 {
        let mut cfl = Cfl(10.0);
        cfl.after_step(&report, PARAMETERS);
        cfl.0
    }

    #[test]
    fn it_grows_with_the_fall_of_the_residual_and_shrinks_with_trouble() {
        let smooth = Report::smooth(1.0, 0.9);
        assert!(after(Report::smooth(1.0, 0.3)) > after(smooth) && after(smooth) > 10.0);
        assert!(after(Report { update_ratio: 2.0, ..smooth }) < after(smooth));
        assert!(after(Report { update_ratio: 100.0, ..Report::smooth(1.0, 2.0) }) < 10.0);
        assert!(after(Report { fraction: 0.5, ..smooth }) < 10.0);
        assert!(after(Report { linear_reduction: 0.9, ..smooth }) < 10.0);
    }

    #[test]
    fn it_stays_finite_and_rejections_bring_it_down_in_a_few_steps() {
        let mut cfl = Cfl(10.0);
        (0..1000).for_each(|_| cfl.after_step(&Report::smooth(1.0, 0.0), PARAMETERS));
        assert_eq!(cfl.0, PARAMETERS.highest_cfl);
        let tries = (0..100).take_while(|_| cfl.after_rejection(PARAMETERS)).count();
        assert!((4..20).contains(&tries), "{tries}");
    }
}
