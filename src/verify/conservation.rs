//! Checks that storing φ gives the same solution as the standard total-energy update, and conserves energy.

use super::findings::Findings;
use super::findings::Limit::{AtLeast, AtMost};
use super::runs::{densities, difference, solve, solve_in};
use crate::outcome::Outcome;
use phivol_output::{Plot, Stroke};
use phivol_workflows::{Context, Event};
use std::sync::mpsc;

const VARIABLES: [&str; 5] = ["T", "P", "e", "h", "s"];
const SEARCHES: [(&str, f64); 2] = [("newton", 1e-12), ("secant", 1e-10)];
/// The overrides for liquid nitrogen, below its critical point, whose energy CoolProp's reference state makes negative.
const LIQUID: [&str; 3] = [
    "initial=[{pressure=8e6, temperature=75}, {where='x > 0', pressure=1e6, temperature=70}]",
    "time.end=4e-3",
    "mesh.box.cells=[200]",
];

/// Compares the updates at first order. There nothing is reconstructed, so every update solves the same equations.
fn first_order(findings: &mut Findings, test: &str) -> Outcome {
    let eos = if findings.full { "fluid.eos=coolprop-heos" } else { "fluid.eos=native" };
    let run = |variable: &str| {
        solve("tube-co2", &[eos, "scheme.order=1", &format!("scheme.variable={variable}")]).map(|done| densities(&done))
    };
    let standard = run("Et")?;
    for variable in VARIABLES {
        findings.check(test, &format!("{variable} against Et"), difference(&run(variable)?, &standard), AtMost(1e-9));
    }
    Ok(())
}

fn every_variable(findings: &mut Findings, test: &str, example: &str, overrides: &[&str]) -> Outcome {
    for (search, limit) in SEARCHES {
        let mut worst: f64 = 0.0;
        for variable in VARIABLES {
            let scheme = [format!("scheme.variable={variable}"), format!("scheme.search={search}")];
            let result = solve(example, &[overrides, &[&scheme[0], &scheme[1]]].concat())?;
            worst = worst.max(result.imbalance.energy.abs());
        }
        findings.check(test, &format!("energy imbalance with {search}, worst φ"), worst, AtMost(limit));
    }
    Ok(())
}

/// Shows that without a search the error does not vanish as the mesh is refined.
fn fine_tube(findings: &mut Findings, test: &str) -> Outcome {
    let cells = if findings.full { 20_000 } else { 2_000 };
    let title = format!("tube-n2-vdw on {cells} cells: energy imbalance");
    let mut plot = Plot::new(title, "time, s", "imbalance").logarithmic([false, true]);
    let limits = SEARCHES.map(|(search, limit)| (search, AtMost(limit)));
    for (search, limit) in limits.into_iter().chain([("none", AtLeast(1e-6))]) {
        let (sender, history) = mpsc::channel();
        let context = Context::new().with_observer(move |event| {
            if let Event::Step(progress) = event {
                _ = sender.send((progress.time, progress.step.imbalance.energy));
            }
        });
        let overrides = [format!("mesh.box.cells=[{cells}]"), format!("scheme.search={search}")];
        let imbalance = solve_in(context, "tube-n2-vdw", &[&overrides[0], &overrides[1]])?.imbalance.energy.abs();
        plot = plot.with(search, Stroke::Line, history);
        findings.check(test, &format!("energy imbalance with search = {search}"), imbalance, limit);
    }
    findings.plots.push(("fine-tube-imbalance".to_owned(), plot));
    Ok(())
}

pub(super) fn verify(findings: &mut Findings) {
    findings.attempt("CO2 at first order", first_order);
    findings.attempt("CO2, every φ", |findings, test| every_variable(findings, test, "tube-co2", &[]));
    findings.attempt("liquid N2, e < 0", |findings, test| every_variable(findings, test, "tube-n2", &LIQUID));
    findings.attempt("fine N2 tube", fine_tube);
}
