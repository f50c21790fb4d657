//! Solves a case for each point of a grid of values.

mod chain;
mod grid;
mod page;
pub(crate) mod record;
mod store;
mod values;
mod workers;

pub use record::{Answer, Point, SweepResult};

use crate::case::Case;
use crate::context::{Context, claim};
use crate::error::{Error, Result};
use crate::event::Event;
use chain::Chain;
use grid::{Axis, Grid, Values};
use phivol_case::{Simulation, split_assignment};
use phivol_mesh::text::excerpt;
use phivol_output::{Folder, write_bytes};
use serde_json::Value;
use std::path::PathBuf;
use store::PointStore;

/// The request to solve a case for several values of one key, or for the grid of several keys' values, as `phivol sweep`
/// does.
#[derive(Clone)]
pub struct Sweep {
    grid: Grid,
    out: Option<PathBuf>,
    writes_fields: bool,
}

impl Sweep {
    /// Makes the request for some `values` of a `key`, such as `boundary.outlet.pressure`. A text may have a unit.
    pub fn new(case: Case, key: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::of(case).varying(key, values)
    }

    /// Makes the request from the text of `--vary`: KEY=A,B,C or KEY=FROM..TO:COUNT.
    pub fn parse(case: Case, vary: &str) -> Result<Self> {
        Self::of(case).varying_as(vary)
    }

    /// Makes a request that varies no key yet.
    pub fn of(case: Case) -> Self {
        Self { grid: Grid { case, axes: Vec::new() }, out: None, writes_fields: false }
    }

    /// Varies one more `key`. Each of its `values` goes with all those of the earlier keys.
    pub fn varying(self, key: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        let text = |value: Value| value.as_str().map_or_else(|| as_toml(&value), str::to_owned);
        self.along(key, Values::List(values.into_iter().map(Into::into).map(text).collect()))
    }

    /// Varies one more key, by the text of `--vary`.
    pub fn varying_as(self, vary: &str) -> Result<Self> {
        let unreadable = || Error::input(format!("--vary {}: write KEY=A,B,C or KEY=FROM..TO:COUNT", excerpt(vary)));
        let (key, text) = split_assignment(vary).ok_or_else(unreadable)?;
        Ok(self.along(key, Values::Text(text.to_owned())))
    }

    fn along(mut self, key: &str, values: Values) -> Self {
        self.grid.axes.push(Axis { key: key.trim().to_owned(), values });
        self
    }

    /// Keeps each finished point in a `folder`, and takes over those that an earlier sweep has left there.
    pub fn writing_to(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Writes each point's flow and report as well, into a subfolder of the output folder.
    pub fn with_fields(self) -> Self {
        Self { writes_fields: true, ..self }
    }

    /// Solves the points. A point that fails is not an error: its answer gives the cause.
    pub fn execute(&self, context: &Context) -> Result<SweepResult> {
        context.install(|| self.solve(context))
    }

    fn solve(&self, context: &Context) -> Result<SweepResult> {
        let mut record = self.grid.plan()?;
        let cells;
        (record.display_units, cells) = first_viable(&record, &Chain::new(&self.grid, context, None))
            .map(|simulation| (simulation.display_units(), simulation.layout.cells))?;
        for (point, answer) in record.finished() {
            let cause = answer.error.as_deref().unwrap_or_default();
            context.tell(Event::Warning(&format!("{} is left out: {cause}", point.text)));
        }
        let folder = claim(self.out.as_deref())?;
        folder.iter().try_for_each(|folder| self.resume(&mut record, folder, context))?;
        let mut store = PointStore::open(&mut record, self.out.as_deref())?;

        context.tell(Event::Begun);
        let chain = || Chain::new(&self.grid, context, folder.as_ref().filter(|_| self.writes_fields));
        let outcome = workers::work(&mut store, cells, context, chain);
        store.close()?;
        if let Some(folder) = &folder {
            write_bytes(&folder.path.join("sweep.html"), record.page(&self.grid.case.title))?;
        }
        match outcome {
            Err(Error::Cancelled { .. }) => Err(Error::cancelled(format!(
                "{} of {} points are done",
                record.finished().count(),
                record.points.len()
            ))),
            other => other.map(|()| record),
        }
    }

    /// Takes over the folder's points that belong to this sweep. If it has any others, all its files are set aside.
    fn resume(&self, record: &mut SweepResult, folder: &Folder, context: &Context) -> Result {
        let Some(earlier) = store::read(&folder.path) else {
            return context.set_aside(folder, &|name| name.starts_with("point-"));
        };
        let (mut kept, mut has_others) = (0, earlier.key != record.key);
        for (old, answer) in earlier.finished().filter(|(old, _)| old.fingerprint.is_some()) {
            let is_whole =
                !self.writes_fields || answer.folder.as_ref().is_some_and(|name| folder.has_whole_part(name));
            let twins = record.points.iter_mut().filter(|point| is_whole && point.fingerprint == old.fingerprint);
            let count = twins.map(|point| point.result.get_or_insert(answer.clone())).count();
            (kept, has_others) = (kept + count.min(1), has_others || count == 0);
        }
        if kept > 0 {
            context.tell(Event::Note(&format!("{kept} of {} points are done already", record.points.len())));
        }
        let is_kept = |name: &str| record.finished().any(|(_, answer)| answer.folder.as_deref() == Some(name));
        if has_others {
            context.set_aside(folder, &|name| name.starts_with("point-") && !is_kept(name))
        } else {
            Ok(())
        }
    }
}

/// Writes a value as an override takes it. JSON's null stands for a number that is not finite.
fn as_toml(value: &Value) -> String {
    match value {
        Value::Null => "nan".to_owned(),
        Value::Array(items) => format!("[{}]", items.iter().map(as_toml).collect::<Vec<_>>().join(",")),
        Value::Object(entries) => {
            let entry = |(key, value): (&String, &Value)| format!("{}={}", Value::from(key.as_str()), as_toml(value));
            format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(","))
        }
        plain => plain.to_string(),
    }
}

/// Returns the first point that can be set up. If there is none, returns the first point's error.
fn first_viable(record: &SweepResult, chain: &Chain) -> Result<Simulation> {
    let mut tries = record.points.iter().map(|point| chain.prepare(point));
    let first = tries.next().unwrap_or_else(|| Err(Error::input("there are no values")));
    first.or_else(|fault| tries.find_map(Result::ok).ok_or(fault))
}
