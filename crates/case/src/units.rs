//! Units of measure.

use std::f64::consts::PI;

/// The physical quantity that a value measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Quantity {
    #[strum(to_string = "plain number")]
    Plain,
    Pressure,
    Temperature,
    #[strum(to_string = "temperature difference")]
    Warming,
    Density,
    Speed,
    Time,
    Length,
    Angle,
    #[strum(to_string = "rotation rate")]
    RotationRate,
    #[strum(to_string = "mass flow")]
    MassFlow,
    #[strum(to_string = "specific energy")]
    Energy,
    #[strum(to_string = "specific entropy")]
    Entropy,
    Viscosity,
    Conductivity,
    #[strum(to_string = "heat flux")]
    HeatFlux,
    Acceleration,
    #[strum(to_string = "pressure gradient")]
    PressureGradient,
    #[strum(to_string = "heat per volume")]
    HeatSource,
}

/// A unit of measure, which converts as SI = (value + offset) · factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub quantity: Quantity,
    pub factor: f64,
    pub offset: f64,
}

impl Unit {
    /// Returns the unit's first spelling, if it is a known unit.
    pub fn name(self) -> Option<&'static str> {
        let spellings = UNITS.iter().filter(|entry| entry.0 == self.quantity).flat_map(|entry| entry.1);
        let is_same = |other: Unit| (other.factor / self.factor - 1.0).abs() < 1e-9 && other.offset == self.offset;
        spellings.map(|spellings| spellings.0[0]).find(|name| whole_unit(name).is_some_and(is_same))
    }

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

/// The spellings of one unit, with its factor to SI. Messages list the first spelling.
type Spellings = (&'static [&'static str], f64);

const UNITS: &[(Quantity, &[Spellings])] = &[
    (
        Quantity::Pressure,
        &[
            (&["Pa", "pascal", "pascals", "N/m2", "N/m^2", "N/m²"], 1.0),
            (&["hPa", "mbar", "millibar"], 1e2),
            (&["kPa", "kilopascal", "kilopascals", "kN/m2", "kN/m^2", "kN/m²"], 1e3),
            (&["bar", "bara", "bars", "bar(a)", "bar (a)", "bar abs"], 1e5),
            (&["MPa", "megapascal", "megapascals", "N/mm2", "N/mm^2", "N/mm²"], 1e6),
            (&["GPa"], 1e9),
            (&["atm"], 101_325.0),
            (&["psi", "psia", "lbf/in2", "lbf/in^2", "lbf/in²"], 6_894.757_293_168_362),
            (&["torr"], 101_325.0 / 760.0),
            (&["mmHg", "mm Hg"], 133.322_387_415),
            (&["kgf/cm2", "kgf/cm^2", "kgf/cm²", "kg/cm2", "kg/cm^2", "kg/cm²"], 98_066.5),
        ],
    ),
    (
        Quantity::Temperature,
        &[
            (&["K", "kelvin", "kelvins", "°K", "degK", "deg K", "degrees kelvin"], 1.0),
            (
                &[
                    "degC",
                    "°C",
                    "ºC",
                    "℃",
                    "° C",
                    "deg C",
                    "C",
                    "celsius",
                    "°celsius",
                    "deg celsius",
                    "degree C",
                    "degrees C",
                    "degree celsius",
                    "degrees celsius",
                ],
                1.0,
            ),
            (
                &["degF", "°F", "ºF", "℉", "° F", "deg F", "F", "fahrenheit", "degrees F", "degrees fahrenheit"],
                5.0 / 9.0,
            ),
            (&["degR", "°R", "deg R", "rankine"], 5.0 / 9.0),
        ],
    ),
    (Quantity::Density, &[(&["kg/m3", "kg/m^3", "kg/m³", "g/L"], 1.0), (&["g/cm3", "g/cm^3", "g/cm³", "kg/L"], 1e3)]),
    (Quantity::Speed, &[(&["m/s"], 1.0), (&["km/s"], 1e3), (&["km/h"], 1.0 / 3.6), (&["ft/s"], 0.3048)]),
    (
        Quantity::Time,
        &[
            (&["s", "sec", "second", "seconds"], 1.0),
            (&["ms", "millisecond", "milliseconds"], 1e-3),
            (&["us", "µs", "μs", "microsecond", "microseconds"], 1e-6),
            (&["ns"], 1e-9),
            (&["min", "minute", "minutes"], 60.0),
        ],
    ),
    (
        Quantity::Length,
        &[
            (&["m", "metre", "metres", "meter", "meters"], 1.0),
            (&["cm", "centimetre", "centimetres", "centimeter", "centimeters"], 1e-2),
            (&["mm", "millimetre", "millimetres", "millimeter", "millimeters"], 1e-3),
            (&["um", "µm", "μm", "micron", "microns", "micrometre", "micrometres", "micrometer", "micrometers"], 1e-6),
            (&["nm", "nanometre", "nanometres", "nanometer", "nanometers"], 1e-9),
            (&["in", "inch", "inches"], 0.0254),
            (&["ft", "foot", "feet"], 0.3048),
        ],
    ),
    (Quantity::Plain, &[(&["%", "percent"], 0.01)]),
    (Quantity::Angle, &[(&["rad", "radian", "radians"], 1.0), (&["deg", "°", "degree", "degrees"], PI / 180.0)]),
    (
        Quantity::RotationRate,
        &[
            (&["rad/s"], 1.0),
            (&["rpm", "rev/min", "r/min", "revs/min"], PI / 30.0),
            (&["krpm"], PI / 0.03),
            (&["rev/s", "rps", "Hz"], 2.0 * PI),
            (&["deg/s", "°/s"], PI / 180.0),
        ],
    ),
    (
        Quantity::MassFlow,
        &[
            (&["kg/s"], 1.0),
            (&["g/s"], 1e-3),
            (&["kg/min"], 1.0 / 60.0),
            (&["kg/h", "kg/hr"], 1.0 / 3600.0),
            (&["t/h"], 1.0 / 3.6),
            (&["lb/s", "lbm/s"], 0.453_592_37),
        ],
    ),
    (Quantity::Energy, &[(&["J/kg"], 1.0), (&["kJ/kg"], 1e3), (&["MJ/kg"], 1e6)]),
    (
        Quantity::Entropy,
        &[(&["J/(kg K)", "J/kg/K", "J/kgK", "J/(kg*K)"], 1.0), (&["kJ/(kg K)", "kJ/kg/K", "kJ/kgK", "kJ/(kg*K)"], 1e3)],
    ),
    (
        Quantity::Viscosity,
        &[
            (
                &[
                    "Pa s", "Pa*s", "Pa.s", "Pa·s", "Pa-s", "Pas", "kg/(m s)", "kg/(m*s)", "kg/m/s", "kg/m-s",
                    "N s/m2", "N s/m²", "Ns/m2", "Ns/m^2",
                ],
                1.0,
            ),
            (&["mPa s", "mPa*s", "mPa.s", "mPa·s", "mPa-s", "mPas", "cP", "centipoise"], 1e-3),
            (
                &[
                    "uPa s", "uPa*s", "uPa.s", "uPa-s", "uPas", "µPa s", "µPa*s", "µPa.s", "µPa·s", "µPa-s", "µPas",
                    "μPa s", "μPa*s", "μPa.s", "μPa·s", "μPa-s", "μPas",
                ],
                1e-6,
            ),
        ],
    ),
    (
        Quantity::Conductivity,
        &[
            (
                &[
                    "W/(m K)", "W/(m*K)", "W/(m.K)", "W/(m·K)", "W/(mK)", "W/m/K", "W/mK", "W/m K", "W/m-K", "W/m.K",
                    "W/m·K",
                ],
                1.0,
            ),
            (
                &[
                    "mW/(m K)",
                    "mW/(m*K)",
                    "mW/(m.K)",
                    "mW/(m·K)",
                    "mW/(mK)",
                    "mW/m/K",
                    "mW/mK",
                    "mW/m K",
                    "mW/m-K",
                    "mW/m.K",
                    "mW/m·K",
                ],
                1e-3,
            ),
        ],
    ),
    (
        Quantity::HeatFlux,
        &[
            (&["W/m2", "W/m^2", "W/m²"], 1.0),
            (&["kW/m2", "kW/m^2", "kW/m²"], 1e3),
            (&["W/cm2", "W/cm^2", "W/cm²"], 1e4),
            (&["MW/m2", "MW/m^2", "MW/m²"], 1e6),
        ],
    ),
    (Quantity::Acceleration, &[(&["m/s2", "m/s^2", "m/s²"], 1.0), (&["ft/s2", "ft/s^2", "ft/s²"], 0.3048)]),
    (
        Quantity::PressureGradient,
        &[
            (&["Pa/m", "N/m3", "N/m^3", "N/m³"], 1.0),
            (&["mbar/m"], 1e2),
            (&["kPa/m"], 1e3),
            (&["bar/m"], 1e5),
            (&["MPa/m"], 1e6),
            (&["bar/km"], 1e2),
        ],
    ),
    (
        Quantity::HeatSource,
        &[
            (&["W/m3", "W/m^3", "W/m³"], 1.0),
            (&["kW/m3", "kW/m^3", "kW/m³"], 1e3),
            (&["MW/m3", "MW/m^3", "MW/m³"], 1e6),
            (&["W/cm3", "W/cm^3", "W/cm³"], 1e6),
        ],
    ),
];

/// Returns the longest unit that `text` starts with, in any letter case, and its length in bytes.
pub(crate) fn leading_unit(text: &str) -> Option<(Unit, usize)> {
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
    // Milli and mega differ only in letter case, so "mPa" and "mW" must not be read as mega.
    let is_milli = text.starts_with("mPa") || text.starts_with("mW");
    found.filter(|(unit, _)| !(is_milli && unit.factor == 1e6)).max_by_key(|&(_, length)| length)
}

/// Returns true if the whole of `text` is a unit.
pub fn is_unit(text: &str) -> bool {
    whole_unit(text).is_some()
}

/// Returns the unit of length that the whole of `text` names.
pub(crate) fn length_unit(text: &str) -> Option<Unit> {
    whole_unit(text).filter(|unit| unit.quantity == Quantity::Length)
}

/// Returns the unit that the whole of `text` names.
pub(crate) fn whole_unit(text: &str) -> Option<Unit> {
    leading_unit(text).filter(|(_, length)| *length == text.len()).map(|(unit, _)| unit)
}

impl Quantity {
    /// Returns the quantity whose units this one is written in. A temperature difference uses those of temperature.
    pub(crate) fn of_units(self) -> Self {
        if self == Self::Warming { Self::Temperature } else { self }
    }

    /// Returns advice on what to write instead of a wrong unit.
    pub(crate) fn advice(self) -> String {
        let names: Vec<&str> = UNITS
            .iter()
            .filter(|entry| entry.0 == self.of_units())
            .flat_map(|entry| entry.1)
            .map(|unit| unit.0[0])
            .collect();
        match self {
            Self::Plain => "This value has no unit".to_owned(),
            Self::Pressure => format!("Give the absolute pressure in {}", names.join(", ")),
            _ => format!("Give the {self} in {}", names.join(", ")),
        }
    }
}
