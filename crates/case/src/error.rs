//! Errors that say where they are.

use serde::{Deserialize, Serialize};
use std::path::Path;

/// The place, the fault and the mend.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
pub struct CaseError(String);

pub(crate) type Result<T> = std::result::Result<T, CaseError>;

/// A file, perhaps with a line, or an argument on the command line.
#[derive(Clone, Debug)]
pub(crate) struct Place(pub String);

impl Place {
    pub fn file(path: &Path) -> Self {
        Self(path.display().to_string())
    }

    pub fn line(path: &Path, line: usize) -> Self {
        Self(format!("{}, line {line}", path.display()))
    }

    pub fn error(&self, problem: impl AsRef<str>, mend: impl AsRef<str>) -> CaseError {
        let (problem, mend) = (problem.as_ref(), mend.as_ref());
        CaseError(format!("{}: {problem}{}{mend}", self.0, if mend.is_empty() { "" } else { ". " }))
    }
}

/// Letter case and the kind of separator do not matter in keys and choices.
pub(crate) fn folded(word: &str) -> String {
    word.trim().to_lowercase().replace(['-', ' '], "_")
}

/// "Did you mean …?" where one is near, and else the list.
pub(crate) fn suggestion(given: &str, valid: &[impl AsRef<str>]) -> String {
    const LISTED: usize = 20;
    let given = folded(&phivol_mesh::text::excerpt(given));
    let likeness = |word: &str| strsim::jaro_winkler(&given, &folded(&phivol_mesh::text::excerpt(word)));
    let nearest = valid.iter().map(AsRef::as_ref).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let names: Vec<String> = valid.iter().take(LISTED).map(|word| format!("\"{}\"", word.as_ref())).collect();
    match nearest.filter(|word| likeness(word) > 0.7) {
        Some(word) => format!("Did you mean \"{word}\"?"),
        None => format!("Choose from {}{}", names.join(", "), if valid.len() > LISTED { ", …" } else { "" }),
    }
}
