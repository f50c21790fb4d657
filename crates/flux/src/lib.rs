//! The spatial discretisation, which computes the net flux out of each cell from the cells' states.
//!
//! [`Equations`] says what is solved, a [`Scheme`] chooses the method, and a [`Condition`] closes each
//! boundary. `phivol-stepper` turns the three into a solver.
//!
//! The feature `unstable` adds the module `residual`, on which that crate is built, and the module `extension`
//! for source terms and boundary types of your own.
#![cfg_attr(not(feature = "unstable"), allow(dead_code, unused_imports))]

mod boundary;
mod convection;
mod diffusion;
mod drive;
mod equations;
mod frames;
mod gravity;
mod machinery;
mod operator;
mod options;
mod phases;
mod record;
mod scalars;
mod scheme;
mod solution;
mod source;
mod turbulence;
mod value;

pub use boundary::{Condition, Heat};
pub use equations::{Equations, MAX_SCALARS, Scalar};
pub use scheme::{Contacts, Dissipation, Flux, Limiter, Order, Reconstruction, Scheme, Variable};
pub use turbulence::model::{Turbulence, VariableProperties, WallTreatment};
pub use value::Value;

/// The traits that add physics without a change to the operator or to a solver. They may change in any release.
#[cfg(feature = "unstable")]
pub mod extension {
    pub use crate::boundary::{BoundarySite, OpenBoundary};
    pub use crate::diffusion::record::{Eddy, ViscousState};
    pub use crate::record::Side;
    pub use crate::source::{Dependence, Gains, SourceSite, SourceTerm};
}

/// The residual, as a time integrator needs it. It follows the solver's data layout, and may change in any release.
///
/// An [`Operator`](residual::Operator) never changes once it is built. It evaluates a
/// [`Solution`](residual::Solution) with some [`Options`](residual::Options), and leaves the result in a
/// [`Workspace`](residual::Workspace). Nothing that a workspace held before has any effect on that result.
#[cfg(feature = "unstable")]
pub mod residual {
    pub use crate::boundary::{
        BackPressureDrop, Balance, BoundaryError, Enclosure, Exchange, FaceFlux, Friction, Lags, Openness, Reading,
        Shortfall, Target, carrying_state,
    };
    pub use crate::convection::contact::Isobars;
    pub use crate::convection::limiter::{LimiterFactors, LimiterMemory};
    pub use crate::convection::waves::Waves;
    pub use crate::drive::Forcing;
    pub use crate::equations::fault;
    pub use crate::gravity::column::descend;
    pub use crate::machinery::plan::Measures;
    pub use crate::operator::jacobian::{Changes, FaceChanges, FirstOrderJacobian};
    pub use crate::operator::regions::{RecordOwners, Region};
    pub use crate::operator::results::{BlockResidual, Evaluation};
    pub use crate::operator::workspace::{Tally, Workspace};
    pub use crate::operator::{
        Evaluators, Operator, Problem,
        scalars::{Extras, scalar_sets},
    };
    pub use crate::options::Options;
    pub use crate::phases::PhaseModel;
    pub use crate::record::{Cell, CellSummary, Conserved, ContactFluxes, FLOW_UNKNOWNS, FluxRecord, PrimitiveSet};
    pub use crate::scalars::response::Response;
    pub use crate::solution::{Cells, ScalarField, Scalars, Solution};
}
