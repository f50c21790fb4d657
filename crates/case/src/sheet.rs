//! The rows of a CSV file or a workbook, as spreadsheets and people write them.

use crate::error::{Place, Result};
use crate::units::{Unit, length_unit};
use calamine::{DataRef, Reader, SheetVisible, Xlsx, XlsxError};
use phivol_mesh::text;
use std::{
    collections::HashSet,
    io::Cursor,
    path::{Path, PathBuf},
};

pub(crate) const MAX_FILE_BYTES: u64 = 16 << 20;
pub(crate) const MAX_ROWS: usize = 100_000;
const MAX_COLUMNS: usize = 64;

/// A row that is not blank.
pub(crate) struct Row {
    /// The row's number in the file, counted from one.
    pub number: usize,
    /// The row's text, as it stands in the file.
    pub text: String,
    pub fields: Vec<String>,
}

impl Row {
    /// Returns true if the row is a comment. A spreadsheet's error values, such as #N/A and #DIV/0!, are not comments.
    pub fn is_comment(&self) -> bool {
        let word = self.text.trim_start().split([',', ';', '\t', ' ']).next().unwrap_or_default();
        word.starts_with('%')
            || word.starts_with('#') && !word.ends_with(['!', '?']) && !["#N/A", "#NV"].contains(&word)
    }

    pub fn numbers(&self) -> usize {
        self.fields.iter().filter(|field| length(field).is_some()).count()
    }
}

pub(crate) struct Sheet {
    pub rows: Vec<Row>,
    /// True if spaces separate the fields. A title then has many fields, and one heading may have several.
    pub is_split_at_spaces: bool,
    pub warnings: Vec<String>,
}

/// Parses a number, with its unit of length if one follows.
pub(crate) fn length(field: &str) -> Option<(f64, Option<Unit>)> {
    let field = field.replace('−', "-").replace(',', ".");
    let digits = field.trim_end_matches(char::is_alphabetic);
    let unit = if digits.len() == field.len() { None } else { Some(length_unit(&field[digits.len()..])?) };
    Some((digits.trim().parse().ok().filter(|value: &f64| value.is_finite())?, unit))
}

/// The advice for a file that is not found.
pub(crate) const PATHS: &str = "Paths are relative to the case file, or to the working directory if there is none";

/// Returns the path of the file `name` relative to a `folder`. A case written on Windows may use backslashes in it.
pub(crate) fn resolve(folder: &Path, name: &str) -> PathBuf {
    Some(folder.join(name)).filter(|path| path.exists()).unwrap_or_else(|| folder.join(name.replace('\\', "/")))
}

impl Sheet {
    /// Reads the rows of a CSV file or a workbook. `what` names its contents in messages.
    pub fn read(bytes: &[u8], path: &Path, what: &str) -> Result<Self> {
        let unreadable = |reason: &dyn std::fmt::Display| {
            Place::file(path).error(format!("cannot read the workbook ({reason})"), "Save it as .xlsx or .csv")
        };
        let sheet = match bytes {
            [b'P', b'K', 3, 4, ..] => Self::of_workbook(bytes, path, what).map_err(|error| unreadable(&error))?,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => return Err(unreadable(&"it is an .xls file, or has a password")),
            _ => Self::of_text(bytes),
        };
        if sheet.rows.len() > MAX_ROWS {
            return Err(
                Place::file(path).error(format!("the {what} has more than {MAX_ROWS} lines"), "Use fewer points")
            );
        }
        Ok(sheet)
    }

    pub fn is_data(&self, row: &Row) -> bool {
        row.numbers() >= 2 && (!self.is_split_at_spaces || length(&row.fields[0]).is_some())
    }

    fn of_text(bytes: &[u8]) -> Self {
        let source = text::decode(bytes).replace("\r\n", "\n").replace('\u{a0}', " ");
        let is_blank =
            |line: &str| line.trim_matches(|c: char| c.is_whitespace() || ",;\"\u{1a}".contains(c)).is_empty();
        let lines: Vec<(usize, &str)> =
            (1..).zip(source.split(['\n', '\r'])).filter(|(_, line)| !is_blank(line)).take(MAX_ROWS + 1).collect();
        let split = |lines: &[(usize, &str)], delimiter: u8| {
            let rows = lines.iter().map(|&(number, line)| Row {
                number,
                text: line.to_owned(),
                fields: fields(line, delimiter),
            });
            let mut sheet = Self { rows: rows.collect(), is_split_at_spaces: delimiter == b' ', warnings: Vec::new() };
            sheet.drop_thousands_separators();
            sheet
        };
        // Choose the delimiter that gives the most data rows. Commas lose a tie, since they may be decimal marks,
        // unless every row has one after a space.
        let score = |delimiter: &u8| {
            let sheet = split(&lines[lines.len().saturating_sub(100)..], *delimiter);
            let has_loose_commas =
                sheet.rows.iter().filter(|row| sheet.is_data(row)).all(|row| row.text.contains(" ,"));
            (sheet.points(), *delimiter == b',' && has_loose_commas)
        };
        split(&lines, [b',', b' ', b'|', b'\t', b';'].into_iter().max_by_key(score).unwrap_or(b','))
    }

    /// Removes thousands separators. If the numbers agree on their decimal mark, the other mark and spaces can only
    /// group digits.
    fn drop_thousands_separators(&mut self) {
        let is_numeral = |field: &str| field.chars().all(|c| c.is_ascii_digit() || "+-−.,' \u{202f}".contains(c));
        let marks: HashSet<char> = (self.rows.iter().flat_map(|row| &row.fields).filter(|field| is_numeral(field)))
            .filter_map(|field| {
                let (whole, rest) = field.rsplit_once(['.', ','])?;
                let is_decimal = rest.len() != 3 || whole.trim_start_matches(['+', '-', '−']) == "0";
                is_decimal.then(|| char::from(field.as_bytes()[whole.len()]))
            })
            .collect();
        let Some(&mark) = marks.iter().next().filter(|_| marks.len() == 1) else { return };
        for field in self.rows.iter_mut().flat_map(|row| &mut row.fields).filter(|field| is_numeral(field)) {
            let (whole, decimals) = field.split_at(field.find(mark).unwrap_or(field.len()));
            let groups: Vec<&str> = whole.split(['.', ',', '\'', ' ', '\u{202f}']).collect();
            if groups[1..].iter().all(|group| group.len() == 3) {
                *field = groups.concat() + decimals;
            }
        }
    }

    fn points(&self) -> usize {
        self.rows.iter().filter(|row| self.is_data(row)).count()
    }

    /// Reads the first visible worksheet that holds points.
    fn of_workbook(bytes: &[u8], path: &Path, what: &str) -> std::result::Result<Self, XlsxError> {
        let mut book = Xlsx::new(Cursor::new(bytes))?;
        let visible = book.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
        let names: Vec<String> = visible.map(|sheet| sheet.name.clone()).collect();
        let mut chosen: Option<(&String, Self)> = None;
        for name in &names {
            let sheet = match Self::of_worksheet(&mut book, name) {
                Err(XlsxError::NotAWorksheet(_)) => continue,
                outcome => outcome?,
            };
            match &mut chosen {
                _ if sheet.points() < 2 => {}
                None => chosen = Some((name, sheet)),
                Some((first, taken)) => taken.warnings.push(format!(
                    "{}: the {what} is read from the sheet \"{first}\", though \"{name}\" holds numbers too",
                    path.display()
                )),
            }
        }
        Ok(chosen.map_or_else(|| Self::of_text(&[]), |(_, sheet)| sheet))
    }

    /// Reads one worksheet cell by cell, since one stray cell far away would make the whole range huge.
    fn of_worksheet(book: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> std::result::Result<Self, XlsxError> {
        let (mut cells, mut rows) = (book.worksheet_cells_reader(name)?, Vec::<Row>::new());
        while let Some(cell) = cells.next_cell()?.filter(|_| rows.len() <= MAX_ROWS) {
            let (number, column) = (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
            let content = match cell.get_value() {
                // A number that the spreadsheet has turned into a date is not the one that was typed.
                DataRef::DateTime(_) => "a date".to_owned(),
                value => calamine::Data::from(value.clone()).to_string().trim().to_owned(),
            };
            if content.is_empty() || column >= MAX_COLUMNS {
                continue;
            }
            let mut row = rows.pop_if(|row| row.number == number).unwrap_or(Row {
                number,
                text: String::new(),
                fields: Vec::new(),
            });
            row.text += &format!("{}{content}", if row.fields.is_empty() { "" } else { ", " });
            row.fields.resize(row.fields.len().max(column + 1), String::new());
            row.fields[column] = content;
            rows.push(row);
        }
        Ok(Self { rows, is_split_at_spaces: false, warnings: Vec::new() })
    }
}

fn fields(line: &str, delimiter: u8) -> Vec<String> {
    let clean = |field: &str| field.trim().trim_matches(['"', '\'']).trim().to_owned();
    let mut fields: Vec<String> = if delimiter == b' ' {
        line.split_whitespace().take(MAX_COLUMNS).map(clean).collect()
    } else if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(delimiter)
            .buffer_capacity(256)
            .from_reader(line.as_bytes());
        let record = reader.records().flatten().next().unwrap_or_default();
        record.iter().take(MAX_COLUMNS).map(clean).collect()
    } else {
        line.split(char::from(delimiter)).take(MAX_COLUMNS).map(clean).collect()
    };
    fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
    fields
}
