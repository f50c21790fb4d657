//! CSV files of the last state.

use crate::csv_lines::{header, write_numbers, write_row};
use crate::fields::{Fields, Row};
use crate::files::{Draft, Result, cannot_write, named, write_whole};
use phivol_case::Simulation;
use phivol_mesh::Point;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

/// The number of cells that the root rank holds at a time.
pub(crate) const CHUNK: usize = 1 << 16;

/// Returns a CSV header with the position, the fields, and some `extra` columns.
pub(crate) fn heading(fields: &Fields, extra: &[&str]) -> io::Result<Vec<u8>> {
    let owned = |names: &[&str]| names.iter().map(|name| name.to_string()).collect::<Vec<_>>();
    header(owned(&["x", "y", "z"]).into_iter().chain(fields.columns()).chain(owned(extra)))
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

pub(crate) fn write_cells(folder: &Path, simulation: &Simulation) -> Result<()> {
    let (ranks, draft) = (&simulation.ranks, simulation.ranks.is_root().then(|| Draft::new(&folder.join("cells.csv"))));
    let mut file = ranks.agree(draft.as_ref().map(Draft::create).transpose())?.map(BufWriter::new);
    let (solver, fields) = (&simulation.solver, Fields::of(simulation));
    let mut outcome = file.iter_mut().try_for_each(|file| file.write_all(&heading(&fields, &["volume"])?));
    let (mut places, mut contents) = (solver.cells().map(|(point, _)| point).zip(solver.volumes()), solver.contents());
    for (_, _, numbers) in chunks(simulation) {
        let rows = fields.rows(contents.by_ref().take(numbers.len()));
        let lines: Vec<_> = numbers.into_iter().zip(&mut places).zip(rows).collect();
        let mut lines = ranks.collect(lines).concat();
        lines.sort_by_key(|line| line.0.0);
        if let Some(file) = file.as_mut().filter(|_| outcome.is_ok()) {
            outcome = lines.iter().try_for_each(|((_, (point, volume)), row)| {
                write_row(file, point.iter().chain(row).chain([volume]).copied())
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
pub fn cell_columns(simulation: &Simulation) -> Vec<(String, Vec<f64>)> {
    let (solver, fields) = (&simulation.solver, Fields::of(simulation));
    let names = ["x", "y", "z"].map(str::to_owned).into_iter().chain(fields.columns()).chain(["volume".to_owned()]);
    let (mut columns, primitives): (Vec<_>, _) =
        (names.map(|name| (name, Vec::new())).collect(), fields.primitives(solver.contents()));
    for (((point, _), volume), row) in solver.cells().zip(solver.volumes()).zip(fields.evaluate(&primitives)) {
        let values = point.iter().copied().chain(row).chain([volume]);
        columns.iter_mut().zip(values).for_each(|((_, column), value)| column.push(value));
    }
    columns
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
}

/// Writes a CSV file for each line, and returns the profiles on the root rank.
pub(crate) fn write_lines(folder: &Path, simulation: &mut Simulation) -> Result<Vec<Profile>> {
    let (samples, fields) = (simulation.sample(|layout| &layout.lines), Fields::of(simulation));
    let lines = simulation.layout.lines.iter().zip(samples).filter(|_| simulation.ranks.is_root());
    let profiles = lines.map(|(line, samples)| {
        let points = line.points.iter().map(|(_, point)| *point);
        let rows: Vec<(Point, Row)> = points.zip(fields.rows(samples.into_iter())).collect();
        write_whole(&folder.join(named("line", &line.name, "csv")), |file| {
            file.write_all(&heading(&fields, &["distance"])?)?;
            rows.iter().try_for_each(|(point, row)| {
                write_row(file, point.iter().chain(row).copied().chain([(point - line.origin).norm()]))
            })
        })?;
        Ok(Profile { name: line.name.clone(), origin: line.origin, rows })
    });
    simulation.ranks.agree(profiles.collect())
}
