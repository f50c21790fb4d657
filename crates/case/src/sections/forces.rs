//! The keys of `[physics]` that act on the whole fluid: gravity, what drives a periodic flow, and a heat source.

use super::flow::Vector;
use crate::error::{Place, Result};
use crate::table::Table;
use crate::{Expression, Quantity};
use phivol_flux::Equations;
use phivol_mesh::{Point, Transform};

/// The part of a vector, across the directions that it may have, that counts as rounding.
const ROUNDING: f64 = 1e-6;

/// What drives a periodic flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    /// The mean pressure gradient, in Pa/m.
    PressureGradient([f64; 3]),
    /// The mass flow through the periodic boundary, in kg/s.
    MassFlow(f64),
}

pub(crate) struct Forces {
    gravity: Option<Vector>,
    pressure_gradient: Option<Vector>,
    mass_flow: Option<(f64, Place)>,
    pub heat_source: Option<(Expression, Place)>,
}

/// Returns the translations among the periodic `joins`. The one that is most nearly along x, or else y, is first.
fn periods(joins: &[Transform]) -> Vec<Point> {
    let shifts = joins.iter().filter(|join| (0..3).all(|d| turn(join, Point::ith(d, 1.0)) < ROUNDING));
    let mut shifts: Vec<Point> = shifts.map(|join| join.apply(&Point::zeros())).collect();
    shifts.iter_mut().for_each(|shift| *shift *= shift[shift.iamax()].signum());
    shifts.sort_by_key(|shift| shift.iamax());
    shifts
}

/// Returns the distance by which a periodic `join` turns a `vector`.
fn turn(join: &Transform, vector: Point) -> f64 {
    (join.apply(&vector) - join.apply(&Point::zeros()) - vector).norm()
}

/// Returns the part of a `vector` that is normal to all `others`.
fn across(vector: Point, others: &[Point]) -> Point {
    let Some((last, rest)) = others.split_last() else { return vector };
    let (vector, last) = (across(vector, rest), across(*last, rest));
    last.try_normalize(0.0).map_or(vector, |unit| vector - unit * unit.dot(&vector))
}

impl Forces {
    pub const KEYS: [&str; 4] = ["gravity", "pressure_gradient", "mass_flow", "heat_source"];

    pub fn read(table: &mut Table) -> Result<Self> {
        if table.has("pressure_gradient") && table.has("mass_flow") {
            let problem = "the flow has both a pressure_gradient and a mass_flow";
            return Err(table.place_of("mass_flow").error(problem, "Give one, since the flow decides the other"));
        }
        let mass_flow = table.optional("mass_flow", |item| item.number(Quantity::MassFlow))?;
        let heat_source = table.optional("heat_source", |item| item.expression(Quantity::HeatSource))?;
        Ok(Self {
            gravity: Vector::read_constant(table, "gravity", Quantity::Acceleration)?,
            pressure_gradient: Vector::read_constant(table, "pressure_gradient", Quantity::PressureGradient)?,
            mass_flow: mass_flow.map(|flow| (flow, table.place_of("mass_flow"))),
            heat_source: heat_source
                .filter(|heat| heat.constant() != Some(0.0))
                .map(|heat| (heat, table.place_of("heat_source"))),
        })
    }

    pub fn gravity(&self) -> Point {
        self.gravity.as_ref().map_or(Point::zeros(), Vector::point)
    }

    pub fn drive(&self) -> Option<Drive> {
        let gradient = self.pressure_gradient.as_ref().map(|gradient| Drive::PressureGradient(gradient.point().into()));
        gradient.or(self.mass_flow.as_ref().map(|given| Drive::MassFlow(given.0)))
    }

    /// Returns the vector along which a given mass flow passes from one periodic boundary to its partner.
    pub fn period(joins: &[Transform]) -> Option<Point> {
        periods(joins).split_first().map(|(first, others)| across(*first, others))
    }

    /// Returns the part of gravity along which the domain is periodic.
    pub fn endless_gravity(&self, joins: &[Transform]) -> Option<Point> {
        let along = self.gravity() - across(self.gravity(), &periods(joins));
        (along.norm() > ROUNDING * self.gravity().norm()).then_some(along)
    }

    /// Checks the forces against the mesh and its periodic `joins`. `is_open` says whether fluid may cross a boundary.
    pub fn check(&self, (dimension, axisymmetric): (usize, bool), joins: &[Transform], is_open: bool) -> Result<()> {
        for (vector, name) in [(&self.gravity, "gravity"), (&self.pressure_gradient, "pressure_gradient")] {
            let Some(vector) = vector else { continue };
            vector.check(dimension)?;
            let value = vector.point();
            if axisymmetric && value.y != 0.0 {
                let problem = format!("{name} has a part across the axis, which an axisymmetric flow cannot have");
                return Err(vector.place.error(problem, "The axis is x. Give [value, 0], or use a 3D mesh"));
            }
            if joins.iter().any(|join| turn(join, value) > ROUNDING * value.norm()) {
                let problem =
                    format!("{name} has a part across the axis of a periodic rotation, so the flow does not repeat");
                return Err(vector.place.error(problem, "Mesh the full circle"));
            }
        }
        let gradient = self.pressure_gradient.as_ref().map(|given| ("pressure_gradient", &given.place));
        let Some((key, place)) = gradient.or(self.mass_flow.as_ref().map(|given| ("mass_flow", &given.1))) else {
            return Ok(());
        };
        let (periods, value) = (periods(joins), self.pressure_gradient.as_ref().map_or(Point::zeros(), Vector::point));
        if periods.is_empty() {
            let problem = format!("physics.{key} drives a periodic flow, and no periodic boundary has a translation");
            return Err(place.error(problem, "Make the inlet and the outlet periodic partners, or remove it"));
        }
        if is_open {
            let problem = format!("physics.{key} drives a periodic flow, and this one has an open boundary");
            return Err(place.error(problem, "Remove it, and let the boundaries drive the flow"));
        }
        if across(value, &periods).norm() > 1e3 * ROUNDING * value.norm() {
            let problem = "pressure_gradient has a part along which the domain is not periodic";
            return Err(place.error(problem, "Give it along the periodic boundaries' translation"));
        }
        Ok(())
    }

    /// Checks that the heat source is a number at all `centroids`, and has no time in a steady run.
    pub fn check_heat(&self, centroids: &[Point], dimension: usize, is_steady: bool) -> Result<()> {
        let Some((heat, place)) = &self.heat_source else { return Ok(()) };
        if is_steady && heat.varies_in_time() {
            let remedy = "Remove t, or set time.mode = \"unsteady\"";
            return Err(place.error("heat_source varies with t, and a steady run has no time", remedy));
        }
        centroids.iter().find(|at| !heat.at([at.x, at.y, at.z, 0.0]).is_finite()).map_or(Ok(()), |at| {
            Err(place.error(format!("heat_source is not a finite number at {}", phivol_mesh::place(at, dimension)), ""))
        })
    }

    /// Adds the forces to the `equations` of a mesh with these periodic `joins`.
    pub fn add_to(&self, equations: Equations, joins: &[Transform], is_open: bool) -> Equations {
        let heat = self.heat_source.iter().map(|heat| heat.0.value());
        let equations = heat.fold(equations, Equations::with_heat_source).with_gravity(self.gravity().into());
        match (self.drive(), Self::period(joins)) {
            (Some(Drive::PressureGradient(gradient)), _) => equations.with_pressure_gradient(gradient),
            (Some(Drive::MassFlow(mass_flow)), Some(period)) => equations.with_mass_flow(mass_flow, period.into()),
            _ if self.endless_gravity(joins).is_some() && !is_open => equations.with_pressure_gradient([0.0; 3]),
            _ => equations,
        }
    }
}
