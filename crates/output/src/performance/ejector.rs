//! An ejector: a motive jet that draws in a stream of lower pressure.

use super::device::{Device, Port};
use super::nozzle::impossible_discharge;
use super::passage::Passage;
use super::streams::Inflow;
use phivol_case::{BoundaryKind, DisplayUnits, Quantity};
use serde::Serialize;

#[derive(Serialize)]
pub(crate) struct Ejector {
    /// The suction mass flow over the motive mass flow. It is negative if the suction has backflow.
    pub entrainment_ratio: f64,
    /// The outlet's mean pressure less the suction's total pressure.
    pub pressure_lift: f64,
    /// The motive nozzle's discharge coefficient, relative to choked isentropic flow through its throat.
    pub motive_discharge_coefficient: Option<f64>,
    /// True if the suction inlet is only a port in the wall of a nozzle.
    #[serde(skip)]
    pub(super) is_side_port: bool,
    /// The warning about a coefficient that no flow can have.
    #[serde(skip)]
    pub warning: Option<String>,
}

impl Ejector {
    /// Returns the ejector's figures, if there is a suction inlet: one of low total pressure that runs alongside the
    /// `motive` inlet, or that draws from below the back pressure.
    pub(super) fn of(device: Device, motive: Port, outlet: Port, passage: Option<&Passage>) -> Option<Self> {
        let back_pressure = outlet.back_pressure();
        let is_parallel = |port: &Port| passage.is_some_and(|passage| passage.junctions[port.index].is_parallel);
        let is_pumped =
            |port: &Port| port.patch.kind == BoundaryKind::TotalInlet && port.supply_pressure() < back_pressure;
        let is_suction = |port: &Port| port.is_weak(&motive, back_pressure) && (is_parallel(port) || is_pumped(port));
        let suctions: Vec<Port> = device.ports(BoundaryKind::is_inlet).filter(is_suction).collect();
        let largest = suctions.iter().min_by(|a, b| a.mass_flow.total_cmp(&b.mass_flow))?;

        let inflow = Inflow::passing(device.simulation, device.faces[motive.index].iter()).ok();
        let is_choked = device.highest_mach() >= 1.0;
        let fluid = &device.simulation.fluid;
        let ideal = |inflow: &Inflow| Some(inflow.choked(fluid)?.1);
        let coefficient = passage.filter(|_| is_choked).and_then(|passage| {
            let joined = suctions.iter().map(|port| passage.junctions[port.index].place).fold(f64::INFINITY, f64::min);
            // The last station before the junction ends the nozzle.
            let throat = passage.throat(joined + 1e-9 * joined.abs())?;
            Some(throat.mass_flow / throat.area / ideal(inflow.as_ref()?)?)
        });
        Some(Self {
            entrainment_ratio: suctions.iter().map(|port| port.mass_flow).sum::<f64>() / motive.mass_flow,
            pressure_lift: outlet.fluid.mean_pressure - largest.supply_pressure(),
            motive_discharge_coefficient: coefficient,
            is_side_port: passage.is_some() && !suctions.iter().any(is_parallel),
            warning: inflow
                .and_then(|inflow| impossible_discharge(coefficient, (fluid, &inflow), device.added_power(), ideal)),
        })
    }

    /// Returns the ejector's main results, as pairs of a label and a text.
    pub fn headlines(&self, display_units: &DisplayUnits) -> Vec<(&'static str, String)> {
        let lift = display_units.of(Quantity::Pressure).text(self.pressure_lift);
        let motive = self.motive_discharge_coefficient.map(|value| {
            (
                "motive nozzle",
                format!("a discharge coefficient of {value:.4}, against choked isentropic flow through its throat"),
            )
        });
        let entrainment =
            format!("{:.4} kg for each kg of motive flow, at a pressure lift of {lift}", self.entrainment_ratio);
        std::iter::once(("entrainment ratio", entrainment)).chain(motive).collect()
    }
}
