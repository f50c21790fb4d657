//! Runs of the examples.

use crate::examples::Example;
use crate::outcome::Outcome;
use phivol_workflows::{Case, Context, Run, RunResult};

/// Solves an `example` with some keys overridden.
pub(super) fn solve(example: &str, overrides: &[&str]) -> Outcome<RunResult> {
    solve_in(Context::new(), example, overrides)
}

/// Solves an `example` with some keys overridden, and reports to the observer of a `context`.
pub(super) fn solve_in(context: Context, example: &str, overrides: &[&str]) -> Outcome<RunResult> {
    let case = Case::parse(Example::named(example)?.case, example)?;
    let case = overrides.iter().try_fold(case, |case, assignment| case.with_assignment(assignment))?;
    Ok(Run::new(case).execute(&context.in_current_pool())?)
}

pub(super) fn densities(result: &RunResult) -> Vec<f64> {
    result.cells().swap_remove("density").unwrap_or_default()
}

/// Returns the largest relative difference. It is NaN if any is.
pub(super) fn difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a / b - 1.0).abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}
