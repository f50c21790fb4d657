//! A wall contour from a CSV file, as spreadsheets and people write them.

use crate::Quantity;
use crate::error::{Place, Result, folded};
use crate::units::{Unit, leading_unit};
use phivol_mesh::text;
use std::path::Path;

pub(crate) const MAX_FILE_BYTES: u64 = 16 << 20;
const MAX_POINTS: usize = 100_000;
const MAX_COLUMNS: usize = 64;
const Y_NAMES: [&str; 4] = ["y", "r", "radius", "height"];

/// Points with rising x.
#[derive(Debug, PartialEq)]
pub struct Contour {
    pub points: Vec<[f64; 2]>,
    /// Whether the file named its unit, so that the points are in metres.
    pub has_unit: bool,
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
        reader
            .records()
            .flatten()
            .take(1)
            .flat_map(|record| record.iter().take(MAX_COLUMNS).map(clean).collect::<Vec<_>>())
            .collect()
    } else {
        line.split(char::from(delimiter)).take(MAX_COLUMNS).map(clean).collect()
    };
    fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
    fields
}

/// A length, with its unit if one follows.
fn length(field: &str) -> Option<(f64, Option<Unit>)> {
    let field = field.replace('−', "-").replace(',', ".");
    let digits = field.trim_end_matches(char::is_alphabetic);
    let unit = if digits.len() == field.len() { None } else { Some(length_unit(&field[digits.len()..])?) };
    Some((digits.trim().parse().ok().filter(|value: &f64| value.is_finite())?, unit))
}

fn length_unit(text: &str) -> Option<Unit> {
    leading_unit(text)
        .filter(|(unit, length)| unit.quantity == Quantity::Length && *length == text.len())
        .map(|(unit, _)| unit)
}

/// The name and the rest of a heading such as "x [mm]" or "Radius_mm".
fn heading(field: &str) -> (String, String) {
    let field = folded(field.trim_start_matches(['#', '%', ' '])).replace("half_height", "y");
    let mut words = field.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    (words.next().unwrap_or_default().to_owned(), words.next_back().unwrap_or_default().to_owned())
}

/// A spreadsheet's error values, such as #N/A and #DIV/0!, only look like comments.
fn is_comment(line: &str) -> bool {
    let word = line.trim_start().split([',', ';', '\t', ' ']).next().unwrap_or_default();
    word.starts_with('%') || word.starts_with('#') && !word.ends_with(['!', '?']) && !["#N/A", "#NV"].contains(&word)
}

pub fn parse_contour(bytes: &[u8], path: &Path) -> Result<Contour> {
    let source = text::decode(bytes).replace("\r\n", "\n").replace('\u{a0}', " ");
    let is_blank = |line: &str| line.trim_matches(|c: char| c.is_whitespace() || ",;\"\u{1a}".contains(c)).is_empty();
    let lines: Vec<(usize, &str)> =
        (1..).zip(source.split(['\n', '\r'])).filter(|(_, line)| !is_blank(line)).take(MAX_POINTS + 1).collect();
    if lines.len() > MAX_POINTS {
        return Err(
            Place::file(path).error(format!("the contour has more than {MAX_POINTS} lines"), "Use fewer points")
        );
    }
    let is_data = |line: &str, delimiter: u8| {
        let fields = fields(line, delimiter);
        fields.iter().filter(|field| length(field).is_some()).count() >= 2
            && (delimiter != b' ' || length(&fields[0]).is_some())
    };
    // The delimiter that makes numbers of the most lines; commas lose a tie, since they may be decimal.
    let last_lines = &lines[lines.len().saturating_sub(100)..];
    let score = |delimiter: &u8| last_lines.iter().filter(|(_, line)| is_data(line, *delimiter)).count();
    let delimiter = [b',', b' ', b'|', b'\t', b';'].into_iter().max_by_key(score).unwrap_or(b',');
    let first = lines.iter().position(|(_, line)| is_data(line, delimiter) && !is_comment(line));
    let first = first.ok_or_else(|| {
        Place::file(path).error("no line holds two numbers", "List x and y of the wall, one point a line")
    })?;

    let width = fields(lines[first].1, delimiter).len();
    let columns = Columns::find(&lines[..first], width, delimiter, path)?;
    let mut contour = Contour { points: Vec::new(), has_unit: false };
    // A damaged first point must not pass for a title.
    let preamble = &lines[columns.as_ref().map_or(first.saturating_sub(1), |columns| columns.row + 1)..first];
    let is_title = |line: &str| {
        columns.is_none()
            && line.contains(char::is_alphabetic)
            && fields(line, delimiter).iter().all(|field| length(field).is_none())
    };
    let is_damaged = |line: &str| line.contains(char::is_numeric) && !is_comment(line) && !is_title(line);
    if let Some(&(number, line)) = preamble.iter().find(|(_, line)| is_damaged(line)) {
        return Err(Place::line(path, number).error(
            format!("\"{}\" is neither a header nor a point", text::excerpt(line)),
            "Give x and y on each line",
        ));
    }
    for &(number, line) in lines[first..].iter().filter(|(_, line)| !is_comment(line)) {
        let (fields, place) = (fields(line, delimiter), Place::line(path, number));
        let is_plain =
            fields.len() <= 2 || [fields.len(), width] == [3; 2] && length(&fields[2]).is_some_and(|(z, _)| z == 0.0);
        if columns.as_ref().map_or(!is_plain, |columns| fields.len() > columns.width) {
            let mend = "Name the columns x and y in a header, and with decimal commas separate them by semicolons";
            return Err(place.error(
                format!(
                    "\"{}\" has {} columns, so it is not clear which are x and y",
                    text::excerpt(line),
                    fields.len()
                ),
                mend,
            ));
        }
        let mut point = [0.0; 2];
        for (value, (column, unit)) in
            point.iter_mut().zip(columns.as_ref().map_or([(0, None), (1, None)], |columns| columns.of_x_and_y))
        {
            let field = fields.get(column).map_or("", String::as_str);
            let (number, own) = length(field).ok_or_else(|| {
                place.error(format!("\"{}\" is not a number", text::excerpt(field)), "Give x and y on each line")
            })?;
            *value = own.or(unit).map_or(number, |unit| unit.to_si(number));
            contour.has_unit |= own.or(unit).is_some();
        }
        contour.points.push(point);
    }
    // Curves exported end to end repeat the points at which they meet.
    contour.points.dedup();
    if contour.points.windows(2).all(|pair| pair[1][0] < pair[0][0]) {
        contour.points.reverse();
    }
    Ok(contour)
}

/// What a header says.
struct Columns {
    /// Which of the lines it is.
    row: usize,
    of_x_and_y: [(usize, Option<Unit>); 2],
    width: usize,
}

impl Columns {
    /// The last of the `lines` above the data that names x and y. A line of units may follow it.
    fn find(lines: &[(usize, &str)], width: usize, delimiter: u8, path: &Path) -> Result<Option<Self>> {
        let headings = |line: &str| {
            let line = line.trim_start_matches(['#', '%', ' ']).replace(" [", "[").replace(" (", "(");
            fields(&line, delimiter).iter().map(|field| heading(field)).collect::<Vec<_>>()
        };
        for (i, &(number, line)) in lines.iter().enumerate().rev().take(10) {
            let (names, below) = (headings(line), lines.get(i + 1).map(|(_, line)| headings(line)).unwrap_or_default());
            let find = |wanted: &[&str]| names.iter().position(|(name, _)| wanted.contains(&name.as_str()));
            let unit = |column: usize| length_unit(&names[column].1).or_else(|| length_unit(&below.get(column)?.0));
            let is_last_with_units = i + 1 == lines.len() && width == 2 && names.len() == 2 && unit(0).is_some();
            let Some([x, y]) =
                find(&["x"]).zip(find(&Y_NAMES)).map(<[usize; 2]>::from).or(is_last_with_units.then_some([0, 1]))
            else {
                continue;
            };
            if unit(x).is_some() != unit(y).is_some() {
                return Err(
                    Place::line(path, number).error("only one of x and y has a known unit", Quantity::Length.advice())
                );
            }
            return Ok(Some(Self { row: i, of_x_and_y: [(x, unit(x)), (y, unit(y))], width: names.len() }));
        }
        Ok(None)
    }
}
