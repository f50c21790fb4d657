//! The `[[initial]]` and `[manufactured]` tables, and the vectors that boundaries share with them.

use super::state::{self, LoadFluid, StateSpec};
use crate::error::{Place, Result};
use crate::table::Table;
use crate::{Expression, Quantity};

/// A vector of up to three components. Their number is checked later, once the mesh's dimension is known.
#[derive(Clone)]
pub(crate) struct Vector {
    pub components: [Expression; 3],
    given: usize,
    key: &'static str,
    pub place: Place,
}

impl Vector {
    pub fn read(table: &mut Table, key: &'static str, quantity: Quantity) -> Result<Option<Self>> {
        let given = table.optional(key, |item| item.each(1..=3, |item| item.expression(quantity)))?;
        Ok(given.map(|given| Self {
            components: std::array::from_fn(|d| given.get(d).cloned().unwrap_or(0.0.into())),
            given: given.len(),
            key,
            place: table.place_of(key),
        }))
    }

    /// Makes a vector that was derived from other input and not given as a list. `key` names it in messages.
    pub fn derived(components: [Expression; 3], key: &'static str, place: Place) -> Self {
        Self { components, given: 3, key, place }
    }

    /// Checks the number of components against the mesh's `dimension`. Extra components are allowed if they are zero.
    pub fn check(&self, dimension: usize) -> Result<()> {
        let is_zero = |components: &[Expression]| components.iter().all(|component| component.constant() == Some(0.0));
        if is_zero(&self.components) || self.given >= dimension && is_zero(&self.components[dimension..]) {
            return Ok(());
        }
        Err(self.place.error(
            format!("{} has {} components, and the mesh is {dimension}D", self.key, self.given),
            format!("Give {dimension}"),
        ))
    }

    /// Does the same on an axisymmetric mesh, where a flow that `swirls` may have a third component.
    pub fn check_about_axis(&self, swirls: bool) -> Result<()> {
        match self.check(2) {
            Err(_) if self.given == 3 && swirls => Ok(()),
            Err(_) if self.given == 3 => {
                let problem = format!("{} has 3 components, and the mesh is 2D", self.key);
                Err(self.place.error(problem, "Give 2, or set physics.swirl = true"))
            }
            checked => checked,
        }
    }

    pub fn at(vector: Option<&Self>, event: [f64; 4]) -> [f64; 3] {
        vector.map_or([0.0; 3], |vector| vector.components.each_ref().map(|component| component.at(event)))
    }

    /// Reads a vector whose components must be constants, such as a position or a translation.
    pub fn read_constant(table: &mut Table, key: &'static str, quantity: Quantity) -> Result<Option<Self>> {
        table.optional(key, |item| item.numbers(quantity))?;
        Self::read(table, key, quantity)
    }

    pub fn point(&self) -> phivol_mesh::Point {
        Self::at(Some(self), [0.0; 4]).into()
    }
}

#[derive(Clone)]
pub(crate) struct Initial {
    pub region: Option<Expression>,
    pub state: StateSpec,
    pub velocity: Option<Vector>,
    /// The point at which the pressure holds, if the fluid is to bear its own weight.
    pub pressure_at: Option<Vector>,
    pub place: Place,
}

impl Initial {
    pub fn read(table: &mut Table, fluid: LoadFluid) -> Result<Self> {
        table.only(
            &[&["where", "pressure", "temperature", "density", "velocity", "pressure_at"][..], &state::SATURATION_KEYS]
                .concat(),
        )?;
        if table.has("pressure_at") && !table.has("pressure") {
            return Err(table
                .place_of("pressure_at")
                .error("pressure_at says where the pressure holds, and none is given", "Give one"));
        }
        let region = table.optional("where", |item| item.expression(Quantity::Length))?;
        Ok(Self {
            region,
            state: StateSpec::read(&table.place.clone(), fluid, |key, quantity| {
                table.optional(key, |item| item.expression(quantity))
            })?,
            velocity: Vector::read(table, "velocity", Quantity::Speed)?,
            pressure_at: Vector::read_constant(table, "pressure_at", Quantity::Length)?,
            place: table.place.clone(),
        })
    }
}

/// A flow that a source term makes the exact solution.
#[derive(Clone)]
pub struct Manufactured(pub(crate) Initial);

impl Manufactured {
    pub(crate) fn read(table: &mut Table, fluid: LoadFluid) -> Result<Self> {
        table.only(&["density", "temperature", "velocity"])?;
        Initial::read(table, fluid).map(Self)
    }

    /// Returns the formulas for ρ, T and the velocity's components.
    pub fn fields(&self) -> [Expression; 5] {
        let ([(_, temperature), (_, density)], velocity) = (self.0.state.pair.clone(), self.0.velocity.clone());
        let [u, v, w] = velocity.map_or([0.0; 3].map(Expression::from), |velocity| velocity.components);
        [density, temperature, u, v, w]
    }
}
