//! Counts in the sentences of warnings.

/// Returns "1 cell" or "2 cells".
pub(crate) fn cells(count: u64) -> String {
    format!("{count} cell{}", if count == 1 { "" } else { "s" })
}

/// Returns a `count` of cells, followed by the form of a `verb` that agrees with it.
pub(crate) fn cells_that(count: u64, verb: [&str; 2]) -> String {
    format!("{} {}", cells(count), verb[usize::from(count != 1)])
}

pub(crate) const ARE: [&str; 2] = ["is", "are"];
pub(crate) const HAVE: [&str; 2] = ["has", "have"];
pub(crate) const HOLD: [&str; 2] = ["holds", "hold"];
