//! Takes a simulation to its end, for all commands.

use crate::cli::VERSION;
use crate::launch::Signals;
use crate::outcome::{Outcome, Stop};
use crate::progress::Meter;
use phivol_case::Simulation;
use phivol_output::{Checkpoint, Ending, Folder, Recorder, Summary, Watch};
use phivol_stepper::Step;
use phivol_stepper::host::{Progress, Shortcoming};
use std::path::Path;
use std::time::{Duration, Instant};

/// What has just been done.
enum Beat {
    /// A step on a coarser grid with so many cells.
    Coarse(usize),
    Step {
        step: Step,
        is_frame_due: bool,
    },
}

fn advance(
    simulation: &mut Simulation,
    signals: &Signals,
    mut note: impl FnMut(&mut Simulation, Beat, Duration) -> Outcome,
) -> Outcome<Ending> {
    while !simulation.is_over() {
        if let Some(signal) = signals.caught(&*simulation.ranks) {
            return Ok(Ending::Interrupted(signal));
        }
        let start = Instant::now();
        let beat = match simulation.solver.approach() {
            Some(cells) => Beat::Coarse(cells),
            None => match simulation.step() {
                Ok((step, is_frame_due)) => Beat::Step { step, is_frame_due },
                Err(failure) => return Ok(Ending::Failed(simulation.explain(&failure))),
            },
        };
        note(simulation, beat, start.elapsed())?;
    }
    Ok(Ending::Over)
}

/// Only the root has the `folder`.
pub fn open_recorder(
    path: &Path,
    folder: Option<&Folder>,
    simulation: &mut Simulation,
    checkpoint: Option<Checkpoint>,
) -> Outcome<Recorder> {
    let recorder = Recorder::open(path, folder, simulation, checkpoint)?;
    recorder.set_aside.iter().for_each(|aside| tell_of(aside));
    Ok(recorder)
}

/// Moves a folder's earlier results out of the way, with those of its subfolders that are `stale`.
pub fn set_aside(folder: &Folder, stale: &dyn Fn(&str) -> bool) -> Outcome {
    folder.set_aside_with(stale)?.iter().for_each(|aside| tell_of(aside));
    Ok(())
}

fn tell_of(aside: &Path) {
    message!("note: the folder's earlier results are now in {}", aside.display());
}

/// Writes what is due on the way.
pub fn recorded(
    simulation: &mut Simulation,
    signals: &Signals,
    recorder: &mut Recorder,
    talks: bool,
) -> Outcome<Ending> {
    let mut meter = talks.then(|| Meter::new(simulation));
    advance(simulation, signals, |simulation, beat, duration| {
        recorder.watch.count_time(duration);
        match beat {
            Beat::Coarse(cells) => meter.iter_mut().for_each(|meter| meter.show_coarse(cells)),
            Beat::Step { step, is_frame_due } => {
                recorder.record(simulation, &step, is_frame_due)?;
                meter.iter_mut().for_each(|meter| meter.show(simulation));
            }
        }
        Ok(())
    })
}

/// Writes the last state, and finds its figures.
pub fn finish(
    recorder: Recorder,
    simulation: &mut Simulation,
    signals: &Signals,
    ending: &Ending,
    title: &str,
) -> Outcome<Summary> {
    let ranks = simulation.ranks.clone();
    Ok(recorder.finish(simulation, ending, title, VERSION, &|| signals.caught(&*ranks).is_some())?)
}

/// Writes nothing.
pub fn unrecorded(simulation: &mut Simulation, signals: &Signals) -> Outcome<(Ending, Watch)> {
    let mut watch = Watch::default();
    // Convergence counts from before the coarser grids. A fault here comes again in the first step.
    _ = simulation.solver.opening();
    watch.survey(simulation);
    let ending = advance(simulation, signals, |simulation, beat, duration| {
        watch.count_time(duration);
        if let Beat::Step { .. } = beat {
            watch.note_step(simulation);
        }
        Ok(())
    })?;
    Ok((ending, watch))
}

/// Whether the run got where it was to go, and if not, why.
pub fn verdict(ending: Ending, summary: &Summary, simulation: &Simulation) -> Outcome {
    match (ending, simulation.case.schedule.residual_drop) {
        (Ending::Failed(cause), _) => Err(Stop::Failed(format!("step {} failed: {cause}", summary.steps + 1))),
        (Ending::Interrupted(signal), _) => {
            Err(Stop::Interrupted { signal, advice: format!("at step {}", summary.steps) })
        }
        (Ending::Over, Some(orders)) if !summary.converged => {
            Err(Stop::Unconverged(shortcoming(simulation.solver.progress(), summary, orders)))
        }
        (Ending::Over, _) => Ok(()),
    }
}

/// For figures that stand for an unsteady flow at its end: one that has stopped short of that has none.
pub fn strict_verdict(ending: Ending, summary: &Summary, simulation: &Simulation) -> Outcome {
    verdict(ending, summary, simulation)?;
    match summary.converged || simulation.case.schedule.end.is_infinite() {
        true => Ok(()),
        false => Err(Stop::Unconverged("time.max_steps ends the run before time.end".to_owned())),
    }
}

/// What a steady run lacks, and what may help.
fn shortcoming(progress: &Progress, summary: &Summary, orders: f64) -> String {
    let drop = progress.residual_drop();
    let lack = progress.shortcoming(orders).unwrap_or(Shortcoming::Residual);
    let state = match lack {
        Shortcoming::Imbalance { allowed } => {
            format!(
                "the boundary flows are out of balance by {:.1e}, where {allowed:.0e} is allowed",
                progress.imbalance
            )
        }
        Shortcoming::Moving => "the residual is low, but the solution is still changing".to_owned(),
        Shortcoming::Residual if drop < 0.0 => {
            format!("the residual has risen {:.1} orders in {} steps", -drop, progress.step)
        }
        Shortcoming::Residual => format!("the residual has fallen {drop:.1} of {orders} orders"),
    };
    match &summary.stall {
        Some(stall) if lack == Shortcoming::Residual && drop > 6.0 && progress.residual < 1e-12 => {
            format!("{state}, and has been at round-off since step {}. Lower time.residual_drop", stall.since)
        }
        Some(stall) if progress.is_at_round_off() || progress.residual < 1e-12 => format!(
            "{state}. The residual has been at round-off since step {}, where the solver cannot see what so slow a flow still lacks",
            stall.since
        ),
        Some(stall) if summary.has_diverged => {
            format!("{state}: the iteration has broken down, and says nothing of the real flow. {stall}")
        }
        Some(stall) if lack == Shortcoming::Residual => format!(
            "{state}, and has stalled since step {}. {stall}. That may be the solver's failing. If the flow sheds eddies there, as behind a blunt edge, an unsteady run would show it",
            stall.since
        ),
        Some(stall) => format!("{state}, and the run has stalled since step {}. {stall}", stall.since),
        None if drop < 0.0 && lack == Shortcoming::Residual => {
            format!("{state}, which is too few to tell whether it will fall")
        }
        None => format!("{state}. To go on, raise time.max_steps"),
    }
}
