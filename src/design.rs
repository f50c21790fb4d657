//! The command `phivol design`.

use crate::outcome::{Outcome, Stop};
use crate::{cli, option, terminal};
use phivol_case::Quantity;
use phivol_thermo::{Backend, Model};
use phivol_workflows::design::{Exit, Size};
use phivol_workflows::{Context, Design};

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

/// Returns the unit of a bare number, and the one that its size suggests.
fn likely_unit(quantity: Quantity, value: f64) -> Option<(&'static str, &'static str)> {
    match quantity {
        Quantity::Pressure if value < 1e3 => Some(("Pa", "bar")),
        Quantity::Temperature if value < 100.0 => Some(("K", "degC")),
        Quantity::Length if value > 0.5 => Some(("m", "mm")),
        _ => None,
    }
}

/// Reads the options. Results are shown in their units, and lengths in millimetres if they name none.
fn request(options: &cli::Design) -> Outcome<Design> {
    let mut texts = Vec::new();
    let mut read = |name: &str, text: &str, quantity: Quantity| {
        texts.push(text.to_owned());
        let value = option::positive(name, text, quantity)?;
        if let Some((unit, meant)) = likely_unit(quantity, value).filter(|_| text.trim().parse::<f64>().is_ok()) {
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
    texts.push("1 mm".to_owned());

    let design = Design::new(model(options)?, pressure, temperature, exit, size).writing_to(&options.out);
    let design = if options.axisymmetric { design.axisymmetric() } else { design.with_depth(depth) };
    Ok(texts.iter().fold(design, |design, text| design.in_units_of(text)))
}

pub fn design(options: &cli::Design) -> Outcome {
    let result = request(options)?.execute(&Context::new().with_threads(1))?;
    result.warnings.iter().for_each(|warning| message!("warning: {warning}"));
    if options.mass_flow.is_some() && options.depth.is_none() && !options.axisymmetric {
        message!(
            "note: this mass flow passes a planar nozzle that is 1 m deep. For another, give --depth or --axisymmetric"
        );
    }
    let path = |name: &str| options.out.join(name).display().to_string();
    let next =
        [("open in a browser", path("design.svg")), ("solve it with", format!("phivol run {}", path("case.toml")))];
    terminal::list(result.headlines.into_iter().chain(next.map(|(label, value)| (label.to_owned(), value))));
    Ok(())
}
