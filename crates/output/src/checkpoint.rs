//! HDF5 checkpoints. docs/output.md describes the layout.

use crate::files::{Draft, OutputError, Result, cannot_write};
use crate::run_record::RunRecord;
use crate::stored::{FORMAT, Hdf5, Header, Identity, Source, StoredCells, header, without_lock};
use crate::tables::{CHUNK, chunks};
use hdf5_metno::types::VarLenUnicode;
use hdf5_metno::{Dataset, File, H5Type};
use phivol_case::{NozzleSize, Simulation};
use phivol_stepper::host::{Change, Progress, WALL_DISTANCE};
use std::path::{Path, PathBuf};

fn put<T: H5Type>(file: &File, name: &str, value: T) -> Hdf5<()> {
    file.new_attr::<T>().create(name)?.write_scalar(&value)
}

fn put_text(file: &File, name: &str, text: &str) -> Hdf5<()> {
    put(file, name, text.parse::<VarLenUnicode>().map_err(|error| error.to_string())?)
}

fn create(path: &Path, simulation: &Simulation, header: Header) -> Hdf5<(File, Vec<Dataset>)> {
    // This version of HDF5's own format has checksums on its structure.
    let file = File::with_options()
        .with_fapl(|access| without_lock(access).libver_v110().chunk_cache(1, 0, 1.0))
        .create(path)?;
    let ((identity, [of_progress, of_run, of_case]), progress) = (header, simulation.solver.progress());
    put(&file, "format_version", FORMAT)?;
    put(&file, "cells", identity.cells)?;
    put(&file, "step", progress.step)?;
    put(&file, "time", progress.time)?;
    put(&file, "steady", u8::from(identity.steady))?;
    let texts = [
        ("fluid", identity.fluid),
        ("method", identity.method),
        ("coolprop_version", identity.coolprop_version),
        ("progress", of_progress),
        ("run", of_run),
        ("case", of_case),
    ];
    texts.iter().try_for_each(|(name, text)| put_text(&file, name, text))?;

    let (group, count) = (file.create_group("cells")?, simulation.layout.cells);
    let chunk = if count <= CHUNK { count } else { CHUNK / 16 };
    let datasets = (simulation.columns().into_iter())
        .map(|name| group.new_dataset::<f64>().shape(count).chunk(chunk).fletcher32().create(name.as_str()));
    Ok((file, datasets.collect::<Hdf5<_>>()?))
}

/// Writes a checkpoint. The root rank does the writing, and holds one chunk of cells at a time.
pub(crate) fn write(path: &Path, simulation: &Simulation, run_record: &RunRecord) -> Result<()> {
    let (ranks, width) = (&simulation.ranks, simulation.columns().len());
    let (draft, header) = (ranks.is_root().then(|| Draft::new(path)), header(simulation, run_record));
    let mut open = draft.as_ref().map(|draft| create(&draft.temporary, simulation, header)).transpose();
    for (all, ours, numbers) in chunks(simulation) {
        let parts = ranks.collect((numbers, simulation.rows(ours)));
        let Ok(Some((_, datasets))) = &open else { continue };
        let mut column = vec![0.0; all.len()];
        let written = datasets.iter().enumerate().try_for_each(|(i, dataset)| {
            let cells = parts.iter().flat_map(|(numbers, rows)| numbers.iter().zip(rows.chunks_exact(width)));
            cells.for_each(|(&number, row)| column[number as usize - all.start] = row[i]);
            dataset.write_slice(&column, all.clone())
        });
        open = written.and(open);
    }
    let close = |(file, datasets): (File, Vec<Dataset>)| {
        file.flush()?;
        drop(datasets);
        file.close()
    };
    let closed = open.and_then(|open| open.map_or(Ok(()), close)).map_err(|error| cannot_write(path)(plainly(&error)));
    ranks.agree(closed.and_then(|()| draft.map_or(Ok(()), Draft::commit)))
}

/// Returns the operating system's message from within an HDF5 error, or else the whole error.
fn plainly(error: &hdf5_metno::Error) -> String {
    let words = error.to_string();
    words
        .split_once("error message = '")
        .and_then(|(_, rest)| rest.split_once('\''))
        .map_or(words.clone(), |(message, _)| message.to_owned())
}

/// A checkpoint that has been restored.
pub struct Checkpoint {
    /// The checkpoint's file, unless it was a snapshot.
    pub path: Option<PathBuf>,
    /// The numerical method that wrote the checkpoint, if it differs from the case's.
    pub earlier_method: Option<String>,
    /// True if the checkpoint's boundary conditions differ from the case's.
    pub has_other_boundaries: bool,
    /// The version of CoolProp that the checkpoint's states are from, if that version had other data on the fluid.
    pub earlier_coolprop: Option<String>,
    pub(crate) run_record: RunRecord,
    /// The values of a snapshot's journals.
    pub(crate) journals: Vec<Vec<f64>>,
}

/// Returns the models of a resolved case that decide which scalars it carries.
pub(crate) fn carried(case: &serde_json::Value) -> (&str, Option<&str>) {
    let phases = case["physics"]["phases"].as_str().filter(|phases| !["metastable", "equilibrium"].contains(phases));
    (physics(case).0, phases)
}

/// Returns a resolved case's equations, and all else of its physics. Checkpoints of older releases lack some
/// of the keys, and get what those releases did.
pub(crate) fn physics(case: &serde_json::Value) -> (&str, Vec<serde_json::Value>) {
    let (physics, flow) = (&case["physics"], case["physics"]["flow"].as_str().unwrap_or("inviscid"));
    let or = |key: &str, earlier: serde_json::Value| physics.get(key).cloned().unwrap_or(earlier);
    let mut values = vec![or("phases", "metastable".into()), or("swirl", false.into()), case["zone"].clone()];
    values.extend(["relaxation_time", "nucleation"].map(|key| or(key, serde_json::Value::Null)));
    values.extend(["viscosity", "conductivity", "prandtl"].map(|key| case["fluid"][key].clone()));
    values.extend(["gravity", "pressure_gradient", "mass_flow", "heat_source"].map(|key| physics[key].clone()));
    if !["inviscid", "laminar"].contains(&flow) {
        let walls = or("wall_treatment", "resolved".into());
        values.extend([walls, or("turbulent_prandtl", 0.9.into()), or("variable_properties", "none".into())]);
    }
    (flow, values)
}

impl Checkpoint {
    /// Loads the checkpoint's solution into the simulation, on any number of ranks.
    pub fn restore(source: Source, simulation: &mut Simulation) -> Result<Self> {
        let refusal = |reason: String| OutputError(format!("cannot restart from {source}: {reason}"));
        let damaged = |error: &dyn std::fmt::Display| refusal(format!("it is damaged ({error})"));
        let (ranks, ours) = (simulation.ranks.clone(), Identity::of(simulation));
        let (file, header) = ranks
            .agree(
                ranks
                    .is_root()
                    .then(|| source.open("--restart"))
                    .transpose()
                    .map_err(|error| refusal(error.to_string())),
            )?
            .unzip();
        let (theirs, [progress, run_record, case]) = ranks.share(header).ok_or_else(|| damaged(&"no header"))?;
        let mut progress: Progress = serde_json::from_str(&progress).map_err(|error| damaged(&error))?;
        let mut run_record: RunRecord = serde_json::from_str(&run_record).map_err(|error| damaged(&error))?;
        theirs.check_fluid(simulation).map_err(refusal)?;
        let mend = match simulation.layout.nozzle {
            Some(NozzleSize { wall_spacing: Some(_), is_spacing_estimated: true, .. }) => {
                "This contour's mesh follows the flow. Use --start-from, or give mesh.wall_spacing and mesh.cells as the earlier run had them"
            }
            _ if simulation.layout.duct.is_some_and(|duct| duct.is_spacing_estimated) => {
                "This duct's mesh follows the flow, so give mesh.wall_spacing and mesh.cells as the earlier run had them, or use --start-from"
            }
            _ => "Use the same mesh and scale, or --start-from",
        };
        let other_mesh = |detail: String| refusal(format!("it is for another mesh: {detail}. {mend}"));
        if theirs.cells != ours.cells {
            return Err(other_mesh(format!("it has {} cells, and the case has {}", theirs.cells, ours.cells)));
        }

        let case: serde_json::Value = serde_json::from_str(&case).map_err(|error| damaged(&error))?;
        if (case["physics"]["swirl"] == true) != simulation.case.swirls {
            return Err(refusal("only one of it and the case has physics.swirl. Use --start-from".to_owned()));
        }
        let differs = |key: &str| case[key] != simulation.case.resolved[key];
        let has_other_boundaries = differs("boundary");
        let problem = physics(&case) != physics(&simulation.case.resolved)
            || has_other_boundaries
            || differs("manufactured")
            || theirs.steady != ours.steady;
        let has_other_method = theirs.method != ours.method;
        let scalars = carried(&case) != carried(&simulation.case.resolved);
        let mut change = Change { method: has_other_method || ours.steady && differs("scheme"), problem, scalars };
        // This also gives the solver the initial state that it falls back to if it diverges.
        let fresh_residual = if ours.steady { simulation.fresh_residual() } else { None };
        if ours.steady && (change.method || change.problem) {
            progress.first_residual = fresh_residual.unwrap_or(0.0);
        }
        simulation.solver.reopen(progress);
        if let Some((averages, stored)) =
            simulation.averages.as_mut().zip(run_record.averages.take().filter(|_| !problem))
        {
            averages.resume(stored, &simulation.solver);
        }
        let columns = simulation.columns();
        for (all, own, numbers) in chunks(simulation) {
            let read = |file: &StoredCells| {
                columns
                    .iter()
                    .map(|name| {
                        if change.scalars && name.starts_with("scalar_") || name == WALL_DISTANCE {
                            return Ok(Vec::new());
                        }
                        file.read(name, all.clone())
                    })
                    .collect()
            };
            let values: Hdf5<Vec<Vec<f64>>> = file.as_ref().map_or(Ok(Vec::new()), read);
            let values = ranks.agree(values.map_err(|error| damaged(&error)))?;
            let wanted = ranks.collect(numbers);
            let start = all.start;
            let row = |number: u32| {
                values.iter().map(move |column| column.get(number as usize - start).copied().unwrap_or(f64::NAN))
            };
            let rows: Vec<f64> = ranks.deal(|rank| wanted[rank].iter().flat_map(|&number| row(number)).collect());
            ranks.agree(
                simulation
                    .put_rows(own.start, &rows)
                    .map_err(|cell| other_mesh(format!("cell {cell} has another place or size"))),
            )?;
        }
        let [was_in_equilibrium, is_in_equilibrium] = [&theirs, &ours].map(|of| of.method.ends_with("equilibrium"));
        let has_other_data = theirs.coolprop_version != ours.coolprop_version
            && was_in_equilibrium == is_in_equilibrium
            && simulation.solver.adopt_fluid_data();
        change.method |= has_other_data;
        // Recompute the residual, since the stored one may be that of another case or of another release's scheme.
        let solver = &mut simulation.solver;
        let resumed = solver.resume(change).and_then(|()| if ours.steady { solver.measure() } else { Ok(()) });
        resumed.map_err(|failure| refusal(simulation.explain(&failure)))?;
        if (theirs.steady || has_other_data) && !ours.steady {
            simulation.solver.open_ledger();
        }
        let (path, journals) = match source {
            Source::File(path) => (Some(path.to_owned()), Vec::new()),
            Source::Memory(snapshot) => (None, snapshot.journals.clone()),
        };
        Ok(Self {
            path,
            journals,
            earlier_method: has_other_method.then_some(theirs.method),
            has_other_boundaries,
            earlier_coolprop: has_other_data.then_some(theirs.coolprop_version),
            run_record,
        })
    }
}
