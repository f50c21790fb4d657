//! Columns of numbers, such as a contour or a profile. A case names their file, or lists them itself.

use crate::Quantity;
use crate::document::Content;
use crate::sheet::{MAX_FILE_BYTES, MAX_ROWS, resolve};
use crate::table::{Item, Read};
use std::path::{Path, PathBuf};

pub(crate) enum Data {
    File(PathBuf),
    /// The numbers as the text of a CSV file, so that one reader serves both. Messages name it by its key.
    Listed {
        key: PathBuf,
        text: String,
    },
}

/// Writes one line. No reader takes a number with an exponent for one with a thousands separator.
fn line(numbers: impl Iterator<Item = f64>) -> String {
    numbers.map(|number| format!("{number:e}")).collect::<Vec<_>>().join(";") + "\n"
}

fn numbers(item: Item, lengths: std::ops::RangeInclusive<usize>) -> Read<Vec<f64>> {
    item.each(lengths, |item| item.number(Quantity::Plain))
}

/// Reads a list of pairs of x and y.
fn points(item: Item) -> Read<String> {
    let point = |item: Item| match &item.content {
        Content::List(pair) if pair.len() == 2 => {
            numbers(item, 2..=2).map(|(pair, resolved)| (line(pair.into_iter()), resolved))
        }
        Content::List(row) => Err(item.error(
            format!("has a row of {} numbers", row.len()),
            "Give a pair of x and y for each point, and transpose an array of two rows",
        )),
        _ => Err(item.not("a list of points, each a pair of x and y")),
    };
    item.each(2..=MAX_ROWS, point).map(|(lines, resolved)| (lines.concat(), resolved))
}

/// Reads a table of columns, whose keys are their headings.
fn columns(item: Item) -> Read<String> {
    let uneven = item.error("needs two or more columns of one length", "Give a list of numbers under each heading");
    let column = |heading: &str, item: Item| {
        numbers(item, 2..=MAX_ROWS).map(|(values, resolved)| ((heading.replace([';', '\n'], " "), values), resolved))
    };
    let (columns, resolved) = item.table(|table| table.all(column))?;
    let (headings, columns): (Vec<String>, Vec<Vec<f64>>) = columns.into_iter().unzip();
    if columns.len() < 2 || columns.iter().any(|column| column.len() != columns[0].len()) {
        return Err(uneven);
    }
    let rows = (0..columns[0].len()).map(|row| line(columns.iter().map(|column| column[row])));
    // Columns that are only numbered have no header, which would read as a point.
    let is_named = headings.iter().any(|heading| heading.parse::<f64>().is_err());
    Ok((is_named.then(|| headings.join(";") + "\n").into_iter().chain(rows).collect(), resolved))
}

impl Data {
    /// Reads a file's name, which counts from a `folder`, or a table of columns. It may be a list of points if it `is_curve`.
    pub fn read(item: Item, folder: &Path, is_curve: bool) -> Read<Self> {
        let key = PathBuf::from(&item.key);
        let (text, resolved) = match item.content {
            Content::Table(_) => columns(item)?,
            Content::List(_) if is_curve => points(item)?,
            Content::List(_) | Content::Flag(_) => return Err(item.not("a file's name, or a table of named columns")),
            _ => return item.text().map(|(name, resolved)| (Self::File(resolve(folder, &name)), resolved)),
        };
        Ok((Self::Listed { key, text }, resolved))
    }

    /// Reads one curve, or a list of the names of two files.
    pub fn read_some(item: Item, folder: &Path) -> Read<Vec<Self>> {
        match &item.content {
            Content::List(entries) if entries.iter().all(|entry| matches!(entry.content, Content::Text(_))) => {
                item.each(1..=2, |item| Self::read(item, folder, false))
            }
            _ => Self::read(item, folder, true).map(|(data, resolved)| (vec![data], resolved)),
        }
    }

    /// Returns what messages call the data.
    pub fn name(&self) -> &Path {
        let (Self::File(name) | Self::Listed { key: name, .. }) = self;
        name
    }

    pub fn file(&self) -> Option<&Path> {
        matches!(self, Self::File(_)).then(|| self.name())
    }

    /// Returns the contents, or the reason why the file cannot be read.
    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        match self {
            Self::File(path) => phivol_mesh::text::read_file(path, MAX_FILE_BYTES),
            Self::Listed { text, .. } => Ok(text.clone().into_bytes()),
        }
    }
}
