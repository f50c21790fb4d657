//! Finds a fluid by its name, as people write it.

use super::catalogue::{Entry, FLUIDS};
use crate::FluidError;

/// Everyday names that CoolProp lacks, in the form that `plain` gives, each with CoolProp's name.
const NICKNAMES: [(&str, &str); 8] = [
    ("steam", "Water"),
    ("watervapour", "Water"),
    ("watervapor", "Water"),
    ("dryair", "Air"),
    ("sco2", "CarbonDioxide"),
    ("supercriticalco2", "CarbonDioxide"),
    ("hexamethyldisiloxane", "MM"),
    ("octamethyltrisiloxane", "MDM"),
];
/// The least similarity at which an unknown name counts as a misspelling of a known one.
const LEAST_LIKENESS: f64 = 0.5;

/// Returns CoolProp's own name for a fluid that is given by a name, an alias or a CAS number.
pub(crate) fn canonical_name(given: &str) -> Result<String, FluidError> {
    let wanted = without_backend(given);
    if let Some((_, fluid)) = wanted.split_once("::") {
        return Err(FluidError::Unknown { name: given.to_owned(), nearest: canonical_name(fluid).unwrap_or_default() });
    }
    // A name goes before an alias, and an exact spelling before a loose one.
    let named = FLUIDS.iter().find(|fluid| fluid.name.to_lowercase() == wanted);
    let spelled = |form: fn(&str) -> String| {
        let wanted = form(&wanted);
        FLUIDS.iter().find(|fluid| spellings(fluid).chain([&fluid.cas]).any(|spelling| form(spelling) == wanted))
    };
    let found = named.or_else(|| [str::to_lowercase, plain].into_iter().find_map(spelled));
    let nickname = || NICKNAMES.iter().find(|(nickname, _)| *nickname == plain(&wanted)).map(|(_, name)| *name);
    (found.map(|fluid| fluid.name.as_str()).or_else(nickname).map(str::to_owned))
        .ok_or_else(|| FluidError::Unknown { name: given.to_owned(), nearest: nearest(&wanted) })
}

/// Returns the name in lower case, and without CoolProp's prefix `HEOS::` for its reference equations.
pub(super) fn without_backend(given: &str) -> String {
    let lower = given.trim().to_lowercase();
    lower.strip_prefix("heos::").unwrap_or(&lower).trim().to_owned()
}

fn spellings(fluid: &Entry) -> impl Iterator<Item = &String> {
    std::iter::once(&fluid.name).chain(&fluid.aliases)
}

/// Returns the name in lower case, without spaces, dashes and brackets, and with subscripts as digits.
pub(super) fn plain(name: &str) -> String {
    let lowered =
        |c: char| ('₀'..='₉').position(|subscript| subscript == c).map_or(c, |digit| char::from(b'0' + digit as u8));
    name.to_lowercase().chars().filter(|c| !c.is_whitespace() && !"-_‐‑–−()".contains(*c)).map(lowered).collect()
}

/// Returns the known name most like `wanted`, or an empty one if none is near. CAS numbers that look alike are
/// unrelated, so they get no suggestion.
fn nearest(wanted: &str) -> String {
    let (wanted, mut best) = (plain(wanted), (LEAST_LIKENESS, String::new()));
    for fluid in FLUIDS.iter().filter(|_| wanted.contains(char::is_alphabetic)) {
        for spelling in spellings(fluid) {
            let likeness = strsim::normalized_damerau_levenshtein(&wanted, &plain(spelling));
            if likeness > best.0 {
                best = (likeness, if spelling.len() <= 4 { spelling.to_uppercase() } else { fluid.name.clone() });
            }
        }
    }
    best.1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_fluid_is_found_by_its_cas_number_and_each_alias_in_any_style() {
        let mut misses = Vec::new();
        for fluid in FLUIDS.iter() {
            let json: serde_json::Value = serde_json::from_str(fluid.description()).unwrap();
            let info = &json["INFO"];
            for alias in info["ALIASES"].as_array().unwrap().iter().chain([&info["CAS"], &info["NAME"]]) {
                let alias = alias.as_str().unwrap();
                let styles = [
                    alias.to_owned(),
                    alias.to_uppercase(),
                    alias.replace('-', " "),
                    alias.replace(['-', ' '], ""),
                    format!("HEOS::{alias}"),
                ];
                misses.extend(
                    styles.into_iter().filter(|style| canonical_name(style).ok().as_ref() != Some(&fluid.name)),
                );
            }
        }
        assert_eq!(misses, [""; 0]);
    }
}
