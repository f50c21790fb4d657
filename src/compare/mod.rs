//! `phivol compare`

mod comparison;
mod maps;
mod report;
mod trial;
mod variant;
mod verdict;

use crate::cli::{self, Job, VERSION};
use crate::launch::Launch;
use crate::outcome::{Outcome, Stop};
use crate::{solve, terminal};
use comparison::{Comparison, Row};
use maps::Atlas;
use maud::Markup;
use phivol_output::{Ending, Folder, write_bytes};
use phivol_thermo::Backend;
use std::cell::LazyCell;
use trial::Pilot;
use variant::Variant;
use verdict::{Entrant, Run, TABLES, Verdict};

/// Fills in what relates rows to each other, and returns the baseline's name.
fn relate(rows: &mut [Row]) -> Option<String> {
    let done = || rows.iter().filter_map(|row| Some((&row.variant, row.trial.as_ref()?)));
    let (baseline, reference) = done().min_by_key(|(variant, _)| (variant.inexactness(), !variant.is_standard()))?;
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

/// Tells the verdict on each table among the `variants` as soon as it is known. Also returns the maps of their errors.
fn judge_tables(job: &Job, exact: &Run, variants: &[Variant]) -> (Vec<Verdict>, Vec<Markup>) {
    let tables = TABLES.into_iter().filter(|table| variants.iter().any(|variant| variant.eos() == table.to_string()));
    let heos_seconds = LazyCell::new(|| exact.seconds_on_heos(job));
    let atlas =
        LazyCell::new(|| Atlas::new(&exact.simulation.fluid, exact.simulation.display_units(), &exact.states()));
    let (mut verdicts, mut maps) = (Vec::new(), Vec::new());
    for table in tables {
        let building = if table == Backend::Table { "" } else { ", whose first use on a fluid builds it" };
        message!("a real run on {table}{building}");
        let (verdict, fluid) = exact.judge(job, table, *heos_seconds);
        result!("{}", verdict.sentence);
        maps.extend(fluid.map(|fluid| atlas.maps(&verdict.eos, &fluid)));
        verdicts.push(verdict);
    }
    (verdicts, maps)
}

pub fn compare(cli::Compare { job, variants, steps }: &cli::Compare, launch: &Launch) -> Outcome {
    launch.start_threads(job.threads.or(Some(1)))?;
    let variants = Variant::choose(variants, &job.load([])?)?;
    let mut entrant = Entrant::new(job, Backend::Native)?;
    let simulation = &mut entrant.simulation;
    simulation.input_warnings().iter().for_each(|slip| message!("warning: {slip}"));
    let folder = Folder::claim(&job.folder("compare")).map_err(Stop::bad_input)?;
    let steps = trial::steps(simulation, *steps);
    if !simulation.case.settings.steady {
        simulation.case.schedule.max_steps = simulation.case.schedule.max_steps.min(steps);
    }
    let exact = entrant.run()?;
    if let Ending::Failed(cause) = &exact.ending {
        return Err(Stop::Failed(format!("the case itself fails: {cause}")));
    }
    let (pilot, layout) = (Pilot::new(&exact.simulation, steps), &exact.simulation.layout);
    let (verdicts, maps) = judge_tables(job, &exact, &variants);
    let mut comparison = Comparison {
        version: VERSION,
        fluid: exact.simulation.fluid.name(),
        cells: layout.cells,
        faces_per_cell: layout.faces as f64 / layout.cells as f64,
        threads: rayon::current_num_threads(),
        span: pilot.span.clone(),
        verdicts,
        baseline: None,
        variants: Vec::new(),
    };
    let display_units = exact.simulation.display_units();
    drop(exact);

    // The slowest variants take minutes, and whoever stops before them keeps the rest.
    let save = |comparison: &Comparison| {
        write_bytes(&folder.path.join("compare.json"), format!("{:#}\n", serde_json::json!(comparison)))?;
        write_bytes(&folder.path.join("compare.html"), report::page(&job.title(), comparison, &maps, &display_units))
    };
    solve::set_aside(&folder, &|_| false)?;
    save(&comparison)?;
    message!("{}, {} cells: each variant takes {}", comparison.fluid, comparison.cells, pilot.span);
    let mut order: Vec<usize> = (0..variants.len()).collect();
    order.sort_by_key(|&i| variants[i].slowness());
    for (done, &index) in order.iter().enumerate() {
        let (variant, outcome) = (variants[index].clone(), pilot.follow(job, &variants[index]));
        let error = outcome.as_ref().err().map(|stop| stop.cause().to_owned());
        let row = Row { variant, error, trial: outcome.ok(), speed_up: None, deviation: None, eos_deviation: None };
        message!("{}/{} {}", done + 1, order.len(), report::in_words(&row, comparison.cells));
        comparison.variants.insert(order[..done].iter().filter(|&&other| other < index).count(), row);
        comparison.baseline = relate(&mut comparison.variants);
        save(&comparison)?;
    }

    if !comparison.verdicts.is_empty() {
        result!("");
    }
    terminal::table(&report::table(&comparison));
    result!("\n{}", report::legend(&comparison).join("\n"));
    result!("Open {} in a browser.", folder.path.join("compare.html").display());
    comparison.baseline.map(drop).ok_or_else(|| Stop::Failed("every variant failed".to_owned()))
}
