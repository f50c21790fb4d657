//! `phivol sweep`

mod chain;
mod crew;
mod keeper;
mod page;
mod record;
mod values;

use crate::cli::{self, Job, VERSION};
use crate::launch::{Launch, Signals};
use crate::outcome::{Outcome, Stop};
use crate::{solve, terminal};
use chain::Chain;
use keeper::Keeper;
use phivol_case::{Simulation, split_assignment};
use phivol_mesh::text::excerpt;
use phivol_output::{Folder, write_bytes};
use record::{Answer, Point, Record};

/// As many as a terminal's line holds.
const FIGURES_SHOWN: usize = 5;

fn plan(job: &Job, vary: &str) -> Outcome<Record> {
    let refusal = |problem: &str| Stop::bad_input(format!("--vary {}: {problem}", excerpt(vary)));
    let (key, text) = split_assignment(vary).ok_or_else(|| refusal("write KEY=A,B,C or KEY=FROM..TO:COUNT"))?;
    let key = key.trim();
    let load = |value: &str| job.load([format!("{key}={value}")]).map_err(|error| blame_vary(&error.to_string(), key));
    let in_si =
        |value: &str| load(value)?.value_of(key).and_then(|si| si.as_f64()).ok_or("it takes no range".to_owned());
    let point = |text: String| match load(&text) {
        Ok(case) => Point {
            value: case.value_of(key).cloned().unwrap_or(text.clone().into()),
            fingerprint: Some(record::fingerprint(&case, VERSION)),
            result: None,
            text,
        },
        Err(cause) => {
            Point { value: text.clone().into(), text, fingerprint: None, result: Some(Answer::refused(cause)) }
        }
    };
    let points: Vec<Point> =
        values::parse(text, &in_si).map_err(|problem| refusal(&problem))?.into_iter().map(point).collect();
    if points.len() > 1
        && points.iter().all(|point| point.fingerprint.is_some() && point.fingerprint == points[0].fingerprint)
    {
        return Err(refusal("all values give the same case, so the key has no effect on it"));
    }
    Ok(Record { version: VERSION.to_owned(), key: key.to_owned(), points })
}

/// A value reaches the case as an override.
fn blame_vary(message: &str, key: &str) -> String {
    message.replace(&format!("--set {key}="), &format!("--vary {key}="))
}

/// The first point that can be set up. Without one, the input is bad.
fn first_viable(record: &Record, chain: &Chain) -> Outcome<Simulation> {
    let mut first_cause = None;
    for point in &record.points {
        match chain.prepare(&point.text) {
            Ok(simulation) => return Ok(simulation),
            Err(stop) => _ = first_cause.get_or_insert(stop),
        }
    }
    Err(Stop::bad_input(blame_vary(first_cause.as_ref().map_or("", Stop::cause), &record.key)))
}

/// Takes over the folder's points that belong to this sweep. If it has any others, all its files are set aside.
fn resume(record: &mut Record, folder: &Folder, wants_fields: bool) -> Outcome {
    let Some(earlier) = keeper::read(&folder.path) else {
        return solve::set_aside(folder, &|name| name.starts_with("point-"));
    };
    let (mut kept, mut has_others) = (0, earlier.key != record.key);
    for (old, answer) in earlier.finished().filter(|(old, _)| old.fingerprint.is_some()) {
        let is_whole = !wants_fields || answer.folder.as_ref().is_some_and(|name| folder.has_whole_part(name));
        let twins = record.points.iter_mut().filter(|point| is_whole && point.fingerprint == old.fingerprint);
        let count = twins.map(|point| point.result.get_or_insert(answer.clone())).count();
        (kept, has_others) = (kept + count.min(1), has_others || count == 0);
    }
    if kept > 0 {
        message!("note: {kept} of {} points are done already", record.points.len());
    }
    let is_kept = |name: &str| record.finished().any(|(_, answer)| answer.folder.as_deref() == Some(name));
    if has_others { solve::set_aside(folder, &|name| name.starts_with("point-") && !is_kept(name)) } else { Ok(()) }
}

pub fn sweep(cli::Sweep { job, vary, fields }: &cli::Sweep, launch: &Launch) -> Outcome {
    launch.start_threads(job.threads)?;
    let mut record = plan(job, vary)?;
    let key = record.key.clone();
    let (display_units, cells) = first_viable(&record, &Chain::new(job, &key, &Signals::default(), None))
        .map(|simulation| (simulation.display_units(), simulation.layout.cells))?;
    for (point, answer) in record.finished() {
        message!("warning: {} is left out: {}", point.text, answer.error.as_deref().unwrap_or_default());
    }
    let folder = Folder::claim(&job.folder("sweep")).map_err(Stop::bad_input)?;
    resume(&mut record, &folder, *fields)?;
    let mut keeper = Keeper::open(&mut record, &folder.path)?;

    let signals = Signals::catch();
    let outcome = crew::work(&mut keeper, cells, || Chain::new(job, &key, &signals, fields.then_some(&folder)));
    keeper.close()?;
    write_bytes(&folder.path.join("sweep.html"), page::page(&job.title(), &record, &display_units))?;
    let (done, count) = (record.finished().count(), record.points.len());
    outcome.map_err(|stop| match stop {
        Stop::Interrupted { signal, .. } => {
            Stop::Interrupted { signal, advice: format!("{done} of {count} points are done. The same command goes on") }
        }
        other => other,
    })?;

    page::warnings(&record).iter().for_each(|warning| message!("warning: {warning}"));
    terminal::table(&page::table(&record, &display_units, FIGURES_SHOWN));
    result!("Open {} in a browser. sweep.csv beside it has all figures.", folder.path.join("sweep.html").display());
    match record.finished().filter(|(_, answer)| answer.error.is_some()).count() {
        0 => Ok(()),
        failed => Err(Stop::Unconverged(format!("{failed} of {count} points failed"))),
    }
}
