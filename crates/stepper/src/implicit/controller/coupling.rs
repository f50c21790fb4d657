//! Decides whether the turbulence model is coupled into Newton's method, or lagged.
//!
//! The coupled method diverges far from the solution, and a lagged model converges slowly near it.

use super::report::Report;
use crate::parameters::Parameters;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Coupling {
    pub is_coupled: bool,
    /// The number of times that a large update has forced the model to be lagged again.
    pub setbacks: u32,
}

impl Coupling {
    /// Decides on coupling after an accepted step, in a phase that `allows` it or not.
    pub fn after_step(&mut self, report: &Report, allows: bool, parameters: &Parameters) {
        self.setbacks += u32::from(self.is_coupled && report.scalar_change >= parameters.uncoupling_change);
        let caution = f64::from(self.setbacks.min(parameters.most_setbacks).max(1)).powi(2);
        let allowed = if self.is_coupled { parameters.uncoupling_change } else { parameters.coupling_change / caution };
        let is_smooth = !report.was_cut() && report.linear_reduction <= parameters.poor_reduction;
        self.is_coupled = allows && report.scalar_change < allowed && is_smooth;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_calm_model_is_taken_on_and_must_be_calmer_after_setbacks() {
        let mut coupling = Coupling::default();
        let mut is_coupled_after = |scalar_change: f64| {
            coupling.after_step(&Report { scalar_change, ..Report::smooth(1.0, 0.5) }, true, &Parameters::DEFAULT);
            coupling.is_coupled
        };
        let found = [0.5, 0.2, 0.5, 2.0, 0.2, 2.0, 0.2, 0.05].map(&mut is_coupled_after);
        assert_eq!(found, [false, true, true, false, true, false, false, true]);
    }
}
