//! What compare.json holds.

use super::trial::{Deviation, Trial};
use super::variant::Variant;
use super::verdict::Verdict;
use serde::Serialize;

/// One variant's line in the comparison.
#[derive(Serialize)]
pub(super) struct Row {
    #[serde(flatten)]
    pub variant: Variant,
    /// Why there are no figures.
    pub error: Option<String>,
    #[serde(flatten)]
    pub trial: Option<Trial>,
    /// The baseline's time over this one's.
    pub speed_up: Option<f64>,
    /// From the baseline.
    pub deviation: Option<Deviation>,
    /// From HEOS with the same update: what the equation of state alone changes.
    pub eos_deviation: Option<Deviation>,
}

#[derive(Serialize)]
pub(super) struct Comparison {
    pub version: &'static str,
    pub fluid: String,
    pub cells: usize,
    pub faces_per_cell: f64,
    pub threads: usize,
    /// What every variant ran, in words.
    pub span: String,
    pub verdicts: Vec<Verdict>,
    pub baseline: Option<String>,
    pub variants: Vec<Row>,
}
