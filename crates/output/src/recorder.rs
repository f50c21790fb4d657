//! Follows a run, and writes what is due. All ranks call its methods together.

use crate::fields::Fields;
use crate::files::{Result, cannot_write, named, write_bytes};
use crate::frames::Frames;
use crate::journal::{HISTORY, Journal, SOLVER_HISTORY};
use crate::report::{self, Views};
use crate::run_record::Ending;
use crate::watch::{Findings, Watch};
use crate::{Checkpoint, Folder, Summary, checkpoint, tables, walls};
use phivol_case::Simulation;
use phivol_stepper::Step;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The wall-clock time between checkpoints, unless the case gives an interval in steps.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(600);

pub struct Recorder {
    path: PathBuf,
    /// The subfolder into which an earlier run's results were moved.
    pub set_aside: Option<PathBuf>,
    fields: Fields,
    frames: Frames,
    /// The journals of the history and then of each probe. Only the root rank has them.
    journals: Vec<Journal>,
    pub watch: Watch,
    last_checkpoint: Instant,
    last_flush: Instant,
}

fn is_same(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

impl Recorder {
    /// Starts to record a run. Only the root rank has the `folder`. A restart from the folder's own checkpoint
    /// continues in place.
    pub fn open(
        path: &Path,
        folder: Option<&Folder>,
        simulation: &mut Simulation,
        restart: Option<Checkpoint>,
    ) -> Result<Self> {
        let origin = restart.as_ref().map(|checkpoint| checkpoint.path.clone());
        let ((watch, opening), now) = (Watch::open(simulation, restart), Instant::now());
        let mut recorder = Self {
            path: path.to_owned(),
            set_aside: None,
            fields: Fields::of(simulation),
            frames: Frames::new(path, Fields::of(simulation)),
            journals: Vec::new(),
            watch,
            last_checkpoint: now,
            last_flush: now,
        };
        let in_place =
            simulation.ranks.share(origin.as_ref().is_some_and(|origin| is_same(origin, &path.join("checkpoint.h5"))));
        simulation
            .ranks
            .agree(folder.map_or(Ok(()), |folder| recorder.prepare(folder, simulation, origin.as_deref(), in_place)))?;

        if origin.is_none() {
            recorder.log(simulation, opening.as_ref())?;
            if simulation.case.output.every.is_some() {
                recorder.frames.begin(simulation)?;
            }
        }
        if !in_place && simulation.case.output.checkpoint_every.is_some() {
            recorder.checkpoint(simulation)?;
        }
        Ok(recorder)
    }

    fn prepare(
        &mut self,
        folder: &Folder,
        simulation: &Simulation,
        origin: Option<&Path>,
        in_place: bool,
    ) -> Result<()> {
        if !in_place {
            self.set_aside = folder.set_aside()?;
        }
        let source =
            origin.map(|origin| origin.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new(".")));
        let source = source
            .map(|source| self.set_aside.clone().filter(|_| is_same(source, &self.path)).unwrap_or(source.to_owned()));
        if let Some(source) = &source {
            self.frames.adopt(&self.watch.run_record.frames, source)?;
            // The restart makes these files out of date.
            ["summary.json", "report.html", "duct.csv"]
                .iter()
                .for_each(|name| _ = std::fs::remove_file(self.path.join(name)));
        }
        let open = |name: &str, columns: Vec<String>| {
            Journal::open(
                self.path.join(name),
                columns,
                source.as_ref().map(|source| (source.join(name), simulation.solver.progress().step)),
            )
        };
        let flows = simulation.layout.boundaries.iter().map(|patch| format!("mass_flow_{}", patch.name));
        let columns = HISTORY.map(str::to_owned).into_iter().chain(flows).chain(SOLVER_HISTORY.map(str::to_owned));
        self.journals.push(open("history.csv", columns.collect())?);
        for probe in &simulation.layout.probes {
            self.journals.push(open(
                &named("probe", &probe.name, "csv"),
                std::iter::once("time".to_owned()).chain(self.fields.columns()).collect(),
            )?);
        }
        Ok(())
    }

    fn log(&mut self, simulation: &mut Simulation, step: Option<&Step>) -> Result<()> {
        let samples = if simulation.layout.probes.is_empty() {
            Vec::new()
        } else {
            simulation.sample(|layout| &layout.probes).concat()
        };
        let (progress, flows) = (simulation.solver.progress(), simulation.solver.boundary_flows());
        let mut write = || {
            let Some((history, probes)) = self.journals.split_first_mut() else { return Ok(()) };
            if let Some(step @ Step { time_step, cfl, residuals: [density, momentum, energy], imbalance, .. }) = step {
                let values = [
                    progress.time,
                    *time_step,
                    *cfl,
                    progress.residual,
                    *density,
                    *momentum,
                    *energy,
                    imbalance.mass,
                    imbalance.energy,
                ];
                let values = values.into_iter().chain(flows.iter().map(|flow| flow[0]));
                history.add(progress.step, values, &[step.phase.into(), step.linear_iterations])?;
            }
            probes
                .iter_mut()
                .zip(self.fields.rows(samples.iter().cloned()))
                .try_for_each(|(probe, row)| probe.add(progress.step, [progress.time].into_iter().chain(row), &[]))?;
            if self.last_flush.elapsed() > Duration::from_secs(1) {
                self.last_flush = Instant::now();
                self.journals.iter_mut().try_for_each(|journal| journal.flush(false))?;
            }
            Ok(())
        };
        simulation.ranks.agree(write())
    }

    /// Records a step, and writes the flow field and the checkpoint if they are due.
    pub fn record(&mut self, simulation: &mut Simulation, step: &Step, is_frame_due: bool) -> Result<()> {
        self.log(simulation, Some(step))?;
        self.watch.note_step(simulation);
        let number = simulation.solver.progress().step;
        let ranks = &*simulation.ranks.clone();
        if is_frame_due {
            self.frames.begin(simulation)?
        } else {
            self.frames.poll(ranks)?
        }
        let is_checkpoint_due = match simulation.case.output.checkpoint_every {
            Some(every) => number.is_multiple_of(every),
            None => ranks.any(self.last_checkpoint.elapsed() > CHECKPOINT_INTERVAL),
        };
        if is_checkpoint_due && !simulation.is_over() { self.checkpoint(simulation) } else { Ok(()) }
    }

    /// Writes a checkpoint, once everything that it refers to is on the disk.
    fn checkpoint(&mut self, simulation: &Simulation) -> Result<()> {
        self.frames.finish(&*simulation.ranks)?;
        simulation.ranks.agree(self.journals.iter_mut().try_for_each(|journal| journal.flush(true)))?;
        self.watch.run_record.frames.clone_from(&self.frames.written);
        checkpoint::write(&self.path.join("checkpoint.h5"), simulation, &self.watch.run_record)?;
        self.last_checkpoint = Instant::now();
        Ok(())
    }

    /// Writes the final results. The checkpoint comes first, since a run that is being stopped may soon be killed.
    pub fn finish(
        mut self,
        simulation: &mut Simulation,
        ending: &Ending,
        title: &str,
        version: &'static str,
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<Summary> {
        let has_frame = self.frames.has_step(simulation.solver.progress().step);
        self.checkpoint(simulation)?;
        if !has_frame {
            self.frames.begin(simulation)?;
        }
        let journals: Vec<_> = self.journals.iter().map(Journal::excerpt).collect();
        let Findings { summary, faces, isentrope } = self.watch.findings(
            simulation,
            ending,
            journals.first().map_or(&[], Vec::as_slice),
            version,
            is_interrupted,
        );
        let (walls, lines) =
            (walls::write(&self.path, simulation, &faces, isentrope)?, tables::write_lines(&self.path, simulation)?);
        if simulation.case.output.cells_csv {
            tables::write_cells(&self.path, simulation)?;
        }
        let views = Views::collect(simulation, lines, walls, journals);
        self.frames.finish(&*simulation.ranks)?;

        let write = || {
            summary
                .duct_columns()
                .map_or(Ok(()), |columns| tables::write_columns(&self.path.join("duct.csv"), &columns))?;
            write_bytes(&self.path.join("report.html"), report::render(title, simulation, &summary, &views))?;
            let path = self.path.join("summary.json");
            write_bytes(&path, serde_json::to_string_pretty(&summary).map_err(cannot_write(&path))? + "\n")
        };
        simulation.ranks.agree(if simulation.ranks.is_root() { write() } else { Ok(()) })?;
        Ok(summary)
    }
}
