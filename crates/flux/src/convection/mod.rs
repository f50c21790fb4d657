//! The convective and pressure fluxes of the Euler equations.

pub(crate) mod contact;
mod damping;
pub(crate) mod flux;
pub(crate) mod limiter;
pub(crate) mod passes;
pub(crate) mod reconstruction;
pub(crate) mod riemann;
pub(crate) mod waves;
