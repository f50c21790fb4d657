//! Named columns of physical values, from a CSV file or a workbook.

use crate::Quantity;
use crate::error::{Place, Result};
use crate::sheet::{Row, Sheet, length};
use crate::units::{Unit, whole_unit};
use phivol_mesh::{extremes, text::excerpt};
use std::path::Path;

/// The key, the quantity and the accepted names of each known column. The names are in lower case, without spaces or
/// punctuation, and without any word for total or static.
const COLUMNS: [(&str, Quantity, &str); 20] = [
    ("x", Quantity::Length, "x"),
    ("y", Quantity::Length, "y"),
    ("z", Quantity::Length, "z"),
    ("r", Quantity::Length, "r radius radial"),
    ("pressure", Quantity::Pressure, "pressure p wallpressure pw"),
    ("temperature", Quantity::Temperature, "temperature temp t"),
    ("density", Quantity::Density, "density rho ρ"),
    ("velocity_x", Quantity::Speed, "velocityx xvelocity u ux vx axialvelocity velocity"),
    ("velocity_y", Quantity::Speed, "velocityy yvelocity v uy vy"),
    ("velocity_z", Quantity::Speed, "velocityz zvelocity w uz vz swirl vtheta utheta"),
    ("angle", Quantity::Angle, "angle flowangle inflowangle alpha α"),
    ("turbulence_intensity", Quantity::Plain, "turbulenceintensity turbulentintensity intensity tu ti"),
    ("viscosity_ratio", Quantity::Plain, "viscosityratio eddyviscosityratio turbulentviscosityratio mutmu nutnu"),
    ("distance", Quantity::Length, "distance s"),
    ("pressure_ratio", Quantity::Plain, "pressureratio pp0 ppt pp01 ppt1 ppin pptot psp0 pspt"),
    ("mach", Quantity::Plain, "mach machnumber ma m"),
    ("isentropic_mach", Quantity::Plain, "isentropicmach isentropicmachnumber mis mais machis misen"),
    ("quality", Quantity::Plain, "quality"),
    ("shear_x", Quantity::Pressure, "shearx shear shearstress wallshear wallshearstress tau tauw"),
    ("heat_flux", Quantity::HeatFlux, "heatflux wallheatflux q qw"),
];
const TOTAL: [&str; 5] = ["total", "stagnation", "tot", "0", "t"];
const STATIC: [&str; 3] = ["static", "stat", "s"];
/// The texts that stand for a missing value.
const GAPS: [&str; 6] = ["", "-", "–", "nan", "n/a", "#N/A"];

/// The meaning of a column's heading.
#[derive(Clone, Copy)]
pub(crate) struct Meaning {
    pub key: &'static str,
    pub quantity: Quantity,
    /// True if the heading says total, false if it says static, and `None` if it says neither.
    is_total: Option<bool>,
}

pub(crate) struct Column {
    pub heading: String,
    pub meaning: Meaning,
    /// The column's values, in SI units.
    pub values: Vec<f64>,
    pub has_unit: bool,
}

/// The caller's requirements on a file of columns.
pub(crate) struct Purpose<'a> {
    /// The kind of file, for messages. They also name its `user`, and quote a valid header as an `example`.
    pub what: &'a str,
    pub user: &'a str,
    pub example: &'a str,
    /// A test that accepts the keys which the caller can use, besides the coordinates.
    pub takes: &'a dyn Fn(&str) -> bool,
    /// True if pressure and temperature must be total values, and false if they must be static ones.
    pub is_total: bool,
    /// True if a value may be missing. It is then NaN.
    pub allows_gaps: bool,
}

pub(crate) struct Columns {
    /// The coordinate column. If the file has several, it is the one with the widest range.
    pub coordinate: Column,
    pub values: Vec<Column>,
    /// The location of the header, for messages.
    pub place: Place,
    pub warnings: Vec<String>,
}

fn meaning(name: &str) -> Option<Meaning> {
    let mut name: String = name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
    ["inlet", "coordinate", "coord", "position"].iter().for_each(|word| name = name.replace(word, ""));
    let find = |name: &str| COLUMNS.iter().find(|(.., names)| names.split(' ').any(|known| known == name));
    let plain = find(&name).map(|&(key, quantity, _)| Meaning { key, quantity, is_total: None });
    let marks = TOTAL.iter().map(|mark| (mark, true)).chain(STATIC.iter().map(|mark| (mark, false)));
    plain.or_else(|| {
        marks.into_iter().find_map(|(mark, is_total)| {
            let bare = name.strip_suffix(mark).or(name.strip_prefix(mark).filter(|_| mark.len() > 1))?;
            let &(key, quantity, _) = find(bare).filter(|column| ["pressure", "temperature"].contains(&column.0))?;
            Some(Meaning { key, quantity, is_total: Some(is_total) })
        })
    })
}

/// Splits a heading into its name and its unit, which stands in brackets or is the last word.
fn split(heading: &str) -> (&str, &str) {
    if let Some((name, rest)) = heading.split_once(['[', '(', '{']) {
        return (name, rest.rsplit_once([']', ')', '}']).map_or(rest, |(inside, _)| inside).trim());
    }
    let ends = heading.match_indices([' ', '_', '/']).map(|(at, _)| (&heading[..at], heading[at + 1..].trim()));
    let mut with_unit =
        ends.filter(|(name, unit)| meaning(name).is_some() && whole_unit(unit.trim_start_matches("in ")).is_some());
    with_unit.next().map_or((heading, ""), |(name, unit)| (name, unit.trim_start_matches("in ")))
}

/// Returns the headings in the row `names`, each with its unit if the row `below` holds units.
fn headings(sheet: &Sheet, names: &Row, below: Option<&Row>) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for field in names.fields.iter().map(|field| field.trim_start_matches(['#', ' '])) {
        match headings.last_mut() {
            _ if sheet.is_split_at_spaces && (field.is_empty() || field == "%") => {}
            Some(last)
                if sheet.is_split_at_spaces
                    && (field.starts_with(['[', '('])
                        || meaning(last).is_none() && meaning(&format!("{last}{}", split(field).0)).is_some()) =>
            {
                *last += &format!(" {field}")
            }
            _ => headings.push(field.to_owned()),
        }
    }
    let units =
        below.map_or(&[][..], |row| &row.fields).iter().map(|unit| unit.trim_matches(['[', ']', '(', ')', '#', ' ']));
    if units.clone().any(|unit| whole_unit(unit).is_some()) {
        let lacking = headings.iter_mut().zip(units).filter(|(heading, _)| split(heading).1.is_empty());
        lacking.for_each(|(heading, unit)| *heading += &format!(" [{unit}]"));
    }
    headings
}

impl Columns {
    pub fn read(bytes: &[u8], path: &Path, purpose: &Purpose) -> Result<Self> {
        let Purpose { what, user, example, takes, is_total, allows_gaps } = *purpose;
        let (mut sheet, file) = (Sheet::read(bytes, path, what)?, Place::file(path));
        let mut warnings = std::mem::take(&mut sheet.warnings);
        let first = sheet.rows.iter().position(|row| sheet.is_data(row) && !row.is_comment());
        let (above, rows) = sheet.rows.split_at(first.ok_or_else(|| file.error("no line holds two numbers", example))?);
        let known = |headings: &[String]| headings.iter().filter(|heading| meaning(split(heading).0).is_some()).count();
        let candidates = above.iter().enumerate().rev().map(|(i, row)| (i, headings(&sheet, row, above.get(i + 1))));
        let (index, headings) =
            (candidates.into_iter().find(|(_, headings)| known(headings) >= 2)).ok_or_else(|| {
                file.error(format!("the {what} has no header that names a coordinate and a value"), example)
            })?;
        let header = Place::line(path, above[index].number);
        // A damaged first data row must not be mistaken for a title.
        let damaged = above[index + 1..].iter().filter(|row| row.numbers() > 0);
        let rows: Vec<&Row> = damaged.chain(rows).filter(|row| !row.is_comment()).collect();
        if let Some(row) = rows.iter().find(|row| row.fields.len() > headings.len()) {
            let problem = format!("\"{}\" has more columns than the header", excerpt(&row.text));
            return Err(
                Place::line(path, row.number).error(problem, "With decimal commas, separate them by semicolons")
            );
        }

        let (mut columns, mut unused): (Vec<Column>, _) = (Vec::new(), Vec::new());
        let meanings: Vec<Option<Meaning>> = headings.iter().map(|heading| meaning(split(heading).0)).collect();
        for (index, heading) in headings.iter().enumerate().filter(|(_, heading)| !heading.is_empty()) {
            let is_used = |own: &Meaning| {
                let is_surer = |other: &Meaning| other.key == own.key && other.is_total == Some(is_total);
                let fits = own.is_total.map_or(!meanings.iter().flatten().any(is_surer), |says| says == is_total);
                ["x", "y", "z", "r"].contains(&own.key) || takes(own.key) && fits
            };
            let Some(meaning) = meanings[index].filter(is_used) else {
                unused.push(format!("\"{}\"", excerpt(heading)));
                continue;
            };
            if let Some(twin) = columns.iter().find(|column| column.meaning.key == meaning.key) {
                let problem =
                    format!("both \"{}\" and \"{}\" give {}", excerpt(&twin.heading), excerpt(heading), meaning.key);
                return Err(header.error(problem, "Keep one"));
            }
            let unit = unit_of(heading, meaning.quantity, &header, &mut warnings)?;
            let read = |row: &&Row| match row.fields.get(index).map_or("", String::as_str) {
                field if allows_gaps && GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(field)) => Ok(f64::NAN),
                _ => value(row, index, meaning.quantity, unit, path),
            };
            let values = rows.iter().map(read).collect::<Result<_>>()?;
            columns.push(Column { heading: heading.clone(), meaning, values, has_unit: unit.is_some() });
        }
        warnings
            .extend((!unused.is_empty()).then(|| format!("{}: {user} has no use for {}", header.0, unused.join(", "))));
        let (coordinates, values): (Vec<_>, Vec<_>) =
            columns.into_iter().partition(|column| column.meaning.quantity == Quantity::Length);
        let width = |column: &Column| column.range()[1] - column.range()[0];
        let widest = coordinates.into_iter().max_by(|a, b| width(a).total_cmp(&width(b)));
        let coordinate =
            widest.ok_or_else(|| header.error(format!("the {what} has no column x, y, z or r"), example))?;
        if values.is_empty() {
            return Err(header.error(format!("the {what} has no value that {user} takes"), example));
        }
        Ok(Self { coordinate, values, place: header, warnings })
    }
}

impl Column {
    pub fn range(&self) -> [f64; 2] {
        extremes(self.values.iter().copied())
    }
}

fn unit_of(heading: &str, quantity: Quantity, header: &Place, warnings: &mut Vec<String>) -> Result<Option<Unit>> {
    match split(heading).1 {
        "" | "-" | "1" if quantity == Quantity::Angle => {
            warnings.push(format!("{}: \"{}\" names no unit, and is taken in degrees", header.0, excerpt(heading)));
            Ok(whole_unit("deg"))
        }
        "" | "-" | "1" => Ok(None),
        text => whole_unit(text).filter(|unit| unit.quantity == quantity).map(Some).ok_or_else(|| {
            header.error(
                format!("the column \"{}\" has no known unit of {quantity}", excerpt(heading)),
                quantity.advice(),
            )
        }),
    }
}

fn value(row: &Row, index: usize, quantity: Quantity, unit: Option<Unit>, path: &Path) -> Result<f64> {
    let field = row.fields.get(index).map_or("", String::as_str);
    let (value, own) =
        length(field).filter(|(_, own)| own.is_none() || quantity == Quantity::Length).ok_or_else(|| {
            Place::line(path, row.number).error(
                format!("\"{}\" is not a number", excerpt(field)),
                "Give one in each column, and units in the header",
            )
        })?;
    Ok(own.or(unit).map_or(value, |unit| unit.to_si(value)))
}
