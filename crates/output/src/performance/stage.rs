//! The performance of a rotor, or of rows that mixing planes join: the work, the efficiencies, and each row's flow and loss.

use super::boundaries::add_up;
use super::cascade::degrees;
use super::device::Device;
use super::mixing::Mixed;
use super::rings::{mean, mixed_out};
use crate::isentrope::Isentrope;
use phivol_case::{BoundaryKind, NamedBoundary, Row, Simulation};
use phivol_flux::residual::FaceFlux;
use phivol_mesh::Point;
use phivol_mesh::text::{number, rounded};
use phivol_simd::{Pack, Real};
use phivol_thermo::{Eos, State};
use serde::Serialize;

/// The parts of the work by which its measures may differ: without a warning, and for there to be an efficiency.
const DISCORD: [f64; 2] = [0.01, 0.1];

/// The mixed-out flow at one end of a row. Angles are in degrees, from the normal towards the pitch.
#[derive(Clone, Serialize)]
pub(crate) struct Station {
    pub pressure: f64,
    temperature: f64,
    enthalpy: f64,
    entropy: f64,
    total_pressure: f64,
    total_enthalpy: f64,
    pub normal_velocity: f64,
    /// The absolute velocity along the pitch, and the row's own.
    pub swirl: f64,
    pub blade_speed: f64,
    mach: f64,
    angle: f64,
    pub relative_mach: f64,
    pub relative_angle: f64,
}

#[derive(Serialize)]
pub(crate) struct RowFigures {
    pub name: String,
    pub inlet: Station,
    pub exit: Station,
    pub entropy_rise: f64,
    /// The loss in the relative frame, 1 − w² / wₛ².
    pub kinetic_energy_loss: f64,
    /// The row's index in the layout.
    #[serde(skip)]
    pub index: usize,
    /// The isentrope of its inflow, with the rothalpy for a total enthalpy.
    #[serde(skip)]
    pub isentrope: Isentrope,
}

/// A stage's figures. Those that do not apply are NaN. Flows are for the full circle, or for a passage of the first linear row.
#[derive(Serialize)]
pub(crate) struct Stage {
    pub mass_flow: f64,
    /// The work that the fluid does, in J/kg: from its total enthalpy, from the moving walls' forces, and from its swirl.
    pub work: f64,
    work_from_torque: f64,
    work_from_swirl: f64,
    pub power: f64,
    /// The fluid's torque on the rotors, in the sense of their rotation.
    pub torque: f64,
    pub efficiency_total_total: f64,
    pub efficiency_total_static: f64,
    pub reaction: f64,
    pub rows: Vec<RowFigures>,
}

impl Station {
    fn of(flows: &[Mixed], eos: &dyn Eos) -> Self {
        let of_state = |value: fn(&State) -> f64| mean(flows, |flow| value(&flow.state));
        let (normal_velocity, swirl) = (mean(flows, |flow| flow.through), mean(flows, |flow| flow.sideways.y));
        let blade_speed = mean(flows, |flow| flow.frame_velocity.y);
        let mach =
            |energy: fn(&Mixed) -> f64| mean(flows, |flow| (2.0 * energy(flow)).sqrt() / flow.state.sound_speed());
        Self {
            pressure: of_state(|state| state.pressure),
            temperature: of_state(|state| state.temperature),
            enthalpy: of_state(State::enthalpy),
            entropy: of_state(|state| state.entropy),
            total_pressure: mean(flows, |flow| flow.total(eos).pressure),
            total_enthalpy: mean(flows, |flow| flow.state.enthalpy() + flow.kinetic_energy()),
            normal_velocity,
            swirl,
            blade_speed,
            mach: mach(Mixed::kinetic_energy),
            angle: swirl.atan2(normal_velocity).to_degrees(),
            relative_mach: mach(Mixed::relative_energy),
            relative_angle: (swirl - blade_speed).atan2(normal_velocity).to_degrees(),
        }
    }
}

impl Mixed {
    fn relative_energy(&self) -> f64 {
        0.5 * (self.through * self.through + (self.sideways - self.frame_velocity).norm_squared())
    }

    /// Returns the enthalpy at a `pressure` on the `isentrope`, which passes near this flow.
    fn ideal_enthalpy(&self, eos: &dyn Eos, isentrope: Isentrope, pressure: f64) -> f64 {
        isentrope.at(eos, Pack::splat(pressure), &State::single(&self.state)).enthalpy()[0]
    }
}

/// Returns the boundaries through which the flow enters and leaves each row, from the inlet to the outlet.
fn path(device: Device) -> Option<Vec<[usize; 2]>> {
    let patches = &device.simulation.layout.boundaries;
    let only = |is_wanted: &dyn Fn(usize, &NamedBoundary) -> bool| {
        let mut found = patches.iter().enumerate().filter(|(index, patch)| is_wanted(*index, patch));
        found.next().filter(|_| found.next().is_none()).map(|own| own.0)
    };
    let (mut entry, mut path) = (only(&|_, patch| patch.kind.is_inflow())?, Vec::new());
    loop {
        let is_passage = |patch: &NamedBoundary| patch.kind.is_open() || patch.partner.is_some();
        let exit = only(&|index, patch| index != entry && patch.row == patches[entry].row && is_passage(patch))?;
        path.push([entry, exit]);
        let Some(next) = patches[exit].partner else { return Some(path) };
        entry = next;
    }
}

/// Returns the sum of some `term` over the faces of the boundaries that are `chosen`.
fn total(device: Device, chosen: impl Fn(usize) -> bool, term: impl Fn(&FaceFlux) -> f64) -> f64 {
    let faces = device.faces.iter().enumerate().filter(|own| chosen(own.0)).flat_map(|own| own.1);
    add_up(device.simulation, faces.map(|face| [term(face)]))[0]
}

impl Stage {
    /// Returns the figures, if one stream passes through all rows and every row's ends have a mixed-out flow.
    pub(super) fn of(device: Device) -> Option<Self> {
        let Simulation { layout, fluid, .. } = device.simulation;
        let (eos, path) = (&**fluid.eos(), layout.is_stage().then(|| path(device))??);
        let row_of = |boundary: usize| -> &Row { &layout.rows[layout.boundaries[boundary].row] };
        let (mut rows, mut works, mut last) = (Vec::new(), [0.0; 3], Vec::new());
        for &[entry, exit] in &path {
            let (row, index) = (row_of(entry), layout.boundaries[entry].row);
            let [inflow, outflow] = [(entry, -1.0), (exit, 1.0)]
                .map(|(end, sense)| mixed_out(device, Some(row.pitch?), |own| own == end, sense));
            let (inflow, outflow) = (inflow?, outflow?);
            let rothalpy = |flow: &Mixed| {
                flow.state.enthalpy() + flow.relative_energy() - 0.5 * flow.frame_velocity.norm_squared()
            };
            let [inlet, leaving] = [&inflow, &outflow].map(|flows| Station::of(flows, eos));
            let isentrope = Isentrope { total_enthalpy: mean(&inflow, rothalpy), entropy: inlet.entropy };
            let lost =
                mean(&outflow, |flow| flow.state.enthalpy() - flow.ideal_enthalpy(eos, isentrope, flow.state.pressure));
            rows.push(RowFigures {
                name: row.name.clone(),
                entropy_rise: leaving.entropy - inlet.entropy,
                kinetic_energy_loss: lost / (lost + mean(&outflow, Mixed::relative_energy)),
                inlet,
                exit: leaving,
                index,
                isentrope,
            });

            let is_end = |own: usize| own == entry || own == exit;
            let is_wall =
                |own: usize| layout.boundaries[own].row == index && layout.boundaries[own].kind == BoundaryKind::Wall;
            let heat = total(device, is_wall, |face| face.friction.heat_flux * face.area);
            let powers = [
                heat - total(device, is_end, |face| face.flux.energy),
                total(device, is_wall, |face| face.flux.energy) + heat,
                -total(device, is_end, |face| face.frame_velocity.dot(&Point::from(face.flux.momentum))),
            ];
            (0..3).for_each(|i| works[i] += powers[i] / device.figures[exit].mass_flow);
            last = outflow;
        }

        let [work, work_from_torque, work_from_swirl] = works.map(|work| if layout.moves() { work } else { f64::NAN });
        let (first, exit) = (&rows.first()?.inlet, &rows.last()?.exit);
        let efficiency = |pressure: &dyn Fn(&Mixed) -> f64| {
            let isentrope = Isentrope { total_enthalpy: first.total_enthalpy, entropy: first.entropy };
            let ideal = first.total_enthalpy - mean(&last, |flow| flow.ideal_enthalpy(eos, isentrope, pressure(flow)));
            // A rotor that takes work and still loses pressure is neither a turbine nor a compressor.
            match (work > 0.0, ideal > 0.0) {
                _ if (work - work_from_torque).abs() > DISCORD[1] * work.abs() => f64::NAN,
                (true, true) => work / ideal,
                (false, false) => ideal / work,
                _ => f64::NAN,
            }
        };
        let (rotors, stators): (Vec<&RowFigures>, Vec<_>) =
            rows.iter().partition(|row| layout.rows[row.index].frame.moves());
        let in_rotors: f64 = rotors.iter().map(|row| row.inlet.enthalpy - row.exit.enthalpy).sum();
        let spins: Vec<Point> = rotors.iter().map(|row| layout.rows[row.index].frame.spin).collect();
        let spin = spins.first().filter(|first| first.norm() > 0.0 && spins.iter().all(|own| own == *first));
        let mass_flow = -device.figures[path[0][0]].mass_flow * row_of(path[0][0]).passages().unwrap_or(1.0);
        Some(Self {
            mass_flow,
            work,
            work_from_torque,
            work_from_swirl,
            power: work * mass_flow,
            torque: spin.map_or(f64::NAN, |spin| work_from_torque * mass_flow / spin.norm()),
            efficiency_total_total: efficiency(&|flow| flow.total(eos).pressure),
            efficiency_total_static: efficiency(&|flow| flow.state.pressure),
            reaction: if rotors.is_empty() || stators.is_empty() {
                f64::NAN
            } else {
                in_rotors / (first.enthalpy - exit.enthalpy)
            },
            rows,
        })
    }

    /// Returns a warning if the work in the fluid's enthalpy is not that which the walls did.
    pub(super) fn warning(&self) -> Option<String> {
        let blade_speed = self.rows.iter().map(|row| row.exit.blade_speed.abs()).fold(0.0, f64::max);
        let allowed = DISCORD[0] * self.work.abs().max(1e-4 * blade_speed * blade_speed);
        ((self.work - self.work_from_torque).abs() > allowed).then(|| {
            let [work, of_walls] = [self.work, self.work_from_torque].map(|own| number(rounded(own, 4)));
            format!("The fluid's enthalpy gives a work of {work} J/kg, and the moving walls' forces give {of_walls} J/kg. Unless the flow is still changing, the difference is the mesh's error.")
        })
    }

    /// Returns the main results, as pairs of a label and a text. Units of flows end with `per`.
    pub fn headlines(&self, per: &str) -> Vec<(&'static str, String)> {
        let [work, power, mass_flow, torque] =
            [self.work, self.power, self.mass_flow, self.torque].map(|own| number(rounded(own, 5)));
        let mut lines = Vec::new();
        if self.work.is_finite() {
            let torque = if self.torque.is_finite() { format!(", at {torque} N m") } else { String::new() };
            lines.push(("work", format!("{work} J/kg out of the fluid; {power} W from {mass_flow} kg/s{per}{torque}")));
        }
        let parts =
            [(self.efficiency_total_total, "total to total"), (self.efficiency_total_static, "total to static")];
        let mut parts: Vec<String> = parts
            .iter()
            .filter(|own| own.0.is_finite())
            .map(|(value, kind)| format!("{:.2}% {kind}", 100.0 * value))
            .collect();
        parts.extend(
            (!parts.is_empty() && self.reaction.is_finite()).then(|| format!("at a reaction of {:.3}", self.reaction)),
        );
        lines.extend((!parts.is_empty()).then(|| ("efficiency", parts.join(", "))));
        for RowFigures { name, inlet, exit, kinetic_energy_loss, .. } in &self.rows {
            let [from, to] =
                [inlet, exit].map(|end| format!("{} at Mach {:.3}", degrees(end.relative_angle), end.relative_mach));
            let frame = if inlet.blade_speed != 0.0 { ", relative," } else { "" };
            lines
                .push(("row", format!("{name}{frame} from {from} to {to}; loses {:.2}%", 100.0 * kinetic_energy_loss)));
        }
        lines
    }
}
