//! Reynolds-averaged turbulence: an eddy viscosity, from a model whose variables travel as scalars.

pub(crate) mod closure;
pub(crate) mod model;
mod spalart_allmaras;
mod sst;
pub(crate) mod terms;
