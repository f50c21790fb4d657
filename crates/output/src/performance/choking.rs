//! Whether the flow through the main inlet would rise with a lower back pressure.
//!
//! Plain cases are told by sight. For the rest the solver tries it.

use super::device::{Device, Port, is_exit};
use super::duct::Duct;
use super::passage::Passage;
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

/// An outlet with less than this part of the main one's flow is a bleed, and has no say. Nor has a port in a nozzle's wall.
const BLEED: f64 = 0.1;

pub(super) struct Verdict {
    pub choked: Option<bool>,
    pub words: String,
}

/// For the main outlet first, and then for each other that has a say: its name, and what is known of it.
pub(super) struct Choking {
    outlets: Vec<(String, Answer)>,
    has_one_outlet: bool,
}

enum Answer {
    Known(Option<bool>),
    ToBeTried(Question),
}

struct Question {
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
    /// A straight `passage` has a `duct`.
    pub fn of(device: Device, inlet: Port, main: Port, passage: Option<&Passage>, duct: Option<&Duct>) -> Self {
        let others = device.ports(is_exit).filter(|other| {
            other.patch.back_pressure.is_some_and(|given| Some(given) != main.patch.back_pressure)
                && other.mass_flow > BLEED * main.mass_flow
                && passage.is_none_or(|passage| passage.is_faced_by(device, *other))
        });
        let answer = |outlet: Port| (outlet.patch.name.clone(), Answer::of(device, inlet, outlet, duct));
        Self {
            outlets: std::iter::once(main).chain(others).map(answer).collect(),
            has_one_outlet: device.ports(is_exit).count() == 1,
        }
    }

    /// The flow must have converged.
    pub fn judge(self, simulation: &mut Simulation, is_interrupted: &dyn Fn() -> bool) -> Verdict {
        let mut answers = self.outlets.iter().map(|(name, answer)| match answer {
            Answer::Known(choked) => (name, *choked),
            Answer::ToBeTried(question) => (name, question.ask(simulation, is_interrupted)),
        });
        let Some((main, Some(choked))) = answers.next() else { return Verdict::unknown() };
        let towards = if self.has_one_outlet { String::new() } else { format!(" towards {main}") };
        let (choked, words) = match choked.then(|| answers.find(|(_, other)| *other != Some(true))) {
            None => (Some(false), format!("not choked{towards}")),
            Some(None) => (Some(true), format!("choked{towards}")),
            Some(Some((other, Some(_)))) => {
                (None, format!("choked{towards}, but a lower pressure at {other} would draw more"))
            }
            Some(Some((other, None))) => (None, format!("choked{towards}, with no verdict on {other}")),
        };
        Verdict { choked, words }
    }
}

impl Verdict {
    pub fn unknown() -> Self {
        Self { choked: None, words: "no verdict on choking: a sweep of the back pressure would tell".to_owned() }
    }
}

impl Answer {
    fn of(device: Device, inlet: Port, outlet: Port, duct: Option<&Duct>) -> Self {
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
    /// There is no answer if the trial does not settle, or finds a rise between the two limits.
    fn ask(&self, simulation: &mut Simulation, is_interrupted: &dyn Fn() -> bool) -> Option<bool> {
        let strength = self.lowering / self.drive;
        let [choked, unchoked] = ELASTICITY.map(|limit| limit * strength.max(NOISE / ELASTICITY[0]));
        let trial = Trial {
            inlet: self.inlet,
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
