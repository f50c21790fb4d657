//! The errors of requests.

use crate::result::RunResult;
use phivol_case::CaseError;
use phivol_output::OutputError;

/// The result of a request.
pub type Result<T = ()> = std::result::Result<T, Error>;

/// The reason why a request gives no result. A steady run that has not converged is not an error: its result says so.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The case, a file that it names, or the request cannot be used. No results have been replaced.
    #[error(transparent)]
    Input(#[from] CaseError),
    /// The solver cannot go on.
    #[error("{cause}")]
    #[non_exhaustive]
    Solver {
        /// The cell or the boundary, and what is wrong there.
        cause: String,
        /// The last good solution of a single run.
        last: Option<Box<RunResult>>,
    },
    /// A run has ended before the time at which its figures were to be taken.
    #[error("{0}")]
    Unfinished(String),
    /// The request was cancelled.
    #[error("{state}")]
    #[non_exhaustive]
    Cancelled {
        /// A description of how far the request had come, and of what is kept.
        state: String,
        /// The last solution of a single run.
        last: Option<Box<RunResult>>,
    },
    /// The system has refused to write a file, or to start a thread.
    #[error("{0}")]
    System(String),
}

impl Error {
    pub(crate) fn input(problem: impl ToString) -> Self {
        Self::Input(CaseError::other(problem))
    }

    pub(crate) fn solver(cause: impl ToString) -> Self {
        Self::Solver { cause: cause.to_string(), last: None }
    }

    pub(crate) fn cancelled(state: impl ToString) -> Self {
        Self::Cancelled { state: state.to_string(), last: None }
    }

    /// Returns the last solution of a single run that has failed or was cancelled.
    pub fn last_solution(&self) -> Option<&RunResult> {
        match self {
            Self::Solver { last, .. } | Self::Cancelled { last, .. } => last.as_deref(),
            _ => None,
        }
    }
}

impl From<OutputError> for Error {
    fn from(error: OutputError) -> Self {
        Self::System(error.to_string())
    }
}
