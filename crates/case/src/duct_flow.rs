//! Estimates the flow through a pipe or a channel by correlations, before there is a mesh.

use crate::error::folded;
use crate::sections::{Boundary, Vector};
use crate::{BoundaryKind, Case, Drive};
use phivol_mesh::{Point, StraightDuct};
use phivol_thermo::{Fluid, Property, State, Transport};
use std::f64::consts::PI;

/// The number of stretches in which the heating is followed along the duct.
const STRETCHES: usize = 32;
/// The mass flux of a choked nozzle over ρc of its reservoir, roughly. No duct passes more.
const CHOKED: f64 = 0.6;
/// The roughness over the diameter beyond which Haaland's formula means nothing.
const ROUGHEST: f64 = 0.1;

/// The scales of the thinnest wall layer along a duct.
#[derive(Clone, Copy)]
pub(crate) struct WallLayer {
    /// The viscous length ν/u_τ, in m.
    pub wall_unit: f64,
    /// The viscous length in the first cell behind the inlet, where the layer starts.
    pub inlet_unit: f64,
    /// The highest Prandtl number, or zero if the walls pass no heat.
    pub prandtl: f64,
}

pub(crate) struct DuctFlow<'a> {
    case: &'a Case,
    duct: &'a StraightDuct,
    fluid: &'a Fluid,
    transport: &'a Transport,
    /// The state that enters, or else the initial one.
    entering: State,
    /// True if the fluid enters at the far end.
    is_reversed: bool,
    /// The largest roughness of the walls, over the hydraulic diameter.
    roughness: f64,
}

/// Returns the middle of the end of the `duct` that a boundary is, or of the inlet.
fn middle(duct: &StraightDuct, entry: Option<&Boundary>) -> Point {
    let is_far = entry.is_some_and(|entry| folded(&entry.name) == "outlet");
    Point::new(if is_far { duct.length } else { 0.0 }, 0.5 * duct.top(), 0.0)
}

fn hydraulic_diameter(duct: &StraightDuct) -> f64 {
    duct.width * if duct.is_round { 1.0 } else { 2.0 }
}

fn event(point: Point) -> [f64; 4] {
    [point.x, point.y, 0.0, 0.0]
}

/// Returns true if a boundary is the inlet or the outlet of a pipe or a channel.
pub(crate) fn is_end(entry: &Boundary) -> bool {
    ["inlet", "outlet"].contains(&folded(&entry.name).as_str())
}

/// Returns true if the ends of the case's pipe or channel are periodic partners.
pub(crate) fn is_periodic(case: &Case) -> bool {
    case.boundaries.iter().any(|entry| is_end(entry) && entry.kind == BoundaryKind::Periodic)
}

impl<'a> DuctFlow<'a> {
    /// Returns `None` if the case gives no valid state to go by.
    pub fn new(case: &'a Case, duct: &'a StraightDuct, fluid: &'a Fluid, transport: &'a Transport) -> Option<Self> {
        let inlet = case.boundaries.iter().find(|entry| entry.kind.is_inflow());
        let outlet = case.boundaries.iter().find(|entry| entry.kind == BoundaryKind::PressureOutlet);
        let back_pressure = outlet.and_then(|entry| entry.value_at(Property::Pressure, middle(duct, outlet)));
        let spot = middle(duct, inlet);
        let initial = case.initial.first().and_then(|entry| {
            let [first, second] =
                entry.state.pair.each_ref().map(|(property, value)| (*property, value.at(event(spot))));
            fluid.exact_state(first, second).ok()
        });
        let pressure = back_pressure.or(initial.map(|state| state.pressure));
        let entering = inlet.and_then(|inlet| inlet.inflow_state(fluid, spot, pressure)).or(initial)?;
        let heights = case.boundaries.iter().filter_map(|wall| wall.roughness.as_ref()).flat_map(|height| {
            (0..=STRETCHES).map(|i| height.at([duct.length * i as f64 / STRETCHES as f64, duct.top(), 0.0, 0.0]))
        });
        let roughness = (heights.fold(0.0, f64::max) / hydraulic_diameter(duct)).min(ROUGHEST);
        Some(Self { case, duct, fluid, transport, entering, is_reversed: spot.x > 0.0, roughness })
    }

    fn is_turbulent(&self) -> bool {
        self.case.flow.turbulence().is_some()
    }

    /// Returns Darcy's friction factor: Poiseuille's, or Haaland's if that is larger and the flow turbulent.
    fn friction_factor(&self, reynolds: f64) -> f64 {
        let laminar = if self.duct.is_round { 64.0 } else { 96.0 } / reynolds;
        let turbulent = (1.8 * (6.9 / reynolds.max(1e3) + (self.roughness / 3.7).powf(1.11)).log10()).powi(-2);
        if self.is_turbulent() { laminar.max(turbulent) } else { laminar }
    }

    /// Returns the mass flux G that a pressure `drop` drives, by Δp = (`heads` + f L/D) G²/2ρ.
    fn driven_by(&self, drop: f64, heads: f64) -> f64 {
        let (State { density, .. }, diameter) = (self.entering, hydraulic_diameter(self.duct));
        let (viscosity, sound) = (self.transport.at(&self.entering).viscosity, self.entering.sound_speed());
        // A gas thins as its pressure falls. A periodic flow, which loses no head, does not.
        let mean_density =
            if heads > 0.0 { (density - 0.5 * drop / (sound * sound)).max(0.5 * density) } else { density };
        let next = |mass_flux: f64, _| {
            let friction = self.friction_factor(mass_flux * diameter / viscosity) * self.duct.length / diameter;
            (2.0 * mean_density * drop / (heads + friction)).sqrt()
        };
        let mass_flux = (0..40).fold(density * sound, next);
        if heads > 0.0 { mass_flux.min(CHOKED * density * sound) } else { mass_flux }
    }

    /// Returns the mass flux that is given or driven. Failing that, it follows from the velocities that the case gives.
    fn mass_flux(&self) -> f64 {
        let Self { case, duct, entering, .. } = self;
        let area = duct.width * if duct.is_round { 0.25 * PI * duct.width } else { 1.0 };
        let given = case
            .boundaries
            .iter()
            .find_map(|entry| Some(entry.mass_flow.as_ref()?.at(event(middle(duct, Some(entry))))));
        let weight = entering.density * case.gravity()[0] * duct.length;
        let pressure_at = |end: &str| {
            let entry = case.boundaries.iter().find(|entry| folded(&entry.name) == end)?;
            match entry.kind {
                BoundaryKind::TotalInlet => Some(entering.pressure),
                BoundaryKind::PressureOutlet => entry.value_at(Property::Pressure, middle(duct, Some(entry))),
                _ => None,
            }
        };
        match (given, case.drive(), pressure_at("inlet").zip(pressure_at("outlet"))) {
            (Some(mass_flow), ..) | (_, Some(Drive::MassFlow(mass_flow)), _) => mass_flow.abs() / area,
            (_, Some(Drive::PressureGradient([gradient, ..])), _) => {
                self.driven_by((weight - gradient * duct.length).abs(), 0.0)
            }
            (.., Some((first, second))) => self.driven_by((first - second + weight).abs(), 1.0),
            _ if weight != 0.0 && is_periodic(case) => self.driven_by(weight.abs(), 0.0),
            _ => entering.density * self.highest_speed(),
        }
    }

    /// Returns the highest speed along the duct that an inflow, a wall or the initial state is given.
    fn highest_speed(&self) -> f64 {
        let Self { case, duct, .. } = self;
        let moving = case.boundaries.iter().filter(|entry| entry.kind.is_inflow() || entry.kind == BoundaryKind::Wall);
        let velocities = moving.map(|entry| &entry.vector).chain(case.initial.iter().map(|entry| &entry.velocity));
        let speeds = velocities.map(|velocity| Vector::at(velocity.as_ref(), event(middle(duct, None)))[0].abs());
        speeds.fold(0.0, f64::max)
    }

    /// Returns the heat flux from a `wall` at `x` into a `bulk` state, and the state at that wall.
    fn heating(&self, wall: &Boundary, x: f64, bulk: &State, mass_flux: f64) -> Option<(f64, State)> {
        let spot = Point::new(x, if folded(&wall.name) == "lower" { 0.0 } else { self.duct.top() }, 0.0);
        let (own, diameter) = (self.transport.at(bulk), hydraulic_diameter(self.duct));
        let (reynolds, prandtl) = (mass_flux * diameter / own.viscosity, self.prandtl(bulk));
        // Dittus and Boelter's correlation is good enough for the wall's temperature.
        let turbulent = if self.is_turbulent() { 0.023 * reynolds.powf(0.8) * prandtl.powf(0.4) } else { 0.0 };
        let coefficient = turbulent.max(4.0) * own.conductivity / diameter;
        let excess = match &wall.heat_flux {
            Some(heat_flux) => heat_flux.at(event(spot)) / coefficient,
            None => wall.value_at(Property::Temperature, spot)? - bulk.temperature,
        };
        let temperature = (Property::Temperature, bulk.temperature + excess);
        let at_wall = self.fluid.exact_state((Property::Pressure, bulk.pressure), temperature).unwrap_or(*bulk);
        // A given temperature cannot heat the fluid beyond itself within one stretch.
        let most = mass_flux * diameter * (at_wall.enthalpy() - bulk.enthalpy()).abs() / (4.0 * self.stretch());
        let heat_flux = excess * coefficient;
        Some((if wall.heat_flux.is_some() { heat_flux } else { heat_flux.max(-most).min(most) }, at_wall))
    }

    fn stretch(&self) -> f64 {
        self.duct.length / STRETCHES as f64
    }

    /// Returns the Prandtl number, which is taken as one for two phases.
    fn prandtl(&self, state: &State) -> f64 {
        let own = self.transport.at(state);
        if state.is_two_phase() { 1.0 } else { own.viscosity * state.cp() / own.conductivity }
    }

    /// Returns the mean shear of Blasius's layer over the first cell.
    fn inlet_shear(&self, mass_flux: f64) -> f64 {
        let reynolds = mass_flux * self.duct.shortest() / self.transport.at(&self.entering).viscosity;
        0.664 / reynolds.sqrt() * mass_flux * mass_flux / self.entering.density
    }

    /// Follows the bulk state along the duct, and returns the thinnest layer. There is none if nothing drives a flow.
    pub fn wall_layer(&self) -> Option<WallLayer> {
        let (mass_flux, diameter, mut bulk) = (self.mass_flux(), hydraulic_diameter(self.duct), self.entering);
        // Only a flow that enters and leaves carries the heat along.
        let is_open = self.case.boundaries.iter().any(|entry| entry.kind.is_inflow());
        let mut layer = WallLayer { wall_unit: f64::INFINITY, inlet_unit: f64::INFINITY, prandtl: 0.0 };
        let walls = if self.duct.is_round { 1.0 } else { 2.0 };
        for stretch in 0..STRETCHES {
            let way = (stretch as f64 + 0.5) * self.stretch();
            let x = if self.is_reversed { self.duct.length - way } else { way };
            let no_slip = self.case.boundaries.iter().filter(|entry| entry.is_no_slip);
            let heated: Vec<_> = no_slip.filter_map(|wall| self.heating(wall, x, &bulk, mass_flux)).collect();
            let factor = self.friction_factor(mass_flux * diameter / self.transport.at(&bulk).viscosity);
            let shear = factor / 8.0 * mass_flux * mass_flux / bulk.density;
            for state in heated.iter().map(|wall| &wall.1).chain([&bulk]) {
                let unit = |shear: f64| self.transport.at(state).viscosity / (shear * state.density).sqrt();
                layer.wall_unit = layer.wall_unit.min(unit(shear));
                if is_open && stretch == 0 {
                    layer.inlet_unit = layer.inlet_unit.min(unit(self.inlet_shear(mass_flux)));
                }
                layer.prandtl = layer.prandtl.max(if heated.is_empty() { 0.0 } else { self.prandtl(state) });
            }
            let source = self
                .case
                .forces
                .heat_source
                .as_ref()
                .map_or(0.0, |heat| heat.0.at([x, 0.5 * self.duct.top(), 0.0, 0.0]));
            let of_walls = 4.0 / diameter * heated.iter().map(|wall| wall.0).sum::<f64>() / walls;
            let gain = (of_walls + source) * self.stretch() / mass_flux;
            if is_open && gain.is_normal() {
                let enthalpy = (Property::Enthalpy, bulk.enthalpy() + gain);
                bulk = self.fluid.exact_state((Property::Pressure, bulk.pressure), enthalpy).unwrap_or(bulk);
            }
        }
        layer.wall_unit.is_normal().then_some(layer)
    }
}
