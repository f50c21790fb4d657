//! What a nozzle's designer reads: whether it chokes, what it passes, and how well it expands.

use crate::duct::{Duct, Section, is_exit};
use crate::isentrope::Isentrope;
use phivol_case::{BoundaryKind, Quantity, Shown, Simulation};
use phivol_exact::nozzle as theory;
use phivol_flux::residual::{Cell, FaceFlow};
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::State;
use serde::Serialize;

/// A throat's mean Mach number is short of one by its boundary layers and its curved sonic line.
const CHOKING_MACH: f64 = 0.97;
/// A duct whose area changes by less is no nozzle.
const LEAST_CONTRACTION: f64 = 1.02;

#[derive(Serialize)]
pub(crate) struct Nozzle {
    pub choked: bool,
    /// Over the isentropic flow through the throat: the choked one, or else that at the throat's mean pressure.
    pub discharge_coefficient: Option<f64>,
    pub exit_mach: f64,
    /// The kinetic energy that leaves, over that of an isentropic expansion to the same pressures.
    pub isentropic_efficiency: f64,
    /// Where the mean flow turns subsonic.
    pub shock_position: Option<f64>,
    pub throat_area: Option<f64>,
    /// Unless the nozzle is bent.
    #[serde(skip)]
    pub duct: Option<Duct>,
    #[serde(skip)]
    total: State,
    #[serde(skip)]
    back_pressure: f64,
    #[serde(skip)]
    length_unit: Shown,
}

/// Of what leaves, averaged by mass flow.
struct Exit {
    mass_flow: f64,
    pressure: f64,
    mach: f64,
    efficiency: f64,
}

impl Exit {
    fn of(simulation: &Simulation, faces: &[Vec<FaceFlow>], isentrope: &Isentrope) -> Self {
        let exits = simulation.layout.boundaries.iter().zip(faces).filter(|(patch, _)| is_exit(patch.kind));
        let mut sums = [0.0; 6];
        for faces in exits.flat_map(|(_, faces)| faces.chunks(LANES)) {
            let near = Cell::from_lanes(|lane| faces[lane.min(faces.len() - 1)].fluid).state;
            let ideal = isentrope.at(&**simulation.fluid.eos(), near.pressure, &near).enthalpy();
            for (lane, FaceFlow { flow, fluid, .. }) in faces.iter().enumerate() {
                sums[0] += flow.mass;
                if flow.mass > 0.0 {
                    let (speed, drop) = (Point::from(fluid.velocity()).norm(), isentrope.total_enthalpy - ideal[lane]);
                    let values =
                        [1.0, fluid.state.pressure, speed / fluid.state.sound_speed(), 0.5 * speed * speed, drop];
                    sums[1..].iter_mut().zip(values).for_each(|(sum, value)| *sum += flow.mass * value);
                }
            }
        }
        simulation.ranks.sum(&mut sums);
        let [mass_flow, leaving, pressure, mach, kinetic, drop] = sums;
        Self { mass_flow, pressure: pressure / leaving, mach: mach / leaving, efficiency: kinetic / drop }
    }
}

/// The mean state that enters.
fn entering(simulation: &Simulation, faces: &[Vec<FaceFlow>]) -> State {
    let inlets = simulation.layout.boundaries.iter().zip(faces).filter(|(patch, _)| patch.kind.is_inlet());
    let terms = |face: &FaceFlow| Point::new(face.fluid.state.density, face.fluid.state.temperature, 1.0) * face.area;
    let mut sums: Point = inlets.flat_map(|(_, faces)| faces).map(terms).sum();
    simulation.ranks.sum(sums.as_mut_slice());
    simulation.fluid.eos().state(sums.x / sums.z, sums.y / sums.z)
}

/// A dense vapour may also slow to Mach one while it expands.
fn shock_position(sections: &[Section]) -> Option<f64> {
    let behind_start = &sections[sections.iter().position(|section| section.mach > 1.02)?..];
    behind_start.windows(2).find_map(|pair| {
        let [a, b] = [pair[0], pair[1]];
        (a.mach > 1.0 && b.mach <= 1.0 && b.pressure > a.pressure)
            .then(|| a.centre + (b.centre - a.centre) * (a.mach - 1.0) / (a.mach - b.mach))
    })
}

impl Nozzle {
    /// `faces` are this rank's, from the solver's last audit. A bent duct counts only if it `has_jet`.
    pub fn of(simulation: &Simulation, faces: &[Vec<FaceFlow>], isentrope: Isentrope, has_jet: bool) -> Option<Self> {
        use BoundaryKind::*;
        let Simulation { layout, fluid, case, .. } = simulation;
        let is_other =
            layout.boundaries.iter().any(|patch| matches!(patch.kind, Periodic | Farfield | SupersonicInlet));
        if is_other || !case.settings.steady || layout.dimension == 1 {
            return None;
        }
        let (duct, exit) = (Duct::of(simulation, faces), Exit::of(simulation, faces, &isentrope));
        let total = isentrope.total(&**fluid.eos(), &entering(simulation, faces));
        if !(exit.mass_flow > 0.0 && duct.as_ref().map_or(has_jet, |duct| duct.contraction() > LEAST_CONTRACTION)) {
            return None;
        }

        let given = layout.boundaries.iter().filter_map(|patch| patch.back_pressure).reduce(f64::max);
        let sections = duct.as_ref().map_or(&[][..], |duct| &duct.sections);
        let choked = sections.iter().map(|section| section.mach).fold(exit.mach, f64::max) >= CHOKING_MACH
            || exit.mach > 0.8 && given.is_some_and(|given| exit.pressure > 1.02 * given);
        let has_straight_side = layout.nozzle.is_some_and(|contour| !contour.has_two_walls);
        let square = duct.as_ref().filter(|duct| has_straight_side || !duct.is_slanted());
        let throat = square.map(|duct| duct.sections[duct.throat]);
        let throat_area = throat.map(|throat| layout.nozzle.map_or(throat.area, |contour| contour.throat_area));
        let ideal_flux = throat.and_then(|throat| match choked {
            true => theory::choked(fluid, &total).map(|(_, flux)| flux),
            false => {
                let state = isentrope.at(&**fluid.eos(), Pack::splat(throat.pressure), &State::single(&total)).lane(0);
                Some(state.density * state.sound_speed() * isentrope.mach(&state))
            }
        });
        let discharge_coefficient = throat_area.zip(ideal_flux).map(|(area, flux)| exit.mass_flow / (area * flux));
        Some(Self {
            choked,
            discharge_coefficient: discharge_coefficient.filter(|coefficient| coefficient.is_finite()),
            exit_mach: exit.mach,
            isentropic_efficiency: exit.efficiency,
            shock_position: shock_position(sections),
            throat_area,
            duct,
            total,
            back_pressure: given.unwrap_or(exit.pressure),
            length_unit: simulation.custom().of(Quantity::Length),
        })
    }

    /// The pressure along the axis, by quasi-1D theory without friction.
    pub fn theory(&self, simulation: &Simulation) -> Option<Vec<(f64, f64)>> {
        let duct = self.duct.as_ref().filter(|_| self.throat_area.is_some())?;
        let is_kept = |i: &usize| i.is_multiple_of(4) || [duct.throat, duct.sections.len() - 1].contains(i);
        let kept = (0..duct.sections.len()).filter(is_kept).map(|i| (duct.sections[i].place, duct.sections[i].area));
        let (places, areas): (Vec<f64>, Vec<f64>) = kept.unzip();
        let pressures = theory::pressures(&simulation.fluid, &self.total, &areas, self.back_pressure)?;
        Some(places.into_iter().zip(pressures).collect())
    }

    /// For a flow that gets no heat.
    pub fn warning(&self) -> Option<String> {
        (self.isentropic_efficiency > 1.01).then(|| {
            let percent = 100.0 * self.isentropic_efficiency;
            format!("An isentropic efficiency of {percent:.1}% is the mesh's error, as at the lip of a convergent nozzle. `phivol refine` tells its size.")
        })
    }

    /// As labels and values.
    pub fn headlines(&self) -> Vec<(String, String)> {
        let mut throat = if self.choked { "choked" } else { "not choked" }.to_owned();
        throat.extend(self.discharge_coefficient.map(|value| format!(", with a discharge coefficient of {value:.4}")));
        let mut exit = format!("Mach {:.3}", self.exit_mach);
        let efficiency = Some(100.0 * self.isentropic_efficiency).filter(|percent| percent.is_finite());
        exit.extend(efficiency.map(|percent| format!(", at an isentropic efficiency of {percent:.2}%")));
        let shock = self.shock_position.zip(self.duct.as_ref()).map(|(place, duct)| {
            let place = format!("{place:.3e}").parse().unwrap_or(place);
            ("shock", format!("at {} = {}", ["x", "y", "z"][duct.axis], self.length_unit.text(place)))
        });
        let lines = [Some(("throat", throat)), shock, Some(("exit", exit))];
        lines.into_iter().flatten().map(|(label, value)| (label.to_owned(), value)).collect()
    }
}
