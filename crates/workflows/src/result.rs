//! The results of a run.

use phivol_case::Simulation;
use phivol_output::{Figure, Summary};
use phivol_stepper::Imbalance;
use phivol_thermo::Fluid;
use serde_json::Value;
use std::collections::BTreeMap;

/// The results of a run. It keeps the solution, and so the solver's memory, until it is dropped.
#[non_exhaustive]
pub struct RunResult {
    /// True if a steady run has converged, or an unsteady one has reached `time.end`.
    pub converged: bool,
    /// The reason why a steady run has not converged, if it has not.
    pub shortcoming: Option<String>,
    /// True if a steady run's residual has long stopped falling.
    pub has_stalled: bool,
    /// The number of steps taken.
    pub steps: u64,
    /// The time that the solution has reached, in s.
    pub time: f64,
    /// The orders of magnitude by which the residual has fallen.
    pub residual_drop: f64,
    /// The conservation errors of mass and energy.
    pub imbalance: Imbalance,
    /// The verdict on whether a nozzle is choked, if there is one.
    pub choked: Option<bool>,
    /// The main results, as `sweep` and `refine` report them. A run that has diverged has none.
    pub figures: Vec<Figure>,
    /// All warnings, with the input warnings first.
    pub warnings: Vec<String>,
    summary: Summary,
    simulation: Simulation,
}

impl RunResult {
    /// Collects the results of a finished run. All ranks call this together.
    pub(crate) fn new(mut simulation: Simulation, summary: Summary, shortcoming: Option<String>) -> Self {
        Self {
            converged: summary.converged,
            shortcoming,
            has_stalled: summary.stall.is_some(),
            steps: summary.steps,
            time: summary.time,
            residual_drop: summary.residual_drop,
            imbalance: summary.imbalance,
            choked: summary.is_choked(),
            figures: if summary.has_diverged { Vec::new() } else { phivol_output::figures(&mut simulation, &summary) },
            warnings: summary.warnings.clone(),
            summary,
            simulation,
        }
    }

    /// Returns the value of the figure with this `key`, such as `mass_flow`.
    pub fn figure(&self, key: &str) -> Option<f64> {
        self.figures.iter().find(|figure| figure.key == key)?.value
    }

    /// Returns the warnings about the results. Unlike the input warnings, they have not been sent to the observer.
    pub fn later_warnings(&self) -> &[String] {
        &self.summary.warnings[self.summary.input_warnings..]
    }

    /// Returns what summary.json holds.
    pub fn summary(&self) -> Value {
        serde_json::json!(self.summary)
    }

    /// Returns the main results in words, as labels and values.
    pub fn headlines(&self) -> Vec<(String, String)> {
        self.summary.headlines()
    }

    /// Evaluates the columns of cells.csv, by their names. The cells are in the mesh file's order.
    pub fn cells(&self) -> BTreeMap<String, Vec<f64>> {
        phivol_output::cell_columns(&self.simulation).into_iter().collect()
    }

    /// Returns the columns of duct.csv by their names, if the run is a converged flow through a straight duct. A value
    /// that is not defined is NaN.
    pub fn duct(&self) -> Option<BTreeMap<String, Vec<f64>>> {
        Some(self.summary.duct_columns()?.into_iter().map(|(name, values)| (name.to_owned(), values)).collect())
    }

    /// Returns the case's fluid.
    pub fn fluid(&self) -> &Fluid {
        &self.simulation.fluid
    }
}

impl std::fmt::Debug for RunResult {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_map().entries(self.headlines()).finish()
    }
}
