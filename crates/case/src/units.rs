//! Units of measure.

use std::f64::consts::PI;

/// What a value measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Quantity {
    #[strum(to_string = "plain number")]
    Plain,
    Pressure,
    Temperature,
    Density,
    Speed,
    Time,
    Length,
    Angle,
    #[strum(to_string = "mass flow")]
    MassFlow,
    #[strum(to_string = "specific energy")]
    Energy,
    #[strum(to_string = "specific entropy")]
    Entropy,
}

/// SI = (value + offset) · factor
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    pub quantity: Quantity,
    pub factor: f64,
    pub offset: f64,
}

impl Unit {
    pub fn to_si(self, value: f64) -> f64 {
        // Dividing by 1000 rounds once, and multiplying by 0.001 twice.
        let inverse = self.factor.recip().round();
        if inverse > 1.0 && inverse.recip() == self.factor {
            (value + self.offset) / inverse
        } else {
            (value + self.offset) * self.factor
        }
    }
}

/// With the factor to SI. The first is the one that messages list.
type Spellings = (&'static [&'static str], f64);

const UNITS: &[(Quantity, &[Spellings])] = &[
    (
        Quantity::Pressure,
        &[
            (&["Pa"], 1.0),
            (&["hPa", "mbar"], 1e2),
            (&["kPa"], 1e3),
            (&["bar", "bara"], 1e5),
            (&["MPa"], 1e6),
            (&["GPa"], 1e9),
            (&["atm"], 101_325.0),
            (&["psi", "psia"], 6_894.757_293_168_362),
        ],
    ),
    (
        Quantity::Temperature,
        &[
            (&["K"], 1.0),
            (&["degC", "°C", "ºC", "℃", "deg C", "C"], 1.0),
            (&["degF", "°F", "ºF", "deg F", "F"], 5.0 / 9.0),
            (&["degR", "°R"], 5.0 / 9.0),
        ],
    ),
    (Quantity::Density, &[(&["kg/m3", "kg/m^3", "kg/m³", "g/L"], 1.0), (&["g/cm3", "g/cm^3", "g/cm³", "kg/L"], 1e3)]),
    (Quantity::Speed, &[(&["m/s"], 1.0), (&["km/s"], 1e3), (&["km/h"], 1.0 / 3.6), (&["ft/s"], 0.3048)]),
    (Quantity::Time, &[(&["s"], 1.0), (&["ms"], 1e-3), (&["us", "µs", "μs"], 1e-6), (&["ns"], 1e-9), (&["min"], 60.0)]),
    (
        Quantity::Length,
        &[
            (&["m"], 1.0),
            (&["cm"], 1e-2),
            (&["mm"], 1e-3),
            (&["um", "µm", "μm"], 1e-6),
            (&["in", "inch"], 0.0254),
            (&["ft"], 0.3048),
        ],
    ),
    (Quantity::Angle, &[(&["rad"], 1.0), (&["deg", "°"], PI / 180.0)]),
    (Quantity::MassFlow, &[(&["kg/s"], 1.0), (&["g/s"], 1e-3), (&["kg/h"], 1.0 / 3600.0), (&["t/h"], 1.0 / 3.6)]),
    (Quantity::Energy, &[(&["J/kg"], 1.0), (&["kJ/kg"], 1e3), (&["MJ/kg"], 1e6)]),
    (
        Quantity::Entropy,
        &[(&["J/(kg K)", "J/kg/K", "J/kgK", "J/(kg*K)"], 1.0), (&["kJ/(kg K)", "kJ/kg/K", "kJ/kgK", "kJ/(kg*K)"], 1e3)],
    ),
];

/// The longest unit that `text` starts with, in any letter case, and its length in bytes.
pub(crate) fn leading_unit(text: &str) -> Option<(Unit, usize)> {
    // Millipascals differ from megapascals by their case alone, and nobody means them.
    if text.starts_with("mPa") {
        return None;
    }
    let units =
        UNITS.iter().flat_map(|&(quantity, units)| units.iter().map(move |&(names, factor)| (quantity, names, factor)));
    let found = units.flat_map(|(quantity, names, factor)| {
        let offset = match names[0] {
            "degC" => 273.15,
            "degF" => 459.67,
            _ => 0.0,
        };
        let is_here = move |name: &&&str| {
            let split = text.split_at_checked(name.len());
            split
                .is_some_and(|(head, rest)| head.eq_ignore_ascii_case(name) && !rest.starts_with(char::is_alphanumeric))
        };
        names.iter().filter(is_here).map(move |name| (Unit { quantity, factor, offset }, name.len()))
    });
    found.max_by_key(|&(_, length)| length)
}

impl Quantity {
    /// What to write instead of a wrong unit.
    pub(crate) fn advice(self) -> String {
        let names: Vec<&str> =
            UNITS.iter().filter(|entry| entry.0 == self).flat_map(|entry| entry.1).map(|unit| unit.0[0]).collect();
        match self {
            Self::Plain => "This value has no unit".to_owned(),
            Self::Pressure => format!("Give the absolute pressure in {}", names.join(", ")),
            _ => format!("Give the {self} in {}", names.join(", ")),
        }
    }
}
