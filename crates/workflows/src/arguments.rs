//! Named values with units, as a command's flags or a function's keywords give them.

use crate::context::Context;
use crate::error::{Error, Result};
use crate::event::Event;
use phivol_case::{Expression, Quantity};

/// Named values, each a number in SI units or a text such as "30 bar".
#[derive(Clone, Debug)]
pub struct Arguments {
    texts: Vec<(String, String)>,
    are_flags: bool,
}

impl Arguments {
    /// Makes an empty set, whose messages write a name as in `--exit-pressure`.
    pub fn flags() -> Self {
        Self { texts: Vec::new(), are_flags: true }
    }

    /// Makes an empty set, whose messages write a name as in `exit_pressure`.
    pub fn keywords() -> Self {
        Self { texts: Vec::new(), are_flags: false }
    }

    /// Adds the `value` with a `name` such as `exit_pressure`, if there is one.
    pub fn with(mut self, name: &str, value: Option<impl ToString>) -> Self {
        self.texts.extend(value.map(|value| (name.to_owned(), value.to_string())));
        self
    }

    /// Writes a `name` as its user does.
    pub(crate) fn spelt(&self, name: &str) -> String {
        if self.are_flags { format!("--{}", name.replace('_', "-")) } else { name.to_owned() }
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.texts.iter().find(|given| given.0 == name).map(|given| given.1.as_str())
    }

    /// Returns the value with this `name` in SI units, if it is given.
    pub(crate) fn value(&self, name: &str, quantity: Quantity, context: &Context) -> Result<Option<f64>> {
        let Some(text) = self.text(name) else { return Ok(None) };
        let refusal = |problem: String| Error::input(format!("{}: {problem}", self.spelt(name)));
        let expression = Expression::parse(text, quantity).map_err(refusal)?;
        expression.doubt().iter().for_each(|doubt| context.tell(Event::Warning(&format!("\"{text}\": {doubt}"))));
        expression.constant().map(Some).ok_or_else(|| refusal("the value must not depend on x, y, z or t".to_owned()))
    }

    pub(crate) fn positive(&self, name: &str, quantity: Quantity, context: &Context) -> Result<Option<f64>> {
        match self.value(name, quantity, context)? {
            Some(value) if !(value.is_finite() && value > 0.0) => Err(Error::input(format!(
                "{} is \"{}\", and must be positive and finite",
                self.spelt(name),
                self.text(name).unwrap_or_default()
            ))),
            fit => Ok(fit),
        }
    }
}
