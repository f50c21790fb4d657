//! `phivol compare`

mod comparison;
mod report;
mod trial;
mod variant;

use crate::cli::{self, VERSION};
use crate::launch::Launch;
use crate::outcome::{Outcome, Stop};
use crate::terminal;
use comparison::{Comparison, Row};
use phivol_case::Case;
use phivol_output::{Folder, write_bytes};
use trial::Pilot;
use variant::Variant;

/// Fills in what relates rows to each other, and returns the baseline's name.
fn relate(rows: &mut [Row]) -> Option<String> {
    let done = || rows.iter().filter_map(|row| Some((&row.variant, row.trial.as_ref()?)));
    let (baseline, reference) = done().min_by_key(|(variant, _)| (!variant.is_heos(), !variant.is_standard()))?;
    let relations: Vec<_> = (rows.iter())
        .map(|Row { variant, trial, .. }| {
            let trial = trial.as_ref()?;
            let twin = done().find(|(other, _)| other.is_heos() && !variant.is_heos() && other.has_update_of(variant));
            let from_twin = twin.map(|(_, twin)| trial.deviation_from(twin));
            Some((reference.seconds / trial.seconds, trial.deviation_from(reference), from_twin))
        })
        .collect();
    let name = baseline.to_string();
    for (row, relation) in rows.iter_mut().zip(relations) {
        if let Some((speed_up, deviation, from_twin)) = relation {
            (row.speed_up, row.deviation, row.eos_deviation) = (Some(speed_up), Some(deviation), from_twin);
        }
    }
    Some(name)
}

pub fn compare(cli::Compare { job, variants, steps }: &cli::Compare, launch: &Launch) -> Outcome {
    launch.start_threads(job.threads.or(Some(1)))?;
    let variants = Variant::choose(variants, &Case::load(&job.case, &job.set)?)?;
    let mut simulation = trial::prepare_pilot(job)?;
    simulation.slips().iter().for_each(|slip| message!("warning: {slip}"));
    let folder = Folder::claim(&job.folder("compare")).map_err(Stop::bad_input)?;
    let pilot = Pilot::fly(&mut simulation, *steps)?;
    let (fluid, layout) = (simulation.fluid.name(), simulation.layout.clone());
    drop(simulation);
    message!("{fluid}, {} cells: {}", layout.cells, pilot.span);

    let (count, mut rows) = (variants.len(), Vec::new());
    for (variant, number) in variants.into_iter().zip(1..) {
        message!("{number}/{count} {variant}");
        let outcome = pilot.follow(job, &variant);
        let error = outcome.as_ref().err().map(|stop| stop.cause().to_owned());
        rows.push(Row { variant, error, trial: outcome.ok(), speed_up: None, deviation: None, eos_deviation: None });
    }
    let comparison = Comparison {
        version: VERSION,
        fluid,
        cells: layout.cells,
        faces_per_cell: layout.faces as f64 / layout.cells as f64,
        threads: rayon::current_num_threads(),
        span: pilot.span,
        baseline: relate(&mut rows),
        variants: rows,
    };

    terminal::table(&report::table(&comparison));
    result!("\n{}", report::legend(&comparison).join("\n"));
    if let Some(aside) = folder.set_aside()? {
        message!("note: the folder's earlier results are now in {}", aside.display());
    }
    write_bytes(&folder.path.join("compare.json"), format!("{:#}\n", serde_json::json!(comparison)))?;
    write_bytes(&folder.path.join("compare.html"), report::page(&job.title(), &comparison))?;
    result!("Open {} in a browser.", folder.path.join("compare.html").display());
    comparison.baseline.map(drop).ok_or_else(|| Stop::Failed("every variant failed".to_owned()))
}
