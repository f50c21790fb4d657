//! The contents of sweep.json and sweep.csv.

use crate::error::{Error, Result};
use phivol_case::{Case, DisplayUnits};
use phivol_output::{Figure, write_bytes};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

/// One value of each key.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// The value as the case has resolved it, in SI units. With several keys it is the list of `values`.
    pub value: Value,
    /// The values as they were given, with commas between them.
    pub text: String,
    /// The resolved value of each key.
    #[serde(default)]
    pub values: Vec<Value>,
    /// The value of each key as it was given, and its index among that key's values.
    #[serde(skip)]
    pub(super) texts: Vec<String>,
    #[serde(skip)]
    pub(super) place: Vec<usize>,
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
    /// The keys that were varied, with commas between them.
    pub key: String,
    /// The keys that were varied.
    #[serde(default)]
    pub keys: Vec<String>,
    /// The points, in the order of their values. The last key changes fastest.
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

    /// Says how many points have failed, if any has.
    pub fn shortcoming(&self) -> Option<String> {
        let failed = self.finished().filter(|(_, answer)| answer.error.is_some()).count();
        (failed > 0).then(|| format!("{failed} of {} points failed", self.points.len()))
    }

    /// Returns one figure of each kind that some point has.
    pub(super) fn columns(&self) -> Vec<&Figure> {
        let mut columns: Vec<&Figure> = Vec::new();
        for figure in self.finished().flat_map(|(_, answer)| &answer.figures) {
            columns.extend(columns.iter().all(|known| known.key != figure.key).then_some(figure));
        }
        columns
    }

    /// Returns the name and the entries of each column of sweep.csv. What a point lacks is null.
    pub fn to_columns(&self) -> Vec<(String, Vec<Value>)> {
        let column = |name: &str, entry: &dyn Fn(&Point, &Answer) -> Value| {
            (name.to_owned(), self.finished().map(|(point, answer)| entry(point, answer)).collect())
        };
        let of_keys =
            self.keys.iter().enumerate().map(|(axis, key)| column(key, &|point, _| point.values[axis].clone()));
        let figure = |key: &str| column(key, &|_, answer| answer.figure(key).into());
        let mut columns = vec![column("converged", &|_, answer| answer.converged.into()), figure("mass_flow")];
        let has_throat = self.finished().any(|(_, answer)| answer.choked.is_some());
        columns.extend(has_throat.then(|| column("choked", &|_, answer| answer.choked.into())));
        columns.extend(self.columns().iter().filter(|of| of.key != "mass_flow").map(|of| figure(&of.key)));
        columns.extend([
            column("steps", &|_, answer| answer.steps.into()),
            column("seconds", &|_, answer| ((answer.seconds * 1e3).round() / 1e3).into()),
            column("warnings", &|_, answer| answer.warnings.len().into()),
            column("error", &|_, answer| answer.error.as_deref().unwrap_or_default().into()),
        ]);
        // A single key's column comes last, since scripts may rely on the others' positions.
        match self.keys.len() {
            1 => [column("value", &|point, _| point.value.clone())].into_iter().chain(columns).chain(of_keys).collect(),
            _ => of_keys.chain(columns).collect(),
        }
    }

    fn csv(&self) -> csv::Result<Vec<u8>> {
        let (columns, mut writer) = (self.to_columns(), csv::Writer::from_writer(Vec::new()));
        writer.write_record(columns.iter().map(|column| &column.0))?;
        for row in 0..self.finished().count() {
            writer.write_record(columns.iter().map(|(_, entries)| match &entries[row] {
                Value::Null => String::new(),
                Value::String(text) => as_text(text),
                other => other.to_string(),
            }))?;
        }
        writer.into_inner().map_err(|error| error.into_error().into())
    }

    /// Writes sweep.json, from which an interrupted sweep resumes, and then sweep.csv.
    pub(super) fn write(&self, folder: &Path) -> Result {
        write_bytes(&folder.join("sweep.json"), format!("{:#}\n", serde_json::json!(self)))?;
        Ok(write_bytes(&folder.join("sweep.csv"), self.csv().map_err(|error| Error::System(error.to_string()))?)?)
    }
}
