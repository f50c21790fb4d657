//! Finds the columns that hold the walls, from the rows above the first point.

use super::heading::{Heading, Role, Wall};
use crate::Quantity;
use crate::error::{Place, Result};
use crate::sheet::{Row, Sheet};
use crate::units::Unit;
use phivol_mesh::text::excerpt;
use std::path::Path;

/// The number of rows above the first point that are searched for a header.
const REACH: usize = 10;
const NAMES: &str = "Name the columns x and r, y, diameter or area, as in \"x [mm],r [mm]\"";

#[derive(Clone, Copy)]
pub(super) struct Column {
    pub index: usize,
    pub role: Role,
    pub unit: Option<Unit>,
}

pub(super) struct Header {
    /// The index of the first row below the header, among the sheet's rows.
    pub end: usize,
    pub width: usize,
    /// The axial and the transverse column of each wall. There are one or two walls.
    pub walls: Vec<[Column; 2]>,
    /// The index of the z column, if a CAD program has exported the curve in three coordinates.
    pub depth: Option<usize>,
    pub warnings: Vec<String>,
}

/// Returns the headings of a `row`, and whether the row `below` holds units. Those units are added to the headings.
fn headings(sheet: &Sheet, row: &Row, below: Option<&Row>) -> (Vec<Heading>, bool) {
    let texts = |row: &Row| if sheet.is_split_at_spaces { Heading::group(&row.fields) } else { row.fields.clone() };
    let (mut names, units) = (texts(row), below.map(texts).unwrap_or_default());
    let has_units = units.iter().any(|text| Heading::read(text).is_just_a_unit || text == "-");
    for (name, unit) in names.iter_mut().zip(units).filter(|(_, unit)| has_units && !unit.is_empty()) {
        let unit = format!(" [{}]", unit.trim_matches(['[', ']', '(', ')', '#', '%', ' ']));
        if Heading::read(name).unit.is_none_or(|own| Heading::read(&unit).unit != Some(own)) {
            *name += &unit;
        }
    }
    (names.iter().map(|name| Heading::read(name)).collect(), has_units)
}

impl Header {
    /// Finds the header: the last row above `first` that names both directions. A row of units may follow it.
    pub fn find(sheet: &Sheet, first: usize, has_scale: bool, path: &Path) -> Result<Option<Self>> {
        let above = &sheet.rows[..first];
        for (index, row) in above.iter().enumerate().rev().take(REACH) {
            let (headings, has_units) = headings(sheet, row, above.get(index + 1));
            let Some(walls) = pair_up(&headings, &Place::line(path, row.number))? else { continue };
            // A title may hold the same words, but it does not have the table's number of columns.
            if sheet.is_split_at_spaces && headings.len() != sheet.rows[first].fields.len() {
                continue;
            }
            let end = index + 1 + usize::from(has_units);
            return Self::new(&headings, &walls, end, has_scale, &Place::line(path, row.number)).map(Some);
        }

        let Some(row) = above.last() else { return Ok(None) };
        let (place, (last, _)) = (Place::line(path, row.number), headings(sheet, row, None));
        let filled = |row: &Row| row.fields.iter().filter(|field| !field.is_empty()).count();
        let has_names_above = above.iter().rev().nth(1).is_some_and(|names| filled(names) == filled(row));
        if last.len() == 2 && last.iter().all(|heading| heading.is_just_a_unit) && !has_names_above {
            return Self::new(&last, &[[0, 1]], first, has_scale, &place).map(Some);
        }
        let has_shape = last.iter().filter(|heading| !heading.text.is_empty()).count() == filled(&sheet.rows[first]);
        if has_shape && row.numbers() == 0 && last.iter().any(Heading::is_no_title) {
            return Err(place.error(format!("the header \"{}\" is not understood", excerpt(&row.text)), NAMES));
        }
        Ok(None)
    }

    fn new(headings: &[Heading], walls: &[[usize; 2]], end: usize, has_scale: bool, place: &Place) -> Result<Self> {
        let (used, mut warnings) = (walls.as_flattened(), Vec::new());
        let has_unit = |index: &usize| headings[*index].unit.is_some();
        for heading in used.iter().map(|index| &headings[*index]) {
            let (text, lacks_size) = (excerpt(&heading.text), heading.unit.is_none() && !has_scale);
            let refusal =
                |problem: &str, remedy: &str| Err(place.error(format!("the column \"{text}\" {problem}"), remedy));
            match (heading.role, &heading.strange_unit, &heading.strange_word) {
                (Some(Role::Width), ..) => {
                    return refusal("may be the whole width or half of it", "Name it \"full width\" or \"half width\"");
                }
                (Some(Role::Area), ..) if heading.is_ratio => {
                    return refusal(
                        "is a ratio of areas, without a size",
                        "Give the radius, or the area with its unit",
                    );
                }
                (Some(Role::Area), Some(_), _) => {
                    return refusal("has no unit of area", "Write it as in \"area [mm2]\"");
                }
                _ if heading.is_ratio && !has_scale => {
                    return refusal("is a ratio", "Set mesh.scale to the length that it is divided by");
                }
                (_, Some(_), _) if !has_scale || heading.unit.is_some() => {
                    return refusal("has no known unit of length", &Quantity::Length.advice());
                }
                (_, Some(word), _) | (_, _, Some(word)) => {
                    let reading = if lacks_size { ", and its numbers are taken as metres" } else { "" };
                    warnings.push(format!(
                        "{}: \"{}\" in the heading \"{text}\" is not understood{reading}",
                        place.0,
                        excerpt(word)
                    ));
                }
                _ => {}
            }
        }
        if used.iter().any(has_unit) && !used.iter().all(has_unit) {
            return Err(place.error("only one of x and y has a known unit", Quantity::Length.advice()));
        }
        let divisor = |index: &usize| {
            headings[*index]
                .text
                .split_once('/')
                .filter(|_| headings[*index].is_ratio)
                .map(|(_, by)| by.trim().to_lowercase())
        };
        if used.iter().any(|index| divisor(index) != divisor(&used[0])) {
            return Err(place.error("the columns are divided by different lengths", "Give both in one unit"));
        }
        let column = |index: usize| Column {
            index,
            role: headings[index].role.unwrap_or(Role::Radius),
            unit: headings[index].unit,
        };
        Ok(Self {
            end,
            width: headings.len(),
            walls: walls.iter().map(|wall| wall.map(column)).collect(),
            depth: (0..headings.len()).find(|index| headings[*index].role == Some(Role::Z) && !used.contains(index)),
            warnings,
        })
    }
}

/// Returns the axial and the transverse column of each wall, if the headings name both directions.
fn pair_up(headings: &[Heading], place: &Place) -> Result<Option<Vec<[usize; 2]>>> {
    let with = |role: Role| -> Vec<usize> {
        (0..headings.len()).filter(|&index| headings[index].role == Some(role)).collect()
    };
    let best = |roles: &[Role]| roles.iter().map(|&role| with(role)).find(|found| !found.is_empty());
    let along = best(&[Role::X, Role::Z, Role::Along]);
    // Prefer a heading that is fully understood to one that only contains a known word.
    let roles = [Role::Y, Role::Radius, Role::Diameter, Role::Area, Role::Width];
    let is_clear = |found: &Vec<usize>| found.iter().any(|&index| headings[index].strange_word.is_none());
    let across = roles.map(with).into_iter().find(is_clear).or_else(|| best(&roles));
    let (along, across) = match (along, across, &with(Role::X)[..], &with(Role::Z)[..]) {
        (Some(along), Some(across), ..) => (along, across),
        // The wall is drawn in the x-z plane, and the first of the two columns is the axial one.
        (_, None, &[x], &[z]) => return Ok(Some(vec![[x.min(z), x.max(z)]])),
        _ => return Ok(None),
    };
    let of_wall =
        |columns: &[usize], wall: Wall| columns.iter().copied().find(|&index| headings[index].wall == Some(wall));
    let is_plain = |index: &&usize| headings[**index].strange_word.is_none();
    let plain: Vec<usize> = across.iter().filter(is_plain).copied().collect();
    let walls = match ([Wall::Lower, Wall::Upper].map(|wall| of_wall(&across, wall)), &across[..], &plain[..]) {
        ([Some(lower), Some(upper)], ..) => vec![(lower, Wall::Lower), (upper, Wall::Upper)],
        (_, &[only], _) | (_, _, &[only]) => vec![(only, Wall::Upper)],
        _ => {
            let [first, second] = [0, 1].map(|i| excerpt(&headings[across[i]].text));
            let remedy = "Keep one, or name two walls y_lower and y_upper";
            return Err(place.error(format!("both \"{first}\" and \"{second}\" may be the wall"), remedy));
        }
    };
    Ok(Some(walls.into_iter().map(|(across, wall)| [of_wall(&along, wall).unwrap_or(along[0]), across]).collect()))
}
