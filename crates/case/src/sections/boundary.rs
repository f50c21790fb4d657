//! `[boundary.*]`

use super::flow::{Vector, read_state};
use super::physics::Flow;
use crate::error::{Place, Result};
use crate::table::{Item, Table};
use crate::{Expression, Quantity};
use phivol_flux::{Condition, Heat, Value};
use phivol_mesh::{Point, Transform};
use phivol_thermo::Property;
use serde::{Deserialize, Serialize};
use strum::VariantArray;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum BoundaryKind {
    TotalInlet,
    SupersonicInlet,
    Farfield,
    MassFlowInlet,
    PressureOutlet,
    Wall,
    Symmetry,
    Transmissive,
    Periodic,
}

impl BoundaryKind {
    pub fn is_inlet(self) -> bool {
        matches!(self, Self::TotalInlet | Self::SupersonicInlet | Self::MassFlowInlet)
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::TotalInlet => &["type", "pressure", "temperature", "direction"],
            Self::SupersonicInlet | Self::Farfield => &["type", "pressure", "temperature", "density", "velocity"],
            Self::MassFlowInlet => &["type", "mass_flow", "temperature", "direction"],
            Self::PressureOutlet => &["type", "pressure", "temperature"],
            Self::Wall => &["type", "temperature", "heat_flux", "velocity", "slip"],
            Self::Symmetry | Self::Transmissive => &["type"],
            Self::Periodic => &["type", "partner", "translation", "rotation"],
        }
    }
}

pub(crate) struct Boundary {
    pub name: String,
    pub kind: BoundaryKind,
    pub place: Place,
    pub condition: Condition,
    /// The pressure, temperature or density that it names.
    pub properties: Vec<(Property, Expression)>,
    /// A velocity, a direction or a translation.
    pub vector: Option<Vector>,
    /// Of an inlet.
    pub mass_flow: Option<Expression>,
    /// Of a wall.
    pub heat_flux: Option<Expression>,
    /// Whether it is a wall to which the fluid sticks.
    pub grips: bool,
    pub partner: Option<String>,
    pub transform: Option<Transform>,
}

fn value(expression: &Expression) -> Value {
    let expression = expression.clone();
    if expression.varies_in_time() {
        Value::in_time(move |[x, y, z], t| expression.at([x, y, z, t]))
    } else {
        Value::in_space(move |[x, y, z]| expression.at([x, y, z, 0.0]))
    }
}

impl Boundary {
    pub fn read(name: &str, table: &mut Table, steady: bool, flow: Flow) -> Result<Self> {
        use BoundaryKind::*;
        if !table.has("type") {
            table.only(&BoundaryKind::VARIANTS.iter().flat_map(|kind| kind.keys()).copied().collect::<Vec<_>>())?;
        }
        let kind = table.required("type", |item| item.choice(BoundaryKind::VARIANTS))?;
        table.only(kind.keys())?;

        let of = |quantity| move |item: Item| item.expression(quantity);
        let (mut properties, mut mass_flow) = (Vec::new(), None);
        if matches!(kind, SupersonicInlet | Farfield) {
            properties.extend(read_state(table)?);
            table.required("velocity", |item| item.each(1..=3, of(Quantity::Speed)))?;
        }
        if matches!(kind, TotalInlet | PressureOutlet) {
            properties.push((Property::Pressure, table.required("pressure", of(Quantity::Pressure))?));
        }
        if matches!(kind, TotalInlet | MassFlowInlet)
            || matches!(kind, PressureOutlet | Wall) && table.has("temperature")
        {
            properties.push((Property::Temperature, table.required("temperature", of(Quantity::Temperature))?));
        }
        if kind == MassFlowInlet {
            mass_flow = Some(table.required("mass_flow", of(Quantity::MassFlow))?);
        }
        let heat_flux = table.optional("heat_flux", of(Quantity::HeatFlux))?;
        let grips = kind == Wall && sticks(name, table, flow)?;
        let translation = Vector::read_constant(table, "translation", Quantity::Length)?;
        let vector = Vector::read(table, "velocity", Quantity::Speed)?
            .or(Vector::read(table, "direction", Quantity::Plain)?)
            .or(translation.clone());

        let mut all = properties
            .iter()
            .map(|(_, value)| value)
            .chain(&mass_flow)
            .chain(&heat_flux)
            .chain(vector.iter().flat_map(|vector| &vector.components));
        if steady && all.any(Expression::varies_in_time) {
            return Err(table.place.error(
                format!("boundary \"{name}\" varies with t, and a steady run has no time"),
                "Remove t, or set time.mode = \"unsteady\"",
            ));
        }
        let (property, components) =
            (|i: usize| value(&properties[i].1), vector.as_ref().map(|vector| vector.components.each_ref().map(value)));
        let condition = match (kind, components, &mass_flow) {
            (TotalInlet, direction, _) => Condition::total_inlet(property(0), property(1), direction),
            (SupersonicInlet | Farfield, Some(velocity), _) => {
                Condition::prescribed([0, 1].map(|i| (properties[i].0, property(i))), velocity)
            }
            (MassFlowInlet, direction, Some(mass_flow)) => {
                Condition::mass_flow_inlet(value(mass_flow), property(0), direction)
            }
            (PressureOutlet, ..) => {
                Condition::pressure_outlet(property(0), (properties.len() > 1).then(|| property(1)))
            }
            (Transmissive, ..) => Condition::transmissive(),
            (Wall, velocity, _) => {
                let heat = match (properties.first(), &heat_flux) {
                    (Some(_), _) => Heat::Temperature(property(0)),
                    (None, flux) => flux.as_ref().map_or(Heat::Adiabatic, |flux| Heat::Flux(value(flux))),
                };
                if grips { Condition::no_slip_wall(velocity, heat) } else { Condition::slip_wall(heat) }
            }
            _ => Condition::wall(),
        };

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
            vector,
            mass_flow,
            heat_flux,
            grips,
            partner: table.optional("partner", Item::text)?,
            transform,
        })
    }
}

/// Checks that a wall's keys go together, and tells whether the fluid sticks to it.
fn sticks(name: &str, table: &mut Table, flow: Flow) -> Result<bool> {
    if table.has("temperature") && table.has("heat_flux") {
        let problem = format!("the wall \"{name}\" has both a temperature and a heat_flux");
        return Err(table.place_of("heat_flux").error(problem, "Give one, since the flow decides the other"));
    }
    let slips = table.optional("slip", Item::flag)?;
    if slips == Some(true) && table.has("velocity") {
        let problem = format!("the wall \"{name}\" slips, so its velocity would drag nothing along");
        return Err(table.place_of("velocity").error(problem, "Remove slip or velocity"));
    }
    flow.doubt_unless_viscous(
        table,
        &["temperature", "heat_flux", "velocity", "slip"][..if slips == Some(true) { 3 } else { 4 }],
    );
    Ok(flow.is_viscous() && slips != Some(true))
}

/// An angle about the z axis, or a table with the angle, the axis and a point on it.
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
        let axis = Vector::read_constant(table, "axis", Quantity::Plain)?.map_or(Point::z(), |axis| axis.point());
        let centre = Vector::read_constant(table, "centre", Quantity::Length)?.or(Vector::read_constant(
            table,
            "center",
            Quantity::Length,
        )?);
        if !(axis.norm() > 0.0 && axis.norm().is_finite()) {
            return Err(table.place_of("axis").error("the axis has no direction", "Give one such as [0, 0, 1]"));
        }
        Ok(Some(Transform::rotation(
            centre.map_or(Point::zeros(), |centre| centre.point()),
            axis,
            table.required("angle", angle)?,
        )))
    })
}
