//! Estimates how far a steady run's boundary fluxes and forces are from their converged values.

use phivol_flux::residual::Reading;
use serde::{Deserialize, Serialize};

/// The number of changes that are kept. Where round-off hides their trend, twice their sum stands for what remains.
const KEPT: usize = 5;
/// The slowest decay that is assumed, as the ratio of one change to the one before.
const SLOWEST: f64 = 0.99;
/// The fraction of the last change that is taken to remain, however fast the changes fall.
const LEAST_PART: f64 = 0.1;
/// The fraction of the cells' unbalanced heat that is taken to reach any one wall.
const REACHING: f64 = 0.2;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Settling {
    /// The step of the last sample.
    step: u64,
    residual: f64,
    values: Vec<f64>,
    /// The largest relative change of any reading from each sample to the next. The latest is last.
    changes: Vec<f64>,
    /// The last sample's residual over that of the one before.
    decay: f64,
    /// The heat that the cells gain or lose, as a fraction of the energy flux through the boundaries.
    unbalanced_heat: f64,
}

impl Settling {
    /// Takes the sample from which the first change counts, unless there has been one.
    pub fn begin(&mut self, step: u64, residual: f64, readings: &[Reading]) {
        if self.changes.is_empty() {
            self.values.clear();
            self.sample(step, residual, readings);
        }
    }

    /// Returns the number of steps since the last sample.
    pub fn age(&self, step: u64) -> u64 {
        step.saturating_sub(self.step)
    }

    pub fn sample(&mut self, step: u64, residual: f64, readings: &[Reading]) {
        if !(residual.is_finite() && readings.iter().all(|reading| (reading.value / reading.scale).is_finite())) {
            *self = Self::default();
            return;
        }
        if self.values.len() == readings.len() {
            let changes = readings.iter().zip(&self.values).map(|(new, old)| (new.value - old).abs() / new.scale);
            self.changes.push(changes.fold(0.0, f64::max).min(1.0));
            self.changes.drain(..self.changes.len().saturating_sub(KEPT));
            self.decay = (residual / self.residual).min(1.0);
        }
        (self.step, self.residual) = (step, residual);
        self.values = readings.iter().map(|reading| reading.value).collect();
    }

    pub fn note_unbalanced_heat(&mut self, part: f64) {
        self.unbalanced_heat = part.min(1.0);
    }

    /// Returns the fraction by which a reading may still change: the rest of a geometric series that falls as slowly as
    /// the changes or the residual do. It is unknown before the first change.
    pub fn remaining(&self) -> Option<f64> {
        let (&last, earlier) = self.changes.split_last()?;
        let ratio = earlier.last().map_or(SLOWEST, |before| (last / before).max(self.decay).min(SLOWEST));
        let by_trend = last * (ratio / (1.0 - ratio)).max(LEAST_PART);
        let by_spread = if self.changes.len() == KEPT { 2.0 * self.changes.iter().sum::<f64>() } else { f64::INFINITY };
        Some(by_trend.min(by_spread).max(REACHING * self.unbalanced_heat))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the remaining change of a reading that tends to one, after samples with these errors and residuals.
    fn remaining(errors: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
        let mut settling = Settling::default();
        for (step, (error, residual)) in (0..).zip(errors) {
            settling.sample(step, residual, &[Reading { value: 1.0 + error, scale: 1.0 }]);
        }
        settling.remaining()
    }

    #[test]
    fn a_geometric_approach_is_summed_exactly() {
        for ratio in [0.2f64, 0.5, 0.9] {
            let error = |step: i32| 1e-2 * ratio.powi(step);
            let found = remaining((0..4).map(|step| (error(step), error(step)))).unwrap();
            assert!((found / error(3) - 1.0).abs() < 1e-9, "{ratio}: {found}");
        }
    }

    #[test]
    fn a_creeping_figure_is_seen_behind_a_falling_residual() {
        let found = remaining((0..4).map(|step| (1e-2 * 0.98f64.powi(step), 0.01f64.powi(step))));
        assert!(found.unwrap() > 9e-3);
    }

    #[test]
    fn a_single_change_is_taken_to_last() {
        assert!(remaining([(1e-2, 1.0), (0.99e-2, 1e-3)].into_iter()).unwrap() > 9e-3);
    }
}
