//! The summary that is shown before the first step: the nozzle's size and the inflow states, as they were read.

use crate::{BoundaryKind, Simulation};
use phivol_mesh::text::number;
use phivol_thermo::{Fluid, State};
use serde::Serialize;

/// The state that the case gives an inlet, evaluated at one of its faces.
#[derive(Serialize)]
pub struct Inflow {
    #[serde(skip)]
    pub name: String,
    pub pressure: f64,
    pub temperature: f64,
    pub phase: &'static str,
    /// The temperature above saturation, in K, which exists below the critical pressure. A liquid's is negative.
    pub superheat: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quality: Option<f64>,
    /// True for a mass-flow inlet, which has no pressure of its own yet and so takes the outlet's.
    #[serde(skip)]
    has_outlet_pressure: bool,
}

/// Returns the name of a state's phase, in one word.
pub fn phase(fluid: &Fluid, state: &State) -> &'static str {
    let Some(critical) = fluid.critical_point() else { return "gas" };
    match (state.temperature < critical.temperature, state.pressure < critical.pressure) {
        _ if state.is_two_phase() => "two-phase",
        (true, _) if state.density > critical.density => "liquid",
        (true, _) => "vapour",
        (false, true) => "gas",
        (false, false) => "supercritical",
    }
}

impl Inflow {
    fn describe(&self) -> String {
        let margin = self.superheat.map_or(String::new(), |kelvin| {
            format!(", {:.2} K of {}", kelvin.abs(), if kelvin < 0.0 { "subcooling" } else { "superheat" })
        });
        let margin = self.quality.map_or(margin, |quality| format!(", quality {}", number(quality)));
        let whose = if self.has_outlet_pressure { "the outlet's " } else { "" };
        let [bar, kelvin, celsius] = [self.pressure / 1e5, self.temperature, self.temperature - 273.15].map(number);
        format!("{} at {whose}{bar} bar and {kelvin} K ({celsius} °C){margin}", self.phase)
    }
}

impl Simulation {
    /// Returns the state at each boundary through which fluid is meant to enter.
    pub fn inflows(&self) -> Vec<Inflow> {
        let Self { case, layout, fluid, .. } = self;
        let back_pressure = layout.boundaries.iter().filter_map(|patch| patch.back_pressure).reduce(f64::max);
        let inlets = layout.boundaries.iter().filter(|patch| patch.kind.is_inflow());
        let inflows = inlets.filter_map(|patch| {
            let state = case.boundaries[patch.entry?].inflow_state(fluid, patch.spot, back_pressure)?;
            let boiling = if phase(fluid, &state) == "liquid" {
                fluid.bubble_temperature(state.pressure)
            } else {
                fluid.saturation_temperature(state.pressure)
            };
            Some(Inflow {
                name: patch.name.clone(),
                pressure: state.pressure,
                temperature: state.temperature,
                phase: phase(fluid, &state),
                superheat: boiling.map(|boiling| state.temperature - boiling),
                quality: state.is_two_phase().then(|| fluid.quality(&state)),
                has_outlet_pressure: patch.kind == BoundaryKind::MassFlowInlet,
            })
        });
        inflows.collect()
    }

    /// Returns the nozzle's size and the inflow states, as pairs of a label and a text.
    pub fn briefing(&self) -> Vec<(String, String)> {
        let nozzle = self.layout.nozzle.map(|nozzle| {
            let size = if nozzle.has_two_walls {
                "gap"
            } else if self.layout.axisymmetric {
                "radius"
            } else {
                "half-height"
            };
            let (factor, unit) = if nozzle.length < 1.0 { (1e3, "mm") } else { (1.0, "m") };
            let [length, height, x] = [nozzle.length, nozzle.throat_height, nozzle.throat_x]
                .map(|size| format!("{} {unit}", number(size * factor)));
            let layers = nozzle
                .wall_spacing
                .map_or(String::new(), |spacing| format!(", wall spacing {} µm", number(spacing * 1e6)));
            ("contour".to_owned(), format!("length {length}, throat {size} {height} at x = {x}{layers}"))
        });
        let inflows =
            self.inflows().into_iter().map(|inflow| (format!("inflow at {}", inflow.name), inflow.describe()));
        let duct = self.layout.duct.map(|duct| (duct.name().to_owned(), duct.to_string()));
        nozzle.into_iter().chain(duct).chain(inflows).collect()
    }
}
