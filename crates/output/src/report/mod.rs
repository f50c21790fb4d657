//! The run's report, report.html.

mod duct;
mod history;
mod outlines;
pub(crate) mod page;
mod picture;
mod plane;
pub(crate) mod plot;
mod profiles;
pub(crate) mod raster;
mod stage;
pub(crate) mod states;

use crate::fields::Fields;
use crate::fluctuations::established;
use crate::tables::Profile;
use crate::{Summary, figures};
use maud::{Markup, html};
use phivol_case::{DisplayUnits, Quantity, Simulation};
use phivol_mesh::{Point, text::number};
use picture::{Field, Picture};
use plot::Plot;
use profiles::{Kind, Plotter};

/// The most lines, the most walls and the most probes that get plots. More would make the page heavy.
const MOST_PLOTS: usize = 12;

/// The data that the root rank needs to draw the report.
pub(crate) struct Views {
    picture: Option<Picture>,
    /// An even sample of the cells, in order of rising x.
    cells: Profile,
    lines: Vec<Profile>,
    walls: Vec<Profile>,
    /// The lines of the history, then those of each probe.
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
        let ours: Vec<_> = solver.cells().step_by(stride).map(|(point, _)| point).zip(rows).collect();
        let mut rows = simulation.ranks.collect(ours).concat();
        rows.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
        Self {
            picture: (simulation.layout.dimension > 1).then(|| Picture::collect(simulation)),
            cells: Profile { name: String::new(), origin: Point::zeros(), rows, on_suction_side: Vec::new() },
            lines,
            walls,
            journals,
        }
    }

    fn plots(&self, simulation: &Simulation, summary: &Summary) -> Vec<Plot> {
        let plotter = Plotter::new(simulation, summary);
        let mut plots = if self.picture.is_none() { plotter.plots(&self.cells, Kind::Tube) } else { Vec::new() };
        plots.extend(summary.stage.iter().flat_map(stage::plots));
        plots.extend(plotter.in_place_of_axis(&self.lines));
        for (profiles, kind) in [(&self.lines, Kind::Line), (&self.walls, Kind::Wall)] {
            let shown = profiles.iter().enumerate().filter(|(i, of)| *i < MOST_PLOTS || plotter.is_measured(of, kind));
            plots.extend(shown.flat_map(|(_, profile)| plotter.plots(profile, kind)));
        }
        plots.extend(
            history::probes(simulation, self.journals.get(1..).unwrap_or_default()).into_iter().take(MOST_PLOTS),
        );
        let degrees = simulation.display_units().of(Quantity::Temperature);
        let states = states::temperature_entropy(&simulation.fluid, &self.cells.rows, degrees);
        let path = self.lines.first().or(self.picture.is_none().then_some(&self.cells)).map(|path| &path.rows[..]);
        plots.push(states::with_delay(states, summary.phase_change.as_ref(), path, degrees));
        plots
    }
}

/// Renders the top of the report: the main figures, and all errors and warnings that cast doubt on them.
fn answer(simulation: &Simulation, summary: &Summary, display_units: &DisplayUnits) -> Markup {
    let is_final = summary.converged || !simulation.case.settings.steady && summary.status == "step-limit";
    let figures = figures::overall(summary);
    let known = figures.iter().filter_map(|figure| Some((figure, figure.value?, figure.shown(display_units))));
    let rounded = |value: f64| match 3.0 - (value.abs() * 1.0001).log10().floor() {
        decimals @ ..=7.0 => format!("{value:.*}", decimals as usize),
        _ => format!("{value:.3e}"),
    };
    html! {
        @if let Some(error) = &summary.error { p.error { "The run failed, and this is its last good solution: " (error) } }
        @else if !is_final { p.error { "The run has not finished or converged, so its figures are not the answer." } }
        @if is_final && simulation.case.settings.steady {
            div.answer { @for (figure, value, (shown, unit)) in known {
                div { (figure.label) b { (rounded(shown.value(value))) " " small { (unit) } } }
            } }
        }
        @for warning in &summary.warnings { p.warning { (warning) } }
        table.text { @for (label, value) in summary.headlines().into_iter().chain(simulation.briefing()) { tr { th { (label) } td { (value) } } } }
    }
}

fn boundary_table(summary: &Summary, display_units: &DisplayUnits, is_viscous: bool) -> Markup {
    let [pressure, degrees] = [Quantity::Pressure, Quantity::Temperature].map(|quantity| display_units.of(quantity));
    let headings = [
        "area, m²",
        "mass flow out, kg/s",
        "force along x, N",
        &pressure.label("pressure"),
        &degrees.label("temperature"),
        "Mach",
        &pressure.label("total pressure"),
        &degrees.label("total temperature"),
        &degrees.label("bulk temperature"),
        "friction along x, N",
        "heat into the fluid, W",
    ];
    let shown = headings.len() - if is_viscous { 0 } else { 3 };
    html! {
        table {
            tr { th { "boundary" } th.text { "type" } @for heading in &headings[..shown] { th { (heading) } } }
            @for (name, figures) in &summary.boundaries {
                tr {
                    td { (name) } td.text { (figures.kind) } td { (number(figures.area)) } td { (number(figures.mass_flow)) }
                    @if let Some(fluid) = &figures.fluid {
                        @let (state, total) = (&fluid.static_state, &fluid.total);
                        @let values = [
                            fluid.force[0], pressure.value(state.pressure), degrees.value(state.temperature), state.mach,
                            pressure.value(total.pressure), degrees.value(total.temperature),
                            fluid.bulk.as_ref().map_or(f64::NAN, |bulk| degrees.value(bulk.temperature)), fluid.friction_force[0], fluid.heat_flow,
                        ];
                        @for value in &values[..shown - 2] { td { @if value.is_finite() { (number(*value)) } @else { "–" } } }
                    }
                }
            }
        }
        p.note {
            @if !summary.per.is_empty() { "Areas, flows and forces are" (summary.per) ". " }
            "States are averaged by mass flow, or by area where none passes."
            @if is_viscous { " The bulk temperature is that of the mean pressure and the mean enthalpy." }
        }
    }
}

/// Returns the lowest mean entropy of any inflow.
fn inflow_entropy(simulation: &Simulation, summary: &Summary) -> f64 {
    let inflows =
        simulation.layout.boundaries.iter().zip(&summary.boundaries).filter(|(patch, _)| patch.kind.is_inflow());
    inflows.filter_map(|(_, (_, figures))| Some(figures.fluid.as_ref()?.static_state.entropy)).fold(f64::NAN, f64::min)
}

pub(crate) fn render(title: &str, simulation: &Simulation, summary: &Summary, views: &Views) -> String {
    let (Simulation { case, layout, fluid, .. }, display_units) = (simulation, simulation.display_units());
    let plain = display_units.of(Quantity::Plain);
    let history = views.journals.first().map_or(&[][..], Vec::as_slice);
    let loads = if case.settings.steady { Vec::new() } else { history::loads(simulation, summary, history) };
    let body = html! {
        p.note {
            (fluid.name()) " (" (case.model.eos_name()) "), " (layout.cells) " cells in " (layout.dimension) "D" @if layout.axisymmetric { ", axisymmetric" } ", " (case.flow)
            @if let Some(delay) = fluid.delay() { ", with " (delay.name()) } @else if fluid.is_in_equilibrium() { ", with two phases in equilibrium" }
            ". phivol " (summary.version) " with CoolProp " (summary.coolprop_version) "."
        }
        (answer(simulation, summary, &display_units))
        @if let Some(along) = &summary.duct { (duct::render(along, &display_units)) }
        h2 { "Flow" }
        @if let Some(picture) = &views.picture {
            div.upright[picture.is_upright()] {
                (picture.figure(Field::Mach, "Mach number", plain))
                @if layout.moves() { (picture.figure(Field::RelativeMach, "Relative Mach number", plain)) }
                @if layout.is_cascade() { (picture.schlieren()) (picture.loss(inflow_entropy(simulation, summary))) }
                (picture.figure(Field::Pressure, "Pressure", display_units.of(Quantity::Pressure)))
                @if fluid.is_in_equilibrium() { (picture.figure(Field::Quality, "Quality", plain)) }
                @if case.flow.is_viscous() { (picture.figure(Field::Temperature, "Temperature", display_units.of(Quantity::Temperature))) }
                @if case.flow.turbulence().is_some() { (picture.figure(Field::EddyViscosity, "Eddy viscosity", display_units.of(Quantity::Viscosity))) }
                (picture.mesh())
            }
            p.note { (picture.extent) }
        }
        div.plots { @for plot in views.plots(simulation, summary) { (plot) } }
        @if !loads.is_empty() {
            h2 { "Over time" }
            div.plots { @for plot in loads.iter().take(2 * MOST_PLOTS) { (plot) } }
            p.note { "The plots leave out the first twentieth of the time. Spectra are from " (number(established(simulation))) " s on." }
        }
        h2 { "Boundaries" }
        (boundary_table(summary, &display_units, case.flow.is_viscous()))
        h2 { "Convergence" }
        div.plots { @for plot in history::convergence(simulation, history) { (plot) } }
        details { summary { "The case as resolved" } pre { (format!("{:#}", case.resolved)) } }
    };
    page::page(title, body)
}
