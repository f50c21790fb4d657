//! Decides whether the turbulence model is coupled into Newton's method, or lagged.
//!
//! The coupled method diverges far from the solution, and a lagged model converges slowly near it.

use super::report::Report;
use crate::parameters::Parameters;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Coupling {
    pub is_coupled: bool,
}

impl Coupling {
    /// Decides on coupling after an accepted step, in a phase that `allows` it or not.
    pub fn after_step(&mut self, report: &Report, allows: bool, parameters: &Parameters) {
        let allowed = if self.is_coupled { parameters.uncoupling_change } else { parameters.coupling_change };
        let is_smooth = !report.was_cut() && report.linear_reduction <= parameters.poor_reduction;
        self.is_coupled = allows && report.scalar_change < allowed && is_smooth;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_calm_model_is_taken_on_and_dropped_only_when_it_is_wild() {
        let mut coupling = Coupling::default();
        let mut is_coupled_after = |scalar_change: f64| {
            coupling.after_step(&Report { scalar_change, ..Report::smooth(1.0, 0.5) }, true, &Parameters::DEFAULT);
            coupling.is_coupled
        };
        let found = [0.5, 0.2, 0.5, 2.0, 0.5, 0.2].map(&mut is_coupled_after);
        assert_eq!(found, [false, true, true, false, false, true]);
    }
}
