//! Results go to stdout and messages to stderr. A closed pipe must not end a run, so errors are dropped.

macro_rules! result {
    ($($format:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stdout(), $($format)*);
    }};
}

macro_rules! message {
    ($($format:tt)*) => {{
        use std::io::Write;
        _ = std::io::stderr().write_all((format!($($format)*) + "\n").as_bytes());
    }};
}

pub fn table(rows: &[Vec<String>]) {
    result!("{}", phivol_output::aligned(rows));
}

/// Prints labelled values.
pub fn list(lines: impl IntoIterator<Item = (impl Into<String>, String)>) {
    result!("{}", phivol_output::listing(lines));
}
