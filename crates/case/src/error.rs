//! Errors that say where they are.

use serde::{Deserialize, Serialize};
use std::path::Path;

/// Input that cannot be used: what is wrong, where, and what mends it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CaseError {
    /// The kind of fault.
    pub fault: Fault,
    /// The file and its line, or the override. It is empty if the fault has no one place.
    pub place: String,
    /// The fault in words.
    pub problem: String,
    /// What mends it. It is empty if nothing is known to.
    pub remedy: String,
}

/// The kinds of fault in a case. Keys are whole, as in `boundary.inlet.pressure`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fault {
    /// The text is not valid TOML.
    Syntax,
    /// There is no such key.
    UnknownKey(String),
    /// The case needs this key.
    MissingKey(String),
    /// This key cannot have its value.
    BadValue(String),
    /// The fault is of no single key, such as a mesh that cannot be read.
    Other,
}

impl CaseError {
    /// Makes an error that is of no single key or place.
    pub fn other(problem: impl ToString) -> Self {
        Place(String::new()).error(problem.to_string(), "")
    }

    pub(crate) fn of(self, fault: Fault) -> Self {
        Self { fault, ..self }
    }
}

impl std::fmt::Display for CaseError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { place, problem, remedy, .. } = self;
        let [colon, stop] = [(place, ": "), (remedy, ". ")].map(|(part, mark)| if part.is_empty() { "" } else { mark });
        write!(f, "{place}{colon}{problem}{stop}{remedy}")
    }
}

impl std::error::Error for CaseError {}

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
        let (problem, remedy) = (problem.as_ref().to_owned(), mend.as_ref().to_owned());
        CaseError { fault: Fault::Other, place: self.0.clone(), problem, remedy }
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
