//! report.html

pub(crate) mod page;
mod picture;
pub(crate) mod plot;
mod states;

use crate::Summary;
use crate::fields::{Fields, MACH, PRESSURE, QUALITY, Row, TEMPERATURE};
use crate::journal::HISTORY;
use crate::tables::Profile;
use crate::walls;
use maud::{Markup, html};
use phivol_case::Simulation;
use phivol_mesh::text::number;
use picture::Picture;
use plot::{Plot, Stroke};

/// Of each of lines, walls and probes; more would make the page heavy.
const MOST_PLOTS: usize = 12;
const BAR: f64 = 1e-5;

/// What the root needs to draw the report.
pub(crate) struct Views {
    picture: Option<Picture>,
    /// An even sample of the cells, with their x.
    cells: Vec<(f64, Row)>,
    lines: Vec<Profile>,
    walls: Vec<Profile>,
    /// Lines of the history, then of each probe.
    journals: Vec<Vec<Vec<f64>>>,
}

impl Views {
    pub fn collect(
        simulation: &Simulation,
        lines: Vec<Profile>,
        walls: Vec<Profile>,
        journals: Vec<Vec<Vec<f64>>>,
    ) -> Self {
        let (solver, stride) = (&simulation.solver, simulation.layout.cells.div_ceil(2000));
        let rows = Fields::of(simulation).rows(solver.contents().step_by(stride));
        let ours: Vec<(f64, Row)> = solver.cells().step_by(stride).map(|(point, _)| point.x).zip(rows).collect();
        let mut cells = simulation.ranks.collect(ours).concat();
        cells.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            picture: (simulation.layout.dimension > 1).then(|| Picture::collect(simulation)),
            cells,
            lines,
            walls,
            journals,
        }
    }
}

fn along(title: String, x: &str, (y, column, unit): (&str, usize, f64), stroke: Stroke, rows: &[(f64, Row)]) -> Plot {
    Plot::new(title, x, y).with("", stroke, rows.iter().map(|(x, row)| (*x, row[column] * unit)))
}

fn profiles(simulation: &Simulation, views: &Views) -> Vec<Plot> {
    let (pressure, mach) = (("pressure, bar", PRESSURE, BAR), ("Mach number", MACH, 1.0));
    let quality = simulation.fluid.is_in_equilibrium().then_some(("Quality", ("quality", QUALITY, 1.0)));
    let mut plots = Vec::new();
    if simulation.layout.dimension == 1 {
        let fields = [
            ("Mach number", mach),
            ("Pressure", pressure),
            ("Density", ("density, kg/m³", 0, 1.0)),
            ("Velocity", ("velocity, m/s", 1, 1.0)),
        ];
        let fields = fields.into_iter().chain(quality);
        plots.extend(fields.map(|(title, field)| along(title.to_owned(), "x, m", field, Stroke::Line, &views.cells)));
    }
    for Profile { name, rows } in views.lines.iter().take(MOST_PLOTS) {
        let fields = [("Pressure", pressure), ("Mach number", mach)].into_iter().chain(quality);
        plots.extend(
            fields.map(|(title, field)| {
                along(format!("{title} along “{name}”"), "distance, m", field, Stroke::Line, rows)
            }),
        );
    }
    let walls =
        views.walls.iter().filter(|wall| wall.rows.first().map(|row| row.0) != wall.rows.last().map(|row| row.0));
    let columns: Vec<String> =
        Fields::of(simulation).on_walls().and(walls::isentropic_mach(simulation)).columns().collect();
    let column = |name: &str| columns.iter().position(|column| column == name);
    for Profile { name, rows } in walls.take(MOST_PLOTS) {
        plots.push(along(format!("Pressure on “{name}”"), "x, m", pressure, Stroke::Dots, rows));
        plots.extend(column("isentropic_mach").filter(|_| simulation.layout.is_cascade()).map(|column| {
            let field = ("isentropic Mach number", column, 1.0);
            along(format!("Isentropic Mach number on “{name}”"), "x, m", field, Stroke::Dots, rows)
        }));
        let viscous = [
            ("Shear", "shear along x, Pa", column("shear_x")),
            ("y+", "y+", column("y_plus")),
            ("Heat flux", "heat flux into the fluid, W/m²", column("heat_flux")),
            ("Temperature", "temperature, K", column("heat_flux").and(Some(TEMPERATURE))),
        ];
        let grips = simulation.layout.boundaries.iter().any(|patch| patch.name == *name && patch.grips);
        for (i, (title, label, column)) in viscous.into_iter().enumerate() {
            // Of heat flux and temperature, the wall is given one, and that is mostly uniform.
            let is_shown = |column: &usize| {
                if i < 2 { grips } else { rows.iter().any(|(_, row)| row[*column] != rows[0].1[*column]) }
            };
            plots.extend(
                column.filter(is_shown).map(|column| {
                    along(format!("{title} on “{name}”"), "x, m", (label, column, 1.0), Stroke::Dots, rows)
                }),
            );
        }
    }
    for (probe, lines) in simulation.layout.probes.iter().zip(views.journals.iter().skip(1)).take(MOST_PLOTS) {
        let points = lines.iter().filter_map(|line| {
            Some((*line.get(usize::from(!simulation.case.settings.steady))?, line.get(2 + PRESSURE)? * BAR))
        });
        plots.push(Plot::new(format!("Pressure at the probe {}", probe.name), clock(simulation), pressure.0).with(
            "",
            Stroke::Line,
            points,
        ));
    }
    plots
}

fn clock(simulation: &Simulation) -> &'static str {
    if simulation.case.settings.steady { "step" } else { "time, s" }
}

fn convergence(simulation: &Simulation, history: &[Vec<f64>]) -> Vec<Plot> {
    let (steady, x) = (simulation.case.settings.steady, clock(simulation));
    let series = |column: usize| {
        history.iter().filter_map(move |line| Some((*line.get(usize::from(!steady))?, *line.get(column)?)))
    };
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

fn boundary_table(summary: &Summary, is_viscous: bool) -> Markup {
    let headings = [
        "area, m²",
        "mass flow out, kg/s",
        "force along x, N",
        "pressure, bar",
        "temperature, K",
        "Mach",
        "total pressure, bar",
        "total temperature, K",
        "friction along x, N",
        "heat into the fluid, W",
    ];
    let shown = headings.len() - if is_viscous { 0 } else { 2 };
    html! {
        table {
            tr { th { "boundary" } th.text { "type" } @for heading in &headings[..shown] { th { (heading) } } }
            @for (name, figures) in &summary.boundaries {
                tr {
                    td { (name) } td.text { (figures.kind) } td { (number(figures.area)) } td { (number(figures.mass_flow)) }
                    @if let Some(fluid) = &figures.fluid {
                        @let (state, total) = (&fluid.static_state, &fluid.total);
                        @for value in [fluid.force[0], state.pressure * BAR, state.temperature, state.mach, total.pressure * BAR, total.temperature, fluid.friction_force[0], fluid.heat_flow].into_iter().take(shown - 2) {
                            td { @if value.is_finite() { (number(value)) } @else { "–" } }
                        }
                    }
                }
            }
        }
        p.note {
            @if !summary.per.is_empty() { "Areas, flows and forces are" (summary.per) ". " }
            "States are averaged by mass flow, or by area where none passes."
        }
    }
}

pub(crate) fn render(title: &str, simulation: &Simulation, summary: &Summary, views: &Views) -> String {
    let Simulation { case, layout, fluid, .. } = simulation;
    let body = html! {
        p.note {
            (fluid.name()) " (" (case.model.eos_name()) "), " (layout.cells) " cells in " (layout.dimension) "D" @if layout.axisymmetric { ", axisymmetric" } ", " (case.flow)
            @if fluid.is_in_equilibrium() { ", with two phases in equilibrium" }
            ". phivol " (summary.version) " with CoolProp " (summary.coolprop_version) "."
        }
        @if let Some(error) = &summary.error { p.error { "The run failed, and this is its last good solution: " (error) } }
        @for warning in &summary.warnings { p.warning { (warning) } }
        table.text { @for (label, value) in summary.headlines() { tr { th { (label) } td { (value) } } } }
        h2 { "Flow" }
        @if let Some(picture) = &views.picture {
            div.upright[picture.is_upright()] {
                (picture.figure(0, "Mach number", 1.0))
                (picture.figure(1, "Pressure, bar", BAR))
                @if fluid.is_in_equilibrium() { (picture.figure(4, "Quality", 1.0)) }
                @if case.flow.is_viscous() { (picture.figure(2, "Temperature, K", 1.0)) }
                @if case.flow.turbulence().is_some() { (picture.figure(3, "Eddy viscosity, mPa s", 1e3)) }
            }
            p.note { (picture.extent) }
        }
        div.plots { @for plot in profiles(simulation, views) { (plot) } (states::temperature_entropy(fluid, &views.cells)) }
        h2 { "Boundaries" }
        (boundary_table(summary, case.flow.is_viscous()))
        h2 { "Convergence" }
        div.plots { @for plot in convergence(simulation, views.journals.first().map_or(&[], Vec::as_slice)) { (plot) } }
        details { summary { "The case as resolved" } pre { (format!("{:#}", case.resolved)) } }
    };
    page::page(title, body)
}
