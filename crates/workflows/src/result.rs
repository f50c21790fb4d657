//! What a run returns.

use phivol_case::Simulation;
use phivol_output::{Figure, Summary};
use phivol_stepper::Imbalance;
use phivol_thermo::Fluid;
use serde_json::Value;
use std::collections::BTreeMap;

/// The results of a run. It keeps the solution, and so the solver's memory, until it is dropped.
#[non_exhaustive]
pub struct RunResult {
    /// Whether a steady run has converged, or an unsteady one has reached `time.end`.
    pub converged: bool,
    /// What a steady run lacks, if it has not converged.
    pub shortcoming: Option<String>,
    /// Whether a steady run's residual has long stopped falling.
    pub has_stalled: bool,
    /// The steps taken.
    pub steps: u64,
    /// The time that the solution has reached, in s.
    pub time: f64,
    /// The orders by which the residual has fallen.
    pub residual_drop: f64,
    /// How well mass and energy add up.
    pub imbalance: Imbalance,
    /// Whether a nozzle is choked, if that is known.
    pub choked: Option<bool>,
    /// The main results, as `sweep` and `refine` report them. A run that has broken down has none.
    pub figures: Vec<Figure>,
    /// All warnings, those on the input first.
    pub warnings: Vec<String>,
    summary: Summary,
    simulation: Simulation,
}

impl RunResult {
    /// All ranks call this together.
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

    /// Returns the warnings that no observer has been told of, since they are on the results.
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
