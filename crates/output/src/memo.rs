//! What is known of a run beside its solution.

use crate::frames::Frame;
use crate::guards::Guards;
use crate::unmet::Unmet;
use serde::{Deserialize, Serialize};

/// Why a run stops.
pub enum Ending {
    /// At its end or its step limit.
    Over,
    /// It was cancelled.
    Interrupted,
    Failed(String),
}

/// What a checkpoint keeps of the recorder.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memo {
    pub solve_seconds: f64,
    pub guards: Guards,
    #[serde(default)]
    pub unmet: Unmet,
    pub frames: Vec<Frame>,
}
