//! A comparison as a table and as a page.

use super::comparison::{CompareResult, Row};
use super::trial::{Deviation, Trial};
use maud::{Markup, html};
use phivol_case::{DisplayUnits, Quantity};
use phivol_output::{Plot, Stroke};

const PARTS: [(&str, &str); 4] =
    [("Riemann solver", "#0072b2"), ("auxiliary", "#d55e00"), ("search", "#009e73"), ("all but the EoS", "#b8c0ca")];

/// Formats a value to three significant digits.
fn short(value: f64) -> String {
    let decimals = if value > 0.0 { (2.0 - value.log10().floor()).clamp(0.0, 5.0) as usize } else { 0 };
    format!("{value:.decimals$}")
}

fn figures(row: &Row, trial: &Trial, cells: usize) -> Vec<String> {
    let small = |value: Option<f64>| value.map(|value| format!("{:.0e}", value.abs()));
    let worst = |of: Option<Deviation>| small(of.map(|of| of.density.max(of.pressure).max(of.temperature)));
    let costs = [trial.riemann, trial.auxiliary, trial.search];
    let calls = costs.map(|cost| format!("{:.2}", cost.calls as f64 / (cells as u64 * trial.steps.max(1)) as f64));
    let figures = [
        Some(calls.join("/")),
        Some(costs.map(|cost| short(cost.seconds)).join("/")),
        trial.mean_iterations.zip(trial.worst_iterations).map(|(mean, worst)| format!("{mean:.3}/{worst}")),
        Some(short(trial.seconds)),
        row.speed_up.map(short),
        small(Some(trial.energy_imbalance)),
        worst(row.deviation),
        worst(row.eos_deviation),
    ];
    figures.map(|figure| figure.unwrap_or("–".to_owned())).to_vec()
}

/// Describes a row's own costs, for the progress line before the other rows are known.
pub(super) fn in_words(row: &Row, cells: usize) -> String {
    let Some(trial) = &row.trial else {
        return format!("{} failed: {}", row.variant, row.error.as_deref().unwrap_or_default());
    };
    let figures = figures(row, trial, cells);
    format!("{}: {} s, EoS calls {}, EoS seconds {}", row.variant, figures[3], figures[0], figures[1])
}

impl CompareResult {
    /// Returns headings, and then a row for each variant. A failed variant's row has its name and the reason.
    pub fn table(&self) -> Vec<Vec<String>> {
        table(self)
    }

    /// Returns the lines that explain the table's columns.
    pub fn legend(&self) -> Vec<String> {
        legend(self)
    }
}

fn table(comparison: &CompareResult) -> Vec<Vec<String>> {
    let headings = "variant,EoS calls,EoS seconds,iterations,seconds,speed-up,imbalance,deviation,by EoS";
    let rows = comparison.variants.iter().map(|row| {
        let failure = || vec![format!("failed: {}", row.error.as_deref().unwrap_or_default())];
        let rest = row.trial.as_ref().map_or_else(failure, |trial| figures(row, trial, comparison.cells));
        [vec![row.variant.to_string()], rest].concat()
    });
    std::iter::once(headings.split(',').map(str::to_owned).collect()).chain(rows).collect()
}

fn legend(comparison: &CompareResult) -> Vec<String> {
    let baseline = comparison.baseline.as_deref().unwrap_or("the baseline");
    let mut lines = vec![
        "EoS calls (per cell and step) and seconds: Riemann solver/auxiliary/search.".to_owned(),
        "Iterations of the search: mean/worst. The imbalance is of energy.".to_owned(),
        format!("Deviation: the largest relative difference of ρ, P or T in any cell from {baseline}."),
        "By EoS: the same, from HEOS with the same update.".to_owned(),
    ];
    for (row, trial) in done(comparison).filter(|(_, trial)| trial.search_fallbacks + trial.first_order_faces > 0) {
        let Trial { search_fallbacks: searches, first_order_faces: faces, .. } = trial;
        lines.push(format!("{}: {searches} bracketed searches, {faces} faces at first order.", row.variant));
    }
    lines
}

fn done(comparison: &CompareResult) -> impl Iterator<Item = (&Row, &Trial)> {
    comparison.variants.iter().filter_map(|row| Some((row, row.trial.as_ref()?)))
}

fn bars(comparison: &CompareResult) -> Markup {
    let longest = done(comparison).map(|(_, trial)| trial.seconds).fold(f64::MIN_POSITIVE, f64::max);
    let widths = |trial: &Trial| {
        let [a, b, c] = [trial.riemann, trial.auxiliary, trial.search].map(|of| of.seconds / comparison.threads as f64);
        [a, b, c, (trial.seconds - a - b - c).max(0.0)].map(|seconds| 640.0 * seconds / longest)
    };
    html! {
        p.note { @for (label, colour) in PARTS { span.key style={ "background:" (colour) } {} (label) } }
        table.text { @for (row, trial) in done(comparison) { tr {
            td { (row.variant) } td { (short(trial.seconds)) " s" }
            td { div.bar { @for (width, (_, colour)) in widths(trial).into_iter().zip(PARTS) {
                span style=(format!("width:{width:.2}px;background:{colour}")) {}
            } } }
        } } }
    }
}

/// Plots cost against accuracy, the effect of each equation of state alone, and the baseline's solution.
fn plots(comparison: &CompareResult, display_units: &DisplayUnits) -> Vec<Plot> {
    let [length, pressure] = [Quantity::Length, Quantity::Pressure].map(|quantity| display_units.of(quantity));
    let name = comparison.baseline.as_deref().unwrap_or_default();
    let Some((_, baseline)) = done(comparison).find(|(row, _)| row.variant.to_string() == name) else { return vec![] };
    let twins = done(comparison).filter(|(row, _)| row.eos_deviation.is_some() && !row.variant.is_standard());
    let mut errors =
        Plot::new("What the EoS alone changes", &length.label("x"), "relative difference of pressure from HEOS")
            .logarithmic([false, true]);
    for (row, trial) in twins.take(6) {
        let twin =
            done(comparison).find(|(other, _)| other.variant.is_heos() && other.variant.has_update_of(&row.variant));
        let cells = trial.cells.iter().zip(twin.iter().flat_map(|(_, twin)| &twin.cells));
        errors = errors.with(
            &row.variant.to_string(),
            Stroke::Dots,
            cells.map(|(a, b)| (length.value(a[0]), a[2] / b[2] - 1.0)),
        );
    }
    let mut trade = Plot::new("Cost against accuracy", "seconds", "deviation of pressure").logarithmic([true; 2]);
    let mut names: Vec<&str> = done(comparison).map(|(row, _)| row.variant.eos.as_str()).collect();
    names.dedup();
    for eos in names {
        let rows = done(comparison).filter(|(row, _)| row.variant.eos.as_str() == eos);
        trade = trade.with(
            eos,
            Stroke::Marks,
            rows.filter_map(|(row, trial)| Some((trial.seconds, row.deviation?.pressure))),
        );
    }
    let pressures = baseline.cells.iter().map(|cell| (length.value(cell[0]), pressure.value(cell[2])));
    let flow = Plot::new(format!("The solution of {name}"), &length.label("x"), &pressure.label("pressure")).with(
        "",
        Stroke::Dots,
        pressures,
    );
    [trade, errors, flow].into_iter().filter(|plot| !plot.is_empty()).collect()
}

/// Renders compare.html. `maps` are the maps of the tables' errors.
pub(super) fn page(title: &str, comparison: &CompareResult, maps: &[Markup], display_units: &DisplayUnits) -> String {
    let CompareResult { fluid, cells, span, threads, version, verdicts, .. } = comparison;
    let body = html! {
        p.note { (fluid) ", " (cells) " cells. Threads: " (threads) ". phivol " (version) "." }
        @for verdict in verdicts { p.verdict.error[!verdict.converged] { (verdict.sentence) } }
        @if !maps.is_empty() {
            h2 { "The tables' errors" }
            p.note { "Relative to the exact equation. Dots are states of this flow, the line is the saturation curve, and white is no state." }
            div.plots { @for map in maps { (map) } }
        }
        h2 { "What each variant costs" }
        p.note { "Each takes " (span) "." }
        (phivol_output::table(&table(comparison)))
        p.note { @for line in legend(comparison) { (line) br; } }
        h2 { "Where the time goes" }
        (bars(comparison))
        h2 { "Accuracy" }
        div.plots { @for plot in plots(comparison, display_units) { (plot) } }
    };
    phivol_output::page(&format!("{title}: updates and equations of state"), body)
}
