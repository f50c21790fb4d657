//! Raw bindings to phivol's C shim over CoolProp. `shim/shim.h` documents them, and
//! `phivol-thermo` wraps them safely. They are an implementation detail of phivol.

#[allow(missing_docs, non_camel_case_types, unsafe_code)]
mod bindings;

pub use bindings::*;
