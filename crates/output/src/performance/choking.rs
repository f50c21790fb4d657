//! Decides whether a flow is choked, that is, whether a lower back pressure would leave the main inlet's flow
//! unchanged.
//!
//! Clear cases are decided from the solution. For the rest the solver makes a trial at a lower back pressure.

use super::cross_sections::CrossSections;
use super::device::{Device, Port, is_exit};
use super::passage::Passage;
use phivol_case::{BoundaryKind, Simulation};
use phivol_stepper::host::Trial;

/// The Mach number below which a single-phase flow is surely not choked, since any change travels upstream.
const SLOW_MACH: f64 = 0.7;
/// The trial's drop in back pressure, as a fraction of the driving pressure difference, and its upper limit as a
/// fraction of the back pressure.
const LOWERING: [f64; 2] = [0.02, 0.2];
/// The thresholds on the relative rise of the mass flow over that of the driving pressure difference, which is 0.5 in a
/// liquid. Below the first the flow is choked, and above the second it is not.
const ELASTICITY: [f64; 2] = [0.005, 0.01];
/// The relative uncertainty of a converged mass flow.
const NOISE: f64 = 2e-5;

/// The fraction of the main outlet's flow below which an outlet is a bleed. Bleeds and ports in a nozzle's wall do not
/// count for the verdict.
const BLEED: f64 = 0.1;

pub(super) struct Verdict {
    pub choked: Option<bool>,
    pub words: String,
}

/// The test for choking. It holds the name and the answer so far of each outlet that counts, the main one first.
pub(super) struct Choking {
    outlets: Vec<(String, Answer)>,
    has_one_outlet: bool,
}

enum Answer {
    Known(Option<bool>),
    ToBeTried(ChokingTrial),
}

struct ChokingTrial {
    inlet: usize,
    /// True if the inlet's mass flow is given, so that its pressure responds instead.
    has_mass_flow: bool,
    mass_flow: f64,
    outlets: Vec<usize>,
    lowering: f64,
    /// The inlet's total pressure less the back pressure.
    drive: f64,
}

/// Returns true if the flow is far from choking everywhere, including at the outlet.
pub(super) fn is_slow(device: Device, inlet: Port, outlet: Port) -> bool {
    let excess = outlet.fluid.mean_pressure - outlet.back_pressure();
    device.highest_mach() < SLOW_MACH
        && !device.simulation.fluid.is_in_equilibrium()
        && excess <= 0.05 * (inlet.fluid.total.pressure - outlet.back_pressure()).abs()
}

impl Choking {
    /// Prepares the test, and answers the clear cases. `duct` is given if the `passage` is straight.
    pub fn of(
        device: Device,
        inlet: Port,
        main: Port,
        passage: Option<&Passage>,
        duct: Option<&CrossSections>,
    ) -> Self {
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

    /// Runs the trials that are needed, and returns the verdict. The flow must have converged.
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
    fn of(device: Device, inlet: Port, outlet: Port, duct: Option<&CrossSections>) -> Self {
        let is_shut = outlet.fluid.is_supersonic_outflow || duct.is_some_and(CrossSections::is_shut);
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
        Self::ToBeTried(ChokingTrial {
            inlet: inlet.index,
            has_mass_flow: inlet.patch.kind == BoundaryKind::MassFlowInlet,
            mass_flow: -inlet.mass_flow,
            outlets: alike.map(|outlet| outlet.index).collect(),
            lowering: (LOWERING[0] * drive).min(LOWERING[1] * back_pressure),
            drive,
        })
    }
}

impl ChokingTrial {
    /// Runs the trial, and returns whether the flow is choked. There is no answer if the trial does not converge, or
    /// finds a rise between the two thresholds.
    fn ask(&self, simulation: &mut Simulation, is_interrupted: &dyn Fn() -> bool) -> Option<bool> {
        let strength = self.lowering / self.drive;
        let [choked, unchoked] = ELASTICITY.map(|limit| limit * strength.max(NOISE / ELASTICITY[0]));
        let trial = Trial {
            inlet: self.inlet,
            outlets: &self.outlets,
            back_pressure_drop: self.lowering,
            resolution: choked * self.mass_flow,
            is_interrupted,
        };
        let response = simulation.solver.respond(&trial)?[self.inlet];
        let rise = match self.has_mass_flow {
            // In a liquid the inlet's pressure follows the back pressure one to one, which gives the same 0.5.
            true => -0.5 * response.pressure / self.drive,
            false => -response.mass_flow / self.mass_flow,
        };
        (!(choked..unchoked).contains(&rise)).then_some(rise < choked)
    }
}
