//! Why a solver cannot go on.

use phivol_flux::residual::BoundaryError;
use phivol_simd::{LANES, Pack};
use phivol_thermo::State;
use serde::{Deserialize, Serialize};

/// The solution stays as it was before the step that failed.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// A cell has no admissible state.
    #[error("cell {cell} at {place} {problem}")]
    #[non_exhaustive]
    Cell {
        /// Its place in the mesh file, from zero.
        cell: usize,
        /// Its centroid.
        place: String,
        /// The state, and what is wrong with it.
        problem: String,
    },
    /// A boundary's values are impossible.
    #[error("{problem}")]
    #[non_exhaustive]
    Boundary {
        /// Its index among the mesh's boundaries.
        boundary: usize,
        /// Where, when and why.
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

/// A state that a step could not accept.
#[derive(Clone, Copy)]
pub(crate) struct Rejected {
    /// In the grid.
    pub cell: usize,
    pub state: State,
    pub before: State,
}

impl Rejected {
    /// The first of eight cells whose bit in `accepted` is not set.
    #[inline(always)]
    pub fn first(accepted: u8, first_cell: usize, state: &State<Pack>, before: &State<Pack>) -> Option<Self> {
        let lane = accepted.trailing_ones() as usize;
        (lane < LANES).then(|| Self { cell: first_cell + lane, state: state.lane(lane), before: before.lane(lane) })
    }
}
