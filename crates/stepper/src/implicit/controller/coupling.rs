//! Decides whether Newton's method solves for a turbulence model's variables, or lets them lag.
//!
//! It diverges on them far from the answer, and a model that lags converges slowly near it.

use super::report::Report;
use crate::parameters::Parameters;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Coupling {
    pub is_coupled: bool,
    /// The number of times that Newton's method has had to give the model up.
    pub setbacks: u32,
}

impl Coupling {
    /// Follows an accepted step, in a phase that `allows` coupling or not.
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
