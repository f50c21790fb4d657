//! Raw bindings to phivol's C shim over CoolProp. `shim/shim.h` documents them, and
//! `phivol-thermo` wraps them safely. They are an implementation detail of phivol.

#[allow(missing_docs, non_camel_case_types, unsafe_code)]
mod bindings;

pub use bindings::*;

/// The version of CoolProp that is linked.
pub const VERSION: &str = "8.1.0";

/// CoolProp's data, as JSON.
pub mod data {
    macro_rules! gathered {
        ($name:literal) => {
            include_str!(concat!(env!("COOLPROP_FOLDER"), "/", $name, ".json"))
        };
    }

    /// The catalogue of fluids, sorted by name. Each has its `cas` number, its `aliases`, the `references` that its
    /// transport models need, and its `span` in [`DESCRIPTIONS`].
    pub static CATALOGUE: &str = gathered!("catalogue");
    /// The JSON descriptions of all fluids, concatenated.
    pub static DESCRIPTIONS: &str = gathered!("descriptions");
    /// The binary interaction parameters of pairs of fluids.
    pub static BINARY_PAIRS: &str = gathered!("mixture_binary_pairs");
    /// The departure functions that the binary pairs name.
    pub static DEPARTURE_FUNCTIONS: &str = gathered!("mixture_departure_functions");
    /// The predefined mixtures, each with its name, components and mole fractions.
    pub static PREDEFINED_MIXTURES: &str = gathered!("predefined_mixtures");
}
