//! `phivol refine`

mod estimate;
mod study;

use crate::cli::{Job, VERSION};
use crate::launch::{Launch, Signals};
use crate::outcome::{Outcome, Stop};
use crate::{run, solve, terminal};
use phivol_case::{Schedule, Simulation};
use phivol_mesh::{MAX_CELLS, check_memory};
use phivol_output::{Ending, Folder, Recorder, figures, write_bytes};
use phivol_ranks::Serial;
use std::sync::Arc;
use study::{Level, Study};

/// Meshes may differ by less than a converged run's own error, so it goes on for so many orders, in at most so many steps.
const POLISH: (f64, u64) = (2.0, 5);

fn prepare(job: &Job, refinement: Option<usize>) -> Outcome<Simulation> {
    let case = job.load(refinement.map(|parts| format!("mesh.refinement={parts}")))?;
    let mut simulation = Simulation::new(case, Arc::new(Serial))?;
    simulation.start()?;
    Ok(simulation)
}

/// Refuses what would fail only after two runs. Returns the cells of each mesh.
fn check(job: &Job, Simulation { case, layout, .. }: &Simulation) -> Outcome<[usize; 3]> {
    if !case.settings.steady && case.schedule.end.is_infinite() {
        return Err(Stop::bad_input("the meshes must be compared at one time, and the case has none. Give time.end"));
    }
    let cells = [0, 1, 2].map(|halvings| layout.cells << (halvings * (layout.dimension - case.flat_directions())));
    if cells[2] > MAX_CELLS {
        return Err(Stop::bad_input(format!(
            "the finest mesh would have {} cells. Start from a coarser one",
            cells[2]
        )));
    }
    let too_large = |error| Stop::bad_input(format!("on the finest mesh, {error}"));
    check_memory(cells[2] as f64, case.bytes_per_cell(layout.dimension, 1)).map_err(too_large)?;
    job.load([format!("mesh.refinement={}", 4 * case.refinement())])?;
    Ok(cells)
}

fn solve_well(simulation: &mut Simulation, signals: &Signals, recorder: &mut Recorder) -> Outcome<Ending> {
    let ending = solve::recorded(simulation, signals, recorder, true)?;
    let (own, progress) = (simulation.case.schedule, simulation.solver.progress());
    let Some(orders) = own.residual_drop.filter(|_| matches!(ending, Ending::Over) && own.is_met(progress)) else {
        return Ok(ending);
    };
    simulation.case.schedule = Schedule {
        residual_drop: Some(orders + POLISH.0),
        max_steps: own.max_steps.min(progress.step + POLISH.1),
        ..own
    };
    let ending = solve::recorded(simulation, signals, recorder, false)?;
    simulation.case.schedule = own;
    // Those steps may have lost some ground.
    if matches!(ending, Ending::Over) { solve::recorded(simulation, signals, recorder, true) } else { Ok(ending) }
}

/// Also its warnings, and why it has not converged.
fn solve_level(
    job: &Job,
    mut simulation: Simulation,
    folder: &Folder,
    signals: &Signals,
) -> Outcome<(Level, Vec<String>, Option<String>)> {
    let (refinement, cells) = (simulation.case.refinement(), simulation.layout.cells);
    let name = format!("mesh-{refinement}");
    let part = folder.claim_part(&name)?;
    let mut recorder = solve::open_recorder(&part.path, Some(&part), &mut simulation, None)?;
    let ending = solve_well(&mut simulation, signals, &mut recorder)?;
    let summary =
        solve::finish(recorder, &mut simulation, signals, &ending, &format!("{}: {cells} cells", job.title()))?;
    let placed = |cause: &str| format!("on {cells} cells, {cause}. That run is in {}", part.path.display());
    let shortcoming = match solve::strict_verdict(ending, &summary, &simulation) {
        Ok(()) => None,
        Err(Stop::Unconverged(state)) if simulation.case.settings.steady => Some(placed(&state)),
        Err(Stop::Unconverged(state)) => return Err(Stop::Unconverged(placed(&state))),
        Err(Stop::Interrupted { signal, advice }) => return Err(Stop::Interrupted { signal, advice: placed(&advice) }),
        Err(stop) => return Err(Stop::Failed(placed(stop.cause()))),
    };
    message!("{cells} cells: {}", summary.headlines()[0].1);
    let level = Level {
        refinement,
        cells,
        converged: summary.converged,
        steps: summary.steps,
        seconds: summary.solve_seconds,
        folder: name,
        figures: figures(&mut simulation, &summary),
        noise: if simulation.case.settings.steady {
            10f64.powf(1.0 - summary.residual_drop).clamp(1e-10, 1.0)
        } else {
            1e-10
        },
    };
    Ok((level, summary.warnings, shortcoming))
}

pub fn refine(job: &Job, launch: &Launch) -> Outcome {
    launch.start_threads(job.threads)?;
    let first = prepare(job, None)?;
    let [coarse, medium, fine] = check(job, &first)?;
    let (display_units, refinement, is_faceted) =
        (first.display_units(), first.case.refinement(), first.case.has_mesh_file());
    let folder = Folder::claim(&job.folder("refine")).map_err(Stop::bad_input)?;
    run::introduce(&first, None);
    first.input_warnings().iter().for_each(|slip| message!("warning: {slip}"));
    message!("three meshes, of {coarse}, {medium} and {fine} cells");
    solve::set_aside(&folder, &|name| name.starts_with("mesh-"))?;

    let signals = Signals::catch();
    let solve_finer = |factor: usize| solve_level(job, prepare(job, Some(factor * refinement))?, &folder, &signals);
    let [coarse, medium, fine] = [solve_level(job, first, &folder, &signals)?, solve_finer(2)?, solve_finer(4)?];
    let shortcomings: Vec<String> = [coarse.2, medium.2, fine.2].into_iter().flatten().collect();
    let mut warnings = fine.1;
    warnings.extend(shortcomings.iter().map(|cause| format!("The error bars are in doubt: {cause}.")));
    warnings.extend(is_faceted.then(|| {
        "The cells of the mesh file were split, so curved walls stay faceted, and the error bars leave that out."
            .to_owned()
    }));
    let study = Study::new(VERSION, [coarse.0, medium.0, fine.0], warnings);

    write_bytes(&folder.path.join("refine.json"), format!("{:#}\n", serde_json::json!(study)))?;
    write_bytes(&folder.path.join("refine.html"), study.page(&job.title(), &display_units))?;
    study.warnings.iter().for_each(|warning| message!("warning: {warning}"));
    terminal::table(&study.table(&display_units));
    result!("Open {} in a browser.", folder.path.join("refine.html").display());
    shortcomings.into_iter().next().map_or(Ok(()), |cause| Err(Stop::Unconverged(cause)))
}
