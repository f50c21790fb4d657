//! Runs of the examples.

use crate::examples::Example;
use crate::outcome::{Outcome, Stop};
use phivol_case::{Case, Simulation};
use phivol_ranks::Serial;
use std::{path::Path, sync::Arc};

/// An example with some keys overridden, at its initial state.
pub(super) fn start(example: &str, overrides: &[&str]) -> Outcome<Simulation> {
    let overrides: Vec<String> = overrides.iter().map(ToString::to_string).collect();
    let case = Case::parse(Example::named(example)?.case.as_bytes(), Path::new(example), &overrides)?;
    let mut simulation = Simulation::new(case, Arc::new(Serial))?;
    simulation.start()?;
    Ok(simulation)
}

/// Runs to the end, and returns the energy imbalance against time.
pub(super) fn finish(simulation: &mut Simulation) -> Outcome<Vec<(f64, f64)>> {
    let mut imbalances = Vec::new();
    while !simulation.is_over() {
        let outcome = simulation.step();
        let (step, _) = outcome.map_err(|failure| Stop::Failed(simulation.explain(&failure)))?;
        imbalances.push((simulation.solver.time(), step.imbalance.energy));
    }
    Ok(imbalances)
}

pub(super) fn solve(example: &str, overrides: &[&str]) -> Outcome<Simulation> {
    let mut simulation = start(example, overrides)?;
    finish(&mut simulation).map(|_| simulation)
}

pub(super) fn densities(simulation: &Simulation) -> Vec<f64> {
    simulation.solver.cells().map(|(_, cell)| cell.state.density).collect()
}

/// The largest relative difference.
pub(super) fn difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max)
}
