//! CoolProp: its list of fluids, their descriptions, and its backends as equations of state.

mod backends;
mod composition;
pub(crate) mod description;
mod ffi;
mod names;
pub(crate) mod pairs;

pub(crate) use backends::{Heos, Tabular};
pub(crate) use composition::{Composition, mixture_error};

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

pub(crate) fn describe(name: &str) -> Result<Description, String> {
    let json = ffi::parameter(Some(name), "JSON")?;
    let [description]: [Description; 1] = serde_json::from_str(&json).map_err(|error| error.to_string())?;
    Ok(description)
}
