//! CoolProp: its list of fluids, their descriptions, and its backends as equations of state.

mod backends;
mod catalogue;
mod composition;
pub(crate) mod description;
mod ffi;
mod names;
mod own;
pub(crate) mod pairs;

pub(crate) use backends::{Heos, Tabular};
pub(crate) use catalogue::other_isomer;
pub(crate) use composition::{Composition, mixture_error};
pub(crate) use ffi::Scaling;
pub(crate) use own::adopt;

use catalogue::{Entry, FLUIDS};
use description::Description;

/// Returns the version of the linked CoolProp.
pub fn coolprop_version() -> String {
    phivol_coolprop_sys::VERSION.to_owned()
}

/// Returns the names of CoolProp's pure and pseudo-pure fluids, sorted.
pub fn fluid_names() -> Vec<String> {
    FLUIDS.iter().map(|fluid| fluid.name.clone()).collect()
}

pub(crate) fn describe(name: &str) -> Result<Description, String> {
    serde_json::from_str(Entry::named(name)?.description()).map_err(|error| error.to_string())
}
