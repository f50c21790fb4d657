//! A stored solution, which is a checkpoint's file or a snapshot in memory.

use crate::run_record::RunRecord;
use hdf5_metno::File;
use hdf5_metno::plist::file_access::FileAccessBuilder;
use hdf5_metno::types::VarLenUnicode;
use phivol_case::Simulation;
use phivol_flux::Order;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::path::Path;

pub(crate) const FORMAT: u64 = 1;
/// The CoolProp version that is assumed for checkpoints which name none.
const FIRST_COOLPROP: &str = "7.2.0";

pub(crate) type Hdf5<T> = hdf5_metno::Result<T>;

/// The facts that decide whether a checkpoint fits a case.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub fluid: String,
    pub cells: u64,
    pub steady: bool,
    /// The numerical method: every setting whose change makes the stored slopes and limiters stale.
    pub method: String,
    /// The version of CoolProp from which the fluid's data come.
    pub coolprop_version: String,
}

impl Identity {
    pub fn check_fluid(&self, simulation: &Simulation) -> std::result::Result<(), String> {
        let ours = simulation.fluid.name();
        let problem = || format!("its fluid is {}, and the case's is {ours}. Use the same fluid", self.fluid);
        if self.fluid == ours { Ok(()) } else { Err(problem()) }
    }

    pub fn of(simulation: &Simulation) -> Self {
        let (settings, scheme) = (&simulation.case.settings, &simulation.case.settings.scheme);
        let order = if scheme.order == Order::First { 1 } else { 2 };
        let method = [
            simulation.case.model.eos_name(),
            scheme.variable.to_string(),
            order.to_string(),
            scheme.limiter.to_string(),
            scheme.flux.to_string(),
            settings.integrator.to_string(),
        ];
        let fluid = &simulation.fluid;
        let phases = fluid.delay().map(|delay| delay.name()).or(fluid.is_in_equilibrium().then_some("equilibrium"));
        Self {
            fluid: simulation.fluid.name(),
            cells: simulation.layout.cells as u64,
            steady: settings.steady,
            method: method.into_iter().chain(phases.map(str::to_owned)).collect::<Vec<_>>().join(" "),
            coolprop_version: phivol_thermo::coolprop_version(),
        }
    }
}

/// Turns off HDF5's file locking, which some cluster file systems lack. No lock is needed, since a checkpoint gets its
/// name only when it is complete.
pub(crate) fn without_lock(access: &mut FileAccessBuilder) -> &mut FileAccessBuilder {
    access.file_locking(false)
}

/// A checkpoint's identity, and the JSON texts of its progress, its run record and its case.
pub(crate) type Header = (Identity, [String; 3]);

fn open(path: &Path, flag: &str) -> Hdf5<(File, Header)> {
    if !path.is_file() {
        return Err(format!("there is no such file. Run without {flag} to start afresh").into());
    }
    let file = File::with_options()
        .with_fapl(without_lock)
        .open(path)
        .map_err(|error| format!("it is damaged, or no HDF5 file ({error})"))?;
    let format: u64 = file
        .attr("format_version")
        .and_then(|version| version.read_scalar())
        .map_err(|_| "it is damaged, or phivol did not write it")?;
    if format != FORMAT {
        return Err(format!("it has format {format}, and this phivol reads format {FORMAT}. Use a newer phivol").into());
    }
    let text = |name: &str| {
        let text = file.attr(name)?.read_scalar::<VarLenUnicode>();
        text.map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned())
    };
    let (cells, steady) = (file.attr("cells")?.read_scalar()?, file.attr("steady")?.read_scalar::<u8>()? != 0);
    let coolprop_version = text("coolprop_version").unwrap_or_else(|_| FIRST_COOLPROP.to_owned());
    let header = (
        Identity { fluid: text("fluid")?, cells, steady, method: text("method")?, coolprop_version },
        [text("progress")?, text("run")?, text("case")?],
    );
    Ok((file, header))
}

/// Returns the header of the present solution, which is whole on the root rank. All ranks call this together.
pub(crate) fn header(simulation: &Simulation, run_record: &RunRecord) -> Header {
    let averages = simulation.averages.as_ref().and_then(|averages| averages.stored(&*simulation.ranks));
    let run_record = RunRecord { averages, ..run_record.clone() };
    let texts = [json!(simulation.solver.progress()), json!(run_record), simulation.case.resolved.clone()];
    (Identity::of(simulation), texts.map(|text| text.to_string()))
}

/// All that a checkpoint holds, and the run's journals.
#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    header: Header,
    columns: BTreeMap<String, Vec<f64>>,
    pub(crate) journals: Vec<Vec<f64>>,
}

impl Snapshot {
    /// Copies the solution of a run on one rank.
    pub(crate) fn of(simulation: &Simulation, run_record: &RunRecord, journals: Vec<Vec<f64>>) -> Self {
        let (names, rows) = (simulation.columns(), simulation.rows(0..simulation.solver.numbers().count()));
        let column = |(index, name): (usize, &String)| {
            (name.clone(), rows.iter().skip(index).step_by(names.len()).copied().collect())
        };
        Self {
            header: header(simulation, run_record),
            columns: names.iter().enumerate().map(column).collect(),
            journals,
        }
    }
}

/// The place where a solution is stored.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    File(&'a Path),
    Memory(&'a Snapshot),
}

impl fmt::Display for Source<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Memory(_) => f.write_str("the earlier result"),
        }
    }
}

/// The cells of an open [`Source`].
pub(crate) enum StoredCells<'a> {
    File(File),
    Memory(&'a Snapshot),
}

impl<'a> Source<'a> {
    /// Opens the solution. Messages name the `flag` that asked for it.
    pub(crate) fn open(self, flag: &str) -> Hdf5<(StoredCells<'a>, Header)> {
        match self {
            Self::File(path) => open(path, flag).map(|(file, header)| (StoredCells::File(file), header)),
            Self::Memory(snapshot) => Ok((StoredCells::Memory(snapshot), snapshot.header.clone())),
        }
    }
}

impl StoredCells<'_> {
    /// Reads the column with this `name`, for a range of `cells`.
    pub fn read(&self, name: &str, cells: Range<usize>) -> Hdf5<Vec<f64>> {
        match self {
            Self::File(file) => Ok(file.dataset(&format!("cells/{name}"))?.read_slice_1d::<f64, _>(cells)?.to_vec()),
            Self::Memory(snapshot) => {
                let values = snapshot.columns.get(name).and_then(|column| column.get(cells));
                values.map(<[f64]>::to_vec).ok_or_else(|| format!("it lacks {name}").into())
            }
        }
    }
}
