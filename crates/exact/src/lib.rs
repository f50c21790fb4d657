//! Exact solutions for any equation of state. This crate serves phivol, and promises no stable interface.
#![doc(hidden)]

mod curves;
pub mod manufactured;
pub mod nozzle;
pub mod riemann;
