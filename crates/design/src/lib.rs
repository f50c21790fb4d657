//! Nozzles for a uniform exit flow, by the method of characteristics on the real isentrope. This crate serves phivol,
//! and promises no stable interface.
//!
//! Lengths are in units of the throat's half-height or radius, and x counts from the throat.

mod expansion;
mod net;
mod nozzle;
mod refusal;
mod stator;
mod throat;

pub use expansion::{Exit, Expansion};
pub use nozzle::{Nozzle, Station};
pub use refusal::Refusal;
pub use stator::Stator;
