//! Plots over the steps of a run.

use super::plot::{Plot, Stroke};
use crate::fields::PRESSURE;
use crate::journal::HISTORY;
use phivol_case::{DisplayUnit, Quantity, Simulation};

/// The horizontal axis of a history plot: steps or time.
struct Clock {
    label: String,
    /// The index of that column in a journal's lines.
    column: usize,
    unit: DisplayUnit,
}

impl Clock {
    fn of(simulation: &Simulation) -> Self {
        let steady = simulation.case.settings.steady;
        let (name, column, quantity) = if steady { ("step", 0, Quantity::Plain) } else { ("time", 1, Quantity::Time) };
        let unit = simulation.display_units().of(quantity);
        Self { label: unit.label(name), column, unit }
    }

    fn series(&self, journal: &[Vec<f64>], column: usize) -> impl Iterator<Item = (f64, f64)> {
        journal.iter().filter_map(move |line| Some((self.unit.value(*line.get(self.column)?), *line.get(column)?)))
    }
}

pub(super) fn probes(simulation: &Simulation, journals: &[Vec<Vec<f64>>]) -> Vec<Plot> {
    let (clock, unit) = (Clock::of(simulation), simulation.display_units().of(Quantity::Pressure));
    let plots = simulation.layout.probes.iter().zip(journals).map(|(probe, lines)| {
        let points = clock.series(lines, 2 + PRESSURE).map(|(x, pressure)| (x, unit.value(pressure)));
        Plot::new(format!("Pressure at the probe {}", probe.name), &clock.label, &unit.label("pressure")).with(
            "",
            Stroke::Line,
            points,
        )
    });
    plots.collect()
}

pub(super) fn convergence(simulation: &Simulation, history: &[Vec<f64>]) -> Vec<Plot> {
    let clock = Clock::of(simulation);
    let (x, series) = (clock.label.as_str(), |column: usize| clock.series(history, column));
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
