//! Finds a fluid by its name, as people write it.

use super::{ffi, fluid_names};
use crate::FluidError;
use std::sync::LazyLock;

/// Everyday names that CoolProp lacks, in plain form.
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
/// A name that is less alike than this is no slip of the pen.
const LEAST_LIKENESS: f64 = 0.5;

/// CoolProp's own spelling of a name, an alias or a CAS number.
pub(crate) fn canonical_name(given: &str) -> Result<String, FluidError> {
    static FLUIDS: LazyLock<Vec<Spellings>> = LazyLock::new(|| fluid_names().into_iter().map(Spellings::of).collect());
    let lower = given.trim().to_lowercase();
    let wanted = lower.strip_prefix("heos::").unwrap_or(&lower).trim();
    if let Some((_, fluid)) = wanted.split_once("::") {
        return Err(FluidError::Unknown { name: given.to_owned(), nearest: canonical_name(fluid).unwrap_or_default() });
    }
    let names = fluid_names();
    if let Some(name) = names.iter().find(|name| name.to_lowercase() == wanted) {
        return Ok(name.clone());
    }
    // Listing every fluid's aliases is slow, and CoolProp knows most of them in capitals.
    if wanted.chars().all(|c| c.is_ascii_alphanumeric())
        && let Ok(name) = ffi::parameter(Some(&wanted.to_uppercase()), "name")
        && names.contains(&name)
    {
        return Ok(name);
    }

    // An exact spelling goes before a loose one.
    let found =
        [str::to_lowercase, plain].into_iter().find_map(|form| FLUIDS.iter().find(|fluid| fluid.has(wanted, form)));
    let nickname = || NICKNAMES.iter().find(|(nickname, _)| *nickname == plain(wanted)).map(|(_, name)| *name);
    (found.map(|fluid| fluid.name.as_str()).or_else(nickname).map(str::to_owned))
        .ok_or_else(|| FluidError::Unknown { name: given.to_owned(), nearest: nearest(&FLUIDS, wanted) })
}

/// In lower case, without spaces and dashes, and with subscripts as digits.
fn plain(name: &str) -> String {
    let lowered =
        |c: char| ('₀'..='₉').position(|subscript| subscript == c).map_or(c, |digit| char::from(b'0' + digit as u8));
    name.to_lowercase().chars().filter(|c| !c.is_whitespace() && !"-_‐‑–−".contains(*c)).map(lowered).collect()
}

struct Spellings {
    name: String,
    cas: String,
    /// With commas between them.
    aliases: String,
}

impl Spellings {
    fn of(name: String) -> Self {
        let [cas, aliases] = ["CAS", "aliases"].map(|key| ffi::parameter(Some(&name), key).unwrap_or_default());
        Self { name, cas, aliases }
    }

    fn has(&self, wanted: &str, form: fn(&str) -> String) -> bool {
        let wanted = form(wanted);
        // Chemical names hold commas too, so look for a whole run of entries.
        let is_alias = wanted.contains(char::is_alphabetic)
            && form(&format!(",{},", self.aliases)).contains(&format!(",{wanted},"));
        is_alias || form(&self.name) == wanted || form(&self.cas) == wanted
    }
}

/// Empty if none is near. CAS numbers that look alike are unrelated, so they get no suggestion.
fn nearest(fluids: &[Spellings], wanted: &str) -> String {
    let (wanted, mut best) = (plain(wanted), (LEAST_LIKENESS, String::new()));
    for Spellings { name, aliases, .. } in fluids.iter().filter(|_| wanted.contains(char::is_alphabetic)) {
        for spelling in std::iter::once(name.as_str()).chain(aliases.split(',')) {
            let likeness = strsim::normalized_damerau_levenshtein(&wanted, &plain(spelling));
            if likeness > best.0 {
                best = (likeness, if spelling.len() <= 4 { spelling.to_uppercase() } else { name.clone() });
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
        for name in fluid_names() {
            let json: serde_json::Value = serde_json::from_str(&ffi::parameter(Some(&name), "JSON").unwrap()).unwrap();
            let info = &json[0]["INFO"];
            for alias in info["ALIASES"].as_array().unwrap().iter().chain([&info["CAS"], &info["NAME"]]) {
                let alias = alias.as_str().unwrap();
                let styles = [
                    alias.to_owned(),
                    alias.to_uppercase(),
                    alias.replace('-', " "),
                    alias.replace(['-', ' '], ""),
                    format!("HEOS::{alias}"),
                ];
                misses.extend(styles.into_iter().filter(|style| canonical_name(style).ok().as_ref() != Some(&name)));
            }
        }
        assert_eq!(misses, [""; 0]);
    }
}
