//! The transport properties in `[fluid]`.

use super::physics::Flow;
use crate::Quantity;
use crate::error::{Place, Result};
use crate::table::Table;
use phivol_thermo::{Conductivity, Fluid, PowerLaw, Transport, TransportError, Viscosity};

/// The models of a case's viscosity and thermal conductivity.
pub(crate) struct TransportModels {
    viscosity: Viscosity,
    conductivity: Conductivity,
    place: Place,
}

impl TransportModels {
    pub const KEYS: [&str; 3] = ["viscosity", "conductivity", "prandtl"];

    pub fn read(table: &mut Table, flow: Flow) -> Result<Self> {
        if table.has("conductivity") && table.has("prandtl") {
            return Err(table
                .place_of("prandtl")
                .error("the fluid has both a conductivity and a Prandtl number", "Give one"));
        }
        flow.doubt_unless_viscous(table, &Self::KEYS);
        let viscosities =
            [("coolprop", Viscosity::Reference), ("chung", Viscosity::Estimate), ("sutherland", Viscosity::Sutherland)];
        let viscosity =
            law(table, ("viscosity", Quantity::Viscosity), &viscosities, Viscosity::Constant, Viscosity::Power)?;
        let conductivities = [("coolprop", Conductivity::Reference), ("chung", Conductivity::Estimate)];
        let key = ("conductivity", Quantity::Conductivity);
        let conductivity = law(table, key, &conductivities, Conductivity::Constant, Conductivity::Power)?;
        let prandtl = table.optional("prandtl", |item| item.positive(Quantity::Plain))?.map(Conductivity::Prandtl);
        let (viscosity, conductivity) = (viscosity.unwrap_or_default(), conductivity.or(prandtl).unwrap_or_default());
        Ok(Self { viscosity, conductivity, place: table.place.clone() })
    }

    pub fn load(&self, fluid: &Fluid) -> Result<Transport> {
        Transport::new(fluid, self.viscosity, self.conductivity).map_err(|error| {
            let remedy = match error {
                TransportError::Unknown("viscosity") => "Give fluid.viscosity in Pa s, or \"sutherland\" for air",
                TransportError::Unknown(_) => "Give fluid.conductivity in W/(m K), or fluid.prandtl",
                _ => "",
            };
            self.place.error(error.to_string(), remedy)
        })
    }
}

/// Reads the law of one property: one of some `words`, a `constant`, or a table with a `power` of the temperature.
fn law<T: Copy>(
    table: &mut Table,
    (key, quantity): (&str, Quantity),
    words: &[(&str, T)],
    constant: fn(f64) -> T,
    power: fn(PowerLaw) -> T,
) -> Result<Option<T>> {
    if !table.holds_table(key) {
        return table.optional(key, |item| item.word_or_positive(words, quantity, constant));
    }
    table.section(key, |table| {
        table.only(&["value", "temperature", "exponent"])?;
        let is_plausible = |exponent: f64| exponent.abs() <= 20.0;
        Ok(Some(power(PowerLaw {
            value: table.required("value", |item| item.positive(quantity))?,
            temperature: table.required("temperature", |item| item.positive(Quantity::Temperature))?,
            exponent: table
                .required("exponent", |item| item.number_where(Quantity::Plain, "from -20 to 20", is_plausible))?,
        })))
    })
}
