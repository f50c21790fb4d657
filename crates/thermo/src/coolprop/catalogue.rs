//! CoolProp's fluids. Only the description of one that is asked for is read.

use phivol_coolprop_sys::data;
use serde::Deserialize;
use std::ops::Range;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

#[derive(Deserialize)]
pub(super) struct Entry {
    pub name: String,
    pub cas: String,
    pub aliases: Vec<String>,
    /// The reference fluids from which this fluid's transport models are scaled.
    pub references: Vec<String>,
    span: Range<usize>,
    /// The description of a user's own fluid.
    own: Option<String>,
}

/// CoolProp's fluids, sorted by name.
pub(super) static FLUIDS: LazyLock<Vec<Entry>> =
    LazyLock::new(|| serde_json::from_str(data::CATALOGUE).expect("the build has written it"));

/// Locks and returns the list of users' own fluids. CoolProp cannot forget a fluid, so they stay here too.
fn added() -> MutexGuard<'static, Vec<&'static Entry>> {
    static ADDED: Mutex<Vec<&Entry>> = Mutex::new(Vec::new());
    ADDED.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Entry {
    pub fn add(name: &str, references: Vec<String>, description: String) {
        let (mut added, name) = (added(), name.to_owned());
        if added.iter().all(|entry| entry.name != name) {
            let (cas, aliases, own) = (String::new(), Vec::new(), Some(description));
            added.push(Box::leak(Box::new(Self { name, cas, aliases, references, span: 0..0, own })));
        }
    }

    /// Finds a fluid by its name or an alias, spelled exactly as CoolProp spells it.
    pub fn named(name: &str) -> Result<&'static Self, String> {
        let has_alias = |entry: &&Self| entry.aliases.iter().any(|alias| alias == name);
        let found = FLUIDS.iter().find(|entry| entry.name == name).or_else(|| FLUIDS.iter().find(has_alias));
        let found = found.or_else(|| added().iter().copied().find(|entry| entry.name == name));
        found.ok_or_else(|| format!("CoolProp has no fluid {name}"))
    }

    /// Returns the fluid's description, as JSON.
    pub fn description(&self) -> &str {
        self.own.as_deref().unwrap_or(&data::DESCRIPTIONS[self.span.clone()])
    }
}

/// Returns the name of the fluid that differs from this one only by (E) or (Z), if there is one.
pub(crate) fn other_isomer(name: &str) -> Option<&'static str> {
    let stem = |name| ["(E)", "(Z)"].into_iter().find_map(|end| str::strip_suffix(name, end)).map(str::to_owned);
    let own = stem(name)?;
    FLUIDS.iter().map(|fluid| fluid.name.as_str()).find(|other| *other != name && stem(other).as_ref() == Some(&own))
}
