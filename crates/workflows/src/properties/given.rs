//! The two properties by which a state is given.

use crate::arguments::Arguments;
use crate::context::Context;
use crate::error::{Error, Result};
use phivol_case::Quantity;
use phivol_thermo::{Property, Saturation};

/// A property that can help to fix a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// A property of the state itself.
    Property(Property),
    /// A measure of where it lies from saturation.
    Saturation(Saturation),
}

const INPUTS: [(&str, Input, Quantity); 9] = [
    ("pressure", Input::Property(Property::Pressure), Quantity::Pressure),
    ("temperature", Input::Property(Property::Temperature), Quantity::Temperature),
    ("density", Input::Property(Property::Density), Quantity::Density),
    ("energy", Input::Property(Property::Energy), Quantity::Energy),
    ("enthalpy", Input::Property(Property::Enthalpy), Quantity::Energy),
    ("entropy", Input::Property(Property::Entropy), Quantity::Entropy),
    ("quality", Input::Saturation(Saturation::Quality), Quantity::Plain),
    ("superheat", Input::Saturation(Saturation::Superheat), Quantity::Warming),
    ("subcooling", Input::Saturation(Saturation::Subcooling), Quantity::Warming),
];

/// Two properties that fix a state. A measure of saturation is the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair(pub(super) Property, pub(super) Input);

impl Pair {
    /// Returns the pair with these `names`, which are those of the flags of `phivol props`. [`names`](Self::names) tells
    /// the order in which it takes their values.
    pub fn named(names: &[&str]) -> Result<Self> {
        Self::among(names, &Arguments::keywords())
    }

    /// Returns the pair that some `arguments` give, and its values in SI units.
    pub fn parse(arguments: &Arguments, context: &Context) -> Result<(Self, [f64; 2])> {
        let names: Vec<&str> =
            INPUTS.iter().map(|input| input.0).filter(|name| arguments.text(name).is_some()).collect();
        let pair = Self::among(&names, arguments)?;
        let [first, second] = pair.names().map(|name| Self::value(name, arguments, context));
        Ok((pair, [first?, second?]))
    }

    /// Returns the value of the property with this `name` among some `arguments`, in SI units.
    pub fn value(name: &str, arguments: &Arguments, context: &Context) -> Result<f64> {
        let quantity = INPUTS.iter().find(|input| input.0 == name).map_or(Quantity::Plain, |input| input.2);
        arguments.value(name, quantity, context)?.ok_or_else(|| Error::input(format!("{name} is not given")))
    }

    fn among(names: &[&str], arguments: &Arguments) -> Result<Self> {
        let spelt = INPUTS.map(|input| arguments.spelt(input.0));
        if let Some(name) = names.iter().find(|name| INPUTS.iter().all(|input| input.0 != **name)) {
            return Err(Error::input(format!("\"{name}\" cannot fix a state. Choose from {}", spelt.join(", "))));
        }
        let inputs: Vec<Input> = INPUTS.iter().filter(|input| names.contains(&input.0)).map(|input| input.1).collect();
        match inputs[..] {
            [Input::Property(first), second @ Input::Property(_)]
            | [Input::Property(first @ (Property::Pressure | Property::Temperature)), second] => {
                Ok(Self(first, second))
            }
            [Input::Property(_), Input::Saturation(measure)] => {
                Err(Error::input(format!("a {measure} goes with a pressure or a temperature")))
            }
            _ => Err(Error::input(format!(
                "a state needs exactly two of {}, and there are {}. One of {}, {} and {} may stand for the second",
                spelt[..6].join(", "),
                if inputs.len() == 2 { 0 } else { inputs.len() },
                spelt[6],
                spelt[7],
                spelt[8],
            ))),
        }
    }

    /// Returns the two properties' names, in the order in which their values are taken.
    pub fn names(self) -> [&'static str; 2] {
        [Input::Property(self.0), self.1]
            .map(|own| INPUTS.iter().find(|input| input.1 == own).map_or("", |input| input.0))
    }

    /// Returns the quality of each of so many states, if it is among their given `values`.
    pub(super) fn quality(self, values: [&[f64]; 2], count: usize) -> Option<Vec<f64>> {
        (self.1 == Input::Saturation(Saturation::Quality))
            .then(|| values[1].iter().copied().cycle().take(count).collect())
    }
}
