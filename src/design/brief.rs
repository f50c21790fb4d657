//! What the options of `phivol design` ask for.

use crate::outcome::{Outcome, Stop};
use crate::{cli, option};
use phivol_case::{DisplayUnits, Quantity};
use phivol_design::Exit;
use phivol_thermo::{Backend, Fluid, Model, Property, State};

pub enum Size {
    /// Its half-height or radius.
    Throat(f64),
    MassFlow(f64),
}

pub struct Brief {
    pub fluid: Fluid,
    pub total: State,
    pub exit: Exit,
    pub size: Size,
    /// A round nozzle has none.
    pub depth: Option<f64>,
    /// The units of the options.
    pub display_units: DisplayUnits,
}

fn model(cli::Design { fluid, gamma, gas_constant, .. }: &cli::Design) -> Outcome<Model> {
    if !fluid.eq_ignore_ascii_case("ideal") {
        return match gamma.as_ref().or(gas_constant.as_ref()) {
            None => Ok(Model::real(fluid, Backend::Native)),
            Some(_) => Err(Stop::bad_input("--gamma and --gas-constant are for the fluid \"ideal\"")),
        };
    }
    let gas_constant = option::positive("gas-constant", gas_constant.as_deref().unwrap_or("287"), Quantity::Entropy)?;
    match option::positive("gamma", gamma.as_deref().unwrap_or("1.4"), Quantity::Plain)? {
        gamma if gamma > 1.0 => Ok(Model::ideal(gas_constant, gamma)),
        gamma => Err(Stop::bad_input(format!("--gamma is {gamma}, and must be above 1"))),
    }
}

/// The unit of a bare number, and the one that its size suggests.
fn likely_slip(quantity: Quantity, value: f64) -> Option<(&'static str, &'static str)> {
    match quantity {
        Quantity::Pressure if value < 1e3 => Some(("Pa", "bar")),
        Quantity::Temperature if value < 100.0 => Some(("K", "degC")),
        Quantity::Length if value > 0.5 => Some(("m", "mm")),
        _ => None,
    }
}

impl Brief {
    pub fn read(options: &cli::Design) -> Outcome<Self> {
        let mut display_units = DisplayUnits::default();
        let mut read = |name: &str, text: &str, quantity: Quantity| {
            display_units.note(text);
            let value = option::positive(name, text, quantity)?;
            if let Some((unit, meant)) = likely_slip(quantity, value).filter(|_| text.trim().parse::<f64>().is_ok()) {
                message!("warning: --{name} {text} is taken in {unit}. For {meant}, write \"{text} {meant}\"");
            }
            Outcome::Ok(value)
        };
        let pressure = read("pressure", &options.pressure, Quantity::Pressure)?;
        let temperature = read("temperature", &options.temperature, Quantity::Temperature)?;
        let exit = match (&options.mach, options.exit_pressure.as_deref()) {
            (Some(mach), _) => Exit::Mach(read("mach", mach, Quantity::Plain)?),
            (None, text) => Exit::Pressure(read("exit-pressure", text.unwrap_or_default(), Quantity::Pressure)?),
        };
        let size = match (&options.throat, options.mass_flow.as_deref()) {
            (Some(throat), _) => Size::Throat(read("throat", throat, Quantity::Length)?),
            (None, text) => Size::MassFlow(read("mass-flow", text.unwrap_or_default(), Quantity::MassFlow)?),
        };
        let depth = read("depth", options.depth.as_deref().unwrap_or("1000 mm"), Quantity::Length)?;
        display_units.note("1 mm");

        let fluid = Fluid::new(&model(options)?).map_err(Stop::bad_input)?;
        let total = fluid.state((Property::Pressure, pressure), (Property::Temperature, temperature));
        let total = total.map_err(|error| Stop::bad_input(format!("the total state of {}: {error}", fluid.name())))?;
        Ok(Self { fluid, total, exit, size, depth: (!options.axisymmetric).then_some(depth), display_units })
    }
}
