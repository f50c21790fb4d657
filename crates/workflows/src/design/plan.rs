//! A designed nozzle scaled to its size, and the files that describe it.

use super::spec::{DesignSpec, Size};
use super::stator::{Blade, StatorFigures};
use crate::error::{Error, Result};
use phivol_case::{DisplayUnit, Quantity, phase};
use phivol_design::{Expansion, Nozzle, Station};
use phivol_mesh::text::number;
use phivol_output::{Plot, Stroke};
use phivol_thermo::Model;
use serde::Serialize;
use serde_json::json;
use std::f64::consts::PI;

/// A nozzle's sizes and its flow, in SI units. Heights are measured from the axis.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NozzleFigures {
    /// The fluid's name.
    pub fluid: String,
    /// True if the nozzle is round.
    pub axisymmetric: bool,
    /// The depth of a planar nozzle.
    pub depth: Option<f64>,
    /// The total pressure.
    pub total_pressure: f64,
    /// The total temperature.
    pub total_temperature: f64,
    /// The throat's half-height or radius.
    pub throat: f64,
    /// The radius of the wall's curvature at the throat.
    pub throat_curvature_radius: f64,
    /// The exit's half-height or radius.
    pub exit_height: f64,
    /// The exit's area over the throat's.
    pub area_ratio: f64,
    /// The length from the inlet to the exit.
    pub length: f64,
    /// The length from the throat to the exit.
    pub divergent_length: f64,
    /// The wall's steepest angle downstream of the throat, in degrees.
    pub steepest_angle: f64,
    /// The mass flow through the whole nozzle.
    pub mass_flow: f64,
    /// The mass flow over the quasi-1D one.
    pub discharge_coefficient: f64,
    /// The exit's Mach number.
    pub exit_mach: f64,
    /// The exit's pressure.
    pub exit_pressure: f64,
    /// The exit's temperature.
    pub exit_temperature: f64,
    /// The exit's speed.
    pub exit_speed: f64,
    /// The blades' sizes, if the nozzle is a stator's passage.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stator: Option<StatorFigures>,
}

/// The tables of a nozzle's case for its wall and its axis.
const WALLS: &str = "\n[boundary.wall]\ntype = \"wall\"\n\n[boundary.axis]\ntype = \"symmetry\"\n";

pub(super) struct Plan {
    spec: DesignSpec,
    expansion: Expansion,
    nozzle: Nozzle,
    blade: Option<Blade>,
    /// The throat's half-height or radius, in m.
    throat: f64,
    /// The mass flow through the whole nozzle, in kg/s.
    mass_flow: f64,
}

/// Rounds a value to ten significant digits.
fn precise(value: f64) -> f64 {
    phivol_mesh::text::rounded(value, 10)
}

/// Formats an SI value in a `unit`, in quotes, as a case file takes it.
fn quoted(unit: DisplayUnit, si: f64) -> String {
    format!("\"{} {}\"", precise(unit.value(si)), unit.name)
}

impl Plan {
    pub fn new(spec: DesignSpec) -> Result<Self> {
        let (name, phase) = (spec.fluid.name(), phase(&spec.fluid, &spec.total));
        let [bar, kelvin] = [spec.total.pressure / 1e5, spec.total.temperature].map(number);
        let refused = |refusal| {
            Error::input(format!(
                "no nozzle can be designed for {name} ({phase} at {bar} bar and {kelvin} K): {refusal}"
            ))
        };
        let expansion = Expansion::new(&spec.fluid, &spec.total, spec.exit).map_err(refused)?;
        let nozzle = Nozzle::new(&expansion, spec.depth.is_none()).map_err(refused)?;
        let (factor, power) = spec.depth.map_or((PI, 2.0), |depth| (2.0 * depth, 1.0));
        let of_unit_throat = factor * nozzle.discharge_coefficient * expansion.choked_flux();
        let throat = match spec.size {
            Size::Throat(throat) => throat,
            Size::MassFlow(flow) => (flow / of_unit_throat).powf(1.0 / power),
            Size::Pitch(pitch) => {
                let blading = spec.blading.ok_or_else(|| {
                    Error::input("a pitch is for a stator, which needs an exit angle and a trailing edge")
                })?;
                blading.exit_height(pitch) / nozzle.contour[nozzle.contour.len() - 1][1]
            }
        };
        let blade = spec.blading.map(|blading| blading.blade(&nozzle, throat)).transpose()?;
        if !(1e-7..=1e3).contains(&throat) {
            return Err(Error::input(format!("the throat would measure {} m. Check the units", number(throat))));
        }
        Ok(Self { mass_flow: of_unit_throat * throat.powf(power), spec, expansion, nozzle, blade, throat })
    }

    fn unit(&self, quantity: Quantity) -> DisplayUnit {
        self.spec.display_units.of(quantity)
    }

    /// Returns the contour's first and last point, in m.
    fn ends(&self) -> [[f64; 2]; 2] {
        [0, self.nozzle.contour.len() - 1].map(|i| self.nozzle.contour[i].map(|length| length * self.throat))
    }

    fn area_ratio(&self) -> f64 {
        (self.ends()[1][1] / self.throat).powi(if self.spec.depth.is_some() { 1 } else { 2 })
    }

    fn title(&self) -> String {
        let nozzle = if self.spec.depth.is_some() { "planar nozzle" } else { "round nozzle" };
        let shape = if self.blade.is_some() { "stator" } else { nozzle };
        format!("A {shape} for Mach {:.3} in {}", self.expansion.mach(), self.spec.fluid.name())
    }

    /// Returns the name of the file of points.
    pub fn file(&self) -> &'static str {
        if self.blade.is_some() { "blade.csv" } else { "contour.csv" }
    }

    /// Returns the wall's or the blade's points in metres, which every program takes.
    pub fn contour(&self) -> Vec<[f64; 2]> {
        if let Some(blade) = &self.blade {
            return blade.outline.iter().map(|point| point.map(precise)).collect();
        }
        self.nozzle.contour.iter().map(|point| point.map(|length| precise(length * self.throat) + 0.0)).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let (fluid, mut warnings) = (&self.spec.fluid, Vec::new());
        for (name, state) in [("total", &self.spec.total), ("exit", &self.expansion.exit.0)] {
            if !fluid.range().contains(state) {
                warnings
                    .push(format!("the {name} state is outside the stated range of the equation for {}", fluid.name()));
            }
            if !fluid.knows_phase(state.density, state.temperature) {
                warnings
                    .push(format!("the dew line could not be found near the {name} state, so it may have two phases"));
            }
        }
        warnings
    }

    pub fn case(&self) -> String {
        let DesignSpec { fluid, total, depth, .. } = &self.spec;
        let fluid = match fluid.model() {
            Model::Polytropic { gas_constant, gamma, .. } => {
                let viscosity = if self.blade.is_some() { "\nviscosity = \"sutherland\"" } else { "" };
                format!("eos = \"ideal\"\ngas_constant = {gas_constant:?}\ngamma = {gamma:?}{viscosity}")
            }
            Model::Real { name, .. } => format!("name = {}", json!(name)),
            _ => format!("name = {}", json!(fluid.name())),
        };
        let [pressure, back_pressure] =
            [total, &self.expansion.exit.0].map(|state| quoted(self.unit(Quantity::Pressure), state.pressure));
        let temperature = quoted(self.unit(Quantity::Temperature), total.temperature);
        let [from, to] = self.ends().map(|end| quoted(self.unit(Quantity::Length), end[0] * (1.0 - 1e-6)));
        let (title, file, is_round) = (self.title(), self.file(), depth.is_none());
        let (mesh, flow, rest) = match &self.blade {
            Some(blade) => (
                format!(
                    "blade = {{ file = \"{file}\", pitch = {} }}",
                    quoted(self.unit(Quantity::Length), blade.figures.pitch)
                ),
                r#""spalart-allmaras"  # or "sst""#,
                "non_reflecting = true\n".to_owned(),
            ),
            None => (
                format!("contour = \"{file}\"\naxisymmetric = {is_round}"),
                r#""inviscid"  # or "spalart-allmaras", or "sst""#,
                format!("{WALLS}\n[[output.line]]\nname = \"axis\"\nfrom = [{from}, 0]\nto = [{to}, 0]\n"),
            ),
        };
        format!(
            r#"# {title}

[mesh]
{mesh}

[fluid]
{fluid}

[physics]
flow = {flow}

[time]
mode = "steady"

[boundary.inlet]
type = "total-inlet"
pressure = {pressure}
temperature = {temperature}

[boundary.outlet]
type = "pressure-outlet"
pressure = {back_pressure}
{rest}"#
        )
    }

    /// Draws the wall and some of the characteristics as SVG, to scale unless the nozzle is very slender.
    pub fn picture(&self) -> String {
        let unit = self.unit(Quantity::Length);
        if let Some(blade) = &self.blade {
            return blade.plot(unit).svg_under(&self.title());
        }
        let scale = unit.value(self.throat);
        let [inlet, exit] = self.ends();
        let height = (2000.0 * inlet[1].max(exit[1]) / (exit[0] - inlet[0])) as u32;
        let across = unit.label("y") + if height < 150 { " (stretched)" } else { "" };
        let mut plot = Plot::new("", &unit.label("x"), &across).sized(1000, height.max(150));
        let every = |lines: &'_ [Vec<Station>]| -> Vec<Vec<Station>> {
            lines.iter().rev().step_by(lines.len().div_ceil(14)).cloned().collect()
        };
        for sense in [scale, -scale] {
            for line in [every(&self.nozzle.falling), every(&self.nozzle.rising)].concat() {
                plot = plot.with("", Stroke::Faint, line.iter().map(|at| (at.x * scale, at.y * sense)));
            }
            plot = plot.with("", Stroke::Reference, self.nozzle.contour.iter().map(|[x, y]| (x * scale, y * sense)));
        }
        plot.svg_under(&self.title())
    }

    pub fn figures(&self) -> NozzleFigures {
        let ([inlet, exit], (state, speed)) = (self.ends(), self.expansion.exit);
        NozzleFigures {
            fluid: self.spec.fluid.name(),
            axisymmetric: self.spec.depth.is_none(),
            depth: self.spec.depth,
            total_pressure: self.spec.total.pressure,
            total_temperature: self.spec.total.temperature,
            throat: self.throat,
            throat_curvature_radius: self.nozzle.radius * self.throat,
            exit_height: exit[1],
            area_ratio: self.area_ratio(),
            length: exit[0] - inlet[0],
            divergent_length: exit[0],
            steepest_angle: self.nozzle.steepest_angle.to_degrees(),
            mass_flow: self.mass_flow,
            discharge_coefficient: self.nozzle.discharge_coefficient,
            exit_mach: self.expansion.mach(),
            exit_pressure: state.pressure,
            exit_temperature: state.temperature,
            exit_speed: speed,
            stator: self.blade.as_ref().map(|blade| blade.figures.clone()),
        }
    }

    /// Returns the design's main results, as pairs of a label and a text.
    pub fn headlines(&self) -> Vec<(&'static str, String)> {
        let [length, pressure, degrees] =
            [Quantity::Length, Quantity::Pressure, Quantity::Temperature].map(|quantity| self.unit(quantity));
        let ([inlet, exit], (state, speed)) = (self.ends(), self.expansion.exit);
        let size = if self.spec.depth.is_some() { "half-height" } else { "radius" };
        let mut flow = format!("{} kg/s", number(self.mass_flow));
        flow.extend(self.spec.depth.map(|depth| {
            let (part, share) = if self.blade.is_some() { ("passage", 1.0) } else { ("half", 0.5) };
            let solved = number(share * self.mass_flow / depth);
            format!(" at a depth of {}. The case solves one {part}: {solved} kg/s per m", length.text(depth))
        }));
        let (exit_pressure, exit_temperature) = (pressure.text(state.pressure), degrees.text(state.temperature));
        vec![
            ("design", self.title()),
            ("exit flow", format!("{exit_pressure}, {exit_temperature}, {} m/s", number(speed))),
            ("mass flow", flow),
            ("throat", format!("{size} {}", length.text(self.throat))),
            ("exit", format!("{size} {}, area ratio {}", length.text(exit[1]), number(self.area_ratio()))),
            match self
                .blade
                .as_ref()
                .map(|blade| [blade.figures.pitch, blade.figures.axial_chord].map(|own| length.text(own)))
            {
                Some([pitch, chord]) => ("blades", format!("a pitch of {pitch}, and {chord} long along x")),
                None => (
                    "length",
                    format!("{} before the throat, and {} behind it", length.text(-inlet[0]), length.text(exit[0])),
                ),
            },
        ]
    }
}
