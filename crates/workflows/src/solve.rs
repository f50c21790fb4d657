//! Takes a simulation to its end. Every request that solves does so through [`advance`].

use crate::context::{Context, VERSION};
use crate::error::{Error, Result};
use crate::event::{Event, Progress};
use crate::shortcoming;
use phivol_case::Simulation;
use phivol_output::{Checkpoint, Ending, Folder, Recorder, Summary, Watch};
use phivol_stepper::Step;
use std::path::Path;
use std::time::{Duration, Instant};

/// The kind of step that has just been taken.
pub(crate) enum StepKind {
    /// A step on a coarse grid with so many cells.
    Coarse(usize),
    Step {
        step: Step,
        is_frame_due: bool,
    },
}

/// Takes steps until the simulation's schedule is over, and calls `note` with each step and its duration.
pub(crate) fn advance(
    simulation: &mut Simulation,
    context: &Context,
    mut note: impl FnMut(&mut Simulation, StepKind, Duration) -> Result,
) -> Result<Ending> {
    while !simulation.is_over() {
        if context.is_cancelled() {
            return Ok(Ending::Interrupted);
        }
        let start = Instant::now();
        let kind = match simulation.solver.approach() {
            Some(cells) => StepKind::Coarse(cells),
            None => match simulation.step() {
                Ok((step, is_frame_due)) => StepKind::Step { step, is_frame_due },
                Err(failure) => return Ok(Ending::Failed(simulation.explain(&failure))),
            },
        };
        note(simulation, kind, start.elapsed())?;
    }
    Ok(Ending::Over)
}

fn progress(Simulation { case, solver, .. }: &Simulation, step: Step) -> Progress {
    let (schedule, progress) = (&case.schedule, solver.progress());
    let of_goal = schedule.residual_drop.map_or(progress.time / schedule.end, |all| progress.residual_drop() / all);
    Progress {
        steps: progress.step,
        time: progress.time,
        residual_drop: case.settings.steady.then(|| progress.residual_drop()),
        part_done: of_goal.max(progress.step as f64 / schedule.max_steps as f64).clamp(0.0, 1.0),
        step,
    }
}

/// The destination of a run's files. Only the root rank has the locked folder.
pub(crate) struct Output<'a> {
    pub path: &'a Path,
    pub folder: Option<&'a Folder>,
}

impl<'a> From<&'a Folder> for Output<'a> {
    fn from(folder: &'a Folder) -> Self {
        Self { path: &folder.path, folder: Some(folder) }
    }
}

/// The monitor that collects a run's summary, with or without writing files.
enum StepMonitor {
    Files(Box<Recorder>),
    Memory(Box<Watch>),
}

/// A run in progress.
pub(crate) struct Solving<'a> {
    pub simulation: Simulation,
    context: &'a Context<'a>,
    monitor: StepMonitor,
}

impl<'a> Solving<'a> {
    /// Begins with a simulation that has been started, or restored from a checkpoint for a `restart`.
    pub fn open(
        mut simulation: Simulation,
        context: &'a Context,
        output: Option<Output>,
        restart: Option<Checkpoint>,
    ) -> Result<Self> {
        let monitor = match output {
            Some(Output { path, folder }) => {
                let recorder = Recorder::open(path, folder, &mut simulation, restart)?;
                recorder.set_aside.iter().for_each(|aside| context.tell(Event::SetAside(aside)));
                StepMonitor::Files(Box::new(recorder))
            }
            None => StepMonitor::Memory(Box::new(Watch::open(&mut simulation, restart).0)),
        };
        Ok(Self { simulation, context, monitor })
    }

    /// Runs to the end of the schedule, and writes what is due on the way. The observer is told of the steps only if
    /// the run `is_observed`.
    pub fn advance(&mut self, is_observed: bool) -> Result<Ending> {
        let Self { simulation, context, monitor } = self;
        let tell = |event: Event| _ = is_observed.then(|| context.tell(event));
        let ending = advance(simulation, context, |simulation, kind, duration| {
            match monitor {
                StepMonitor::Files(recorder) => recorder.watch.count_time(duration),
                StepMonitor::Memory(watch) => watch.count_time(duration),
            }
            match kind {
                StepKind::Coarse(cells) => tell(Event::CoarseStep { cells }),
                StepKind::Step { step, is_frame_due } => {
                    match monitor {
                        StepMonitor::Files(recorder) => recorder.record(simulation, &step, is_frame_due)?,
                        StepMonitor::Memory(watch) => watch.note_step(simulation),
                    }
                    tell(Event::Step(&progress(simulation, step)));
                }
            }
            Ok(())
        });
        tell(Event::LastStep);
        ending
    }

    /// Evaluates the last state's figures, and writes the results under this `title`. The choking trial is run only
    /// with `tries_choking`.
    pub fn finish(self, ending: Ending, title: &str, tries_choking: bool) -> Result<Solved> {
        let Self { mut simulation, context, monitor } = self;
        let gives_up = &|| !tries_choking || context.is_cancelled();
        let summary = match monitor {
            StepMonitor::Files(recorder) => recorder.finish(&mut simulation, &ending, title, VERSION, gives_up)?,
            StepMonitor::Memory(watch) => watch.finish(&mut simulation, &ending, VERSION, gives_up),
        };
        Ok(Solved { simulation, summary, ending })
    }
}

/// A run that has ended.
pub(crate) struct Solved {
    pub simulation: Simulation,
    pub summary: Summary,
    pub ending: Ending,
}

impl Solved {
    /// Returns the reason why a steady run has not converged, if it has not. A failed or cancelled run is an error.
    pub fn shortcoming(&self) -> Result<Option<String>> {
        let Self { simulation: Simulation { case, solver, .. }, summary, ending } = self;
        match ending {
            Ending::Failed(cause) => Err(Error::solver(format!("step {} failed: {cause}", summary.steps + 1))),
            Ending::Interrupted => Err(Error::cancelled(format!("at step {}", summary.steps))),
            Ending::Over => {
                let orders = case.schedule.residual_drop.filter(|_| !summary.converged);
                Ok(orders.map(|orders| shortcoming::describe(solver.progress(), summary, orders)))
            }
        }
    }

    /// Returns the same as [`shortcoming`](Self::shortcoming), but an unsteady run that has stopped before its end time
    /// is an error, since its figures are meant for that time.
    pub fn strict_shortcoming(&self) -> Result<Option<String>> {
        let shortcoming = self.shortcoming()?;
        match self.summary.converged || self.simulation.case.schedule.end.is_infinite() {
            true => Ok(shortcoming),
            false => Err(Error::Unfinished("time.max_steps ends the run before time.end".to_owned())),
        }
    }
}
