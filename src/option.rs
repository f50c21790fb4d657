//! Values with units on the command line.

use crate::outcome::{Outcome, Stop};
use phivol_case::{Expression, Quantity};
use std::fmt::Display;

fn constant(text: &str, quantity: Quantity) -> Result<f64, String> {
    let expression = Expression::parse(text, quantity)?;
    expression.doubt().iter().for_each(|doubt| message!("warning: \"{text}\": {doubt}"));
    expression.constant().ok_or_else(|| "the value must not depend on x, y, z or t".to_owned())
}

/// Returns the value of the option with this `name`, in SI units.
pub fn value(name: impl Display, text: &str, quantity: Quantity) -> Outcome<f64> {
    constant(text, quantity).map_err(|problem| Stop::bad_input(format!("--{name}: {problem}")))
}

pub fn positive(name: &str, text: &str, quantity: Quantity) -> Outcome<f64> {
    Some(value(name, text, quantity)?)
        .filter(|value| value.is_finite() && *value > 0.0)
        .ok_or_else(|| Stop::bad_input(format!("--{name} is \"{text}\", and must be positive and finite")))
}
