//! Relaxes a turbulence model on a mean flow that is held fixed.

use super::Implicit;
use super::linear::krylov::norm;
use super::update::{limited_scalar, move_scalars};
use crate::flow::Flow;
use rayon::prelude::*;

/// The under-relaxation of one step's sweeps. Each sweep solves for k and ω apart, and in a separated layer they then
/// overshoot each other. All cells share the factor, since a layer's thin cells can only move together.
struct Damping {
    last_norm: f64,
    factor: f64,
}

impl Damping {
    const NONE: Self = Self { last_norm: f64::INFINITY, factor: 1.0 };

    /// Returns the fraction to take of an update with this `norm`. It falls by `cut` whenever the updates grow.
    fn factor_for(&mut self, norm: f64, cut: f64) -> f64 {
        if norm > std::mem::replace(&mut self.last_norm, norm) {
            self.factor *= cut;
        }
        self.factor
    }
}

impl Implicit {
    /// Sweeps the scalars until they fit the mean flow. Returns the largest relative update of the last sweep.
    /// A model that `is_marched` goes on while its updates are small, and may then gather speed.
    pub(super) fn sweep_scalars(&mut self, flow: &mut Flow, cfl: f64, is_marched: bool) -> f64 {
        let (parameters, first, mut damping) = (flow.parameters, flow.solution.scalars.clone(), Damping::NONE);
        let (mut largest, mut since_factors) = (f64::INFINITY, f64::INFINITY);
        for sweep in 0.. {
            let is_creeping = largest < parameters.sweep_tolerance;
            let most = match (is_creeping, is_marched) {
                (false, _) => parameters.sweeps,
                (true, true) => parameters.marching_sweeps,
                (true, false) => 0,
            };
            if sweep >= most {
                break;
            }
            flow.evaluate_scalars();
            if since_factors > parameters.refactoring_change {
                self.system.factorise_scalars(flow, cfl);
                since_factors = 0.0;
            }
            let (mut changes, count) = (self.system.sweep_scalars(flow), flow.solution.scalars.count());
            let factor = damping
                .factor_for(norm(&*flow.ranks, &changes), if is_creeping { 1.0 } else { parameters.sweep_damping });
            // The limit comes first, or an update far beyond it would not feel the damping.
            let weight = flow.scaling().heat_weight;
            changes.par_iter_mut().enumerate().with_min_len(256).for_each(|(i, change)| {
                *change = limited_scalar(flow, i % count, *change * weight.recip()) * weight;
            });
            let taken = move_scalars(flow, changes.par_chunks(count), factor, &mut self.trial.scalars);
            largest = flow.ranks.max(taken) / factor;
            since_factors += largest * factor;
            std::mem::swap(&mut flow.solution.scalars, &mut self.trial.scalars);
        }
        flow.solution.scalars.par_runs_mut(64).zip(first.par_runs(64)).for_each(|(new, old)| {
            new.iter_mut().zip(old).for_each(|(new, old)| *new = *old + (*new - *old) * parameters.relaxation);
        });
        largest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damping_ends_a_divergence_and_leaves_a_steady_approach_alone() {
        // A sweep's update is the error times a gain. Above two, undamped sweeps diverge.
        let error_after = |gain: f64| {
            let mut damping = Damping::NONE;
            (0..6).fold(1.0f64, |error, _| error - error * gain * damping.factor_for((error * gain).abs(), 0.5))
        };
        assert!(error_after(2.5).abs() < 0.01);
        assert_eq!(error_after(0.5), 0.5f64.powi(6));
    }
}
