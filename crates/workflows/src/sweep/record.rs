//! The contents of sweep.json and sweep.csv.

use crate::error::{Error, Result};
use phivol_case::{Case, DisplayUnits};
use phivol_output::{Figure, write_bytes};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

/// One value of the key.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// The value as the case has resolved it, in SI units.
    pub value: Value,
    /// The value as it was given.
    pub text: String,
    /// A hash of all that the point's result depends on. A value that the case refuses has none.
    pub(super) fingerprint: Option<String>,
    /// The point's answer. Each point of a finished sweep has one.
    pub result: Option<Answer>,
}

/// The results of one point's run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Answer {
    /// True if a steady run has converged, or an unsteady one has run to its end.
    pub converged: bool,
    /// The reason why there are no figures, if there are none.
    pub error: Option<String>,
    /// The number of steps taken.
    pub steps: u64,
    /// The solver's time.
    pub seconds: f64,
    /// The verdict on whether a nozzle is choked, if there is one.
    pub choked: Option<bool>,
    /// The main results, and the mass flow through each open boundary.
    pub figures: Vec<Figure>,
    /// The run's warnings.
    pub warnings: Vec<String>,
    /// The subfolder with the point's flow, if that was written.
    pub folder: Option<String>,
}

/// The results of a sweep, as sweep.json holds them.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepResult {
    pub(super) version: String,
    /// The key that was varied.
    pub key: String,
    /// The points, in the order of their values.
    pub points: Vec<Point>,
    #[serde(skip)]
    pub(super) display_units: DisplayUnits,
}

impl Answer {
    pub(super) fn refused(cause: impl ToString) -> Self {
        Self { error: Some(cause.to_string()), ..Self::default() }
    }

    /// Returns the value of the figure with this `key`, such as `mass_flow`.
    pub fn figure(&self, key: &str) -> Option<f64> {
        self.figures.iter().find(|figure| figure.key == key)?.value
    }
}

pub(super) fn fingerprint(case: &Case, version: &str) -> String {
    let mut hasher = DefaultHasher::new();
    (version, case.resolved.to_string()).hash(&mut hasher);
    case.inputs().for_each(|path| std::fs::read(path).ok().hash(&mut hasher));
    format!("{:016x}", hasher.finish())
}

/// Prefixes an apostrophe to a text that a spreadsheet would take for a formula.
fn as_text(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    format!("{}{text}", if is_formula { "'" } else { "" })
}

impl SweepResult {
    /// Returns each point that has an answer, together with that answer.
    pub fn finished(&self) -> impl Iterator<Item = (&Point, &Answer)> {
        self.points.iter().filter_map(|point| Some((point, point.result.as_ref()?)))
    }

    /// Returns one figure of each kind that some point has.
    pub(super) fn columns(&self) -> Vec<&Figure> {
        let mut columns: Vec<&Figure> = Vec::new();
        for figure in self.finished().flat_map(|(_, answer)| &answer.figures) {
            columns.extend(columns.iter().all(|known| known.key != figure.key).then_some(figure));
        }
        columns
    }

    fn csv(&self) -> csv::Result<Vec<u8>> {
        let mut keys = vec!["mass_flow"];
        keys.extend(self.finished().any(|(_, answer)| answer.choked.is_some()).then_some("choked"));
        keys.extend(self.columns().iter().map(|figure| figure.key.as_str()).filter(|key| *key != "mass_flow"));
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer
            .write_record([&["value", "converged"], &keys[..], &["steps", "seconds", "warnings", "error"]].concat())?;
        for (point, answer) in self.finished() {
            let value = point.value.as_str().map_or_else(|| point.value.to_string(), as_text);
            let figures = keys.iter().map(|key| match *key {
                "choked" => answer.choked.map(|choked| choked.to_string()),
                _ => answer.figure(key).map(|value| format!("{value:?}")),
            });
            let ends = [answer.steps.to_string(), format!("{:.3}", answer.seconds), answer.warnings.len().to_string()];
            let row = [value, answer.converged.to_string()].into_iter().chain(figures.map(Option::unwrap_or_default));
            writer.write_record(row.chain(ends).chain([as_text(answer.error.as_deref().unwrap_or_default())]))?;
        }
        writer.into_inner().map_err(|error| error.into_error().into())
    }

    /// Writes sweep.json, from which an interrupted sweep resumes, and then sweep.csv.
    pub(super) fn write(&self, folder: &Path) -> Result {
        write_bytes(&folder.join("sweep.json"), format!("{:#}\n", serde_json::json!(self)))?;
        Ok(write_bytes(&folder.join("sweep.csv"), self.csv().map_err(|error| Error::System(error.to_string()))?)?)
    }
}
