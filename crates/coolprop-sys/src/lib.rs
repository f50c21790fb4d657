//! Raw bindings to phivol's C shim over CoolProp. `shim/shim.h` documents them, and
//! `phivol-thermo` wraps them safely. They are an implementation detail of phivol.

#[allow(missing_docs, non_camel_case_types, unsafe_code)]
mod bindings;

pub use bindings::*;

/// CoolProp's version.
pub const VERSION: &str = "8.1.0";

/// CoolProp's data, as JSON.
pub mod data {
    macro_rules! gathered {
        ($name:literal) => {
            include_str!(concat!(env!("COOLPROP_FOLDER"), "/", $name, ".json"))
        };
    }

    /// The fluids by name, each with its `cas` number, `aliases`, the `references` that its transport models need, and
    /// its `span` in [`DESCRIPTIONS`].
    pub static CATALOGUE: &str = gathered!("catalogue");
    /// Of all fluids, end to end.
    pub static DESCRIPTIONS: &str = gathered!("descriptions");
    /// How two fluids mix.
    pub static BINARY_PAIRS: &str = gathered!("mixture_binary_pairs");
    /// Those that the pairs name.
    pub static DEPARTURE_FUNCTIONS: &str = gathered!("mixture_departure_functions");
    /// Blends with a name.
    pub static PREDEFINED_MIXTURES: &str = gathered!("predefined_mixtures");
}
