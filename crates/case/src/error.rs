//! Input errors, with their locations.

use serde::{Deserialize, Serialize};
use std::path::Path;

/// An error in the input: what is wrong, where it is, and how to fix it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CaseError {
    /// The kind of fault.
    pub fault: Fault,
    /// The file and its line, or the override. It is empty if the fault has no single location.
    pub place: String,
    /// The description of the fault.
    pub problem: String,
    /// The advice on how to fix the fault. It is empty if there is none.
    pub remedy: String,
}

/// The kinds of fault in a case. Keys are given in full, as in `boundary.inlet.pressure`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fault {
    /// The text is not valid TOML.
    Syntax,
    /// There is no such key.
    UnknownKey(String),
    /// The case needs this key.
    MissingKey(String),
    /// The value of this key is not valid.
    BadValue(String),
    /// The fault belongs to no single key, as when the mesh cannot be read.
    Other,
}

impl CaseError {
    /// Makes an error that belongs to no single key or location.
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

/// A location in the input: a file, perhaps with a line, or an argument on the command line.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Place(pub String);

impl Place {
    pub fn file(path: &Path) -> Self {
        Self(path.display().to_string())
    }

    pub fn line(path: &Path, line: usize) -> Self {
        Self(format!("{}, line {line}", path.display()))
    }

    pub fn error(&self, problem: impl AsRef<str>, remedy: impl AsRef<str>) -> CaseError {
        let (problem, remedy) = (problem.as_ref().to_owned(), remedy.as_ref().to_owned());
        CaseError { fault: Fault::Other, place: self.0.clone(), problem, remedy }
    }
}

/// Normalises a key or a choice for comparison, so that letter case and the kind of separator do not matter.
pub(crate) fn folded(word: &str) -> String {
    word.trim().to_lowercase().replace(['-', ' '], "_")
}

/// Returns "Did you mean …?" if a `valid` word is close to the `given` one, and otherwise lists the valid words.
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

/// Returns the index of the exact `name`, or else of the only name that differs from it just in case or separators.
pub(crate) fn find(names: &[&str], name: &str) -> Option<usize> {
    names.iter().position(|other| *other == name).or_else(|| {
        let mut alike = (0..names.len()).filter(|&i| folded(names[i]) == folded(name));
        alike.next().filter(|_| alike.next().is_none())
    })
}
