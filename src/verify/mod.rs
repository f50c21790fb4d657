//! `phivol verify`

mod conservation;
mod orders;
mod tubes;

use crate::examples::Example;
use crate::outcome::{Outcome, Stop};
use crate::{VERSION, cli, terminal};
use maud::html;
use phivol_case::{Case, Simulation};
use phivol_output::{Folder, Plot, page, write_bytes};
use phivol_ranks::Serial;
use serde::Serialize;
use std::{path::Path, sync::Arc};

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Limit {
    AtMost(f64),
    AtLeast(f64),
}

#[derive(Serialize)]
struct Check {
    test: String,
    measure: String,
    value: f64,
    limit: Limit,
    passed: bool,
}

/// What the tests have found so far.
#[derive(Default)]
struct Findings {
    full: bool,
    checks: Vec<Check>,
    /// With their files' names.
    plots: Vec<(String, Plot)>,
}

impl Findings {
    fn check(&mut self, test: &str, measure: &str, value: f64, limit: Limit) {
        let passed = match limit {
            Limit::AtMost(most) => value <= most,
            Limit::AtLeast(least) => value >= least,
        };
        self.checks.push(Check { test: test.to_owned(), measure: measure.to_owned(), value, limit, passed });
    }

    /// A test that cannot run is a failed check, and the others go on.
    fn attempt(&mut self, test: &str, run: impl FnOnce(&mut Self, &str) -> Outcome) {
        message!("{test}");
        if let Err(stop) = run(self, test) {
            message!("{stop}");
            self.check(test, "the run, which failed", f64::NAN, Limit::AtMost(0.0));
        }
    }

    fn table(&self) -> Vec<Vec<String>> {
        let figure = |x: f64| if (0.1..1e3).contains(&x) { format!("{x:.3}") } else { format!("{x:.2e}") };
        let rows = self.checks.iter().map(|check| {
            let limit = match check.limit {
                Limit::AtMost(most) => format!("≤ {}", figure(most)),
                Limit::AtLeast(least) => format!("≥ {}", figure(least)),
            };
            let verdict = if check.passed { "pass" } else { "FAIL" };
            vec![verdict.to_owned(), check.test.clone(), check.measure.clone(), figure(check.value), limit]
        });
        std::iter::once(["result", "test", "measure", "value", "limit"].map(str::to_owned).to_vec())
            .chain(rows)
            .collect()
    }
}

/// An example with some keys overridden, at its initial state.
fn start(example: &str, overrides: &[&str]) -> Outcome<Simulation> {
    let overrides: Vec<String> = overrides.iter().map(ToString::to_string).collect();
    let case = Case::parse(Example::named(example)?.case.as_bytes(), Path::new(example), &overrides)?;
    let mut simulation = Simulation::new(case, Arc::new(Serial))?;
    simulation.start()?;
    Ok(simulation)
}

/// Runs to the end, and returns the energy imbalance against time.
fn finish(simulation: &mut Simulation) -> Outcome<Vec<(f64, f64)>> {
    let mut imbalances = Vec::new();
    while !simulation.is_over() {
        let outcome = simulation.step();
        let (step, _) = outcome.map_err(|failure| Stop::Failed(simulation.explain(&failure)))?;
        imbalances.push((simulation.solver.time(), step.imbalance.energy));
    }
    Ok(imbalances)
}

fn solve(example: &str, overrides: &[&str]) -> Outcome<Simulation> {
    let mut simulation = start(example, overrides)?;
    finish(&mut simulation).map(|_| simulation)
}

fn densities(simulation: &Simulation) -> Vec<f64> {
    simulation.solver.cells().map(|(_, cell)| cell.state.density).collect()
}

/// The largest relative difference.
fn difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max)
}

pub fn verify(cli::Verify { out, full }: &cli::Verify) -> Outcome {
    let folder = Folder::claim(out).map_err(Stop::bad_input)?;
    let mut findings = Findings { full: *full, ..Findings::default() };
    tubes::verify(&mut findings);
    conservation::verify(&mut findings);
    orders::verify(&mut findings);

    let (rows, count) = (findings.table(), findings.checks.len());
    let failures = findings.checks.iter().filter(|check| !check.passed).count();
    terminal::table(&rows);
    if let Some(aside) = folder.set_aside()? {
        message!("note: the folder's earlier results are now in {}", aside.display());
    }
    findings
        .plots
        .iter()
        .try_for_each(|(name, plot)| write_bytes(&out.join(format!("plot-{name}.svg")), plot.svg()))?;
    let json = serde_json::json!({ "version": VERSION, "passed": failures == 0, "checks": findings.checks });
    write_bytes(&out.join("verify.json"), format!("{json:#}\n"))?;
    let body = html! {
        p.note { (count - failures) " of " (count) " checks pass. phivol " (VERSION) "." }
        table.text {
            tr { @for heading in &rows[0] { th { (heading) } } }
            @for row in &rows[1..] { tr { td class=(row[0].to_lowercase()) { (row[0]) } @for cell in &row[1..] { td { (cell) } } } }
        }
        h2 { "Plots" }
        div.plots { @for (_, plot) in &findings.plots { (plot) } }
    };
    write_bytes(&out.join("verify.html"), page("Verification", body))?;
    result!("{} of {count} checks pass. Open {} in a browser.", count - failures, out.join("verify.html").display());
    if failures == 0 { Ok(()) } else { Err(Stop::Failed(format!("{failures} of {count} checks failed"))) }
}
