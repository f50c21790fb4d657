//! Tells whether a run is making progress.

use super::report::Report;
use crate::parameters::Parameters;

/// The convergence history of one try.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Monitor {
    /// The residual below which a step counts as progress.
    pub target: f64,
    /// The number of steps without progress since the target was last reached.
    pub idle_steps: u32,
    pub highest_residual: f64,
    /// The decaying sum of the recent steps' mean relative density changes, and that of their magnitudes.
    pub drift: [f64; 2],
    /// The number of steps in a row that had a cell stopped at the spinodal.
    pub pinned_steps: u32,
    /// The update ratio of the last step's whole Newton update, including the scalars.
    pub update_ratio: f64,
}

impl Monitor {
    pub const FRESH: Self = Self {
        target: f64::MAX,
        idle_steps: 0,
        highest_residual: 0.0,
        drift: [0.0; 2],
        pinned_steps: 0,
        update_ratio: 0.0,
    };

    /// Lets the next step count as progress, whatever its residual is.
    pub fn reset_target(&mut self) {
        (self.target, self.idle_steps) = (f64::MAX, 0);
    }

    /// Takes note of a step, and returns whether its residual has reached the target.
    pub fn note(&mut self, report: &Report, parameters: &Parameters) -> bool {
        let Report { after, compression, mach, .. } = *report;
        self.update_ratio = report.update_ratio.max(report.scalar_change * parameters.scalar_weight) / report.fraction;
        self.highest_residual = self.highest_residual.max(after);
        self.pinned_steps = if report.is_pinned { self.pinned_steps + 1 } else { 0 };

        // A moving shock changes the density with the same sign, step after step.
        let memory = parameters.drift_memory;
        self.drift = [memory * self.drift[0] + compression, memory * self.drift[1] + compression.abs()];
        let is_travelling = self.drift[0].abs() > parameters.drift_coherence * self.drift[1]
            && (report.was_limited() || self.drift[1] > parameters.least_drift * mach * mach);
        let has_gained = after < self.target;
        if has_gained {
            (self.target, self.idle_steps) = (parameters.progress_fall * after, 0);
        } else if !is_travelling {
            self.idle_steps += 1;
        }
        has_gained
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn idle_steps(reports: impl Iterator<Item = Report>) -> u32 {
        let mut monitor = Monitor::FRESH;
        reports.for_each(|report| _ = monitor.note(&report, &Parameters::DEFAULT));
        monitor.idle_steps
    }

    #[test]
    fn a_falling_residual_and_a_travelling_shock_are_progress_and_a_cycle_is_not() {
        assert_eq!(idle_steps((0..20).map(|step| Report::smooth(1.0, 0.4f64.powi(step)))), 0);
        let level = Report::smooth(1.0, 1.0);
        assert_eq!(idle_steps((0..20).map(|_| Report { compression: 1e-3, ..level })), 0);
        assert_eq!(idle_steps((0..20).map(|step| Report { compression: (-1f64).powi(step) * 1e-3, ..level })), 19);
        assert_eq!(idle_steps((0..20).map(|_| Report { compression: 1e-9, ..level })), 19);
    }
}
