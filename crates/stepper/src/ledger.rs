//! The report of each step, and the conservation balances of mass and energy.

use phivol_flux::residual::Exchange;
use serde::{Deserialize, Serialize};

/// The report of one step.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Step {
    /// The time step in s. It is zero in a steady run.
    pub time_step: f64,
    /// The CFL number.
    pub cfl: f64,
    /// The residuals of mass, momentum and heat. Each is the root mean square of the cells' net outward fluxes, over
    /// the flux that would cross the cell at the speed of sound.
    pub residuals: [f64; 3],
    /// The root-mean-square residual of the transported scalars, each over its scale.
    pub scalar_residual: f64,
    /// The conservation errors of mass and energy.
    pub imbalance: Imbalance,
    /// The phase of the implicit solver in which the step was taken, from 1 to 5. It is zero for an explicit step.
    pub phase: u8,
    /// The number of iterations of the linear solver, including those of rejected steps.
    pub linear_iterations: u64,
}

/// The residual norms of mass, momentum, heat and the scalars.
pub(crate) type Norms = [f64; 4];

impl Step {
    /// Creates the report of a steady step from its residual norms and its boundary fluxes.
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

/// The relative conservation errors of mass and energy.
///
/// In an unsteady run, each is the change of the domain's total plus what left it, over the initial total of absolute
/// values. In a steady run it is the net outward flux through the boundaries over half the gross flux, summed face by
/// face. Energy then counts from the flow's mean total enthalpy, so that its scale is the heat and work that pass.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Imbalance {
    /// The relative imbalance of mass.
    pub mass: f64,
    /// The relative imbalance of total energy.
    pub energy: f64,
}

/// A compensated sum, which keeps what rounding drops (Neumaier 1974).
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

/// The conservation balance of an unsteady run. Each pair holds mass and total energy.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub initial: [f64; 2],
    pub initial_absolute: [f64; 2],
    /// The amounts that have left through the boundaries, less what sources added.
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
    /// Returns the imbalance of a steady run's boundary fluxes.
    pub(crate) fn of(&Exchange { imbalance: [mass, energy], .. }: &Exchange) -> Self {
        Self { mass, energy }
    }
}
