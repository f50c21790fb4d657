//! A blade's points from a CSV file or a workbook.

use crate::contour::heading::{Heading, Role};
use crate::error::{Place, Result};
use crate::sheet::{Row, Sheet, length};
use phivol_mesh::{spread, text::excerpt};
use std::path::Path;

/// The words in a heading that mark an angle.
const ANGLES: [&str; 10] = ["theta", "θ", "phi", "φ", "angle", "deg", "degrees", "°", "rad", "radians"];
/// The part of a section's size by which its points may miss a plane.
const FLAT: f64 = 1e-3;

#[derive(Default)]
pub struct BladePoints {
    /// The points of the outline, or of one side after the other.
    pub points: Vec<[f64; 2]>,
    /// The unit that the file names, in metres. The points are then in metres.
    pub unit: Option<f64>,
    /// True if a header or the case says which column is x.
    pub is_named: bool,
    /// True if nothing says so, and a constant column comes first, as in the order z, y, x.
    pub may_be_reversed: bool,
    pub warnings: Vec<String>,
}

/// Returns the headings of `count` columns, if a line above the `first` point has them. A line of units may follow it.
fn headings(rows: &[Row], count: usize) -> Option<Vec<Heading>> {
    let read = |row: &Row| {
        let mut words: Vec<String> = Vec::new();
        for field in
            row.fields.iter().map(|field| field.trim_start_matches(['#', '%']).trim()).filter(|own| !own.is_empty())
        {
            match words.last_mut().filter(|_| field.starts_with(['[', '('])) {
                Some(name) if row.fields.len() > count => *name += field,
                _ => words.push(field.to_owned()),
            }
        }
        (words.len() == count).then(|| words.iter().map(|word| Heading::read(word)).collect::<Vec<_>>())
    };
    let mut lines = rows.iter().rev().map_while(read);
    let last = lines.next()?;
    let Some(names) = lines.next().filter(|_| last.iter().any(|own| own.is_just_a_unit)) else { return Some(last) };
    Some(names.into_iter().zip(last).map(|(name, unit)| Heading { unit: unit.unit.or(name.unit), ..name }).collect())
}

/// Returns the pairs of columns of x and y that some `headings` name.
fn named(headings: &[Heading]) -> Option<Vec<[usize; 2]>> {
    let with = |role| Vec::from_iter((0..headings.len()).filter(|&column| headings[column].role == Some(role)));
    let (xs, ys) = ([Role::X, Role::Along, Role::Z].map(with).into_iter().find(|own| !own.is_empty())?, with(Role::Y));
    let ys = if ys.is_empty() {
        Vec::from_iter((0..headings.len()).filter(|&own| headings[own].wall.is_some()))
    } else {
        ys
    };
    let pair = |(side, &y): (usize, &usize)| [xs[side.min(xs.len() - 1)], y];
    (matches!(ys.len(), 1 | 2) && xs.len() <= ys.len()).then(|| ys.iter().enumerate().map(pair).collect())
}

/// Returns the extent of the values in one `column` of a `table`.
fn extent(table: &[Vec<Option<f64>>], column: usize) -> f64 {
    spread(table.iter().filter_map(|row| *row.get(column)?))
}

/// Returns the reason why a `table` with these `headings` does not hold x and y in a plane, if it does not, and the remedy.
fn not_planar(headings: &[Heading], table: &[Vec<Option<f64>>]) -> Option<(String, &'static str)> {
    let is_angle = |heading: &&Heading| {
        heading
            .text
            .to_lowercase()
            .split(|letter: char| !letter.is_alphabetic() && letter != '°')
            .any(|word| ANGLES.contains(&word))
    };
    let [x, y, z] = [Role::X, Role::Y, Role::Z]
        .map(|role| headings.iter().position(|own| own.role == Some(role)).map(|column| extent(table, column)));
    if let Some(angle) = headings.iter().find(is_angle).filter(|_| x.is_none() || y.is_none()) {
        let remedy = "Give a ring's points as x = r cos θ and y = r sin θ, and an unrolled row's with y = r θ";
        return Some((format!("the column \"{}\" holds angles", excerpt(&angle.text)), remedy));
    }
    let (x, y, z) = (x?, y?, z?);
    if x.min(y) <= FLAT * z {
        Some((
            "the section does not lie in the plane of x and y".to_owned(),
            "Say which columns run along the flow and along the pitch, as in columns = [3, 2]",
        ))
    } else {
        (z > FLAT * x.max(y)).then(|| {
            (
                "x, y and z all vary, so the section is not plane".to_owned(),
                "Unroll it, with y = r θ. Or choose two columns, as in columns = [1, 2]",
            )
        })
    }
}

/// Returns the pairs of columns of x and y in a `table` without a header. Those that number the points or are constant do not count.
fn unnamed(table: &[Vec<Option<f64>>]) -> Option<Vec<[usize; 2]>> {
    let values = |column: usize| table.iter().filter_map(move |row| *row.get(column)?);
    let mut columns: Vec<usize> = (0..table[0].len()).filter(|&column| extent(table, column) > 0.0).collect();
    if columns.len() > 2
        && values(columns[0]).all(|value| value.fract() == 0.0)
        && values(columns[1]).any(|value| value.fract() != 0.0)
    {
        columns.remove(0);
    }
    match columns[..] {
        [x, y] => Some(vec![[x, y]]),
        [x, y, other_x, other_y] => Some(vec![[x, y], [other_x, other_y]]),
        _ => None,
    }
}

/// Reads the points in a file. `columns` has the indices of x and y, if the case gives them.
pub fn parse_blade(bytes: &[u8], path: &Path, columns: Option<[usize; 2]>) -> Result<BladePoints> {
    let sheet = Sheet::read(bytes, path, "blade")?;
    let is_point = |row: &Row| sheet.is_data(row) && !row.is_comment();
    let first = sheet.rows.iter().position(is_point);
    let first =
        first.ok_or_else(|| Place::file(path).error("no line holds two numbers", "List x and y, one point a line"))?;
    // A line may name the section or a side, as in "NACA 0012". One that starts with a number or has a decimal is a damaged point.
    let is_number =
        |(place, field): (usize, &String)| length(field).is_some() && (place == 0 || field.contains(['.', ',']));
    let mut others = sheet.rows[first.saturating_sub(1)..].iter().filter(|row| !is_point(row) && !row.is_comment());
    if let Some(row) = others.find(|row| row.fields.iter().enumerate().any(is_number)) {
        return Err(Place::line(path, row.number)
            .error(format!("\"{}\" is no point", excerpt(&row.text)), "Give x and y on each line"));
    }
    let mut rows: Vec<&Row> = sheet.rows[first..].iter().filter(|row| is_point(row)).collect();
    let numbers = |row: &&Row| row.fields.iter().map(|field| length(field).map(|own| own.0)).collect::<Vec<_>>();
    let mut table: Vec<Vec<Option<f64>>> = rows.iter().map(numbers).collect();
    // Lednicer's format begins with the number of points on each side.
    if matches!(table[0][..], [Some(a), Some(b)] if a.fract() == 0.0 && a.min(b) >= 2.0 && a + b + 1.0 == table.len() as f64)
    {
        (_, _) = (rows.remove(0), table.remove(0));
    }

    let headings = headings(&sheet.rows[..first], table[0].len()).unwrap_or_default();
    if let Some((problem, remedy)) = not_planar(&headings, &table).filter(|_| columns.is_none()) {
        return Err(Place::file(path).error(problem, remedy));
    }
    let given = columns.map(|pair| vec![pair]).or_else(|| named(&headings));
    let mut blade =
        BladePoints { is_named: given.is_some(), warnings: sheet.warnings.clone(), ..BladePoints::default() };
    let sides = given.or_else(|| unnamed(&table)).ok_or_else(|| {
        let problem = format!("it is not clear which of the {} columns are x and y", table[0].len());
        Place::line(path, rows[0].number)
            .error(problem, "Name them in a header, or count them from one as in columns = [2, 3]")
    })?;
    blade.may_be_reversed = !blade.is_named && (0..sides[0][0]).any(|column| extent(&table, column) == 0.0);
    if let Some(odd) = sides.iter().flatten().find_map(|&column| headings.get(column)?.strange_unit.as_ref()) {
        blade.warnings.push(
            Place::file(path).error(format!("\"{odd}\" is no known unit of length, and is ignored"), "").to_string(),
        );
    }
    for (side, pair) in sides.iter().enumerate() {
        for row in &rows {
            let [x, y] = pair.map(|column| {
                let (value, unit) = length(row.fields.get(column)?)?;
                let unit = unit.or(headings.get(column).and_then(|heading| heading.unit)).map(|unit| unit.factor);
                blade.unit = blade.unit.or(unit);
                Some(value * unit.or(blade.unit).unwrap_or(1.0))
            });
            let is_blank = |column: &usize| row.fields.get(*column).is_none_or(|field| field.trim().is_empty());
            match x.zip(y) {
                Some(point) => blade.points.push(point.into()),
                // One side may have fewer points than the other.
                None if sides.len() == 2 && is_blank(&sides[side][1]) => {}
                None => {
                    let problem = format!("\"{}\" lacks x or y", excerpt(&row.text));
                    return Err(Place::line(path, row.number).error(problem, "Give both on each line"));
                }
            }
        }
    }
    Ok(blade)
}
