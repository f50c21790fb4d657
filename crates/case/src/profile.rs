//! An inflow's values along one coordinate, from a CSV file or a workbook.

use crate::error::{Place, Result};
use crate::sheet::{Row, Sheet, length};
use crate::units::{Unit, whole_unit};
use crate::{Expression, Quantity};
use phivol_mesh::Point;
use phivol_mesh::text::{excerpt, number};
use std::path::Path;

/// Each column's key, and its names in small letters without spaces or marks, after any word for total or static.
const COLUMNS: [(&str, Quantity, &str); 13] = [
    ("x", Quantity::Length, "x"),
    ("y", Quantity::Length, "y"),
    ("z", Quantity::Length, "z"),
    ("r", Quantity::Length, "r radius radial"),
    ("pressure", Quantity::Pressure, "pressure p"),
    ("temperature", Quantity::Temperature, "temperature temp t"),
    ("density", Quantity::Density, "density rho ρ"),
    ("velocity_x", Quantity::Speed, "velocityx xvelocity u ux vx axialvelocity velocity"),
    ("velocity_y", Quantity::Speed, "velocityy yvelocity v uy vy"),
    ("velocity_z", Quantity::Speed, "velocityz zvelocity w uz vz"),
    ("angle", Quantity::Angle, "angle flowangle inflowangle alpha α"),
    ("turbulence_intensity", Quantity::Plain, "turbulenceintensity turbulentintensity intensity tu ti"),
    ("viscosity_ratio", Quantity::Plain, "viscosityratio eddyviscosityratio turbulentviscosityratio mutmu nutnu"),
];
const TOTAL: [&str; 5] = ["total", "stagnation", "tot", "0", "t"];
const STATIC: [&str; 3] = ["static", "stat", "s"];
const EXAMPLE: &str = "Name the columns as in \"y [mm],total pressure [bar],total temperature [K],angle [deg]\"";

/// What a heading says.
#[derive(Clone, Copy)]
struct Meaning {
    key: &'static str,
    quantity: Quantity,
    /// Whether it says total, or static.
    is_total: Option<bool>,
}

struct Column {
    heading: String,
    meaning: Meaning,
    values: Vec<f64>,
}

#[derive(Clone)]
pub struct Profile {
    place: Place,
    /// Its name, its formula and its range.
    coordinate: (&'static str, Expression, [f64; 2]),
    /// By the key of the case file that each stands for.
    values: Vec<(&'static str, Expression)>,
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

/// A heading's name, and what stands in its unit's place: in brackets, or as its last word.
fn split(heading: &str) -> (&str, &str) {
    if let Some((name, rest)) = heading.split_once(['[', '(', '{']) {
        return (name, rest.rsplit_once([']', ')', '}']).map_or(rest, |(inside, _)| inside).trim());
    }
    let ends = heading.match_indices([' ', '_', '/']).map(|(at, _)| (&heading[..at], heading[at + 1..].trim()));
    let mut with_unit =
        ends.filter(|(name, unit)| meaning(name).is_some() && whole_unit(unit.trim_start_matches("in ")).is_some());
    with_unit.next().map_or((heading, ""), |(name, unit)| (name, unit.trim_start_matches("in ")))
}

/// The headings of a row, with any row of units below it.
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

impl Profile {
    /// `takes` tells which keys the boundary has, and `is_total` what its pressure and temperature are.
    pub fn parse(bytes: &[u8], path: &Path, takes: &dyn Fn(&str) -> bool, is_total: bool) -> Result<Self> {
        let (mut sheet, file) = (Sheet::read(bytes, path, "profile")?, Place::file(path));
        let mut warnings = std::mem::take(&mut sheet.warnings);
        let first = sheet.rows.iter().position(|row| sheet.is_data(row) && !row.is_comment());
        let (above, rows) = sheet.rows.split_at(first.ok_or_else(|| file.error("no line holds two numbers", EXAMPLE))?);
        let known = |headings: &[String]| headings.iter().filter(|heading| meaning(split(heading).0).is_some()).count();
        let candidates = above.iter().enumerate().rev().map(|(i, row)| (i, headings(&sheet, row, above.get(i + 1))));
        let (index, headings) = (candidates.into_iter().find(|(_, headings)| known(headings) >= 2))
            .ok_or_else(|| file.error("the profile has no header that names a coordinate and a value", EXAMPLE))?;
        let header = Place::line(path, above[index].number);
        // A damaged first point must not pass for a title.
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
                own.quantity == Quantity::Length || takes(own.key) && fits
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
            let values =
                rows.iter().map(|row| value(row, index, meaning.quantity, unit, path)).collect::<Result<_>>()?;
            columns.push(Column { heading: heading.clone(), meaning, values });
        }
        warnings.extend(
            (!unused.is_empty()).then(|| format!("{}: this boundary has no use for {}", header.0, unused.join(", "))),
        );
        Self::along_coordinate(columns, header, warnings)
    }

    /// Of several coordinates, the one that changes most.
    fn along_coordinate(columns: Vec<Column>, place: Place, warnings: Vec<String>) -> Result<Self> {
        let (coordinates, columns): (Vec<_>, Vec<_>) =
            columns.into_iter().partition(|column| column.meaning.quantity == Quantity::Length);
        let span = |column: &Column| range(column.values.iter().copied());
        let widest = coordinates.iter().max_by(|a, b| (span(a)[1] - span(a)[0]).total_cmp(&(span(b)[1] - span(b)[0])));
        let along = widest.ok_or_else(|| place.error("the profile has no column x, y, z or r", EXAMPLE))?;
        let (name, mut order) = (along.meaning.key, (0..along.values.len()).collect::<Vec<_>>());
        order.sort_by(|&a, &b| along.values[a].total_cmp(&along.values[b]));
        let is_torn = |pair: &&[usize]| {
            along.values[pair[0]] == along.values[pair[1]]
                && columns.iter().any(|column| column.values[pair[0]] != column.values[pair[1]])
        };
        if let Some(pair) = order.windows(2).find(is_torn) {
            let problem =
                format!("the profile has two different lines for {name} = {} m", number(along.values[pair[0]]));
            return Err(place.error(problem, "A profile runs along one coordinate. Keep one line for each place"));
        }
        if columns.is_empty() {
            return Err(place.error("the profile has no value that this boundary takes", EXAMPLE));
        }
        let formula = Expression::parse(if name == "r" { "sqrt(y^2 + z^2)" } else { name }, Quantity::Length);
        let formula = formula.map_err(|problem| place.error(problem, ""))?;
        let looked_up = |column: &Column| {
            (
                column.meaning.key,
                formula.looked_up(order.iter().map(|&i| [along.values[i], column.values[i]]).collect()),
            )
        };
        let values = columns.iter().map(looked_up).collect();
        Ok(Self { coordinate: (name, formula, span(along)), values, place, warnings })
    }

    pub fn get(&self, key: &str) -> Option<Expression> {
        self.values.iter().find(|(known, _)| *known == key).map(|(_, value)| value.clone())
    }

    /// A warning, if the profile does not fit a boundary with these `nodes`.
    pub fn misfit(&self, nodes: impl Iterator<Item = Point>) -> Option<String> {
        let (name, formula, [low, high]) = &self.coordinate;
        let [from, to] = range(nodes.map(|node| formula.at([node.x, node.y, node.z, 0.0])));
        let shared = high.min(to) - low.max(from);
        let [low_text, high_text, from_text, to_text] = [*low, *high, from, to].map(number);
        (shared < 0.8 * (to - from) || shared < 0.1 * (high - low)).then(|| format!(
            "{}: the profile spans {name} from {low_text} to {high_text} m, and its boundary from {from_text} to {to_text} m. \
             Beyond its ends it stays level. Check its unit, as in \"{name} [mm]\"",
            self.place.0
        ))
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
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
