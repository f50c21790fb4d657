//! What sweep.json and sweep.csv hold.

use crate::outcome::{Outcome, Stop};
use phivol_case::Case;
use phivol_output::{Figure, write_bytes};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

/// One value of the key.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Point {
    /// As the case has resolved it: in SI units.
    pub value: Value,
    /// As it was given.
    pub text: String,
    /// Of all that its result depends on. A value that the case refuses has none.
    pub fingerprint: Option<String>,
    /// None while it is still to do.
    pub result: Option<Answer>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Answer {
    pub converged: bool,
    /// Why there are no figures.
    pub error: Option<String>,
    pub steps: u64,
    pub seconds: f64,
    pub choked: Option<bool>,
    pub figures: Vec<Figure>,
    pub warnings: Vec<String>,
    /// The subfolder with its flow.
    pub folder: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub version: String,
    pub key: String,
    pub points: Vec<Point>,
}

impl Answer {
    pub fn refused(cause: impl ToString) -> Self {
        Self { error: Some(cause.to_string()), ..Self::default() }
    }

    pub fn figure(&self, key: &str) -> Option<f64> {
        self.figures.iter().find(|figure| figure.key == key)?.value
    }
}

pub fn fingerprint(case: &Case, version: &str) -> String {
    let mut hasher = DefaultHasher::new();
    (version, case.resolved.to_string()).hash(&mut hasher);
    case.inputs().for_each(|path| std::fs::read(path).ok().hash(&mut hasher));
    format!("{:016x}", hasher.finish())
}

/// A spreadsheet would take some texts for formulas.
fn as_text(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    format!("{}{text}", if is_formula { "'" } else { "" })
}

impl Record {
    pub fn finished(&self) -> impl Iterator<Item = (&Point, &Answer)> {
        self.points.iter().filter_map(|point| Some((point, point.result.as_ref()?)))
    }

    /// One figure of each kind that some point has.
    pub fn columns(&self) -> Vec<&Figure> {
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

    /// The file that a second start reads goes first.
    pub fn write(&self, folder: &Path) -> Outcome {
        write_bytes(&folder.join("sweep.json"), format!("{:#}\n", serde_json::json!(self)))?;
        Ok(write_bytes(&folder.join("sweep.csv"), self.csv().map_err(|error| Stop::Failed(error.to_string()))?)?)
    }
}
