//! CoolProp's fluids. Only the description of one that is asked for is read.

use phivol_coolprop_sys::data;
use serde::Deserialize;
use std::ops::Range;
use std::sync::LazyLock;

#[derive(Deserialize)]
pub(super) struct Entry {
    pub name: String,
    pub cas: String,
    pub aliases: Vec<String>,
    /// The fluids that its transport models are scaled from.
    pub references: Vec<String>,
    span: Range<usize>,
}

/// Sorted by name.
pub(super) static FLUIDS: LazyLock<Vec<Entry>> =
    LazyLock::new(|| serde_json::from_str(data::CATALOGUE).expect("the build has written it"));

impl Entry {
    /// By a spelling of CoolProp's own.
    pub fn named(name: &str) -> Result<&'static Self, String> {
        let has_alias = |entry: &&Self| entry.aliases.iter().any(|alias| alias == name);
        let found = FLUIDS.iter().find(|entry| entry.name == name).or_else(|| FLUIDS.iter().find(has_alias));
        found.ok_or_else(|| format!("CoolProp has no fluid {name}"))
    }

    /// As JSON.
    pub fn description(&self) -> &'static str {
        &data::DESCRIPTIONS[self.span.clone()]
    }
}
