//! What compare.json holds.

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
    /// The deviation from HEOS with the same update, which is what the equation of state alone changes.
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
    /// The mesh's faces over its cells.
    pub faces_per_cell: f64,
    /// The threads that the times are for.
    pub threads: usize,
    /// What every variant ran, in words.
    pub span: String,
    /// The verdict on each table.
    pub verdicts: Vec<Verdict>,
    /// The variant that the others are measured against. There is none if all have failed.
    pub baseline: Option<String>,
    /// A row for each variant.
    pub variants: Vec<Row>,
}
