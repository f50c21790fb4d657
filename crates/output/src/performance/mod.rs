//! A flow's performance: its boundaries' figures, thrust and loss, and the figures of a nozzle, an ejector, a
//! cascade or a duct.

pub(crate) mod boundaries;
pub(crate) mod cascade;
mod choking;
mod cross_sections;
pub(crate) mod delay;
mod device;
pub(crate) mod duct;
pub(crate) mod ejector;
mod mixing;
pub(crate) mod nozzle;
mod passage;
mod rings;
pub(crate) mod stage;
mod streams;

use crate::isentrope::Isentrope;
use crate::resolution;
use boundaries::{BoundaryFigures, add_up, add_vectors};
use cascade::Cascade;
use choking::{Choking, Verdict};
use delay::PhaseChange;
use device::{Device, is_exit};
use duct::Duct;
use ejector::Ejector;
use nozzle::Nozzle;
use passage::Passage;
use phivol_case::{BoundaryKind, Layout, Simulation};
use phivol_flux::residual::FaceFlux;
use stage::Stage;
use streams::Inflow;

pub(crate) struct Performance {
    pub boundaries: Vec<BoundaryFigures>,
    pub thrust: Option<f64>,
    /// True if a reservoir feeds a jet that leaves faster than it enters. Only then is the thrust meaningful.
    pub has_jet: bool,
    pub entropy_rise: Option<f64>,
    /// The isentrope through the main inlet's mean total state, if one such state describes the flow.
    isentrope: Option<Isentrope>,
    pub cascade: Option<Cascade>,
    pub stage: Option<Stage>,
    pub nozzle: Option<Nozzle>,
    pub ejector: Option<Ejector>,
    pub duct: Option<Duct>,
    pub phase_change: Option<PhaseChange>,
    /// Warnings about walls whose cells are too coarse, or whose heat transfer the models may miss.
    pub warnings: Vec<String>,
}

/// Returns the thrust: the momentum flow along the outlets' mean normal, with the pressure counted above the back
/// pressure.
fn thrust(device: Device) -> Option<f64> {
    let outlets = || device.ports(is_exit).filter(|port| port.patch.kind.is_outlet() || port.mass_flow > 0.0);
    let faces = || outlets().flat_map(|port| device.faces[port.index].iter().map(move |face| (port, face)));
    let ambient = |port: device::Port| if port.patch.kind.is_outlet() { port.back_pressure() } else { 0.0 };
    let momenta = faces()
        .map(|(port, face)| -face.normal * (face.area * ambient(port)) + phivol_mesh::Point::from(face.flux.momentum));
    let (momentum, opening) = (add_vectors(device.simulation, momenta), device.opening(faces().map(|(_, face)| face)));
    let area: f64 = outlets().map(|port| port.patch.area).sum();
    opening.try_normalize(1e-6 * area).map(|direction| momentum.dot(&direction))
}

fn has_jet(device: Device) -> bool {
    use BoundaryKind::*;
    let Some((inlet, outlet)) = device.main_inlet().zip(device.main_outlet()) else { return false };
    let [inflow, jet] = [inlet, outlet].map(|port| port.fluid.static_state.speed);
    // Strong heating also accelerates the flow in a duct, which does not make it a jet.
    outlet.mass_flow > 0.0
        && device.added_power() <= 10.0 * 0.5 * outlet.mass_flow * jet * jet
        && matches!(inlet.patch.kind, TotalInlet | MassFlowInlet)
        && !device.simulation.layout.boundaries.iter().any(|patch| matches!(patch.kind, Periodic | Farfield))
        && !device.simulation.layout.is_stage()
        && jet > 1.2 * inflow
}

/// Returns the mass-averaged entropy of all outflow less that of all inflow.
fn entropy_rise(device: Device) -> Option<f64> {
    let terms = device.faces_of(|kind| kind != BoundaryKind::MixingPlane).map(|FaceFlux { flux, fluid, .. }| {
        let [entering, leaving] = [-flux.mass, flux.mass].map(|mass| mass.max(0.0));
        [entering, entering * fluid.state.entropy, leaving, leaving * fluid.state.entropy]
    });
    let [entering, brought, leaving, taken] = add_up(device.simulation, terms);
    Some(taken / leaving - brought / entering).filter(|rise| rise.is_finite())
}

/// Returns the figures of a nozzle, an ejector or both, for a steady flow from a reservoir to an outlet.
fn nozzle_or_ejector(device: Device) -> (Option<(Nozzle, Choking)>, Option<Ejector>) {
    use BoundaryKind::*;
    let Simulation { layout, case, .. } = device.simulation;
    let is_other = layout.boundaries.iter().any(|patch| matches!(patch.kind, Periodic | Farfield | SupersonicInlet))
        || layout.is_stage();
    let ends = device.main_inlet().zip(device.main_outlet()).filter(|(inlet, _)| inlet.mass_flow < 0.0);
    let Some((inlet, outlet)) = ends.filter(|_| case.settings.steady && layout.dimension > 1 && !is_other) else {
        return (None, None);
    };
    let passage = Passage::of(device, inlet, outlet);
    let ejector = Ejector::of(device, inlet, outlet, passage.as_ref());
    let is_nozzle = outlet.mass_flow > 0.0 && ejector.as_ref().is_none_or(|ejector| ejector.is_side_port);
    let nozzle = is_nozzle.then(|| Nozzle::of(device, inlet, outlet, passage.as_ref())).flatten();
    let choking =
        nozzle.as_ref().map(|nozzle| Choking::of(device, inlet, outlet, passage.as_ref(), nozzle.duct.as_ref()));
    (nozzle.zip(choking), ejector)
}

impl Performance {
    /// Evaluates the performance. `faces` are this rank's, from the solver's last `audit`. A flow that `has_converged`
    /// is tested for choking, unless the run `is_interrupted`.
    pub fn of(
        simulation: &mut Simulation,
        faces: &[Vec<FaceFlux>],
        has_converged: bool,
        is_interrupted: &dyn Fn() -> bool,
    ) -> Self {
        let all = simulation.layout.boundaries.iter().zip(faces).zip(simulation.solver.boundary_flows());
        let boundaries: Vec<_> =
            all.map(|((patch, faces), &flows)| BoundaryFigures::of(simulation, patch, faces, flows)).collect();
        let device = Device { simulation, faces, figures: &boundaries };
        let ((mut nozzle, mut ejector), mut cascade) = (nozzle_or_ejector(device), Cascade::of(device));
        let (mut warnings, is_stage) = (resolution::warnings(simulation, faces), simulation.layout.is_stage());
        let (duct, stage) = if is_stage { (None, Stage::of(device)) } else { (Duct::of(device), None) };
        if is_stage && stage.is_none() && simulation.layout.is_cascade() {
            let is_reversed = device.ports(BoundaryKind::is_inlet).any(|inlet| inlet.mass_flow > 0.0);
            warnings.push(match is_reversed {
                true => "The flow runs backwards through the rows. A compressor may still have a forward one: give it a mass-flow-inlet, or sweep up from a lower back pressure.",
                false => "There are no figures of a stage. They need one stream from an inlet through all rows to an outlet, and a uniform flow that carries its mass, momentum and energy at each row's ends.",
            }.to_owned());
        }
        warnings.extend(stage.as_ref().and_then(Stage::warning));
        if let Some(cause) =
            device.unideal_source().filter(|_| nozzle.is_some() || ejector.is_some() || cascade.is_some())
        {
            (nozzle, ejector, cascade) = (None, None, None);
            warnings.extend(duct.is_none().then(|| format!("There are no figures of a nozzle, an ejector or a cascade, since their ideal flows do not allow for {cause}.")));
        }
        let is_ejector = ejector.is_some() && nozzle.is_none();
        let inflow = device.main_inlet().and_then(|inlet| Inflow::through(simulation, faces[inlet.index].iter()));
        let total = inflow.filter(|_| !is_ejector).and_then(|inflow| inflow.mean(&simulation.fluid));
        let (thrust, has_jet, entropy_rise) = (thrust(device), has_jet(device) && !is_ejector, entropy_rise(device));
        warnings.extend(duct.iter().flat_map(|duct| duct.warnings.clone()));
        let entering = boundaries.iter().filter(|own| own.is_open()).map(|own| (-own.mass_flow).max(0.0)).sum();
        let phase_change = PhaseChange::of(simulation, Some(entering).filter(|&flow| flow > 0.0 && has_converged));
        warnings.extend(phase_change.iter().flat_map(|own| own.warnings.clone()));
        let nozzle = nozzle.map(|(mut nozzle, choking)| {
            let verdict = if has_converged { choking.judge(simulation, is_interrupted) } else { Verdict::unknown() };
            nozzle.judge(&simulation.fluid, verdict);
            nozzle
        });
        let isentrope = total.as_ref().map(Isentrope::through);
        Self {
            boundaries,
            thrust,
            has_jet,
            entropy_rise,
            isentrope,
            cascade,
            stage,
            nozzle,
            ejector,
            duct,
            phase_change,
            warnings,
        }
    }

    /// Returns the isentrope that the flow in each of a `layout`'s rows would follow without loss. Its total enthalpy is the
    /// rothalpy where the row moves.
    pub fn isentropes(&self, layout: &Layout) -> Vec<Option<Isentrope>> {
        let of_row = |index: usize| Some(self.stage.as_ref()?.rows.iter().find(|row| row.index == index)?.isentrope);
        (0..layout.rows.len()).map(|index| if layout.is_stage() { of_row(index) } else { self.isentrope }).collect()
    }
}
