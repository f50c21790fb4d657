//! The flow's states in a temperature-entropy diagram.

use super::plot::{Plot, Stroke};
use crate::fields::{ENTROPY, QUALITY, Row, TEMPERATURE};
use crate::performance::delay::PhaseChange;
use phivol_case::DisplayUnit;
use phivol_mesh::Point;
use phivol_thermo::{Fluid, State};

/// The mass fraction below which a phase does not count.
const TRACE: f64 = 1e-9;

/// Returns the saturation curve, from the liquid at the `lowest` temperature over the top to the vapour at that
/// temperature.
pub fn saturation_curve(fluid: &Fluid, lowest: f64) -> Vec<State> {
    let Some(critical) = fluid.critical_point() else { return Vec::new() };
    // A mixture's envelope reaches above its critical point.
    let mut top = critical.temperature;
    for step in (0..30).map(|halvings| critical.temperature * 0.5f64.powi(halvings)) {
        top += if fluid.saturation(top + step).is_some() { step } else { 0.0 };
    }
    let curve = (-100..=100).filter_map(|i| {
        let t = top - (top - lowest) * (f64::from(i).abs() / 100.0).powi(3);
        let edge = fluid.saturation(t)?;
        let density = if i < 0 { edge.liquid_density } else { edge.vapour_density };
        fluid.knows_phase(density * (1.0 + 1e-9), t).then(|| fluid.exact().state(density, t))
    });
    curve.collect()
}

/// Plots the cells' states, with the saturation curve down to somewhat below the coldest cell.
pub(super) fn temperature_entropy(fluid: &Fluid, cells: &[(Point, Row)], degrees: DisplayUnit) -> Plot {
    let is_mixed = |row: &Row| fluid.is_in_equilibrium() && (TRACE..1.0 - TRACE).contains(&row[QUALITY]);
    let points = |mixed: bool| {
        let chosen = cells.iter().filter(move |(_, row)| is_mixed(row) == mixed);
        chosen.map(|(_, row)| (row[ENTROPY], degrees.value(row[TEMPERATURE])))
    };
    let plot = Plot::new("The flow's states", "entropy, J/(kg K)", &degrees.label("temperature"));
    let plot = match points(true).next() {
        None => plot.with("cells", Stroke::Dots, points(false)),
        Some(_) => plot.with("one phase", Stroke::Dots, points(false)).with("two phases", Stroke::Dots, points(true)),
    };
    let Some(critical) = fluid.critical_point() else { return plot };
    let coldest = cells.iter().map(|(_, row)| row[TEMPERATURE]).fold(critical.temperature, f64::min);
    let curve = saturation_curve(fluid, (0.88 * coldest).max(fluid.range().min_temperature.min(0.98 * coldest)));
    let curve = curve.iter().map(|state| (state.entropy, degrees.value(state.temperature)));
    plot.with(if fluid.is_mixture() { "dew and bubble lines" } else { "saturation" }, Stroke::Reference, curve)
}

/// Adds the `path` of the fluid along a line, and the place where a delayed `change` of phase sets in, if there is one.
pub(super) fn with_delay(
    plot: Plot,
    change: Option<&PhaseChange>,
    path: Option<&[(Point, Row)]>,
    degrees: DisplayUnit,
) -> Plot {
    let Some(change) = change else { return plot };
    let plot = path.into_iter().fold(plot, |plot, rows| {
        plot.with(
            "along the flow",
            Stroke::Line,
            rows.iter().map(|(_, row)| (row[ENTROPY], degrees.value(row[TEMPERATURE]))),
        )
    });
    let onsets = [("Wilson point", change.wilson_point), ("most superheated", change.highest_superheat)];
    onsets.into_iter().filter_map(|(name, onset)| Some((name, onset?))).fold(plot, |plot, (name, onset)| {
        plot.with(name, Stroke::Marks, [(onset.entropy, degrees.value(onset.temperature))])
    })
}
