//! The results of the mean flow's evaluation that scalar transport reads.

use crate::boundary::{Boundaries, BoundaryWorkspace};
use crate::machinery::{plan::Plan, sums::Sums};
use crate::record::Cell;
use phivol_simd::Pack;

#[derive(Clone, Copy)]
pub(crate) struct MeanFlow<'a> {
    pub plan: &'a Plan,
    pub cells: &'a [Cell<Pack>],
    pub sums: &'a [Sums],
    /// The fluxes through interfaces and boundaries.
    pub fluxes: &'a [Pack],
    /// The records of the viscous values. There are none in an inviscid flow.
    pub values: &'a [Pack],
    /// The cells' wall distances. There are none without a turbulence model.
    pub wall_distances: &'a [Pack],
    pub boundaries: &'a Boundaries,
    pub boundary_workspace: &'a BoundaryWorkspace,
}
