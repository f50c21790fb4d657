//! CoolProp: its list of fluids, their descriptions, and its backends as equations of state.

mod backends;
pub(crate) mod description;
mod ffi;

pub(crate) use backends::{Heos, Tabular};

use crate::FluidError;
use description::Description;

/// The version of the linked CoolProp.
pub fn coolprop_version() -> String {
    ffi::parameter(None, "version").unwrap_or_default()
}

/// CoolProp's pure and pseudo-pure fluids, sorted.
pub fn fluid_names() -> Vec<String> {
    let list = ffi::parameter(None, "FluidsList").unwrap_or_default();
    let mut names: Vec<String> = list.split(',').map(str::to_owned).collect();
    names.sort();
    names
}

/// CoolProp's own spelling of a name or alias in any letter case.
pub(crate) fn canonical_name(given: &str) -> Result<String, FluidError> {
    let wanted = given.trim().to_lowercase();
    if wanted.contains(['&', '[', '+']) || wanted.ends_with(".mix") {
        return Err(FluidError::Mixture(given.to_owned()));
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

    let mut nearest = (f64::NEG_INFINITY, String::new());
    for name in names {
        let aliases = ffi::parameter(Some(&name), "aliases").unwrap_or_default();
        // Chemical names hold commas too, so look for a whole run of entries.
        if wanted.contains(char::is_alphabetic)
            && format!(",{aliases},").to_lowercase().contains(&format!(",{wanted},"))
        {
            return Ok(name);
        }
        for spelling in std::iter::once(name.as_str()).chain(aliases.split(',')) {
            let likeness = strsim::normalized_damerau_levenshtein(&wanted, &spelling.to_lowercase());
            if likeness > nearest.0 {
                nearest = (likeness, if spelling.len() <= 4 { spelling.to_uppercase() } else { name.clone() });
            }
        }
    }
    Err(FluidError::Unknown { name: given.to_owned(), nearest: nearest.1 })
}

pub(crate) fn describe(name: &str) -> Result<Description, String> {
    let json = ffi::parameter(Some(name), "JSON")?;
    let [description]: [Description; 1] = serde_json::from_str(&json).map_err(|error| error.to_string())?;
    Ok(description)
}
