//! The tables of a case file.

mod boundary;
mod flow;
mod fluid;
mod given;
mod mesh;
mod method;
mod output;
mod physics;
mod state;

pub use boundary::BoundaryKind;
pub use flow::Manufactured;
pub use mesh::{Loaded, NozzleSize};
pub use method::Schedule;
pub use output::{Output, Sampling};
pub use physics::Flow;
pub(crate) use {
    boundary::Boundary,
    flow::{Initial, Vector},
    fluid::{FluidSource, read_fluid},
    mesh::{Layers, MeshSource},
    method::{read_scheme, read_time},
    physics::{Phases, TransportModels, read_physics},
};
