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

/// Prints aligned columns. A row that is shorter than the first ends in free text.
pub fn table(rows: &[Vec<String>]) {
    let columns = rows.first().map_or(0, Vec::len);
    let width = |column: usize| {
        let aligned = rows.iter().filter(|row| row.len() == columns || column + 1 < row.len());
        aligned.map(|row| row[column].chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..columns).map(width).collect();
    for row in rows {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        result!("{}", cells.join("  ").trim_end());
    }
}

/// Prints labelled values.
pub fn list(lines: impl IntoIterator<Item = (impl Into<String>, String)>) {
    table(&lines.into_iter().map(|(label, value)| vec![label.into(), value]).collect::<Vec<_>>());
}
