//! Exact solutions for any equation of state. This crate serves phivol, and promises no stable interface.
#![allow(missing_docs, reason = "only phivol itself uses this crate")]

mod curves;
pub mod manufactured;
pub mod nozzle;
pub mod riemann;
