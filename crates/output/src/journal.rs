//! Journals: tables that grow by one line for each step, in a CSV file or in memory.

use crate::csv_lines::{header, write_numbers};
use crate::files::{Result, cannot_write, write_whole};
use crate::tables::{Columns, transposed};
use phivol_case::{BoundaryKind, Layout, NamedBoundary};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

/// The history's columns, after the step and before the boundaries' mass flows.
pub(crate) const HISTORY: [&str; 9] = [
    "time",
    "time_step",
    "cfl",
    "residual",
    "residual_density",
    "residual_momentum",
    "residual_energy",
    "imbalance_mass",
    "imbalance_energy",
];

/// The history's columns after the mass flows, which are whole numbers.
pub(crate) const SOLVER_HISTORY: [&str; 2] = ["phase", "linear_iterations"];

/// The history's last columns, for each wall in turn.
pub(crate) const WALL_LOADS: [&str; 4] = ["force_x", "force_y", "force_z", "heat_flow"];

/// Returns the columns of the history that hold one `boundary`'s loads, if it is a wall.
pub(crate) fn load_columns(layout: &Layout, boundary: usize) -> Option<[usize; 4]> {
    let is_wall = |patch: &&NamedBoundary| patch.kind == BoundaryKind::Wall;
    let first = 1 + HISTORY.len() + layout.boundaries.len() + SOLVER_HISTORY.len();
    let earlier = layout.boundaries[..boundary].iter().filter(is_wall).count();
    is_wall(&&layout.boundaries[boundary]).then(|| std::array::from_fn(|i| first + WALL_LOADS.len() * earlier + i))
}

/// A journal, each of whose lines starts with its step.
pub(crate) struct Journal {
    columns: Vec<String>,
    store: Store,
}

enum Store {
    File {
        path: PathBuf,
        file: BufWriter<File>,
    },
    /// The values of all lines, end to end.
    Memory(Vec<f64>),
}

/// Writes a `line` of values. Those that count something are written as whole numbers.
fn write_line(file: &mut impl Write, columns: &[String], line: &[f64]) -> io::Result<()> {
    for (index, (column, &value)) in columns.iter().zip(line).enumerate() {
        file.write_all(if index == 0 { b"" } else { b"," })?;
        if value.is_finite() && (index == 0 || SOLVER_HISTORY.contains(&column.as_str())) {
            write!(file, "{}", value as u64)?;
        } else {
            write_numbers(file, [value])?;
        }
    }
    writeln!(file)
}

fn number(field: &str) -> f64 {
    field.trim().parse().unwrap_or(f64::NAN)
}

/// Returns the complete lines of a journal, each with its step. A killed run may have left part of one more.
fn entries(path: &Path) -> impl Iterator<Item = (u64, String)> + use<> {
    let mut reader = File::open(path).ok().map(BufReader::new);
    let lines = std::iter::from_fn(move || {
        let mut line = String::new();
        reader.as_mut()?.read_line(&mut line).ok().filter(|_| line.ends_with('\n')).map(|_| line)
    });
    lines.filter_map(|line| Some((line.split(',').next()?.parse().ok()?, line)))
}

/// Returns the index of each of the `columns` in the journal at `path`, if the journal has it.
fn places(path: &Path, columns: &[String]) -> Vec<Option<usize>> {
    let names = csv::Reader::from_path(path).and_then(|mut reader| reader.headers().cloned()).unwrap_or_default();
    columns.iter().map(|column| names.iter().position(|name| name == column)).collect()
}

impl Journal {
    /// Starts a journal in a file. `earlier` is a journal to continue, with the last of its steps to keep. Columns that the
    /// earlier one lacks are NaN in its lines.
    pub fn open(path: PathBuf, columns: Vec<String>, earlier: Option<(PathBuf, u64)>) -> Result<Self> {
        write_whole(&path, |file| {
            file.write_all(&header(columns.clone())?)?;
            let Some((source, last)) = &earlier else { return Ok(()) };
            let places = places(source, &columns);
            entries(source).take_while(|(step, _)| step <= last).try_for_each(|(_, line)| {
                let fields: Vec<&str> = line.trim_end().split(',').collect();
                let moved =
                    places.iter().map(|place| place.and_then(|place| fields.get(place).copied()).unwrap_or("NaN"));
                writeln!(file, "{}", moved.collect::<Vec<_>>().join(","))
            })
        })?;
        let file = File::options().append(true).open(&path).map_err(cannot_write(&path))?;
        Ok(Self { columns, store: Store::File { file: BufWriter::new(file), path } })
    }

    /// Makes a journal that stays in memory, from the `values` of its lines so far.
    pub fn in_memory(columns: Vec<String>, values: Vec<f64>) -> Self {
        Self { columns, store: Store::Memory(values) }
    }

    /// Adds the line of one `step`.
    pub fn add(&mut self, step: u64, values: impl IntoIterator<Item = f64>) -> Result<()> {
        let line: Vec<f64> = std::iter::once(step as f64).chain(values).collect();
        match &mut self.store {
            Store::File { path, file } => write_line(file, &self.columns, &line).map_err(cannot_write(path)),
            Store::Memory(all) => {
                all.extend(line);
                Ok(())
            }
        }
    }

    /// Flushes the lines so far, so that other programs see them. With `durably` they also survive a power cut.
    pub fn flush(&mut self, durably: bool) -> Result<()> {
        let Store::File { path, file } = &mut self.store else { return Ok(()) };
        file.flush()
            .and_then(|()| if durably { file.get_ref().sync_data() } else { Ok(()) })
            .map_err(cannot_write(path))
    }

    /// Returns the lines whose index is `wanted`, as far as they have been flushed.
    fn lines(&self, wanted: impl Fn(usize) -> bool) -> Vec<Vec<f64>> {
        fn pick<T>(all: impl Iterator<Item = T>, wanted: impl Fn(usize) -> bool) -> impl Iterator<Item = T> {
            all.enumerate().filter_map(move |(index, line)| wanted(index).then_some(line))
        }
        let numbers = |line: String| line.split(',').map(number).collect();
        match &self.store {
            Store::File { path, .. } => pick(entries(path), wanted).map(|(_, line)| numbers(line)).collect(),
            Store::Memory(values) => pick(values.chunks(self.columns.len()), wanted).map(<[f64]>::to_vec).collect(),
        }
    }

    /// Returns the values of all lines, end to end.
    pub fn values(&self) -> Vec<f64> {
        match &self.store {
            Store::File { .. } => self.lines(|_| true).concat(),
            Store::Memory(values) => values.clone(),
        }
    }

    pub fn columns(&self) -> Columns {
        transposed(
            self.columns.iter().cloned(),
            self.values().chunks(self.columns.len()).map(|line| line.iter().copied()),
        )
    }

    /// Returns about a thousand evenly spaced lines for a plot, including the last.
    pub fn excerpt(&self) -> Vec<Vec<f64>> {
        self.thinned(1000, f64::NEG_INFINITY)
    }

    /// Returns at `most` so many evenly spaced lines from this `time` on, and the last. The time is the second column.
    pub fn thinned(&self, most: usize, time: f64) -> Vec<Vec<f64>> {
        let times: Vec<f64> = match &self.store {
            Store::File { path, .. } => {
                entries(path).map(|(_, line)| line.split(',').nth(1).map_or(f64::NAN, number)).collect()
            }
            Store::Memory(values) => values.chunks(self.columns.len()).map(|line| line[1]).collect(),
        };
        let first = times.partition_point(|&own| own < time);
        let stride = (times.len() - first).div_ceil(most);
        self.lines(|i| (first..times.len()).contains(&i) && ((i - first) % stride == 0 || i + 1 == times.len()))
    }

    /// Moves the lines into memory, so that they outlast their file.
    pub fn load(&mut self) {
        if matches!(self.store, Store::File { .. }) {
            self.store = Store::Memory(self.values());
        }
    }

    /// Writes all lines into a new file.
    pub fn copy_to(&self, path: &Path) -> Result<()> {
        write_whole(path, |file| {
            file.write_all(&header(self.columns.clone())?)?;
            self.values().chunks(self.columns.len()).try_for_each(|line| write_line(file, &self.columns, line))
        })
    }
}
