//! CSV files that grow by a line a step.

use crate::csv_lines::{header, write_row};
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

/// Each line starts with its step.
pub(crate) struct Journal {
    path: PathBuf,
    file: BufWriter<File>,
}

/// The whole lines of a journal that start with a step. A killed run may have left part of one more.
fn entries(path: &Path) -> impl Iterator<Item = (u64, String)> + use<> {
    let mut reader = File::open(path).ok().map(BufReader::new);
    let lines = std::iter::from_fn(move || {
        let mut line = String::new();
        reader.as_mut()?.read_line(&mut line).ok().filter(|_| line.ends_with('\n')).map(|_| line)
    });
    lines.filter_map(|line| Some((line.split(',').next()?.parse().ok()?, line)))
}

impl Journal {
    /// `earlier` is a journal to continue, and the last of its steps to keep.
    pub fn open(
        path: PathBuf,
        columns: impl IntoIterator<Item = String>,
        earlier: Option<(PathBuf, u64)>,
    ) -> Result<Self> {
        write_whole(&path, |file| {
            file.write_all(&header(std::iter::once("step".to_owned()).chain(columns))?)?;
            let mut kept =
                earlier.iter().flat_map(|(source, last)| entries(source).take_while(move |(step, _)| step <= last));
            kept.try_for_each(|(_, line)| file.write_all(line.as_bytes()))
        })?;
        let file = File::options().append(true).open(&path).map_err(cannot_write(&path))?;
        Ok(Self { file: BufWriter::new(file), path })
    }

    pub fn add(&mut self, step: u64, values: impl IntoIterator<Item = f64>) -> Result<()> {
        write!(self.file, "{step},").and_then(|()| write_row(&mut self.file, values)).map_err(cannot_write(&self.path))
    }

    /// Lets other programs see the lines so far; if `durably`, also after a power cut.
    pub fn flush(&mut self, durably: bool) -> Result<()> {
        self.file
            .flush()
            .and_then(|()| if durably { self.file.get_ref().sync_data() } else { Ok(()) })
            .map_err(cannot_write(&self.path))
    }

    /// Evenly spread lines for a plot, the last among them.
    pub fn excerpt(&self) -> Vec<Vec<f64>> {
        const LINES: usize = 1000;
        let count = entries(&self.path).count();
        let chosen = entries(&self.path).enumerate().filter(|(i, _)| i % count.div_ceil(LINES) == 0 || i + 1 == count);
        chosen
            .map(|(_, (_, line))| line.trim().split(',').map(|field| field.parse().unwrap_or(f64::NAN)).collect())
            .collect()
    }
}
