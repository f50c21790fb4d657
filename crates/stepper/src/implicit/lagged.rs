//! Relaxes a turbulence model on a mean flow that is held fixed.

use super::Implicit;
use super::update::move_scalars;
use crate::failure::Failure;
use crate::flow::Flow;
use phivol_simd::{Pack, Real};
use rayon::prelude::*;

/// One scalar's history in the sweeps of one step, for a pack of cells.
#[derive(Clone, Copy)]
struct Swing {
    last_change: Pack,
    /// The fraction of a change that the cell takes.
    part: Pack,
}

impl Swing {
    const FIRST: Self = Self { last_change: Pack::ZERO, part: Pack([1.0; _]) };

    /// Returns the fraction of this `change` to take. It shrinks by the factor `damping` at each change of sign.
    fn part_of(&mut self, change: Pack, damping: f64) -> Pack {
        let is_reversed = (change * self.last_change).below(Pack::ZERO);
        *self = Self { last_change: change, part: Pack::select(is_reversed, self.part * damping, self.part) };
        self.part
    }
}

impl Implicit {
    /// Sweeps the scalars until they fit the mean flow. Returns the largest relative update of the last sweep.
    pub(super) fn sweep_scalars(&mut self, flow: &mut Flow, cfl: f64) -> Result<f64, Failure> {
        let (parameters, first, mut swings) = (flow.parameters, flow.solution.scalars.clone(), Vec::new());
        let mut largest = f64::INFINITY;
        for _ in 0..parameters.sweeps {
            if largest < parameters.sweep_tolerance {
                break;
            }
            self.evaluate(flow)?;
            let (mut changes, weight) = (self.system.sweep_scalars(flow, cfl), flow.scaling().heat_weight);
            let [least, most] =
                [-parameters.turbulence_fall, parameters.turbulence_rise].map(|limit| Pack::splat(limit * weight));
            swings.resize(changes.len(), Swing::FIRST);
            changes.par_iter_mut().zip(&mut swings).with_min_len(256).for_each(|(change, swing)| {
                *change = change.max(least).min(most) * swing.part_of(*change, parameters.swing_damping);
            });
            let of_packs = changes.par_chunks(flow.solution.scalars.count());
            largest = flow.ranks.max(move_scalars(flow, of_packs, 1.0, &mut self.trial.scalars));
            std::mem::swap(&mut flow.solution.scalars, &mut self.trial.scalars);
        }
        flow.solution.scalars.par_runs_mut(64).zip(first.par_runs(64)).for_each(|(new, old)| {
            new.iter_mut().zip(old).for_each(|(new, old)| *new = *old + (*new - *old) * parameters.relaxation);
        });
        Ok(largest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damping_ends_a_cycle_and_leaves_a_steady_approach_alone() {
        // The sweep's slope is half the true one in the first case, so that it jumps between 1 and −1.
        for (gain, expected) in [(2.0, 0.0), (0.5, 0.5f64.powi(6))] {
            let (mut swing, mut error) = (Swing::FIRST, Pack::splat(1.0));
            (0..6).for_each(|_| error += error * -gain * swing.part_of(error * -gain, 0.5));
            assert_eq!(error[0], expected);
        }
    }
}
