//! The spatial scheme: from the states of cells to the net flow out of each.
//!
//! [`Equations`] says what is solved, a [`Scheme`] chooses the method, and a [`Condition`] closes each
//! boundary. `phivol-stepper` turns the three into a solver.
//!
//! The feature `unstable` adds the module `residual`, on which that crate is built.
#![cfg_attr(not(feature = "unstable"), allow(dead_code, unused_imports))]

mod boundary;
mod convection;
mod diffusion;
mod equations;
mod machinery;
mod operator;
mod record;
mod scalars;
mod scheme;
mod turbulence;

pub use boundary::{Condition, Heat, Value};
pub use equations::{Equations, Scalar};
pub use record::MAX_SCALARS;
pub use scheme::{Contacts, Flux, Limiter, Order, Reconstruction, Scheme, Variable};
pub use turbulence::model::Turbulence;

/// What a time integrator needs. It changes with the solver's data layout, from release to release.
///
/// An integrator keeps a [`Solution`](residual::Solution). It publishes its cells to an
/// [`Operator`](residual::Operator), has that evaluate them, and reads a
/// [`BlockResidual`](residual::BlockResidual) for each block of cells. An implicit one also takes the
/// [`Linearisation`](residual::Linearisation), region by region.
#[cfg(feature = "unstable")]
pub mod residual {
    pub use crate::boundary::{
        Balance, BoundaryError, Enclosure, Exchange, FaceFlow, Friction, Reading, Shortfall, Target, carrying_state,
    };
    pub use crate::convection::contact::Isobars;
    pub use crate::convection::limiter::Memory;
    pub use crate::convection::riemann::Aids;
    pub use crate::convection::waves::Waves;
    pub use crate::equations::fault;
    pub use crate::machinery::plan::Measures;
    pub use crate::operator::jacobian::{Changes, FaceChanges, Linearisation};
    pub use crate::operator::regions::{Region, Shows};
    pub use crate::operator::{BlockResidual, Evaluators, Operator, Tally, scalars::Extras, source::Source};
    pub use crate::record::{Carried, Cell, Conserved, FLOW_UNKNOWNS, Outflow, Published, Scalars, Solution, Style};
    pub use crate::turbulence::closure::Eddying;
}
