//! RANS turbulence models, which give an eddy viscosity and whose variables are transported as scalars.

pub(crate) mod closure;
pub(crate) mod model;
pub(crate) mod semi_local;
mod spalart_allmaras;
mod sst;
pub(crate) mod terms;
pub(crate) mod wall;
