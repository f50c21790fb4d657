//! A nozzle's performance: choking, discharge coefficient, shock position and isentropic efficiency.

use super::boundaries::add_up;
use super::choking::{Verdict, is_slow};
use super::cross_sections::CrossSections;
use super::device::{Device, Port, is_exit};
use super::passage::{Passage, Station};
use super::streams::{Inflow, NO_ISENTROPE, Stream};
use phivol_case::{BoundaryKind, DisplayUnits, Quantity, Simulation};
use phivol_exact::nozzle as theory;
use phivol_mesh::{Point, text::rounded};
use phivol_thermo::{Fluid, State};
use serde::Serialize;

/// The area ratio below which a duct has no throat.
const LEAST_CONTRACTION: f64 = 1.02;
/// The most heat or work through the walls, as a fraction of the ideal kinetic energy, at which a nozzle still counts
/// as adiabatic.
const MOST_HEAT: f64 = 0.1;
/// The discharge coefficient or efficiency above which a result can only be discretisation error.
const IMPOSSIBLE: f64 = 1.005;
const NOT_STRAIGHT: &str =
    "no single straight passage leads to the main outlet, or that outlet is narrower than any throat";
/// The peak Mach number above which a flow that leaves subsonic has likely passed a shock.
const SHOCKED_MACH: f64 = 1.1;

/// The isentropic flow through the throat that a discharge coefficient is measured against.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Reference {
    Choked,
    ThroatPressure,
}

#[derive(Serialize)]
pub(crate) struct Nozzle {
    pub choked: Option<bool>,
    pub discharge_coefficient: Option<f64>,
    discharge_reference: Option<Reference>,
    pub exit_mach: f64,
    /// The kinetic energy that leaves, over that of an isentropic expansion to the same pressures.
    pub isentropic_efficiency: Option<f64>,
    /// The coordinate at which the mean flow turns subsonic. `shock_distance` is its distance from the throat.
    pub shock_position: Option<f64>,
    pub shock_distance: Option<f64>,
    pub throat_area: Option<f64>,
    /// The nozzle's cross-sections, unless it is bent.
    #[serde(skip)]
    pub duct: Option<CrossSections>,
    /// The flow at the throat, or the reason why there is no discharge coefficient.
    #[serde(skip)]
    throat: Result<Throat, &'static str>,
    /// The reason why there is no efficiency, if there is none.
    #[serde(skip)]
    no_efficiency: Option<&'static str>,
    #[serde(skip)]
    has_unlocated_shock: bool,
    #[serde(skip)]
    is_delayed: bool,
    /// The verdict on choking, in words.
    #[serde(skip)]
    verdict: String,
    /// The total state and the back pressure for quasi-1D theory, which needs a single inlet and a single outlet.
    #[serde(skip)]
    ends: Option<(State, f64)>,
    /// The heat and work that the walls give the fluid.
    #[serde(skip)]
    added_power: f64,
    /// The warnings about figures that no flow can have.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

struct Throat {
    mass_flux: f64,
    pressure: f64,
    /// The streams that pass the throat.
    inflow: Inflow,
}

impl Throat {
    /// Returns the flow through the throat at a `station`, which has this mean `pressure`.
    fn of(
        device: Device,
        inlet: Port,
        passage: &Passage,
        station: Station,
        pressure: f64,
    ) -> Result<Self, &'static str> {
        let upstream =
            || device.ports(BoundaryKind::is_inlet).filter(|port| passage.junctions[port.index].place < station.place);
        // Such a stream is entrained, and does not expand by itself.
        if upstream().any(|port| port.mass_flow < 0.0 && port.is_weak(&inlet, pressure)) {
            return Err("a stream of low pressure joins before the throat");
        }
        let inflow = Inflow::passing(device.simulation, upstream().flat_map(|port| &device.faces[port.index]))?;
        Ok(Self { mass_flux: station.mass_flow / station.area, pressure, inflow })
    }
}

/// An isentropic efficiency, and the highest that the walls' heat and work allow.
#[derive(Clone, Copy)]
struct Efficiency {
    value: f64,
    highest: f64,
}

impl Efficiency {
    fn warning(self) -> Option<String> {
        (self.value > IMPOSSIBLE * self.highest).then(|| {
            format!("An isentropic efficiency of {:.1}% is the mesh's error, as at the lip of a convergent nozzle. `phivol refine` tells its size.", 100.0 * self.value)
        })
    }
}

/// Returns the mean Mach number of all outflow, and the isentropic efficiency or the reason why there is none.
fn exit(device: Device, outlet: Port) -> (f64, Result<Efficiency, &'static str>) {
    let Simulation { ranks, fluid, .. } = device.simulation;
    let terms = device.faces_of(is_exit).map(|face| {
        let (mass, speed) = (face.flux.mass, Point::from(face.fluid.velocity()).norm());
        [mass.max(0.0), mass.max(0.0) * speed / face.fluid.state.sound_speed(), mass, 0.5 * mass * speed * speed]
    });
    // Fluid that a jet entrains through an outlet has not expanded in the nozzle, so the net flow is used.
    let [leaving, mach, net_flow, kinetic] = add_up(device.simulation, terms);
    let inflow = Inflow::passing(device.simulation, device.faces_of(BoundaryKind::is_inlet));
    let exits = device.faces_of(is_exit).filter(|face| face.flux.mass > 0.0);
    let exits = ranks.collect(exits.map(|face| (face.flux.mass, face.fluid.state.fields())).collect::<Vec<_>>());
    let exits =
        exits.concat().into_iter().map(|(mass_flow, fields)| Stream { mass_flow, state: State::from_fields(fields) });
    let triple = fluid.triple_pressure().filter(|_| fluid.delay().is_some()).unwrap_or(f64::MIN);
    let freezes = ranks.any(device.faces_of(is_exit).any(|face| {
        let state = &face.fluid.state;
        state.pressure < triple && fluid.is_in_dome(state.density, state.temperature)
    }));
    let inflow = if freezes { Err("the expansion ends below the triple point") } else { inflow };
    let efficiency = inflow.and_then(|inflow| {
        let ideal = ranks.share(inflow.expand(fluid, exits.collect()).map(|ideal| ideal.kinetic_energy * net_flow));
        let ideal = ideal.filter(|ideal| *ideal > 0.0).ok_or("an isentropic flow would not get there")?;
        // The expansion turns heat into kinetic energy at no more than Carnot's efficiency.
        let heat: f64 = device.ports(|kind| kind == BoundaryKind::Wall).map(|wall| wall.fluid.heat_flow).sum();
        let gain = device.added_power() - heat * outlet.fluid.static_state.temperature / outlet.fluid.total.temperature;
        (device.added_power().abs() < MOST_HEAT * ideal)
            .then_some(Efficiency { value: kinetic / ideal, highest: 1.0 + gain.max(0.0) / ideal })
            .ok_or("the walls pass too much heat or work")
    });
    (mach / leaving, efficiency)
}

impl Nozzle {
    /// Returns the nozzle's figures. A straight duct counts as a nozzle only if it has a throat or may choke.
    /// [`judge`](Self::judge) adds the verdict on choking later.
    pub(super) fn of(device: Device, inlet: Port, outlet: Port, passage: Option<&Passage>) -> Option<Self> {
        let (simulation, contour) = (device.simulation, device.simulation.layout.nozzle);
        let station = passage.and_then(|passage| passage.throat(f64::INFINITY));
        let duct = passage
            .zip(station)
            .map(|(passage, station)| CrossSections::of(simulation, passage, station, [inlet, outlet]));
        let is_even = duct.as_ref().is_some_and(|duct| duct.contraction() <= LEAST_CONTRACTION);
        let narrows =
            passage.zip(station).is_none_or(|(passage, throat)| passage.contraction(throat) > LEAST_CONTRACTION);
        if !narrows && is_slow(device, inlet, outlet) {
            return None;
        }
        let has_straight_side = contour.is_some_and(|contour| !contour.has_two_walls);
        let square = duct.as_ref().filter(|duct| !is_even && (has_straight_side || !duct.is_slanted()));
        let throat_area =
            square.and(station).map(|station| contour.map_or(station.area, |contour| contour.throat_area));
        let throat = match (square.zip(throat_area), passage.zip(station)) {
            _ if !narrows => Err("the passage has no throat"),
            (Some((duct, area)), Some((passage, station))) => {
                Throat::of(device, inlet, passage, Station { area, ..station }, duct.sections[duct.throat].pressure)
            }
            _ if duct.is_some() => Err("the flow crosses the narrowest section at a slant"),
            _ => Err(NOT_STRAIGHT),
        };
        let is_plain = device.ports(|kind| kind.is_inlet() || is_exit(kind)).count() == 2;
        let total = throat.as_ref().ok().filter(|_| is_plain).and_then(|throat| throat.inflow.mean(&simulation.fluid));
        let (shock, (exit_mach, efficiency)) = (duct.as_ref().and_then(CrossSections::shock), exit(device, outlet));
        Some(Self {
            choked: None,
            discharge_coefficient: None,
            discharge_reference: None,
            exit_mach,
            isentropic_efficiency: efficiency.ok().map(|efficiency| efficiency.value),
            shock_position: shock.filter(|_| duct.as_ref().is_some_and(|duct| duct.axis.is_some())),
            shock_distance: shock.zip(square).map(|(shock, duct)| (shock - duct.sections[duct.throat].place).abs()),
            is_delayed: simulation.fluid.delay().is_some(),
            throat_area,
            has_unlocated_shock: duct.is_none()
                && outlet.fluid.static_state.mach < 1.0
                && device.highest_mach() > SHOCKED_MACH,
            duct,
            throat,
            no_efficiency: efficiency.err(),
            verdict: String::new(),
            ends: total.map(|total| (total, outlet.back_pressure())),
            added_power: device.added_power(),
            warnings: efficiency.ok().and_then(Efficiency::warning).into_iter().collect(),
        })
    }

    /// Stores the verdict on choking, and computes the discharge coefficient, whose reference flow depends on it.
    pub(super) fn judge(&mut self, fluid: &Fluid, Verdict { choked, words }: Verdict) {
        (self.choked, self.verdict) = (choked, words);
        let Ok(Throat { mass_flux, pressure, inflow }) = &self.throat else { return };
        // Below the critical pressure the ideal flow is choked, so the reference is its largest mass flux.
        let is_sonic = choked == Some(true) || inflow.choked(fluid).is_some_and(|(critical, _)| *pressure <= critical);
        let reference = if is_sonic { Reference::Choked } else { Reference::ThroatPressure };
        let ideal = |inflow: &Inflow| match reference {
            Reference::Choked => Some(inflow.choked(fluid)?.1),
            Reference::ThroatPressure => Some(inflow.mass_flux(fluid, *pressure)),
        };
        let coefficient =
            ideal(inflow).map(|ideal| mass_flux / ideal).filter(|value| value.is_finite() && *value > 0.0);
        (self.discharge_coefficient, self.discharge_reference) = (coefficient, coefficient.and(Some(reference)));
        self.warnings.extend(impossible_discharge(coefficient, (fluid, inflow), self.added_power, ideal));
    }

    /// Returns the pressure along the axis, by quasi-1D theory without friction.
    pub fn theory(&self, simulation: &Simulation) -> Option<Vec<(f64, f64)>> {
        let (duct, (total, back_pressure)) = self.duct.as_ref().zip(self.ends)?;
        let is_kept = |i: &usize| i.is_multiple_of(4) || [duct.throat, duct.sections.len() - 1].contains(i);
        let kept = (0..duct.sections.len()).filter(is_kept).map(|i| (duct.sections[i].place, duct.sections[i].area));
        let (places, areas): (Vec<f64>, Vec<f64>) = kept.unzip();
        let pressures = theory::pressures(&simulation.fluid, &total, &areas, back_pressure)?;
        Some(places.into_iter().zip(pressures).collect())
    }

    /// Returns the nozzle's main results, as pairs of a label and a text.
    pub fn headlines(&self, display_units: &DisplayUnits) -> Vec<(&'static str, String)> {
        let [length, pressure] = [Quantity::Length, Quantity::Pressure].map(|quantity| display_units.of(quantity));
        let ideal = if self.is_delayed { " in equilibrium" } else { "" };
        let coefficient = match (self.discharge_coefficient, &self.throat) {
            (Some(value), Ok(throat)) if self.discharge_reference == Some(Reference::ThroatPressure) => format!(
                "{value:.4}, against isentropic flow{ideal} through the throat at its mean pressure of {} (not a flow meter's, which rests on taps)",
                pressure.text(throat.pressure)
            ),
            (Some(value), _) => format!("{value:.4}, against choked isentropic flow{ideal} through the throat"),
            (None, throat) => format!("none, since {}", throat.as_ref().err().unwrap_or(&NO_ISENTROPE)),
        };
        let shock = match (self.shock_position.zip(self.duct.as_ref()), self.shock_distance) {
            (Some((place, duct)), _) => Some(format!("at {} = {}", duct.coordinate(), length.text(rounded(place, 4)))),
            _ if self.has_unlocated_shock => Some(format!("none is located, since {NOT_STRAIGHT}")),
            (None, distance) => {
                distance.map(|distance| format!("{} behind the throat", length.text(rounded(distance, 4))))
            }
        };
        let mut exit = format!("Mach {:.3}", self.exit_mach);
        exit.extend(
            self.isentropic_efficiency.map(|value| format!(", at an isentropic efficiency of {:.2}%", 100.0 * value)),
        );
        exit.extend(self.no_efficiency.map(|reason| format!(", with no isentropic efficiency, since {reason}")));
        let lines = [
            ("throat", Some(self.verdict.clone())),
            ("discharge coefficient", Some(coefficient)),
            ("shock", shock),
            ("exit", Some(exit)),
        ];
        lines.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }
}

/// Returns a warning for a discharge coefficient above one. It may be as much higher as the `ideal` mass flux of an
/// `inflow` that the walls have cooled, where `added_power` is negative.
pub(super) fn impossible_discharge(
    coefficient: Option<f64>,
    (fluid, inflow): (&Fluid, &Inflow),
    added_power: f64,
    ideal: impl Fn(&Inflow) -> Option<f64>,
) -> Option<String> {
    // A phase that is delayed does pass more than one in equilibrium.
    let value = coefficient.filter(|value| *value > IMPOSSIBLE && fluid.delay().is_none())?;
    let cooled = inflow.cooled(fluid, (-added_power).max(0.0) / inflow.mass_flow());
    let gain = cooled.and_then(|cooled| Some(ideal(&cooled)? / ideal(inflow)?));
    (value > IMPOSSIBLE * gain.unwrap_or(1.0)).then(|| {
        format!("A discharge coefficient of {value:.3} is impossible: it is the mesh's error, as at a sharp throat. `phivol refine` tells its size.")
    })
}
