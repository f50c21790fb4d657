//! `phivol props`

use crate::outcome::{Outcome, Stop};
use crate::{cli, terminal};
use phivol_case::{Expression, Quantity};
use phivol_thermo::{Coefficients, Conductivity, Fluid, Model, Property, Transport, Viscosity};
use serde_json::{Map, Value, json};

/// Ten significant digits, without the zeros that end them.
fn precise(value: f64) -> String {
    format!("{value:.9e}").parse().map_or_else(|_| value.to_string(), |rounded: f64| format!("{rounded:?}"))
}

fn constant(text: &str, quantity: Quantity) -> Result<f64, String> {
    let expression = Expression::parse(text, quantity)?;
    expression.doubt().iter().for_each(|doubt| message!("warning: \"{text}\": {doubt}"));
    expression.constant().ok_or_else(|| "the value must not depend on x, y, z or t".to_owned())
}

pub fn props(arguments: &cli::Props) -> Outcome {
    let options = [
        (Property::Pressure, Quantity::Pressure, &arguments.pressure),
        (Property::Temperature, Quantity::Temperature, &arguments.temperature),
        (Property::Density, Quantity::Density, &arguments.density),
        (Property::Energy, Quantity::Energy, &arguments.energy),
        (Property::Enthalpy, Quantity::Energy, &arguments.enthalpy),
        (Property::Entropy, Quantity::Entropy, &arguments.entropy),
    ];
    let mut given = Vec::new();
    for (property, quantity, text) in options {
        let value = text.as_ref().map(|text| constant(text, quantity)).transpose();
        let value = value.map_err(|problem| Stop::bad_input(format!("--{property}: {problem}")))?;
        given.extend(value.map(|value| (property, value)));
    }
    let &[first, second] = &given[..] else {
        let names = options.map(|option| format!("--{}", option.0)).join(", ");
        return Err(Stop::bad_input(format!("a state needs exactly two of {names}, and there are {}", given.len())));
    };

    let fluid = Fluid::new(&Model::real(&arguments.fluid, arguments.eos)).map_err(Stop::bad_input)?;
    let state = fluid.state(first, second).map_err(|error| Stop::bad_input(format!("{}: {error}", fluid.name())))?;
    if !fluid.range().contains(&state) {
        message!("warning: this state is outside the stated range of the equation for {}", fluid.name());
    }
    let transport = Transport::new(&fluid, Viscosity::Reference, Conductivity::Reference).map_err(Stop::bad_input)?;
    transport.notes().iter().for_each(|note| message!("note: {note}"));
    if transport.fails_at(&state) {
        message!("warning: CoolProp's transport properties fail at this state, so Chung's estimate stands in");
    }
    let Coefficients { viscosity, conductivity, .. } = transport.at(&state);
    let derived = [
        ("sound_speed", state.sound_speed(), "m/s"),
        ("compressibility", fluid.compressibility(&state), ""),
        ("fundamental_derivative", fluid.fundamental_derivative(&state), ""),
        ("cp", state.cp(), "J/(kg K)"),
        ("cv", state.cv, "J/(kg K)"),
        ("viscosity", viscosity, "Pa s"),
        ("conductivity", conductivity, "W/(m K)"),
        ("prandtl", viscosity * state.cp() / conductivity, ""),
    ];
    let values = options.map(|(property, ..)| (property.to_string(), state.value(property), property.unit()));
    let values = values.into_iter().chain(derived.map(|(name, value, unit)| (name.to_owned(), value, unit)));
    if arguments.json {
        let mut object = Map::from_iter(values.map(|(name, value, _)| (name, json!(value))));
        object.insert("fluid".to_owned(), json!(fluid.name()));
        result!("{:#}", Value::Object(object));
    } else {
        result!("{}", fluid.name());
        terminal::list(
            values.map(|(name, value, unit)| (name.replace('_', " "), format!("{} {unit}", precise(value)))),
        );
    }
    Ok(())
}
