//! Takes a simulation to its end. Every request that solves does so through [`advance`].

use crate::case::Case;
use crate::context::{Context, VERSION};
use crate::error::{Error, Result};
use crate::event::{Event, Progress};
use crate::result::RunResult;
use crate::shortcoming;
use phivol_case::Simulation;
use phivol_output::{Checkpoint, Destination, Ending, Recorder, Recording};
use phivol_stepper::Step;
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

/// A run in progress.
pub(crate) struct Solving<'a> {
    pub simulation: Simulation,
    context: &'a Context<'a>,
    recorder: Recorder,
}

impl<'a> Solving<'a> {
    /// Begins with a simulation that has been started, or restored from a checkpoint for a `restart`.
    pub fn open(
        mut simulation: Simulation,
        context: &'a Context,
        destination: Option<Destination>,
        restart: Option<Checkpoint>,
    ) -> Result<Self> {
        let recorder = Recorder::open(destination, &mut simulation, restart)?;
        recorder.set_aside.iter().for_each(|aside| context.tell(Event::SetAside(aside)));
        Ok(Self { simulation, context, recorder })
    }

    /// Runs to the end of the schedule, and writes what is due on the way. The observer is told of the steps only if
    /// the run `is_observed`.
    pub fn advance(&mut self, is_observed: bool) -> Result<Ending> {
        let Self { simulation, context, recorder } = self;
        let tell = |event: Event| _ = is_observed.then(|| context.tell(event));
        let ending = advance(simulation, context, |simulation, kind, duration| {
            recorder.count_time(duration);
            match kind {
                StepKind::Coarse(cells) => tell(Event::CoarseStep { cells }),
                StepKind::Step { step, is_frame_due } => {
                    recorder.record(simulation, &step, is_frame_due)?;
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
        let Self { mut simulation, context, recorder } = self;
        let gives_up = &|| !tries_choking || context.is_cancelled();
        let recording = recorder.finish(&mut simulation, &ending, (title, VERSION), gives_up)?;
        Ok(Solved { simulation, recording, ending })
    }
}

/// A run that has ended.
pub(crate) struct Solved {
    pub simulation: Simulation,
    pub recording: Recording,
    pub ending: Ending,
}

impl Solved {
    pub fn into_result(self, case: &Case, shortcoming: Option<String>) -> RunResult {
        RunResult::new(&case.document, (self.simulation, self.recording, self.ending), shortcoming)
    }

    /// Returns the reason why a steady run has not converged, if it has not. A failed or cancelled run is an error.
    pub fn shortcoming(&self) -> Result<Option<String>> {
        let (Simulation { case, solver, .. }, summary) = (&self.simulation, self.recording.summary());
        match &self.ending {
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
        let cut_short = shortcoming::cut_short(&self.simulation, self.recording.summary(), &self.ending);
        cut_short.map_or(Ok(shortcoming), |cause| Err(Error::Unfinished(cause)))
    }
}
