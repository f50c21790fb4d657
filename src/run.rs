//! `phivol run`

use crate::cli::{self, VERSION};
use crate::launch::{Launch, Signals};
use crate::outcome::{Outcome, Stop};
use crate::progress::Meter;
use crate::terminal;
use phivol_case::{Case, Simulation};
use phivol_output::{Checkpoint, Ending, Folder, Recorder, Summary};
use phivol_stepper::host::Progress;
use std::path::{Path, PathBuf};
use std::time::Instant;

pub fn run(cli::Run { job, restart, start_from, quiet }: &cli::Run, launch: &Launch) -> Outcome {
    let (ranks, path) = (&launch.ranks, job.folder("out"));
    launch.start_threads(job.threads)?;
    let mut simulation = Simulation::new(ranks.agree(Case::load(&job.case, &job.set))?, ranks.clone())?;

    // Bad input leaves no folder behind, so it is claimed early only where a checkpoint may be read from it.
    let claim = || ranks.agree(ranks.is_root().then(|| Folder::claim(&path)).transpose()).map_err(Stop::bad_input);
    let claimed = ranks.share(path.is_dir()).then(claim).transpose()?;
    let in_folder =
        |file: &PathBuf| if file.is_dir() || *file == path { file.join("checkpoint.h5") } else { file.clone() };
    let checkpoint = match (restart, start_from.as_ref().map(in_folder)) {
        (Some(file), _) => {
            let file = in_folder(file.as_ref().unwrap_or(&path));
            Some(Checkpoint::restore(&file, &mut simulation).map_err(Stop::bad_input)?)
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
        simulation.slips().iter().for_each(|slip| message!("warning: {slip}"));
    }
    let signals = Signals::catch();
    let mut recorder = Recorder::open(&path, folder.as_ref(), &mut simulation, checkpoint)?;
    if let Some(aside) = &recorder.set_aside {
        message!("note: the folder's earlier results are now in {}", aside.display());
    }

    let mut meter = talks.then(|| Meter::new(&simulation));
    let ending = loop {
        if simulation.is_over() {
            break Ending::Over;
        }
        if let Some(signal) = signals.caught(&**ranks) {
            break Ending::Interrupted(signal);
        }
        let start = Instant::now();
        if let Some(cells) = simulation.solver.approach() {
            recorder.count_time(start.elapsed());
            meter.iter_mut().for_each(|meter| meter.show_coarse(cells));
            continue;
        }
        match simulation.step() {
            Ok((step, is_frame_due)) => recorder.record(&mut simulation, &step, start.elapsed(), is_frame_due)?,
            Err(failure) => break Ending::Failed(simulation.explain(&failure)),
        }
        meter.iter_mut().for_each(|meter| meter.show(&simulation));
    };
    drop(meter);

    let summary = recorder.finish(&mut simulation, &ending, &job.title(), VERSION)?;
    if ranks.is_root() {
        present(&summary, &path);
    }
    verdict(ending, &summary, &simulation, &path)
}

fn introduce(simulation: &Simulation, checkpoint: Option<&Checkpoint>) {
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
    if let Some(Checkpoint { path, earlier_method, has_other_boundaries, .. }) = checkpoint {
        message!("continuing from step {} of {}", simulation.solver.progress().step, path.display());
        earlier_method.iter().for_each(|method| message!("note: the checkpoint's method was another: {method}"));
        if *has_other_boundaries {
            message!("note: the checkpoint's boundary conditions were others");
        }
    }
}

fn present(summary: &Summary, folder: &Path) {
    summary.warnings[summary.slips..].iter().for_each(|warning| message!("warning: {warning}"));
    let files = [("open in ParaView", "flow.pvd"), ("open in a browser", "report.html")];
    let files = files.map(|(label, name)| (label.to_owned(), folder.join(name).display().to_string()));
    terminal::list(summary.headlines().into_iter().chain(files));
}

fn verdict(ending: Ending, summary: &Summary, simulation: &Simulation, folder: &Path) -> Outcome {
    match (ending, simulation.case.schedule.residual_drop) {
        (Ending::Failed(cause), _) => Err(Stop::Failed(format!(
            "step {} failed: {cause}. The last good solution is in {}",
            summary.steps + 1,
            folder.display()
        ))),
        (Ending::Interrupted(signal), _) => Err(Stop::Interrupted {
            signal,
            advice: format!("step {} is in the checkpoint. Add --restart to go on", summary.steps),
        }),
        (Ending::Over, Some(orders)) if !summary.converged => {
            Err(Stop::Unconverged(shortcoming(simulation.solver.progress(), summary, orders)))
        }
        (Ending::Over, _) => Ok(()),
    }
}

/// What a steady run lacks, and what may help.
fn shortcoming(progress: &Progress, summary: &Summary, orders: f64) -> String {
    let (drop, allowed) = (progress.residual_drop(), Progress::allowed_imbalance(orders));
    let state = if drop < 0.0 {
        format!("the residual has risen {:.1} orders in {} steps", -drop, progress.step)
    } else if drop >= orders && progress.imbalance > allowed {
        format!("the boundary flows are out of balance by {:.1e}, where {allowed:.0e} is allowed", progress.imbalance)
    } else if drop >= orders {
        "the residual is low, but the solution is still changing".to_owned()
    } else {
        format!("the residual has fallen {drop:.1} of {orders} orders")
    };
    match &summary.stall {
        Some(stall) if progress.residual < 1e-12 => {
            format!("{state}, and has been at round-off since step {}. Lower time.residual_drop", stall.since)
        }
        Some(stall) if drop < -2.0 => format!("{state}: the iteration has broken down, on a second try too. {stall}"),
        Some(stall) => format!(
            "{state}, and has stalled since step {}. {stall}. The flow may have no steady state, as behind a blunt edge: an unsteady run would show that",
            stall.since
        ),
        None if drop < 0.0 => format!("{state}, which is too few to tell whether it will fall"),
        None => format!("{state}. To go on, raise time.max_steps and add --restart"),
    }
}
