//! The ways in which a command ends, and their exit statuses.

use phivol_output::OutputError;
use phivol_workflows::Error;
use serde::{Deserialize, Serialize};
use std::fmt;

pub type Outcome<T = ()> = Result<T, Stop>;

#[derive(Clone, Serialize, Deserialize)]
pub enum Stop {
    Failed(String),
    BadInput(String),
    Unconverged(String),
    Interrupted { signal: u8, advice: String },
}

impl Stop {
    pub fn bad_input(cause: impl ToString) -> Self {
        Self::BadInput(cause.to_string())
    }

    pub fn status(&self) -> u8 {
        match self {
            Self::Failed(_) => 1,
            Self::BadInput(_) => 2,
            Self::Unconverged(_) => 3,
            Self::Interrupted { signal, .. } => 128 + signal,
        }
    }

    fn cause(&self) -> &str {
        let (Self::Failed(cause)
        | Self::BadInput(cause)
        | Self::Unconverged(cause)
        | Self::Interrupted { advice: cause, .. }) = self;
        cause
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = match self {
            Self::Failed(_) | Self::BadInput(_) => "error",
            Self::Unconverged(_) => "not converged",
            Self::Interrupted { .. } => "interrupted",
        };
        write!(f, "{kind}: {}", self.cause())
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(_) => Self::bad_input(error),
            Error::Unfinished(state) => Self::Unconverged(state),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<OutputError> for Stop {
    fn from(error: OutputError) -> Self {
        Self::Failed(error.to_string())
    }
}
