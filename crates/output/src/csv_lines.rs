//! The lines of a CSV file.

use std::io::{self, Write};

pub(crate) fn header(columns: impl IntoIterator<Item = String>) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(columns)?;
    writer.into_inner().map_err(|error| error.into_error())
}

/// Writes a whole line of numbers.
pub(crate) fn write_row(file: &mut impl Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    write_numbers(file, values).and_then(|()| writeln!(file))
}

/// Writes every digit that the numbers need to be read back exactly.
pub(crate) fn write_numbers(file: &mut impl Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    for (i, value) in values.into_iter().enumerate() {
        write!(file, "{}{:?}", if i == 0 { "" } else { "," }, value + 0.0)?;
    }
    Ok(())
}
