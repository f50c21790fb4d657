//! The `[boundary.*]` tables.

use super::flow::Vector;
use super::given::Given;
use super::physics::Flow;
use super::state::{LoadFluid, SATURATION_KEYS, StateSpec};
use super::zone::read_axis;
use crate::error::{Place, Result};
use crate::profile::Profile;
use crate::table::{Item, Table};
use crate::{Expression, Quantity};
use phivol_flux::{Condition, Heat, WallTreatment};
use phivol_mesh::{Point, Transform};
use phivol_stepper::{Integrator, Settings};
use phivol_thermo::Property;
use serde::{Deserialize, Serialize};
use std::path::Path;
use strum::VariantArray;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum BoundaryKind {
    TotalInlet,
    SupersonicInlet,
    Farfield,
    MassFlowInlet,
    PressureOutlet,
    MassFlowOutlet,
    Wall,
    Symmetry,
    Transmissive,
    Periodic,
    MixingPlane,
}

impl BoundaryKind {
    pub fn is_inlet(self) -> bool {
        matches!(self, Self::TotalInlet | Self::SupersonicInlet | Self::MassFlowInlet)
    }

    pub fn is_outlet(self) -> bool {
        matches!(self, Self::PressureOutlet | Self::MassFlowOutlet)
    }

    /// Returns true if fluid is meant to enter through this kind of boundary.
    pub fn is_inflow(self) -> bool {
        self.is_inlet() || self == Self::Farfield
    }

    /// Returns true if fluid may enter or leave the domain through this kind of boundary.
    pub fn is_open(self) -> bool {
        !matches!(self, Self::Wall | Self::Symmetry | Self::Periodic | Self::MixingPlane)
    }

    fn keys(self) -> Vec<&'static str> {
        let own: &[&str] = match self {
            Self::TotalInlet => &["pressure", "temperature", "direction", "angle"],
            Self::SupersonicInlet | Self::Farfield => &["pressure", "temperature", "density", "velocity"],
            Self::MassFlowInlet => &["mass_flow", "temperature", "direction", "angle"],
            Self::PressureOutlet => &["pressure", "temperature", "non_reflecting", "radial_equilibrium"],
            Self::MassFlowOutlet => &["mass_flow"],
            Self::Wall => &["temperature", "heat_flux", "velocity", "slip", "roughness"],
            Self::Symmetry | Self::Transmissive => &[],
            Self::MixingPlane => &["partner"],
            Self::Periodic => &["partner", "translation", "rotation"],
        };
        let of_inflow: &[&str] =
            if self.is_inflow() { &["profile", "turbulence_intensity", "viscosity_ratio"] } else { &[] };
        let of_state = if self.is_inflow() && self != Self::MassFlowInlet { &SATURATION_KEYS[..] } else { &[] };
        [&["type"], own, of_state, of_inflow].concat()
    }
}

pub(crate) struct Boundary {
    pub name: String,
    pub kind: BoundaryKind,
    pub place: Place,
    pub condition: Condition,
    /// The state properties that the table gives, such as pressure, temperature or density.
    pub properties: Vec<(Property, Expression)>,
    /// The full thermodynamic state, if a free stream, a supersonic inlet or a distance from saturation gives one.
    pub stated: Option<StateSpec>,
    /// A velocity, a direction or a translation.
    pub vector: Option<Vector>,
    /// The mass flow of a mass-flow inlet or outlet.
    pub mass_flow: Option<Expression>,
    /// The heat flux of a wall, in W/m².
    pub heat_flux: Option<Expression>,
    /// True if this is a no-slip wall.
    pub is_no_slip: bool,
    /// True if this is a non-reflecting outlet whose pressure does not vary in time.
    pub is_non_reflecting: bool,
    /// True if this is an inlet whose direction is given as an angle, or an outlet in radial equilibrium.
    pub refers_to_ring: bool,
    /// The sand-grain roughness of a wall in a turbulent flow, unless it is smooth.
    pub roughness: Option<Expression>,
    pub profile: Option<Profile>,
    pub partner: Option<String>,
    pub transform: Option<Transform>,
}

impl Boundary {
    pub fn read(
        name: &str,
        table: &mut Table,
        folder: &Path,
        settings: &Settings,
        (flow, treatment): (Flow, WallTreatment),
        fluid: LoadFluid,
    ) -> Result<Self> {
        use BoundaryKind::*;
        let (steady, has_long_steps) = (settings.steady, settings.steady || settings.integrator == Integrator::TrBdf2);
        if !table.has("type") {
            table.only(&BoundaryKind::VARIANTS.iter().flat_map(|kind| kind.keys()).collect::<Vec<_>>())?;
        }
        let kind = table.required("type", |item| item.choice(BoundaryKind::VARIANTS))?;
        if let Some(key) = SATURATION_KEYS.into_iter().find(|key| kind == MassFlowInlet && table.has(key)) {
            let problem = format!("a mass-flow inlet has no pressure of its own, from which a {key} could count");
            return Err(table.place_of(key).error(problem, "Give its temperature, or use a total inlet"));
        }
        table.only(&kind.keys())?;

        let is_stream = matches!(kind, SupersonicInlet | Farfield);
        let (mut properties, mut given) = (Vec::new(), Given::new(table, folder, &kind.keys(), !is_stream)?);
        let mut stated = None;
        if is_stream || SATURATION_KEYS.iter().any(|key| given.table.has(key)) {
            let state =
                StateSpec::read(&given.table.place.clone(), fluid, |key, quantity| given.optional(key, quantity))?;
            properties.extend(stated.insert(state).pair.clone());
        } else {
            if matches!(kind, TotalInlet | PressureOutlet) {
                properties.push((Property::Pressure, given.required("pressure", Quantity::Pressure)?));
            }
            if matches!(kind, TotalInlet | MassFlowInlet) || given.table.has("temperature") {
                properties.push((Property::Temperature, given.required("temperature", Quantity::Temperature)?));
            }
        }
        let has_mass_flow = matches!(kind, MassFlowInlet | MassFlowOutlet);
        let mass_flow = has_mass_flow.then(|| given.required("mass_flow", Quantity::MassFlow)).transpose()?;
        let (heat_flux, turbulence) = (given.optional("heat_flux", Quantity::HeatFlux)?, given.turbulence(flow)?);
        let is_no_slip = kind == Wall && is_no_slip(name, given.table, flow)?;
        let translation = Vector::read_constant(given.table, "translation", Quantity::Length)?;
        let has_angle =
            given.table.has("angle") || given.profile.as_ref().is_some_and(|own| own.get("angle").is_some());
        let vector = given.velocity(is_stream)?.or(given.direction()?).or(translation.clone());
        let Given { table, profile } = given;

        let mut all = properties
            .iter()
            .map(|(_, value)| value)
            .chain(&mass_flow)
            .chain(&heat_flux)
            .chain(turbulence.iter().flatten())
            .chain(vector.iter().flat_map(|vector| &vector.components));
        if steady && all.any(Expression::varies_in_time) {
            return Err(table.place.error(
                format!("boundary \"{name}\" varies with t, and a steady run has no time"),
                "Remove t, or set time.mode = \"unsteady\"",
            ));
        }
        let (property, components) = (
            |i: usize| properties[i].1.value(),
            vector.as_ref().map(|vector| vector.components.each_ref().map(Expression::value)),
        );
        let pair = || [0, 1].map(|i| (properties[i].0, property(i)));
        let mut is_non_reflecting = false;
        let condition = match (kind, components, &mass_flow) {
            (TotalInlet, direction, _) => Condition::total_inlet_with(pair(), direction),
            (SupersonicInlet, Some(velocity), _) if has_long_steps => Condition::supersonic_inlet(pair(), velocity),
            (SupersonicInlet | Farfield, Some(velocity), _) => Condition::prescribed(pair(), velocity),
            (MassFlowInlet, direction, Some(mass_flow)) => {
                Condition::mass_flow_inlet(mass_flow.value(), property(0), direction)
            }
            (PressureOutlet, ..) => {
                let (pressure, temperature) = (property(0), (properties.len() > 1).then(|| property(1)));
                match table.optional("non_reflecting", Item::flag)? {
                    Some(true) => {
                        is_non_reflecting = !properties[0].1.varies_in_time();
                        Condition::non_reflecting_outlet(pressure, temperature)
                    }
                    _ => Condition::pressure_outlet(pressure, temperature),
                }
            }
            (MassFlowOutlet, _, Some(mass_flow)) => Condition::mass_flow_outlet(mass_flow.value()),
            (Transmissive, ..) => Condition::transmissive(),
            (Wall, velocity, _) => {
                let heat = match (properties.first(), &heat_flux) {
                    (Some(_), _) => Heat::Temperature(property(0)),
                    (None, flux) => flux.as_ref().map_or(Heat::Adiabatic, |flux| Heat::Flux(flux.value())),
                };
                if is_no_slip { Condition::no_slip_wall(velocity, heat) } else { Condition::slip_wall(heat) }
            }
            (Symmetry, ..) => Condition::symmetry(),
            _ => Condition::wall(),
        };

        let condition = condition.with_turbulence(
            turbulence[0].as_ref().map(Expression::value),
            turbulence[1].as_ref().map(Expression::value),
        );

        let roughness = read_roughness(name, table, flow, treatment, is_no_slip)?;
        let condition = roughness.iter().map(Expression::value).fold(condition, Condition::with_roughness);
        let rotation = read_rotation(table)?;
        if rotation.is_some() && translation.is_some() {
            return Err(table.place.error("a periodic boundary has both a translation and a rotation", "Give one"));
        }
        let transform = rotation.or(translation.map(|shift| Transform::translation(shift.point())));
        Ok(Self {
            name: name.to_owned(),
            kind,
            place: table.place.clone(),
            condition,
            properties,
            stated,
            vector,
            mass_flow,
            heat_flux,
            is_no_slip,
            is_non_reflecting,
            refers_to_ring: table.optional("radial_equilibrium", Item::flag)?.unwrap_or(has_angle),
            roughness,
            profile,
            partner: table.optional("partner", Item::text)?,
            transform,
        })
    }
}

/// Checks that a wall's keys are consistent, and returns true if it is a no-slip wall.
fn is_no_slip(name: &str, table: &mut Table, flow: Flow) -> Result<bool> {
    if table.has("temperature") && table.has("heat_flux") {
        let problem = format!("the wall \"{name}\" has both a temperature and a heat_flux");
        return Err(table.place_of("heat_flux").error(problem, "Give one, since the flow decides the other"));
    }
    let slip = table.optional("slip", Item::flag)?;
    if slip == Some(true) && table.has("velocity") {
        let problem = format!("the wall \"{name}\" slips, so its velocity would drag nothing along");
        return Err(table.place_of("velocity").error(problem, "Remove slip or velocity"));
    }
    flow.doubt_unless_viscous(
        table,
        &["temperature", "heat_flux", "velocity", "slip"][..if slip == Some(true) { 3 } else { 4 }],
    );
    Ok(flow.is_viscous() && slip != Some(true))
}

/// Reads a wall's roughness. Returns none if it is zero or has no effect.
fn read_roughness(
    name: &str,
    table: &mut Table,
    flow: Flow,
    treatment: WallTreatment,
    is_no_slip: bool,
) -> Result<Option<Expression>> {
    let roughness = table.minute("roughness", |item| item.expression(Quantity::Length))?;
    let Some(roughness) = roughness.filter(|roughness| roughness.constant() != Some(0.0)) else { return Ok(None) };
    let refusal = |problem: &str, remedy: &str| {
        Err(table.place_of("roughness").error(format!("the wall \"{name}\" {problem}"), remedy))
    };
    if roughness.constant().is_some_and(|height| height < 0.0) {
        refusal("has a negative roughness", "Give the height of the equivalent sand grains, as \"20 um\"")
    } else if roughness.varies_in_time() {
        refusal("has a roughness that varies with t", "Remove t")
    } else if flow.turbulence().is_none() {
        table.doubt("roughness", &format!("physics.flow = \"{flow}\" ignores roughness"));
        Ok(None)
    } else if !is_no_slip {
        refusal("slips, so its roughness would hold nothing back", "Remove slip or roughness")
    } else if treatment == WallTreatment::Resolved {
        refusal("is rough, which only the automatic wall treatment can show", "Remove physics.wall_treatment")
    } else {
        Ok(Some(roughness))
    }
}

/// Reads a periodic rotation: an angle about the z axis, or a table with the angle, the axis and a point on it.
fn read_rotation(table: &mut Table) -> Result<Option<Transform>> {
    let wanted = "at most a full turn in radians; write degrees as \"30 deg\"";
    let angle = |item: Item| item.number_where(Quantity::Angle, wanted, |angle| angle.abs() <= std::f64::consts::TAU);
    if !table.holds_table("rotation") {
        return Ok(table
            .optional("rotation", angle)?
            .map(|angle| Transform::rotation(Point::zeros(), Point::z(), angle)));
    }
    table.section("rotation", |table| {
        table.only(&["angle", "axis", "centre", "center"])?;
        let (centre, axis) = read_axis(table)?;
        Ok(Some(Transform::rotation(centre, axis, table.required("angle", angle)?)))
    })
}
