//! `phivol run`

use crate::cli;
use crate::launch::{Launch, Signals};
use crate::outcome::{Outcome, Stop};
use crate::{solve, terminal};
use phivol_case::Simulation;
use phivol_output::{Checkpoint, Folder, Summary};
use std::path::{Path, PathBuf};

pub fn run(cli::Run { job, restart, start_from, quiet }: &cli::Run, launch: &Launch) -> Outcome {
    let (ranks, path) = (&launch.ranks, job.folder("out"));
    launch.start_threads(job.threads)?;
    let mut simulation = Simulation::new(ranks.agree(job.load([]))?, ranks.clone())?;

    // Bad input leaves no folder behind, so it is claimed early only where a checkpoint may be read from it.
    let claim = || ranks.agree(ranks.is_root().then(|| Folder::claim(&path)).transpose()).map_err(Stop::bad_input);
    let claimed = ranks.share(path.is_dir()).then(claim).transpose()?;
    let in_folder =
        |file: &PathBuf| if file.is_dir() || *file == path { file.join("checkpoint.h5") } else { file.clone() };
    let checkpoint = match (restart, start_from.as_ref().map(in_folder)) {
        (Some(file), _) => {
            let file = in_folder(file.as_ref().unwrap_or(&path));
            let checkpoint;
            (simulation, checkpoint) = restore(&file, simulation, job)?;
            Some(checkpoint)
        }
        (None, Some(file)) => {
            let cells = phivol_output::start_from(&file, &mut simulation).map_err(Stop::bad_input)?;
            simulation
                .layout
                .notes
                .push(format!("it starts from the flow in {}, which has {cells} cells", file.display()));
            None
        }
        (None, None) => simulation.start().map(|()| None)?,
    };
    let folder = claimed.map_or_else(claim, Ok)?;

    let talks = !quiet && ranks.is_root();
    if talks {
        introduce(&simulation, checkpoint.as_ref());
    }
    if ranks.is_root() {
        simulation.input_warnings().iter().for_each(|slip| message!("warning: {slip}"));
    }
    if talks {
        launch.advice().iter().for_each(|advice| message!("note: {advice}"));
    }
    let signals = Signals::catch();
    let mut recorder = solve::open_recorder(&path, folder.as_ref(), &mut simulation, checkpoint)?;
    let ending = solve::recorded(&mut simulation, &signals, &mut recorder, talks)?;
    let summary = solve::finish(recorder, &mut simulation, &signals, &ending, &job.title())?;
    if ranks.is_root() {
        present(&summary, &path);
    }
    solve::verdict(ending, &summary, &simulation).map_err(|stop| advised(stop, &summary, &path))
}

/// A run goes on with the mesh that it began with, also if that did not yet resolve a kink.
fn restore(file: &Path, mut simulation: Simulation, job: &cli::Job) -> Outcome<(Simulation, Checkpoint)> {
    match Checkpoint::restore(file, &mut simulation) {
        Ok(checkpoint) => Ok((simulation, checkpoint)),
        Err(error) if simulation.layout.is_graded => {
            let ranks = simulation.ranks.clone();
            drop(simulation);
            let mut simulation = Simulation::new(ranks.agree(job.load([]))?.ungraded(), ranks)?;
            let checkpoint = Checkpoint::restore(file, &mut simulation).map_err(|_| Stop::bad_input(error))?;
            let note = "the checkpoint's mesh is kept, which has no finer cells at the throat's kink. --start-from moves to one that has";
            simulation.layout.notes.push(note.to_owned());
            Ok((simulation, checkpoint))
        }
        Err(error) => Err(Stop::bad_input(error)),
    }
}

pub fn introduce(simulation: &Simulation, checkpoint: Option<&Checkpoint>) {
    let Simulation { case, layout, fluid, ranks, .. } = simulation;
    let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    message!(
        "{} ({}), {} in {}D, {}{}",
        fluid.name(),
        case.model.eos_name(),
        counted(layout.cells, "cell"),
        layout.dimension,
        if ranks.count() > 1 { counted(ranks.count(), "rank") + " of " } else { String::new() },
        counted(rayon::current_num_threads(), "thread"),
    );
    simulation.briefing().iter().for_each(|(label, value)| message!("{label}: {value}"));
    layout.notes.iter().for_each(|note| message!("note: {note}"));
    if let Some(Checkpoint { path, earlier_method, has_other_boundaries, earlier_coolprop, .. }) = checkpoint {
        message!("continuing from step {} of {}", simulation.solver.progress().step, path.display());
        earlier_method.iter().for_each(|method| message!("note: the checkpoint's method was another: {method}"));
        if let Some(version) = earlier_coolprop {
            message!(
                "note: the checkpoint has CoolProp {version}'s data on this fluid, so its cells keep their pressure, temperature and velocity"
            );
        }
        if *has_other_boundaries {
            message!("note: the checkpoint's boundary conditions were others");
        }
    }
}

fn present(summary: &Summary, folder: &Path) {
    summary.warnings[summary.input_warnings..].iter().for_each(|warning| message!("warning: {warning}"));
    let files = [("open in ParaView", "flow.pvd"), ("open in a browser", "report.html")];
    let files = files.map(|(label, name)| (label.to_owned(), folder.join(name).display().to_string()));
    terminal::list(summary.headlines().into_iter().chain(files));
}

/// With the way to go on.
fn advised(stop: Stop, summary: &Summary, folder: &Path) -> Stop {
    match stop {
        Stop::Failed(cause) => Stop::Failed(format!("{cause}. The last good solution is in {}", folder.display())),
        Stop::Interrupted { signal, .. } => Stop::Interrupted {
            signal,
            advice: format!("step {} is in the checkpoint. Add --restart to go on", summary.steps),
        },
        Stop::Unconverged(state) if summary.stall.is_none() && summary.residual_drop >= 0.0 => {
            Stop::Unconverged(state + " and add --restart")
        }
        other => other,
    }
}
