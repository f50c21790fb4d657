//! Tables of the last state, and their CSV files.

use crate::csv_lines::{header, write_numbers, write_row};
use crate::fields::{Fields, Row, averaged, averaged_rows};
use crate::files::{Draft, Result, cannot_write, named, write_whole};
use phivol_case::{Simulation, components};
use phivol_mesh::Point;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::Path;

/// The number of cells that the root rank holds at a time.
pub(crate) const CHUNK: usize = 1 << 16;

/// The name and the values of each column of a table.
pub type Columns = Vec<(String, Vec<f64>)>;

/// Returns the names of the position, the fields, and some `extra` columns.
pub(crate) fn names(fields: &Fields, extra: &[&str]) -> Vec<String> {
    let owned = |names: &[&str]| names.iter().map(|name| name.to_string()).collect::<Vec<_>>();
    [owned(&["x", "y", "z"]), fields.columns().collect(), owned(extra)].concat()
}

/// Turns `rows` into columns with these `names`.
pub(crate) fn transposed(
    names: impl IntoIterator<Item = String>,
    rows: impl Iterator<Item = impl Iterator<Item = f64>>,
) -> Columns {
    let mut columns: Columns = names.into_iter().map(|name| (name, Vec::new())).collect();
    rows.for_each(|row| columns.iter_mut().zip(row).for_each(|((_, column), value)| column.push(value)));
    columns
}

/// Splits the cells into chunks, in the mesh file's order. Each chunk has its range of cell numbers, and the local
/// indices and the numbers of this rank's cells in it.
pub(crate) fn chunks(simulation: &Simulation) -> impl Iterator<Item = (Range<usize>, Range<usize>, Vec<u32>)> + use<> {
    let (numbers, count): (Vec<u32>, _) = (simulation.solver.numbers().collect(), simulation.layout.cells);
    (0..count).step_by(CHUNK).map(move |start| {
        let ours = numbers.partition_point(|&number| (number as usize) < start)
            ..numbers.partition_point(|&number| (number as usize) < start + CHUNK);
        (start..count.min(start + CHUNK), ours.clone(), numbers[ours].to_vec())
    })
}

fn cell_names(simulation: &Simulation) -> Vec<String> {
    names(&Fields::of(simulation), &["volume"]).into_iter().chain(components(&averaged(simulation))).collect()
}

pub(crate) fn write_cells(folder: &Path, simulation: &Simulation) -> Result<()> {
    let (ranks, draft) = (&simulation.ranks, simulation.ranks.is_root().then(|| Draft::new(&folder.join("cells.csv"))));
    let mut file = ranks.agree(draft.as_ref().map(Draft::create).transpose())?.map(BufWriter::new);
    let (solver, fields) = (&simulation.solver, Fields::of(simulation));
    let mut outcome = file.iter_mut().try_for_each(|file| file.write_all(&header(cell_names(simulation))?));
    let (mut places, mut contents) = (solver.cells().map(|(point, _)| point).zip(solver.volumes()), solver.contents());
    let mut averages = averaged_rows(simulation);
    for (_, _, numbers) in chunks(simulation) {
        let rows = fields.rows(contents.by_ref().take(numbers.len())).into_iter().zip(&mut averages);
        let lines: Vec<_> = numbers.into_iter().zip(&mut places).zip(rows).collect();
        let mut lines = ranks.collect(lines).concat();
        lines.sort_by_key(|line| line.0.0);
        if let Some(file) = file.as_mut().filter(|_| outcome.is_ok()) {
            outcome = lines.iter().try_for_each(|((_, (point, volume)), (row, averages))| {
                write_row(file, point.iter().chain(row).chain([volume]).chain(averages).copied())
            });
        }
    }
    let commit = |(mut file, draft): (BufWriter<_>, Draft)| {
        outcome.and_then(|()| file.flush()).map_err(cannot_write(&draft.path))?;
        draft.commit()
    };
    ranks.agree(file.zip(draft).map_or(Ok(()), commit))
}

/// Returns this rank's part of cells.csv, as the name and the values of each column.
pub fn cell_columns(simulation: &Simulation) -> Columns {
    let (solver, fields) = (&simulation.solver, Fields::of(simulation));
    let primitives = fields.primitives(solver.contents());
    let cells = solver.cells().zip(solver.volumes()).zip(fields.evaluate(&primitives).zip(averaged_rows(simulation)));
    let rows = cells.map(|(((point, _), volume), (row, averages))| {
        <[f64; 3]>::from(point).into_iter().chain(row).chain([volume]).chain(averages)
    });
    transposed(cell_names(simulation), rows)
}

/// Writes named `columns` of one length. A value that is not finite leaves its field empty.
pub(crate) fn write_columns(path: &Path, columns: &[(&str, Vec<f64>)]) -> Result<()> {
    write_whole(path, |file| {
        file.write_all(&header(columns.iter().map(|column| column.0.to_owned()))?)?;
        for row in 0..columns.first().map_or(0, |column| column.1.len()) {
            for (i, (_, values)) in columns.iter().enumerate() {
                write_numbers(file, Some(values[row]).filter(|value| value.is_finite()))?;
                file.write_all(if i + 1 < columns.len() { b"," } else { b"\n" })?;
            }
        }
        Ok(())
    })
}

/// Values along a line or over a wall, for the report.
pub(crate) struct Profile {
    pub name: String,
    /// The point from which distances are measured.
    pub origin: Point,
    pub rows: Vec<(Point, Row)>,
    /// A flag for each row that is true on a blade's suction side. The list is empty unless the profile is a blade's.
    pub on_suction_side: Vec<bool>,
}

/// Samples each line. Only the root rank gets the profiles.
pub(crate) fn lines(simulation: &mut Simulation) -> Vec<Profile> {
    let (samples, fields) = (simulation.sample(|layout| &layout.lines), Fields::of(simulation));
    let lines = simulation.layout.lines.iter().zip(samples).filter(|_| simulation.ranks.is_root());
    let profiles = lines.map(|(line, samples)| {
        let rows = line.points.iter().map(|(_, point)| *point).zip(fields.rows(samples.into_iter())).collect();
        Profile { name: line.name.clone(), origin: line.origin, rows, on_suction_side: Vec::new() }
    });
    profiles.collect()
}

pub(crate) fn line_columns(simulation: &Simulation, Profile { origin, rows, .. }: &Profile) -> Columns {
    let rows = rows.iter().map(|(point, row)| point.iter().chain(row).copied().chain([(point - origin).norm()]));
    transposed(names(&Fields::of(simulation), &["distance"]), rows)
}

pub(crate) fn write_line(folder: &Path, simulation: &Simulation, line: &Profile) -> Result<()> {
    write_table(&folder.join(named("line", &line.name, "csv")), &line_columns(simulation, line))
}

/// Writes `columns` of one length, with every value as it is.
pub(crate) fn write_table(path: &Path, columns: &Columns) -> Result<()> {
    write_whole(path, |file| {
        file.write_all(&header(columns.iter().map(|column| column.0.clone()))?)?;
        let mut rows = 0..columns.first().map_or(0, |column| column.1.len());
        rows.try_for_each(|row| write_row(file, columns.iter().map(|column| column.1[row])))
    })
}
