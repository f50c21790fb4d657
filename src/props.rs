//! The command `phivol props`.

use crate::launch::Launch;
use crate::outcome::Outcome;
use crate::printer::Printer;
use crate::{cli, terminal};
use phivol_workflows::properties::{OUTPUTS, Pair};
use phivol_workflows::{Arguments, Context, Properties};
use serde_json::{Map, Value, json};

/// Formats a value to ten significant digits, without trailing zeros.
fn precise(value: f64) -> String {
    format!("{:?}", phivol_mesh::text::rounded(value, 10))
}

pub fn props(options: &cli::Props, launch: &Launch) -> Outcome {
    let arguments = Arguments::flags()
        .with("pressure", options.pressure.as_ref())
        .with("temperature", options.temperature.as_ref())
        .with("density", options.density.as_ref())
        .with("energy", options.energy.as_ref())
        .with("enthalpy", options.enthalpy.as_ref())
        .with("entropy", options.entropy.as_ref())
        .with("quality", options.quality.as_ref())
        .with("superheat", options.superheat.as_ref())
        .with("subcooling", options.subcooling.as_ref());
    let (pair, given) = Printer::new(launch).observe(|context| Pair::parse(&arguments, context))?;
    let (properties, context) = (Properties::load(&options.fluid, &options.eos.to_string())?, &Context::new());
    let (state, name) = (properties.state(pair, given)?, properties.fluid().name());
    state
        .warnings()
        .iter()
        .chain(&state.transport_warning(context)?)
        .for_each(|warning| message!("warning: {warning}"));
    state.notes().iter().chain(state.transport_notes()?).for_each(|note| message!("note: {note}"));

    let values = OUTPUTS.iter().map(|&(key, unit)| Ok((key, state.column(key, context)?[0], unit)));
    let (values, phase) = (values.collect::<Outcome<Vec<_>>>()?.into_iter(), state.phases(context)?[0]);
    if options.json {
        let mut object = Map::from_iter(values.map(|(key, value, _)| (key.to_owned(), json!(value))));
        object.extend([("fluid".to_owned(), json!(name)), ("phase".to_owned(), json!(phase))]);
        result!("{:#}", Value::Object(object));
    } else {
        result!("{name}");
        let values = values.filter(|(_, value, _)| value.is_finite());
        let lines = values.map(|(key, value, unit)| (key.replace('_', " "), format!("{} {unit}", precise(value))));
        terminal::list(lines.chain(phase.map(|phase| ("phase".to_owned(), phase.to_owned()))));
    }
    Ok(())
}
