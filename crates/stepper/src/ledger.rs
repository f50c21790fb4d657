//! The accounts of a run.

use phivol_flux::residual::Exchange;
use serde::{Deserialize, Serialize};

/// What one step did.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Step {
    /// Zero in a steady run.
    pub time_step: f64,
    /// The CFL number.
    pub cfl: f64,
    /// The root mean square of the cells' net outflows of mass, momentum and heat, each over what
    /// would cross the cell at the speed of sound.
    pub residuals: [f64; 3],
    /// The same for the scalars, each over its scale.
    pub scalar_residual: f64,
    /// How well mass and energy add up.
    pub imbalance: Imbalance,
    /// The phase of the implicit solver in which the step was taken, from 1 to 5. It is zero for an explicit step.
    pub phase: u8,
    /// The iterations of the linear solver, with those of rejected tries.
    pub linear_iterations: u64,
}

/// The residuals of mass, momentum, heat and the scalars.
pub(crate) type Norms = [f64; 4];

impl Step {
    /// In a steady run.
    pub(crate) fn of(cfl: f64, [mass, momentum, heat, scalar_residual]: Norms, exchange: &Exchange) -> Self {
        Self {
            cfl,
            residuals: [mass, momentum, heat],
            scalar_residual,
            imbalance: Imbalance::of(exchange),
            ..Self::default()
        }
    }

    pub(crate) fn norms(&self) -> Norms {
        let [mass, momentum, heat] = self.residuals;
        [mass, momentum, heat, self.scalar_residual]
    }
}

/// The change of the domain's total plus what left it, over the initial total of absolute values.
/// In a steady run it is the net flow through the boundaries over half the gross flow, summed face by face.
/// Energy then counts from the mean total enthalpy of the flow, so that its scale is the heat and work that pass.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Imbalance {
    /// Of mass.
    pub mass: f64,
    /// Of total energy.
    pub energy: f64,
}

/// A sum that keeps what rounding drops (Neumaier 1974).
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sum(f64, f64);

impl Sum {
    pub fn add(&mut self, term: f64) {
        let sum = self.0 + term;
        self.1 += if self.0.abs() >= term.abs() { (self.0 - sum) + term } else { (term - sum) + self.0 };
        self.0 = sum;
    }

    pub fn value(self) -> f64 {
        self.0 + self.1
    }

    pub fn of(terms: impl Iterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.for_each(|term| sum.add(term));
        sum.value()
    }
}

/// Mass and total energy.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub initial: [f64; 2],
    pub initial_absolute: [f64; 2],
    /// Through the boundaries, less what sources added.
    pub left: [Sum; 2],
}

impl Ledger {
    pub fn imbalance(&self, totals: [f64; 2]) -> Imbalance {
        let [mass, energy] = [0, 1].map(|i| {
            (totals[i] - self.initial[i] + self.left[i].value()) / self.initial_absolute[i].max(f64::MIN_POSITIVE)
        });
        Imbalance { mass, energy }
    }
}

impl Imbalance {
    /// For a steady run.
    pub(crate) fn of(&Exchange { imbalance: [mass, energy], .. }: &Exchange) -> Self {
        Self { mass, energy }
    }
}
