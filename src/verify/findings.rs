//! Checks, and whether they pass.

use crate::outcome::Outcome;
use phivol_output::Plot;
use serde::Serialize;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Limit {
    AtMost(f64),
    AtLeast(f64),
}

#[derive(Serialize)]
pub(super) struct Check {
    pub test: String,
    pub measure: String,
    pub value: f64,
    pub limit: Limit,
    pub passed: bool,
}

/// The results of the tests so far.
#[derive(Default)]
pub(super) struct Findings {
    pub full: bool,
    pub checks: Vec<Check>,
    /// The plots, each with the name of its file.
    pub plots: Vec<(String, Plot)>,
}

impl Findings {
    pub fn check(&mut self, test: &str, measure: &str, value: f64, limit: Limit) {
        let passed = match limit {
            Limit::AtMost(most) => value <= most,
            Limit::AtLeast(least) => value >= least,
        };
        self.checks.push(Check { test: test.to_owned(), measure: measure.to_owned(), value, limit, passed });
    }

    /// Runs one test. If it cannot run, that is a failed check, and the other tests go on.
    pub fn attempt(&mut self, test: &str, run: impl FnOnce(&mut Self, &str) -> Outcome) {
        message!("{test}");
        if let Err(stop) = run(self, test) {
            message!("{stop}");
            self.check(test, "the run, which failed", f64::NAN, Limit::AtMost(0.0));
        }
    }

    pub fn table(&self) -> Vec<Vec<String>> {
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
