//! The contents of compare.json.

use super::trial::{Deviation, Trial};
use super::variant::Variant;
use super::verdict::Verdict;
use serde::Serialize;

/// One variant's line in the comparison.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The update and the equation of state.
    #[serde(flatten)]
    pub variant: Variant,
    /// The reason why there are no figures, if there are none.
    pub error: Option<String>,
    /// The variant's costs.
    #[serde(flatten)]
    pub trial: Option<Trial>,
    /// The baseline's time over this one's.
    pub speed_up: Option<f64>,
    /// The deviation from the baseline.
    pub deviation: Option<Deviation>,
    /// The deviation from HEOS with the same update, which isolates the effect of the equation of state.
    pub eos_deviation: Option<Deviation>,
}

/// The results of a comparison, as compare.json holds them.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct CompareResult {
    pub(super) version: &'static str,
    /// The fluid's name.
    pub fluid: String,
    /// The number of cells.
    pub cells: usize,
    /// The number of faces over the number of cells.
    pub faces_per_cell: f64,
    /// The number of threads with which the times were measured.
    pub threads: usize,
    /// A description of the steps that every variant ran.
    pub span: String,
    /// The verdict on each table.
    pub verdicts: Vec<Verdict>,
    /// The variant that the others are measured against. There is none if all have failed.
    pub baseline: Option<String>,
    /// A row for each variant.
    pub variants: Vec<Row>,
}
