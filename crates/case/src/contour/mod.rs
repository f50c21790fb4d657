//! A nozzle's walls from a CSV file or a workbook.

mod header;
pub(crate) mod heading;

use crate::error::{Place, Result};
use crate::sheet::{Row, Sheet, length};
use header::{Column, Header};
use heading::{Heading, Role};
use phivol_mesh::text::{excerpt, number};
use std::f64::consts::PI;
use std::path::Path;

type Curve = Vec<[f64; 2]>;

/// The case's settings that affect how a contour is read.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    pub axisymmetric: bool,
    /// True if `mesh.scale` gives the unit of the contour's numbers.
    pub has_scale: bool,
}

#[derive(Debug, Default, PartialEq)]
pub struct Contour {
    /// The points of the upper wall, in order of rising x.
    pub points: Curve,
    /// The points of the lower wall, unless the axis takes its place.
    pub lower: Option<Curve>,
    /// The unit that the file names, in metres. The points are then in metres.
    pub unit: Option<f64>,
    /// Notes on how the input was adapted, such as by mirroring.
    pub notes: Vec<String>,
    /// Input warnings about anything that may have been misread.
    pub warnings: Vec<String>,
}

pub fn parse_contour(bytes: &[u8], path: &Path, setting: Setting) -> Result<Contour> {
    let mut sheet = Sheet::read(bytes, path, "contour")?;
    let first = sheet.rows.iter().position(|row| sheet.is_data(row) && !row.is_comment());
    let first = first.ok_or_else(|| {
        Place::file(path).error("no line holds two numbers", "List x and y of the wall, one point a line")
    })?;
    let mut header = Header::find(&sheet, first, setting.has_scale, path)?;
    let mut contour = Contour { warnings: std::mem::take(&mut sheet.warnings), ..Contour::default() };
    contour.warnings.extend(header.iter_mut().flat_map(|header| header.warnings.drain(..)));

    // A damaged first point must not be mistaken for a title.
    let preamble = &sheet.rows[header.as_ref().map_or(first.saturating_sub(1), |header| header.end)..first];
    let is_title = |row: &Row| header.is_none() && row.text.contains(char::is_alphabetic) && row.numbers() == 0;
    if let Some(row) =
        preamble.iter().find(|row| row.text.contains(char::is_numeric) && !row.is_comment() && !is_title(row))
    {
        let problem = format!("\"{}\" is neither a header nor a point", excerpt(&row.text));
        return Err(Place::line(path, row.number).error(problem, "Give x and y on each line"));
    }

    let rows: Vec<&Row> = sheet.rows[first..].iter().filter(|row| !row.is_comment()).collect();
    let walls = match &header {
        Some(header) => header.check(&rows, path).map(|()| header.walls.clone())?,
        None => vec![unnamed_columns(&rows, path)?],
    };
    let curves =
        walls.iter().map(|columns| contour.read_curve(&rows, columns, setting, path)).collect::<Result<_>>()?;
    contour.arrange(curves, setting, path)?;

    let is_sized = contour.unit.is_some() || setting.has_scale;
    let says_more = |row: &&Row| {
        let words = || {
            row.text
                .split(|c: char| !c.is_alphanumeric())
                .filter(|word| word.len() > 1 && *word != "in")
                .map(Heading::read)
        };
        let is_header = header.as_ref().is_some_and(|header| sheet.rows[header.end - 1].number == row.number);
        !is_header
            && words()
                .any(|word| word.unit.is_some() && !is_sized || header.is_none() && word.role >= Some(Role::Diameter))
    };
    let may_be_header = |row: &&Row| {
        row.fields.len() > 1 && !row.is_comment() && !sheet.is_split_at_spaces
            || row.fields.len() == rows[0].fields.len()
    };
    if let Some(row) = preamble.last().filter(may_be_header).or_else(|| sheet.rows[..first].iter().find(says_more)) {
        let size = if is_sized { "" } else { ", in metres" };
        contour.warnings.push(format!(
            "{}: \"{}\" is not understood as a header, and the columns are taken as x and the distance from the axis{size}. \
             A header such as \"x [mm],r [mm]\" makes sure",
            Place::line(path, row.number).0,
            excerpt(&row.text),
        ));
    }
    Ok(contour)
}

fn too_wide(row: &Row, path: &Path) -> crate::CaseError {
    Place::line(path, row.number).error(
        format!("\"{}\" has {} columns, so it is not clear which are x and y", excerpt(&row.text), row.fields.len()),
        "Name the columns x and y in a header, and with decimal commas separate them by semicolons",
    )
}

/// Returns the x and y columns of a file without a header. It must have two columns, or three with a z of zero. Empty
/// columns may come first.
fn unnamed_columns(rows: &[&Row], path: &Path) -> Result<[Column; 2]> {
    let margin =
        rows.iter().map(|row| row.fields.iter().take_while(|field| field.is_empty()).count()).min().unwrap_or(0);
    let is_plain = |row: &&&Row| match &row.fields[margin..] {
        [_, _, z] => rows[0].fields.len() == row.fields.len() && length(z).is_some_and(|(z, _)| z == 0.0),
        fields => fields.len() <= 2,
    };
    match rows.iter().find(|row| !is_plain(row)) {
        Some(row) => Err(too_wide(row, path)),
        None => {
            Ok([(0, Role::X), (1, Role::Y)].map(|(index, role)| Column { index: margin + index, role, unit: None }))
        }
    }
}

impl Header {
    fn check(&self, rows: &[&Row], path: &Path) -> Result<()> {
        if let Some(row) = rows.iter().find(|row| row.fields.len() > self.width) {
            return Err(too_wide(row, path));
        }
        let at = |row: &Row, index: Option<usize>| Some(length(row.fields.get(index?)?)?.0);
        let size =
            rows.iter().filter_map(|row| at(row, Some(self.walls[0][1].index))).fold(0.0, |size, y| y.abs().max(size));
        let leaves_plane = |row: &&&Row| {
            at(row, self.depth).zip(at(rows[0], self.depth)).is_some_and(|(z, first)| (z - first).abs() > 1e-6 * size)
        };
        rows.iter().find(leaves_plane).map_or(Ok(()), |row| {
            Err(Place::line(path, row.number).error(
                "z varies, so the wall is not in the x-y plane",
                "Keep the two columns that are along and across the axis",
            ))
        })
    }
}

impl Contour {
    fn read_curve(&mut self, rows: &[&Row], columns: &[Column; 2], setting: Setting, path: &Path) -> Result<Curve> {
        match columns[1].role {
            Role::Area if !setting.axisymmetric => {
                let remedy =
                    "For a round nozzle set mesh.axisymmetric = true. For a planar one give the half-height as y";
                return Err(Place::file(path)
                    .error("the contour gives areas, which do not fix the height of a planar nozzle", remedy));
            }
            Role::Area => self.notes.push("the contour's areas are taken as those of circles".to_owned()),
            Role::Diameter => self.notes.push("the contour is from wall to wall, and is halved".to_owned()),
            _ => {}
        }
        let mut value = |row: &Row, column: &Column| {
            let field = row.fields.get(column.index).map_or("", String::as_str);
            let (value, own) = length(field)
                .filter(|(area, own)| column.role != Role::Area || *area >= 0.0 && own.is_none())
                .ok_or_else(|| {
                    Place::line(path, row.number)
                        .error(format!("\"{}\" is not a number", excerpt(field)), "Give x and y on each line")
                })?;
            let value = match column.role {
                Role::Diameter => value / 2.0,
                Role::Area => (value / PI).sqrt(),
                _ => value,
            };
            let unit = own.or(column.unit);
            if value != 0.0 && self.unit.is_some() && unit.is_none() {
                return Err(Place::line(path, row.number).error(
                    format!("\"{}\" lacks the unit that other numbers have", excerpt(field)),
                    "Name the unit in a header",
                ));
            }
            self.unit = self.unit.or(unit.map(|unit| unit.to_si(1.0)));
            Ok(unit.map_or(value, |unit| unit.to_si(value)))
        };
        let mut curve = rows
            .iter()
            .map(|row| Ok([value(row, &columns[0])?, value(row, &columns[1])?]))
            .collect::<Result<Curve>>()?;
        // Curves exported end to end repeat the points at which they meet.
        curve.dedup();
        Ok(curve)
    }

    /// Sorts out which wall is which, and puts the upper one above the axis.
    fn arrange(&mut self, mut curves: Vec<Curve>, setting: Setting, path: &Path) -> Result<()> {
        if let [outline] = &curves[..] {
            curves = split_outline(outline).map_or(curves, Vec::from);
        }
        for curve in curves.iter_mut().filter(|curve| curve.windows(2).all(|pair| pair[1][0] < pair[0][0])) {
            curve.reverse();
        }
        if curves.iter().flatten().all(|[_, y]| *y <= 0.0) {
            curves.iter_mut().flatten().for_each(|[_, y]| *y = -*y);
            self.notes.push("the contour lies below the axis, and is mirrored".to_owned());
        }
        curves.sort_by(|a, b| a[0][1].total_cmp(&b[0][1]));
        self.points = curves.pop().unwrap_or_default();
        self.lower = curves.pop().filter(|lower| lower.iter().any(|[_, y]| *y != 0.0));

        let Some(lower) = &self.lower else { return Ok(()) };
        let is_image = |(below, above): (&[f64; 2], &[f64; 2])| {
            (below[0] - above[0]).hypot(below[1] + above[1]) <= 1e-6 * above[1]
        };
        match lower.iter().find(|[_, y]| *y < 0.0 && setting.axisymmetric) {
            None => self.notes.push(
                "the contour has two walls, and the mesh lies between them. The lower is the boundary \"axis\""
                    .to_owned(),
            ),
            Some(_) if lower.len() == self.points.len() && lower.iter().zip(&self.points).all(is_image) => {
                self.lower = None
            }
            Some([x, _]) => {
                let problem = format!(
                    "the lower wall is below the axis at x = {}, and is not the upper one's mirror image",
                    number(*x)
                );
                return Err(Place::file(path)
                    .error(problem, "A round nozzle needs one wall. For a planar one remove mesh.axisymmetric"));
            }
        }
        Ok(())
    }
}

/// Splits an outline into two walls, if they follow each other in the same columns and span the same range of x.
fn split_outline(outline: &[[f64; 2]]) -> Option<[Curve; 2]> {
    let outline = outline.strip_suffix(&outline[..1]).unwrap_or(outline);
    let sense = outline.get(1)?[0] - outline[0][0];
    let turn = 1 + outline.windows(2).position(|pair| !((pair[1][0] - pair[0][0]) * sense > 0.0))?;
    let span = |curve: &[[f64; 2]]| {
        let (first, last) = (curve[0][0], curve[curve.len() - 1][0]);
        [first.min(last), first.max(last)]
    };
    let (first, second) = outline.split_at(turn);
    (turn > 1 && span(first) == span(second)).then(|| [first.to_vec(), second.to_vec()])
}
