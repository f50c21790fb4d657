//! The units in which a case was written, so that its results can be shown in them.

use crate::Quantity;
use crate::units::{Unit, leading_unit};
use phivol_mesh::text::number;

/// The units that a case has named, in the order in which they were read.
#[derive(Clone, Default)]
pub struct DisplayUnits(Vec<Unit>);

/// A unit for showing values.
#[derive(Clone, Copy)]
pub struct DisplayUnit {
    pub name: &'static str,
    unit: Unit,
}

impl DisplayUnits {
    /// Records the units in `text`, a number with a unit or a formula. The first unit of each quantity is kept.
    pub fn note(&mut self, text: &str) {
        let after_digits = text.split_inclusive(|c: char| c.is_ascii_digit()).scan(0, |end, part| {
            *end += part.len();
            Some(text[*end..].trim_start())
        });
        for (unit, _) in after_digits.filter_map(leading_unit) {
            self.0.extend(self.0.iter().all(|known| known.quantity != unit.quantity).then_some(unit));
        }
    }

    /// Makes the mesh's unit, given in `metres`, the display unit of length, if it has a name and is not the metre.
    pub(crate) fn with_length(mut self, metres: f64) -> Self {
        let unit = Unit { quantity: Quantity::Length, factor: metres, offset: 0.0 };
        if metres != 1.0 && unit.name().is_some() {
            self.0.insert(0, unit);
        }
        self
    }

    /// Returns the display unit of a `quantity`: the one that the case uses, or else the SI unit.
    pub fn of(&self, quantity: Quantity) -> DisplayUnit {
        let own = self.0.iter().find(|unit| unit.quantity == quantity && quantity != Quantity::Plain);
        let unit = own.copied().unwrap_or(Unit { quantity, factor: 1.0, offset: 0.0 });
        let name = match unit.name().unwrap_or_default() {
            "degC" => "°C",
            "degF" => "°F",
            "degR" => "°R",
            "um" => "µm",
            "us" => "µs",
            "uPa s" => "µPa s",
            "kg/m3" => "kg/m³",
            "W/m2" => "W/m²",
            name => name,
        };
        DisplayUnit { name, unit }
    }
}

impl DisplayUnit {
    pub const PERCENT: Self = Self { name: "%", unit: Unit { quantity: Quantity::Plain, factor: 0.01, offset: 0.0 } };

    pub fn value(&self, si: f64) -> f64 {
        si / self.unit.factor - self.unit.offset
    }

    /// Converts a difference between two values from SI to this unit, which ignores the unit's offset.
    pub fn difference(&self, si: f64) -> f64 {
        si / self.unit.factor
    }

    pub fn text(&self, si: f64) -> String {
        format!("{} {}", number(self.value(si)), self.name).trim_end().to_owned()
    }

    /// Returns a label for an axis or a column: `what`, followed by the unit's name.
    pub fn label(&self, what: &str) -> String {
        if self.name.is_empty() { what.to_owned() } else { format!("{what}, {}", self.name) }
    }
}
