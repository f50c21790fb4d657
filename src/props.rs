//! The command `phivol props`.

use crate::outcome::{Outcome, Stop};
use crate::{cli, option, terminal};
use phivol_case::{Quantity, phase};
use phivol_thermo::{Coefficients, Conductivity, Fluid, Model, Property, Saturation, State, Transport, Viscosity};
use serde_json::{Map, Value, json};
use std::fmt::Display;

const SHOWN: [Property; 6] = [
    Property::Pressure,
    Property::Temperature,
    Property::Density,
    Property::Energy,
    Property::Enthalpy,
    Property::Entropy,
];

/// Formats a value to ten significant digits, without trailing zeros.
fn precise(value: f64) -> String {
    format!("{:?}", phivol_mesh::text::rounded(value, 10))
}

/// Returns the values of those `options` that were given.
fn given<T: Copy + Display>(options: &[(T, Quantity, &Option<String>)]) -> Outcome<Vec<(T, f64)>> {
    let value = |&(name, quantity, text): &(T, Quantity, &Option<String>)| {
        Some(option::value(name, text.as_ref()?, quantity).map(|value| (name, value)))
    };
    options.iter().filter_map(value).collect()
}

/// Returns the fluid and the state that the arguments describe, and the quality if it was given or there are two
/// phases.
fn find(arguments: &cli::Props) -> Outcome<(Fluid, State, Option<f64>)> {
    let options = [
        (Property::Pressure, Quantity::Pressure, &arguments.pressure),
        (Property::Temperature, Quantity::Temperature, &arguments.temperature),
        (Property::Density, Quantity::Density, &arguments.density),
        (Property::Energy, Quantity::Energy, &arguments.energy),
        (Property::Enthalpy, Quantity::Energy, &arguments.enthalpy),
        (Property::Entropy, Quantity::Entropy, &arguments.entropy),
    ];
    let distances = given(&[
        (Saturation::Quality, Quantity::Plain, &arguments.quality),
        (Saturation::Superheat, Quantity::Warming, &arguments.superheat),
        (Saturation::Subcooling, Quantity::Warming, &arguments.subcooling),
    ])?;
    let properties = given(&options)?;
    let count = properties.len() + distances.len();
    if count != 2 || properties.is_empty() {
        let names = options.map(|option| format!("--{}", option.0)).join(", ");
        return Err(Stop::bad_input(format!(
            "a state needs exactly two of {names}, and there are {}. One of --quality, --superheat and --subcooling may stand for the second",
            if count == 2 { 0 } else { count }
        )));
    }

    let fluid = Fluid::new(&model(arguments)?).map_err(Stop::bad_input)?;
    let state_of = |fluid: &Fluid| match distances.first() {
        Some(&distance) => fluid.state_by_saturation(properties[0], distance),
        None => fluid.state(properties[0], properties[1]),
    };
    // A blend keeps its dew and bubble lines, unless the state lies between them.
    let is_single_blend = !fluid.has_one_boiling_point() && state_of(&fluid).is_ok();
    let fluid = if is_single_blend { fluid } else { fluid.in_equilibrium().unwrap_or(fluid) };
    let state = state_of(&fluid);
    let state = state.map_err(|error| Stop::bad_input(format!("{}: {error}", fluid.name())))?;
    let quality = distances.first().filter(|distance| distance.0 == Saturation::Quality).map(|distance| distance.1);
    let quality = quality.or(state.is_two_phase().then(|| fluid.quality(&state)));
    Ok((fluid, state, quality))
}

fn model(cli::Props { fluid, eos, .. }: &cli::Props) -> Result<Model, Stop> {
    if !fluid.to_lowercase().ends_with(".json") {
        return Ok(Model::real(fluid, *eos));
    }
    let text =
        std::fs::read_to_string(fluid).map_err(|error| Stop::bad_input(format!("cannot read {fluid}: {error}")))?;
    Ok(Model::described(fluid, &text, *eos))
}

pub fn props(arguments: &cli::Props) -> Outcome {
    let (fluid, state, quality) = find(arguments)?;
    if !fluid.range().contains(&state) {
        message!("warning: this state is outside the stated range of the equation for {}", fluid.name());
    }
    if fluid.is_solid(&state) {
        message!(
            "warning: this state is beyond the melting line, where {} is solid. The values are a liquid's",
            fluid.name()
        );
    }
    let known_phase = fluid.knows_phase(state.density, state.temperature).then(|| phase(&fluid, &state));
    if known_phase.is_none() {
        message!("warning: the dew and bubble lines could not be found near this state, so it may have two phases");
    }
    let transport = Transport::new(&fluid, Viscosity::Reference, Conductivity::Reference).map_err(Stop::bad_input)?;
    fluid.notes().iter().chain(transport.notes()).for_each(|note| message!("note: {note}"));
    if transport.fails_at(&state) {
        message!("warning: CoolProp's transport properties fail at this state, so Chung's estimate stands in");
    }
    let Coefficients { viscosity, conductivity, .. } = transport.at(&state);
    let is_found = |t: &f64| fluid.saturation(*t).is_some_and(|edge| fluid.knows_phase(edge.vapour_density, *t));
    // A value that is not finite does not exist at this state, such as c_p with two phases.
    let derived = [
        ("quality", quality.unwrap_or(f64::NAN), ""),
        (
            "saturation_temperature",
            fluid.saturation_temperature(state.pressure).filter(is_found).unwrap_or(f64::NAN),
            "K",
        ),
        ("sound_speed", state.sound_speed(), "m/s"),
        ("compressibility", fluid.compressibility(&state), ""),
        ("fundamental_derivative", fluid.fundamental_derivative(&state), ""),
        ("cp", state.cp(), "J/(kg K)"),
        ("cv", state.cv, "J/(kg K)"),
        ("viscosity", viscosity, "Pa s"),
        ("conductivity", conductivity, "W/(m K)"),
        ("prandtl", viscosity * state.cp() / conductivity, ""),
    ];
    let values = SHOWN.map(|property| (property.to_string(), state.value(property), property.unit()));
    let values = values.into_iter().chain(derived.map(|(name, value, unit)| (name.to_owned(), value, unit)));
    if arguments.json {
        let mut object = Map::from_iter(values.map(|(name, value, _)| (name, json!(value))));
        object.insert("fluid".to_owned(), json!(fluid.name()));
        object.insert("phase".to_owned(), json!(known_phase));
        result!("{:#}", Value::Object(object));
    } else {
        result!("{}", fluid.name());
        let values = values.filter(|(_, value, _)| value.is_finite());
        let lines = values.map(|(name, value, unit)| (name.replace('_', " "), format!("{} {unit}", precise(value))));
        terminal::list(lines.chain(known_phase.map(|name| ("phase".to_owned(), name.to_owned()))));
    }
    Ok(())
}
