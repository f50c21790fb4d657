//! Plots over the steps of a run.

use super::plot::{Plot, Stroke};
use crate::fields::PRESSURE;
use crate::journal::HISTORY;
use phivol_case::{Quantity, Simulation};

/// The name of the axis, and for each line of a journal its place on that with one of its columns.
fn clock(simulation: &Simulation) -> (String, impl Fn(&[Vec<f64>], usize) -> Vec<(f64, f64)>) {
    let steady = simulation.case.settings.steady;
    let unit = simulation.custom().of(if steady { Quantity::Plain } else { Quantity::Time });
    let series = move |journal: &[Vec<f64>], column: usize| {
        let point = |line: &Vec<f64>| Some((unit.value(*line.get(usize::from(!steady))?), *line.get(column)?));
        journal.iter().filter_map(point).collect()
    };
    (unit.label(if steady { "step" } else { "time" }), series)
}

pub(super) fn probes(simulation: &Simulation, journals: &[Vec<Vec<f64>>]) -> Vec<Plot> {
    let ((x, series), unit) = (clock(simulation), simulation.custom().of(Quantity::Pressure));
    let plots = simulation.layout.probes.iter().zip(journals).map(|(probe, lines)| {
        let points = series(lines, 2 + PRESSURE).into_iter().map(|(x, pressure)| (x, unit.value(pressure)));
        Plot::new(format!("Pressure at the probe {}", probe.name), &x, &unit.label("pressure")).with(
            "",
            Stroke::Line,
            points,
        )
    });
    plots.collect()
}

pub(super) fn convergence(simulation: &Simulation, history: &[Vec<f64>]) -> Vec<Plot> {
    let (x, of_journal) = clock(simulation);
    let (x, series) = (x.as_str(), |column: usize| of_journal(history, column).into_iter());
    let logarithmic = |title: &str, prefix: &str| {
        let columns = HISTORY
            .iter()
            .zip(1..)
            .filter_map(|(name, column)| Some((name.strip_prefix(prefix)?.strip_prefix('_')?, column)));
        columns.fold(Plot::new(title, x, prefix).logarithmic([false, true]), |plot, (name, column)| {
            plot.with(name, Stroke::Line, series(column))
        })
    };
    let mut plots = vec![logarithmic("Residuals", "residual"), logarithmic("Conservation", "imbalance")];
    let columns = simulation.layout.boundaries.iter().zip(1 + HISTORY.len()..);
    let open: Vec<_> = columns.filter(|(_, column)| series(*column).any(|(_, flow)| flow != 0.0)).take(6).collect();
    let flows =
        open.iter().fold(Plot::new("Mass flow out of the domain", x, "mass flow, kg/s"), |plot, (patch, column)| {
            plot.with(&patch.name, Stroke::Line, series(*column))
        });
    plots.extend((!open.is_empty()).then_some(flows));
    plots
}
