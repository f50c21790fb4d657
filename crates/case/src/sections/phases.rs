//! The keys of `[physics]` that choose the model of the fluid inside the saturation dome.

use crate::Quantity;
use crate::error::Result;
use crate::table::Table;
use phivol_thermo::delay::{Departure, Kinetics, Nucleation, RelaxationTime};
use phivol_thermo::{Fluid, FluidError};

#[derive(Clone, Copy, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
enum Choice {
    Metastable,
    Equilibrium,
    Relaxation,
    Nucleation,
}

/// The model of the fluid inside the saturation dome.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Phases {
    Metastable,
    Equilibrium,
    Delayed(Kinetics),
}

impl Phases {
    pub const KEYS: [&str; 3] = ["phases", "relaxation_time", "nucleation"];

    pub fn read(table: &mut Table) -> Result<Self> {
        let choice = table.choice("phases", Choice::Metastable)?;
        let mut phases = if choice == Choice::Equilibrium { Self::Equilibrium } else { Self::Metastable };
        type Reader = fn(&mut Table) -> Result<Kinetics>;
        let laws: [(_, _, Reader); 2] =
            [(Choice::Relaxation, "relaxation_time", relaxation), (Choice::Nucleation, "nucleation", nucleation)];
        for (own, key, read) in laws {
            if choice == own {
                phases = Self::Delayed(read(table)?);
            } else if table.has(key) {
                table.doubt(key, &format!("physics.phases = \"{choice}\" ignores {key}"));
                read(table)?;
            }
        }
        Ok(phases)
    }

    /// Gives a `fluid` this model.
    pub fn apply_to(self, fluid: Fluid) -> std::result::Result<Fluid, FluidError> {
        match self {
            Self::Metastable => Ok(fluid),
            Self::Equilibrium => fluid.in_equilibrium(),
            Self::Delayed(kinetics) => fluid.with_delay(kinetics),
        }
    }
}

fn relaxation(table: &mut Table) -> Result<Kinetics> {
    const KEY: &str = "relaxation_time";
    if !table.holds_table(KEY) {
        let wanted = "a time of zero or more. Leave it out for Downar-Zapolski's";
        let time = table.optional(KEY, |item| item.number_where(Quantity::Time, wanted, |time| time >= 0.0))?;
        return Ok(Kinetics::Relaxation(time.map_or(RelaxationTime::DownarZapolski, RelaxationTime::Constant)));
    }
    table.section(KEY, |table| {
        table.only(&["factor", "void_exponent", "pressure_exponent", "departure"])?;
        let factor = table.required("factor", |item| item.positive(Quantity::Time))?;
        let mut exponent = |key: &str| {
            table.required(key, |item| {
                item.number_where(Quantity::Plain, "from -10 to 0", |own| (-10.0..=0.0).contains(&own))
            })
        };
        let (void_exponent, pressure_exponent) = (exponent("void_exponent")?, exponent("pressure_exponent")?);
        let departure = table.choice("departure", Departure::HighPressure)?;
        Ok(Kinetics::Relaxation(RelaxationTime::Fitted { factor, void_exponent, pressure_exponent, departure }))
    })
}

fn nucleation(table: &mut Table) -> Result<Kinetics> {
    table.section("nucleation", |table| {
        table.only(&["alpha", "beta", "kantrowitz", "surface_tension_factor", "inflow_radius"])?;
        let mut own = Nucleation::default();
        let ranges = [
            ("alpha", &mut own.alpha, Quantity::Plain, 0.0..=20.0, "from 0 to 20"),
            ("beta", &mut own.beta, Quantity::Plain, 0.0..=10.0, "from 0 to 10"),
            ("surface_tension_factor", &mut own.surface_tension_factor, Quantity::Plain, 0.2..=5.0, "from 0.2 to 5"),
            ("inflow_radius", &mut own.inflow_radius, Quantity::Length, 1e-9..=1e-3, "from 1 nm to 1 mm"),
        ];
        for (key, value, quantity, range, wanted) in ranges {
            *value = table.or(key, *value, |item| item.number_where(quantity, wanted, |own| range.contains(&own)))?;
        }
        own.kantrowitz = table.or("kantrowitz", own.kantrowitz, |item| item.flag())?;
        Ok(Kinetics::Nucleation(own))
    })
}
