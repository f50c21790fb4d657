//! The solver's errors, and the bounds on a cell's state.

use phivol_flux::residual::BoundaryError;
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::State;
use serde::{Deserialize, Serialize};

/// The reason why a solver cannot go on. The solution stays as it was before the step that failed.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// A cell has no admissible state.
    #[error("cell {cell} at {place} {problem}")]
    #[non_exhaustive]
    Cell {
        /// The cell's index in the mesh file, from zero.
        cell: usize,
        /// The cell's centroid, as text.
        place: String,
        /// The state, and what is wrong with it.
        problem: String,
    },
    /// A boundary's values are impossible.
    #[error("{problem}")]
    #[non_exhaustive]
    Boundary {
        /// The boundary's index in the mesh.
        boundary: usize,
        /// A message that says where, when and why the values are impossible.
        problem: String,
    },
    /// The solver was asked for something that it cannot do.
    #[error("{0}")]
    Usage(String),
}

impl From<BoundaryError> for Failure {
    fn from(BoundaryError { boundary, problem }: BoundaryError) -> Self {
        Self::Boundary { boundary, problem }
    }
}

/// The bounds on the states that a cell may have.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub spinodal_margin: f64,
    /// The temperature of the triple point in K, if the fluid may have two phases.
    pub triple_temperature: Option<f64>,
}

impl Bounds {
    #[inline(always)]
    pub fn hold<R: Real>(&self, state: &State<R>) -> R::Mask {
        match self.freeze(state) {
            Some(frozen) => state.is_tenable(self.spinodal_margin) & !frozen,
            None => state.is_tenable(self.spinodal_margin),
        }
    }

    /// Returns the lanes in which two phases have cooled below the triple point, or `None` for a single-phase model.
    #[inline(always)]
    pub fn freeze<R: Real>(&self, state: &State<R>) -> Option<R::Mask> {
        Some(state.is_two_phase() & state.temperature.below(R::splat(self.triple_temperature? * (1.0 - 1e-9))))
    }
}

/// A state that a step could not accept.
#[derive(Clone, Copy)]
pub(crate) struct Rejected {
    /// The cell's index in this rank's grid.
    pub cell: usize,
    pub state: State,
    pub before: State,
}

impl Rejected {
    /// Returns the first cell of a pack whose bit in `accepted` is not set.
    #[inline(always)]
    pub fn first(accepted: u8, first_cell: usize, state: &State<Pack>, before: &State<Pack>) -> Option<Self> {
        let lane = accepted.trailing_ones() as usize;
        (lane < LANES).then(|| Self { cell: first_cell + lane, state: state.lane(lane), before: before.lane(lane) })
    }
}
