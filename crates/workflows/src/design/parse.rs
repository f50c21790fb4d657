//! Reads the wishes for a nozzle from named values with units.

use super::spec::Size;
use crate::arguments::Arguments;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::event::Event;
use phivol_case::Quantity;
use phivol_design::Exit;
use phivol_thermo::{Backend, Model};

/// An argument's name and quantity, and the function that wraps its value.
type Choice<T> = (&'static str, Quantity, fn(f64) -> T);

/// The values whose units are those of the results, in the order in which they count.
pub(super) const WITH_UNITS: [&str; 7] =
    ["pressure", "temperature", "exit_pressure", "throat", "mass_flow", "pitch", "depth"];

pub(super) struct Wishes<'a> {
    pub arguments: &'a Arguments,
    pub context: &'a Context<'a>,
}

/// Returns the unit of a bare number, and the one that its size suggests.
fn likely_unit(quantity: Quantity, value: f64) -> Option<(&'static str, &'static str)> {
    match quantity {
        Quantity::Pressure if value < 1e3 => Some(("Pa", "bar")),
        Quantity::Temperature if value < 100.0 => Some(("K", "degC")),
        Quantity::Length if value > 0.5 => Some(("m", "mm")),
        _ => None,
    }
}

impl Wishes<'_> {
    pub fn optional(&self, name: &str, quantity: Quantity) -> Result<Option<f64>> {
        let (value, text) = (self.arguments.positive(name, quantity, self.context)?, self.arguments.text(name));
        let bare = text.filter(|text| text.trim().parse::<f64>().is_ok());
        if let Some((text, (unit, meant))) = bare.zip(value.and_then(|value| likely_unit(quantity, value))) {
            let name = self.arguments.spelt(name);
            self.context.tell(Event::Warning(&format!(
                "{name} {text} is taken in {unit}. For {meant}, write \"{text} {meant}\""
            )));
        }
        Ok(value)
    }

    pub fn required(&self, name: &str, quantity: Quantity) -> Result<f64> {
        self.optional(name, quantity)?
            .ok_or_else(|| Error::input(format!("a design needs {}", self.arguments.spelt(name))))
    }

    /// Reads the one of two `choices` that is given.
    fn either<T>(&self, choices: [Choice<T>; 2]) -> Result<T> {
        let [first, second] =
            choices.map(|(name, quantity, make)| Ok::<_, Error>(self.optional(name, quantity)?.map(make)));
        let [one, other] = choices.map(|choice| self.arguments.spelt(choice.0));
        first?.xor(second?).ok_or_else(|| Error::input(format!("a design needs exactly one of {one} and {other}")))
    }

    pub fn exit(&self) -> Result<Exit> {
        self.either([("mach", Quantity::Plain, Exit::Mach), ("exit_pressure", Quantity::Pressure, Exit::Pressure)])
    }

    /// Reads a stator's exit angle and the thickness of its trailing edge, if the design is one.
    pub fn blading(&self) -> Result<Option<[f64; 2]>> {
        let angle = self.arguments.value("exit_angle", Quantity::Angle, self.context)?;
        match (angle, self.optional("trailing_edge", Quantity::Length)?) {
            (Some(angle), Some(edge)) => Ok(Some([angle, edge])),
            (None, None) => Ok(None),
            _ => {
                let [angle, edge] = ["exit_angle", "trailing_edge"].map(|name| self.arguments.spelt(name));
                Err(Error::input(format!("a stator needs both {angle} and {edge}")))
            }
        }
    }

    pub fn size(&self) -> Result<Size> {
        if let Some(pitch) = self.optional("pitch", Quantity::Length)? {
            let Some(other) = ["throat", "mass_flow"].into_iter().find(|name| self.arguments.text(name).is_some())
            else {
                return Ok(Size::Pitch(pitch));
            };
            let [pitch, other] = ["pitch", other].map(|name| self.arguments.spelt(name));
            return Err(Error::input(format!("{pitch} and {other} both set the size. Give one")));
        }
        self.either([("throat", Quantity::Length, Size::Throat), ("mass_flow", Quantity::MassFlow, Size::MassFlow)])
    }

    pub fn model(&self, fluid: &str) -> Result<Model> {
        let (gamma, gas_constant) =
            (self.optional("gamma", Quantity::Plain)?, self.optional("gas_constant", Quantity::Entropy)?);
        let [of_gamma, of_constant] = ["gamma", "gas_constant"].map(|name| self.arguments.spelt(name));
        match (fluid.eq_ignore_ascii_case("ideal"), gamma.unwrap_or(1.4)) {
            (false, _) if gamma.or(gas_constant).is_none() => Ok(Model::real(fluid, Backend::Native)),
            (false, _) => Err(Error::input(format!("{of_gamma} and {of_constant} are for the fluid \"ideal\""))),
            (true, gamma) if gamma > 1.0 => Ok(Model::ideal(gas_constant.unwrap_or(287.0), gamma)),
            (true, gamma) => Err(Error::input(format!("{of_gamma} is {gamma}, and must be above 1"))),
        }
    }
}
