//! A user's own fluid, in CoolProp's JSON format. It is checked, and joins the catalogue under a name of its own.

use super::catalogue::Entry;
use super::description::{Description, IdealTerm, ResidualTerm};
use super::ffi::Handle;
use serde::Deserialize;
use serde_json::{Value, json};

/// Checks a user's fluid, adds it to the catalogue and returns its name there. The name ends in a digest of the data,
/// so that a checkpoint can tell two versions apart.
pub(crate) fn adopt(text: &str) -> Result<String, String> {
    let whole = serde_json::from_str(text.trim_start_matches('\u{feff}'));
    let mut fluid = match whole.map_err(|error| format!("it is no valid JSON: {error}"))? {
        Value::Array(mut fluids) if fluids.len() == 1 => fluids.remove(0),
        Value::Array(fluids) => return Err(format!("it holds {} fluids, not one", fluids.len())),
        fluid => fluid,
    };
    let description: Description = serde_path_to_error::deserialize(&fluid).map_err(|error| error.to_string())?;
    check(&description)?;
    check_transport(&fluid["TRANSPORT"], "TRANSPORT")?;

    let own_name = description.info.name.replace(|c: char| !(c.is_alphanumeric() || "()-".contains(c)), "-");
    let name = format!("{own_name}-{:08x}", digest(&fluid.to_string()));
    // CoolProp knows a fluid by each of these, and this may be a changed copy of one that it has.
    let Some(info) = fluid["INFO"].as_object_mut() else { return Err("its INFO is no table".to_owned()) };
    info.extend(
        [("NAME", json!(name)), ("CAS", json!(name)), ("ALIASES", json!([]))]
            .map(|(key, value)| (key.to_owned(), value)),
    );
    let models = [&fluid["TRANSPORT"]["viscosity"], &fluid["TRANSPORT"]["conductivity"]];
    let references = models.iter().filter_map(|model| model.get(0).unwrap_or(model)["reference_fluid"].as_str());
    Entry::add(&name, references.map(str::to_owned).collect(), fluid.to_string());
    let has_models = [&description.transport.viscosity, &description.transport.conductivity].map(Option::is_some);
    if has_models.contains(&true) {
        let critical = &description.states.critical;
        let gas = [0.01 * critical.rhomolar * description.equation.molar_mass, critical.temperature];
        let tried =
            Handle::new("HEOS", &[(name.clone(), 1.0)], None).and_then(|mut own| own.try_transport(gas, has_models));
        tried.map_err(|reason| format!("CoolProp, which evaluates its TRANSPORT, says: {reason}"))?;
    }
    Ok(name)
}

/// Returns the FNV-1a hash of `text`, which stays the same from release to release.
fn digest(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn check(fluid: &Description) -> Result<(), String> {
    let (equation, critical) = (&fluid.equation, &fluid.states.critical);
    let constants = [
        ("gas_constant", equation.gas_constant),
        ("molar_mass", equation.molar_mass),
        ("T_max", equation.max_temperature),
        ("p_max", equation.max_pressure),
        ("reducing T", equation.states.reducing.temperature),
        ("reducing rhomolar", equation.states.reducing.rhomolar),
        ("critical T", critical.temperature),
        ("critical rhomolar", critical.rhomolar),
        ("sat_min_liquid T", equation.states.sat_min_liquid.temperature),
    ];
    if let Some((key, value)) = constants.iter().find(|constant| !(constant.1 > 0.0)) {
        return Err(format!("its {key} is {value}, and must be positive"));
    }
    if equation.molar_mass >= 2.0 {
        return Err(format!("its molar_mass is {}, and must be in kg/mol", equation.molar_mass));
    }
    let mut curves = equation.superancillary.iter().flat_map(|of| [&of.liquid, &of.vapour, &of.pressure]);
    if curves.any(|pieces| pieces.is_empty() || pieces.iter().any(|piece| piece.coef.is_empty())) {
        return Err("its SUPERANCILLARY has an empty list".to_owned());
    }
    if equation.states.sat_min_liquid.temperature >= 0.98 * fluid.top_temperature() {
        return Err("its sat_min_liquid is not colder than its critical point".to_owned());
    }
    let of_ancillaries = [&fluid.ancillaries.liquid, &fluid.ancillaries.vapour, &fluid.ancillaries.pressure];
    of_ancillaries.iter().try_for_each(|fit| alike("ancillary", &[("n", &fit.n), ("t", &fit.t)]))?;
    if fluid.ancillaries.melting_line.as_ref().is_some_and(|line| !line.is_whole()) {
        return Err("its melting_line has no parts, or lists of unequal length".to_owned());
    }
    equation.alphar.iter().try_for_each(check_residual)?;
    equation.alpha0.iter().try_for_each(check_ideal)
}

/// Fails unless the `lists` of one term are equally long.
fn alike(term: &str, lists: &[(&str, &Vec<f64>)]) -> Result<(), String> {
    let Some((first, count)) = lists.first().map(|(key, list)| (key, list.len())) else { return Ok(()) };
    let odd = lists.iter().find(|list| list.1.len() != count);
    odd.map_or(Ok(()), |(key, list)| {
        Err(format!("its {term} has {count} values of {first}, but {} of {key}", list.len()))
    })
}

/// Checks that related lists of coefficients are equally long, since CoolProp reads past the end of a shorter one.
/// `place` is the path of `value` in the file.
fn check_transport(value: &Value, place: &str) -> Result<(), String> {
    const FELLOWS: [&[&str]; 10] = [
        &["a", "t", "d1", "t1", "gamma", "l"],
        &["A", "t", "d", "gamma", "l"],
        &["B", "t", "d"],
        &["b", "t"],
        &["A", "n"],
        &["B", "m"],
        &["f", "d2", "t2"],
        &["g", "h"],
        &["p", "q"],
        &["Ai", "Aa", "Ar", "Aaa", "Arr", "Adrdr", "Aii", "Arrr", "Aaaa"],
    ];
    let table = match value {
        Value::Array(models) => return models.first().map_or(Ok(()), |first| check_transport(first, place)),
        Value::Object(table) => table,
        _ => return Ok(()),
    };
    for keys in FELLOWS {
        let numbers = |key| Some((key, Vec::<f64>::deserialize(table.get(key)?).ok()?));
        let mut lists: Vec<(&str, Vec<f64>)> = keys.iter().copied().filter_map(numbers).collect();
        // Some of CoolProp's own have an exponent to spare.
        if let [("A", factors), ("n", exponents)] = &mut lists[..] {
            exponents.truncate(factors.len());
        }
        alike(place, &lists.iter().map(|(key, list)| (*key, list)).collect::<Vec<_>>())?;
    }
    table.iter().try_for_each(|(key, part)| check_transport(part, &format!("{place}.{key}")))
}

fn check_residual(term: &ResidualTerm) -> Result<(), String> {
    let ResidualTerm { n, d, t, l, eta, epsilon, beta, gamma, .. } = term;
    let powers = [("n", n), ("d", d), ("t", t)];
    let bell = [("eta", eta), ("epsilon", epsilon), ("beta", beta), ("gamma", gamma)];
    let lists = match term.kind.strip_prefix("ResidualHelmholtz").unwrap_or_default() {
        "Power" if term.g.is_empty() => [&powers[..], &[("l", l)]].concat(),
        "Power" | "Exponential" => [&powers[..], &[("l", l), ("g", &term.g)]].concat(),
        "Lemmon2005" => [&powers[..], &[("l", l), ("m", &term.m)]].concat(),
        "Gaussian" => [&powers[..], &bell].concat(),
        "GaoB" => [&powers[..], &bell, &[("b", &term.b)]].concat(),
        "DoubleExponential" => {
            [&powers[..], &[("gd", &term.gd), ("ld", &term.ld), ("gt", &term.gt), ("lt", &term.lt)]].concat()
        }
        "NonAnalytic" => {
            let capitals = [("A", &term.big_a), ("B", &term.big_b), ("C", &term.big_c), ("D", &term.big_d)];
            [[("n", n), ("a", &term.a), ("b", &term.b), ("beta", beta)], capitals].concat()
        }
        _ => return Err(format!("phivol lacks the term \"{}\"", term.kind)),
    };
    alike(&term.kind, &lists)
}

fn check_ideal(term: &IdealTerm) -> Result<(), String> {
    let lists = match term {
        IdealTerm::Power { n, t } | IdealTerm::PlanckEinstein { n, t } => vec![("n", n), ("t", t)],
        IdealTerm::PlanckEinsteinKelvin { n, v, .. } => vec![("n", n), ("v", v)],
        IdealTerm::PlanckEinsteinGeneralized { n, t, c, d } => vec![("n", n), ("t", t), ("c", c), ("d", d)],
        IdealTerm::PolynomialCp { c, t, .. } => vec![("c", c), ("t", t)],
        _ => return Ok(()),
    };
    alike("term of alpha0", &lists)
}

#[cfg(test)]
mod tests {
    use crate::coolprop::catalogue::FLUIDS;
    use crate::{Backend, Fluid, Model};

    #[test]
    fn each_of_coolprops_fluids_passes_as_a_file() {
        let load =
            |entry: &super::Entry| Fluid::new(&Model::described(&entry.name, entry.description(), Backend::Native));
        // SES36's stated saturation pressure is up to twice its equation's, and the glycol's acentric factor is half.
        let refusals: Vec<String> = FLUIDS
            .iter()
            .filter(|entry| !["SES36", "PropyleneGlycol"].contains(&&*entry.name))
            .filter_map(|entry| Some(load(entry).err()?.to_string()))
            .collect();
        assert_eq!(refusals, [""; 0]);
    }
}
