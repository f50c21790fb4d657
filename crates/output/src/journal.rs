//! Journals: CSV files that grow by one line for each step.

use crate::csv_lines::{header, write_numbers};
use crate::files::{Result, cannot_write, write_whole};
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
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

/// The history's last columns, which are whole numbers.
pub(crate) const SOLVER_HISTORY: [&str; 2] = ["phase", "linear_iterations"];

/// A journal, each of whose lines starts with its step.
pub(crate) struct Journal {
    path: PathBuf,
    file: BufWriter<File>,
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
    /// Starts a journal. `earlier` is a journal to continue, with the last of its steps to keep. Columns that the
    /// earlier one lacks are NaN in its lines.
    pub fn open(
        path: PathBuf,
        columns: impl IntoIterator<Item = String>,
        earlier: Option<(PathBuf, u64)>,
    ) -> Result<Self> {
        let columns: Vec<String> = std::iter::once("step".to_owned()).chain(columns).collect();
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
        Ok(Self { file: BufWriter::new(file), path })
    }

    /// Adds the line of one `step`, with its `values` and then its `counts`.
    pub fn add(&mut self, step: u64, values: impl IntoIterator<Item = f64>, counts: &[u64]) -> Result<()> {
        let write = |file: &mut BufWriter<File>| {
            write!(file, "{step},")?;
            write_numbers(file, values)?;
            counts.iter().try_for_each(|count| write!(file, ",{count}"))?;
            writeln!(file)
        };
        write(&mut self.file).map_err(cannot_write(&self.path))
    }

    /// Flushes the lines so far, so that other programs see them. With `durably` they also survive a power cut.
    pub fn flush(&mut self, durably: bool) -> Result<()> {
        self.file
            .flush()
            .and_then(|()| if durably { self.file.get_ref().sync_data() } else { Ok(()) })
            .map_err(cannot_write(&self.path))
    }

    /// Returns about a thousand evenly spaced lines for a plot, including the last.
    pub fn excerpt(&self) -> Vec<Vec<f64>> {
        const LINES: usize = 1000;
        let count = entries(&self.path).count();
        let chosen = entries(&self.path).enumerate().filter(|(i, _)| i % count.div_ceil(LINES) == 0 || i + 1 == count);
        chosen
            .map(|(_, (_, line))| line.trim().split(',').map(|field| field.parse().unwrap_or(f64::NAN)).collect())
            .collect()
    }
}
