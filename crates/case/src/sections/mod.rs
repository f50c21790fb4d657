//! The tables of a case file.

mod blade;
mod boundary;
mod duct;
mod flow;
mod fluid;
mod forces;
mod given;
mod mesh;
mod method;
mod output;
mod phases;
mod physics;
mod state;
mod transport;
mod turbulence;
mod zone;

pub use boundary::BoundaryKind;
pub use duct::DuctSize;
pub use flow::Manufactured;
pub use forces::Drive;
pub use mesh::{Loaded, NozzleSize};
pub use method::Schedule;
pub use output::{Output, Sampling};
pub use physics::Flow;
pub use turbulence::TurbulenceOptions;
pub(crate) use zone::Zone;
pub(crate) use {
    boundary::Boundary,
    duct::DuctNeeds,
    flow::{Initial, Vector},
    fluid::{FluidSource, read_fluid},
    forces::Forces,
    mesh::{Layers, MeshSource},
    method::{read_scheme, read_time},
    phases::Phases,
    transport::TransportModels,
};
