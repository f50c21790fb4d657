//! A run's main results as plain numbers, for tables and plots over many runs.

use crate::Summary;
use crate::fluctuations::Loads;
use crate::journal::WALL_LOADS;
use crate::performance::duct::Duct;
use phivol_case::{DisplayUnit, DisplayUnits, Quantity, Simulation};
use phivol_mesh::Point;
use serde::{Deserialize, Serialize};

/// One of a run's main results.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figure {
    /// The figure's name in files, such as `mass_flow`.
    pub key: String,
    /// The figure's name in words.
    pub label: String,
    /// The figure's unit, which is SI except that angles are in degrees.
    pub unit: String,
    /// The figure's value, or `None` if this run has none, such as the shock position of a flow without a shock.
    pub value: Option<f64>,
}

impl Figure {
    fn new(key: &str, unit: &str, value: impl Into<Option<f64>>) -> Self {
        let (label, value) = (
            key.replace('_', " ")
                .replace("mach", "Mach number")
                .replace("wilson", "Wilson point's")
                .replace("reynolds", "Reynolds number")
                .replace("y total ", "y, total to "),
            value.into(),
        );
        Self { key: key.to_owned(), label, unit: unit.to_owned(), value: value.filter(|value| value.is_finite()) }
    }

    /// Appends the `name` of a boundary or a probe to the key and the label.
    fn of(self, preposition: &str, name: &str) -> Self {
        Self { key: format!("{}_{name}", self.key), label: format!("{} {preposition} {name}", self.label), ..self }
    }

    pub fn title(&self) -> String {
        let mut letters = self.label.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
    }

    /// Returns the label with its display unit, for an axis or a column.
    pub fn heading(&self, display_units: &DisplayUnits) -> String {
        let unit = self.shown(display_units).1;
        if unit.is_empty() { self.label.clone() } else { format!("{}, {unit}", self.label) }
    }

    /// Returns the figure's display unit, and the name of that unit.
    pub fn shown(&self, display_units: &DisplayUnits) -> (DisplayUnit, String) {
        let quantity = match self.unit.as_str() {
            "" if self.key.contains("_loss") || self.key.contains("efficiency") => {
                return (DisplayUnit::PERCENT, DisplayUnit::PERCENT.name.to_owned());
            }
            "m" => Quantity::Length,
            // A duct's drop is a tiny part of the unit that suits its pressure.
            "Pa" if self.key != "pressure_drop" => Quantity::Pressure,
            // A difference of temperatures has no zero to shift.
            "K" if !["subcooling", "superheat"].iter().any(|end| self.key.ends_with(end)) => Quantity::Temperature,
            _ => return (display_units.of(Quantity::Plain), self.unit.clone()),
        };
        (display_units.of(quantity), display_units.of(quantity).name.to_owned())
    }
}

/// Returns the figures that describe the flow as a whole.
pub(crate) fn overall(summary: &Summary) -> Vec<Figure> {
    let per = |unit: &str| format!("{unit}{}", summary.per);
    let (duct, mut figures) = (summary.duct.as_ref(), Vec::new());
    if let Some(duct) = duct {
        figures.extend([
            Figure::new("pressure_drop", "Pa", duct.pressure_drop),
            Figure::new("highest_wall_temperature", "K", duct.highest_wall_temperature),
            Figure::new("friction_factor", "", duct.friction_factor),
            Figure::new("reynolds", "", duct.reynolds),
        ]);
        figures.extend(duct.pressure_gradient.map(|gradient| Figure::new("pressure_gradient", "Pa/m", gradient)));
    }
    // The passages of two rows differ in size, so a stage's flow is that which goes with its power.
    let mass_flow = summary
        .stage
        .as_ref()
        .map(|stage| stage.mass_flow)
        .or(summary.mass_flow())
        .or(duct.and_then(Duct::periodic_flow));
    figures.extend(mass_flow.map(|flow| Figure::new("mass_flow", &per("kg/s"), flow)));
    if let Some(nozzle) = &summary.nozzle {
        figures.extend([
            Figure::new("discharge_coefficient", "", nozzle.discharge_coefficient),
            Figure::new("exit_mach", "", nozzle.exit_mach),
            Figure::new("isentropic_efficiency", "", nozzle.isentropic_efficiency),
            Figure::new("shock_position", "m", nozzle.shock_position),
            Figure::new("thrust", &per("N"), summary.thrust.filter(|_| summary.has_jet)),
        ]);
        let distance = nozzle.shock_distance.filter(|_| nozzle.shock_position.is_none());
        figures.extend(distance.map(|distance| Figure::new("shock_distance", "m", distance)));
    }
    if let Some(ejector) = &summary.ejector {
        figures.extend([
            Figure::new("entrainment_ratio", "", ejector.entrainment_ratio),
            Figure::new("pressure_lift", "Pa", ejector.pressure_lift),
            Figure::new("motive_discharge_coefficient", "", ejector.motive_discharge_coefficient),
        ]);
    }
    if let Some(stage) = &summary.stage {
        figures.extend([
            Figure::new("efficiency_total_static", "", stage.efficiency_total_static),
            Figure::new("efficiency_total_total", "", stage.efficiency_total_total),
            Figure::new("work", "J/kg", stage.work),
            Figure::new("power", &per("W"), stage.power),
            Figure::new("reaction", "", stage.reaction),
        ]);
        figures.extend(stage.torque.is_finite().then(|| Figure::new("torque", &per("N m"), stage.torque)));
        for row in &stage.rows {
            figures.push(Figure::new("kinetic_energy_loss", "", row.kinetic_energy_loss).of("of row", &row.name));
            figures.push(Figure::new("relative_exit_angle", "°", row.exit.relative_angle).of("of row", &row.name));
        }
    }
    if let Some(cascade) = &summary.cascade {
        figures.extend([
            Figure::new("exit_angle", "°", cascade.exit_angle),
            Figure::new("exit_mach", "", cascade.exit_mach),
            Figure::new("kinetic_energy_loss", "", cascade.kinetic_energy_loss),
            Figure::new("total_pressure_loss", "", cascade.total_pressure_loss),
        ]);
    }
    figures
}

/// Returns the mass flow through each open boundary, positive outwards.
pub fn boundary_flows(summary: &Summary) -> impl Iterator<Item = Figure> {
    let open = summary.boundaries.iter().filter(|(_, figures)| figures.is_open());
    open.map(|(name, figures)| {
        Figure::new("mass_flow", &format!("kg/s{}", summary.per), figures.mass_flow).of("out through", name)
    })
}

/// Returns where a delayed phase sets in, and what that costs.
fn of_delay(simulation: &Simulation, summary: &Summary) -> Vec<Figure> {
    let Some((delay, change)) = simulation.fluid.delay().zip(summary.phase_change.as_ref()) else { return Vec::new() };
    let wilson = change.wilson_point;
    let mut figures = match delay.condenses() {
        true => vec![
            Figure::new("wilson_subcooling", "K", wilson.map(|own| own.subcooling)),
            Figure::new("wilson_pressure", "Pa", wilson.map(|own| own.pressure)),
            Figure::new("wilson_x", "m", wilson.map(|own| own.position[0])),
        ],
        false => vec![Figure::new("highest_superheat", "K", change.highest_superheat.map(|own| -own.subcooling))],
    };
    figures.extend(change.lost_work.map(|work| Figure::new("lost_work", "J/kg", work)));
    figures
}

fn on_walls(simulation: &Simulation, summary: &Summary) -> Vec<Figure> {
    let (newtons, watts, mut figures) = (format!("N{}", summary.per), format!("W{}", summary.per), Vec::new());
    let directions = if simulation.layout.axisymmetric { 1 } else { simulation.layout.dimension };
    for (name, wall) in summary.boundaries.iter().filter(|(_, figures)| figures.kind == "wall") {
        let Some(fluid) = &wall.fluid else { continue };
        let is_no_slip = fluid.y_plus.is_some();
        for (key, force) in
            [("force", fluid.force)].into_iter().chain(is_no_slip.then_some(("friction", fluid.friction_force)))
        {
            // Leave out components that cancel by symmetry, since they are only round-off.
            let parts = (0..directions).filter(|&d| force[d].abs() > 1e-9 * Point::from(force).norm());
            figures.extend(
                parts.map(|d| Figure::new(&format!("{key}_{}", ["x", "y", "z"][d]), &newtons, force[d]).of("on", name)),
            );
        }
        let heat = Some(fluid.heat_flow).filter(|heat| *heat != 0.0);
        figures.extend(heat.map(|heat| Figure::new("heat_flow", &watts, heat).of("through", name)));
    }
    figures
}

/// Returns the means, the root mean squares and the frequency at each boundary, if the case asks for averages.
fn over_time(summary: &Summary) -> Vec<Figure> {
    let (per, mut figures) = (|unit: &str| format!("{unit}{}", summary.per), Vec::new());
    for (name, own) in summary.boundaries.iter().filter_map(|(name, own)| Some((name, own.in_time.as_ref()?))) {
        for (kind, loads) in [("mean", own.mean), ("rms", own.rms)] {
            let figure =
                |key: &str, unit, value: f64| Figure::new(&format!("{kind}_{key}"), &per(unit), value).of("at", name);
            match loads {
                Some(Loads::OfWall { force, heat_flow }) => {
                    figures.extend((0..summary.force_components).map(|d| figure(WALL_LOADS[d], "N", force[d])));
                    figures.extend((heat_flow != 0.0).then(|| figure("heat_flow", "W", heat_flow)));
                }
                Some(Loads::Passing { mass_flow }) => figures.push(figure("mass_flow", "kg/s", mass_flow)),
                None => {}
            }
        }
        figures.extend(own.mean.map(|_| Figure::new("frequency", "Hz", own.frequency).of("at", name)));
    }
    figures
}

/// Returns a run's main results, the most important first.
pub fn figures(simulation: &mut Simulation, summary: &Summary) -> Vec<Figure> {
    let mut figures = overall(summary);
    if simulation.case.settings.steady {
        figures.extend(summary.entropy_rise.map(|rise| Figure::new("entropy_rise", "J/(kg K)", rise)));
    } else {
        let cells = simulation.solver.cells().zip(simulation.solver.volumes());
        let of_cells = cells
            .map(|((_, cell), volume)| 0.5 * cell.state.density * Point::from(cell.velocity()).norm_squared() * volume);
        let mut energy = [of_cells.sum()];
        simulation.ranks.sum(&mut energy);
        figures.push(Figure::new("kinetic_energy", &format!("J{}", summary.per), energy[0]));
    }
    figures.extend(of_delay(simulation, summary));
    figures.extend(on_walls(simulation, summary));
    figures.extend(over_time(summary));
    for (samples, probe) in simulation.sample(|layout| &layout.probes).iter().zip(&simulation.layout.probes) {
        let Some((cell, _)) = samples.first() else { continue };
        let values = [
            ("pressure", "Pa", cell.state.pressure),
            ("temperature", "K", cell.state.temperature),
            ("density", "kg/m³", cell.state.density),
            ("speed", "m/s", Point::from(cell.velocity()).norm()),
        ];
        figures.extend(values.map(|(key, unit, value)| Figure::new(key, unit, value).of("at", &probe.name)));
    }
    figures
}
