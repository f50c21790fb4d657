//! Whether the flow through the main inlet would rise with a lower back pressure.
//!
//! Plain cases are told by sight. For the rest the solver tries it.

use super::device::{Device, Port, is_exit};
use super::duct::Duct;
use phivol_case::{BoundaryKind, Simulation};
use phivol_stepper::host::Trial;

/// A single phase that is slower everywhere carries any change upstream.
const SLOW_MACH: f64 = 0.7;
/// The trial lowers the back pressure by this part of the difference that drives the flow, and by at most that of itself.
const LOWERING: [f64; 2] = [0.02, 0.2];
/// The flow's relative rise over that of the driving difference is 0.5 in a liquid. Below the first of these the flow
/// is choked, and above the second it is not.
const ELASTICITY: [f64; 2] = [0.005, 0.01];
/// A converged mass flow is not surer than this part.
const NOISE: f64 = 2e-5;

pub(super) enum Choking {
    Known(Option<bool>),
    ToBeTried(Question),
}

pub(super) struct Question {
    inlet: usize,
    /// Whether its mass flow is given, so that its pressure answers instead.
    has_mass_flow: bool,
    mass_flow: f64,
    outlets: Vec<usize>,
    lowering: f64,
    /// The inlet's total pressure less the back pressure.
    drive: f64,
}

/// Whether it is far from choking anywhere, its outlet included.
pub(super) fn is_slow(device: Device, inlet: Port, outlet: Port) -> bool {
    let excess = outlet.fluid.mean_pressure - outlet.back_pressure();
    device.highest_mach() < SLOW_MACH
        && !device.simulation.fluid.is_in_equilibrium()
        && excess <= 0.05 * (inlet.fluid.total.pressure - outlet.back_pressure()).abs()
}

impl Choking {
    /// A straight passage has a `duct`.
    pub fn of(device: Device, inlet: Port, outlet: Port, duct: Option<&Duct>) -> Self {
        let is_shut = outlet.fluid.is_supersonic_outflow || duct.is_some_and(Duct::is_shut);
        if is_shut && device.ports(is_exit).count() == 1 {
            return Self::Known(Some(true));
        }
        if is_slow(device, inlet, outlet) {
            return Self::Known(Some(false));
        }
        let Some(back_pressure) = outlet.patch.back_pressure else {
            let is_subsonic = device.highest_mach() < 1.0 && outlet.patch.kind == BoundaryKind::MassFlowOutlet;
            return Self::Known(is_subsonic.then_some(false));
        };
        let drive = inlet.fluid.total.pressure - back_pressure;
        if !(drive > 0.0) {
            return Self::Known(None);
        }
        let alike = device.ports(is_exit).filter(|other| other.patch.back_pressure == Some(back_pressure));
        Self::ToBeTried(Question {
            inlet: inlet.index,
            has_mass_flow: inlet.patch.kind == BoundaryKind::MassFlowInlet,
            mass_flow: -inlet.mass_flow,
            outlets: alike.map(|outlet| outlet.index).collect(),
            lowering: (LOWERING[0] * drive).min(LOWERING[1] * back_pressure),
            drive,
        })
    }
}

impl Question {
    /// The flow must have converged. There is no answer if the trial does not settle, or finds a rise between the two limits.
    pub fn ask(&self, simulation: &mut Simulation, is_interrupted: &dyn Fn() -> bool) -> Option<bool> {
        let strength = self.lowering / self.drive;
        let [choked, unchoked] = ELASTICITY.map(|limit| limit * strength.max(NOISE / ELASTICITY[0]));
        let trial = Trial {
            outlets: &self.outlets,
            lowering: self.lowering,
            resolution: choked * self.mass_flow,
            is_interrupted,
        };
        let response = simulation.solver.respond(&trial)?[self.inlet];
        let rise = match self.has_mass_flow {
            // A liquid's inlet follows the back pressure one to one.
            true => -0.5 * response.pressure / self.drive,
            false => -response.mass_flow / self.mass_flow,
        };
        (!(choked..unchoked).contains(&rise)).then_some(rise < choked)
    }
}
