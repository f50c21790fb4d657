//! The commands that take a case. Each makes its request from the arguments, and prints the result.

use crate::launch::Launch;
use crate::outcome::{Outcome, Stop};
use crate::printer::Printer;
use crate::{cli, terminal};
use phivol_workflows::{Case, Check, Compare, Context, Error, Refine, Run, RunResult, Sweep};
use std::path::Path;

fn load(path: &Path, cli::Overrides { set, unset }: &cli::Overrides) -> Outcome<Case> {
    let case = unset.iter().try_fold(Case::load(path)?, |case, key| case.without(key))?;
    Ok(set.iter().try_fold(case, |case, assignment| case.with_assignment(assignment))?)
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| message!("warning: {warning}"));
}

pub fn run(cli::Run { job, restart, start_from, quiet }: &cli::Run, launch: &Launch) -> Outcome {
    let (_pool, folder) = (launch.start_threads(job.threads)?, job.folder("out"));
    let run = Run::new(launch.ranks.agree(load(&job.case, &job.overrides))?).writing_to(&folder).with_history_on_disk();
    let run = match (restart, start_from) {
        (Some(checkpoint), _) => run.restarting(checkpoint.as_ref().unwrap_or(&folder)),
        (None, Some(checkpoint)) => run.starting_from(checkpoint),
        (None, None) => run,
    };
    let mut printer = Printer::new(launch);
    printer.is_quiet = *quiet;
    let outcome = printer.observe(|context| run.execute(context));
    if let Some(result) = outcome.as_ref().map_or_else(Error::last_solution, Some).filter(|_| launch.is_root()) {
        warn(result.later_warnings());
        let files = [("open in ParaView", "flow.pvd"), ("open in a browser", "report.html")];
        let files = files.map(|(label, name)| (label.to_owned(), folder.join(name).display().to_string()));
        terminal::list(result.headlines().into_iter().chain(files));
    }
    let result = outcome.map_err(|error| printer.stop(error, ". Add --restart to go on"))?;
    let is_under_way = !result.has_stalled && result.residual_drop >= 0.0;
    let advice =
        if is_under_way { " and add --restart".to_owned() } else { command_in_time(launch, job, &folder, &result) };
    result.shortcoming.map_or(Ok(()), |state| Err(Stop::Unconverged(state + &advice)))
}

/// Returns the sentence with the command that continues a stalled `job` in time from its `folder`, if that may help.
fn command_in_time(launch: &Launch, job: &cli::Job, folder: &Path, result: &RunResult) -> String {
    let changes = result.continuation_in_time();
    if changes.is_empty() {
        return String::new();
    }
    let folder = folder.components().as_path().display().to_string();
    let mut words = vec![
        "run".to_owned(),
        job.case.display().to_string(),
        "--start-from".to_owned(),
        folder.clone(),
        "--out".to_owned(),
        folder + "/in-time",
    ];
    let is_changed = |key: &str| changes.iter().any(|change| change.0 == key.trim());
    let (own, kept) = job
        .overrides
        .set
        .iter()
        .partition::<Vec<_>, _>(|assignment| is_changed(assignment.split('=').next().unwrap_or_default()));
    let is_in_file = |key: &str| {
        !own.iter().any(|assignment| assignment.starts_with(key))
            || Case::load(&job.case).and_then(|case| case.without(key)).is_ok()
    };
    words.extend(job.overrides.unset.iter().flat_map(|key| ["--unset".to_owned(), key.clone()]));
    words.extend(kept.into_iter().flat_map(|assignment| ["--set".to_owned(), assignment.clone()]));
    for (key, value) in &changes {
        match value {
            Some(value) => words.extend(["--set".to_owned(), format!("{key}={value}")]),
            None => words.extend(["--unset", key].map(str::to_owned).into_iter().filter(|_| is_in_file(key))),
        }
    }
    let is_plain = |word: &str| word.chars().all(|letter| letter.is_alphanumeric() || "-_./=+".contains(letter));
    let quoted = |word: String| if is_plain(&word) { word } else { format!("'{}'", word.replace('\'', r"'\''")) };
    let words = launch.command().into_iter().chain(words);
    format!(". To go on in time:\n    {}", words.map(quoted).collect::<Vec<_>>().join(" "))
}

pub fn check(cli::Check { file, overrides, json }: &cli::Check) -> Outcome {
    let is_case = !Check::is_mesh(file) || !overrides.set.is_empty() || !overrides.unset.is_empty();
    let file = &if is_case && file.is_dir() { file.join("case.toml") } else { file.clone() };
    let check = if is_case { Check::case(load(file, overrides)?) } else { Check::mesh(file) };
    let result = check.execute(&Context::new())?;
    warn(&result.warnings);
    result.notes.iter().for_each(|note| message!("note: {note}"));
    if *json {
        result!("{:#}", result.to_json());
    } else {
        terminal::list(result.headlines());
        result!("{} is valid", file.display());
    }
    Ok(())
}

pub fn sweep(cli::Sweep { job, vary, fields }: &cli::Sweep, launch: &Launch) -> Outcome {
    let (_pool, folder, printer) = (launch.start_threads(job.threads)?, job.folder("sweep"), Printer::new(launch));
    let sweep = vary
        .iter()
        .try_fold(Sweep::of(load(&job.case, &job.overrides)?), |sweep, vary| sweep.varying_as(vary))?
        .writing_to(&folder);
    let sweep = if *fields { sweep.with_fields() } else { sweep };
    let outcome = printer.observe(|context| sweep.execute(context));
    let result = outcome.map_err(|error| printer.stop(error, ". The same command goes on"))?;
    warn(&result.warnings());
    terminal::table(&result.table());
    result!("Open {} in a browser. sweep.csv beside it has all figures.", folder.join("sweep.html").display());
    result.shortcoming().map_or(Ok(()), |cause| Err(Stop::Unconverged(cause)))
}

pub fn refine(job: &cli::Job, launch: &Launch) -> Outcome {
    let (_pool, folder, printer) = (launch.start_threads(job.threads)?, job.folder("refine"), Printer::new(launch));
    let refine = Refine::new(load(&job.case, &job.overrides)?).writing_to(&folder);
    let result = printer.observe(|context| refine.execute(context)).map_err(|error| printer.stop(error, ""))?;
    warn(&result.warnings);
    terminal::table(&result.table());
    result!("Open {} in a browser.", folder.join("refine.html").display());
    result.shortcoming().map_or(Ok(()), |cause| Err(Stop::Unconverged(cause)))
}

pub fn compare(cli::Compare { job, variants, steps }: &cli::Compare, launch: &Launch) -> Outcome {
    let (_pool, folder) = (launch.start_threads(job.threads.or(Some(1)))?, job.folder("compare"));
    let compare = Compare::new(load(&job.case, &job.overrides)?).with_variants(variants).writing_to(&folder);
    let compare = steps.iter().copied().fold(compare, Compare::with_steps);
    // Let signals end the process: a step on CoolProp's flash may take a minute, and finished work is already saved.
    let mut printer = Printer::new(launch);
    printer.catches_signals = false;
    let result = printer.observe(|context| compare.execute(context))?;
    if !result.verdicts.is_empty() {
        result!("");
    }
    terminal::table(&result.table());
    result!("\n{}", result.legend().join("\n"));
    result!("Open {} in a browser.", folder.join("compare.html").display());
    result.baseline.map(drop).ok_or_else(|| Stop::Failed("every variant failed".to_owned()))
}
