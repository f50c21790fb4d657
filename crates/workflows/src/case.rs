//! A case, as requests take it.

use crate::error::Result;
use phivol_case::Document;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::path::Path;

/// The keys and values of a case file, which docs/case-file.md lists. They are checked when a request is executed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Case {
    pub(crate) document: Document,
    /// The case's title on HTML pages.
    pub(crate) title: String,
}

/// Returns a case file's name. A file called case.toml takes its folder's name.
fn title(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default();
    let whole = path.canonicalize().ok().filter(|_| stem == "case");
    whole.as_ref().and_then(|whole| whole.parent()?.file_name()).unwrap_or(stem).to_string_lossy().into_owned()
}

impl Case {
    /// Reads a case file, or the case.toml of a folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = &if path.as_ref().is_dir() { path.as_ref().join("case.toml") } else { path.as_ref().to_owned() };
        Ok(Self { document: Document::load(path)?, title: title(path) })
    }

    /// Reads the `text` of a case file. Messages name it by the `path`, and its other paths are relative to that.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { document: Document::parse(text.as_bytes(), path.as_ref())?, title: title(path.as_ref()) })
    }

    /// Takes the tables of a case file as JSON values. Its paths are relative to the working directory.
    pub fn from_values(values: &Value) -> Result<Self> {
        Ok(Self { document: Document::from_values(values)?, title: "case".to_owned() })
    }

    /// Sets a `key` such as `boundary.outlet.pressure` to a `value`: a number, a text, a list or a table.
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Result<Self> {
        self.document.set(key, &value.into())?;
        Ok(self)
    }

    /// Removes a `key` that the case has, as `--unset` does.
    pub fn without(mut self, key: &str) -> Result<Self> {
        self.document.unset(key)?;
        Ok(self)
    }

    /// Returns the tables as JSON values, as [`from_values`](Self::from_values) takes them.
    pub fn to_values(&self) -> Value {
        self.document.to_values()
    }

    /// Applies an `assignment` of the form KEY=VALUE, as `--set` does.
    pub fn with_assignment(self, assignment: &str) -> Result<Self> {
        self.with_flag("--set", assignment)
    }

    pub(crate) fn with_flag(mut self, flag: &str, assignment: &str) -> Result<Self> {
        self.document.assign(flag, assignment)?;
        Ok(self)
    }

    /// Checks the values, as far as that is possible without the mesh.
    pub(crate) fn read(&self) -> std::result::Result<phivol_case::Case, phivol_case::CaseError> {
        phivol_case::Case::read(&self.document)
    }
}
