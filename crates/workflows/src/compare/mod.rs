//! Tells whether look-up tables suit a case, and what each update and equation of state costs.

mod comparison;
mod maps;
mod report;
mod trial;
mod variant;
mod verdict;

pub use comparison::{CompareResult, Row};
pub use trial::{Cost, Deviation, Trial};
pub use variant::Variant;
pub use verdict::Verdict;

use crate::case::Case;
use crate::context::{Context, VERSION, claim};
use crate::error::{Error, Result};
use crate::event::Event;
use maps::ErrorMaps;
use maud::Markup;
use phivol_output::{Ending, Folder, write_bytes};
use phivol_thermo::Backend;
use std::cell::LazyCell;
use std::path::PathBuf;
use trial::Pilot;
use verdict::{MeteredSimulation, Run, TABLES};

/// The request to compare updates and equations of state on a case, as `phivol compare` does. Its times are clearest on
/// one thread.
#[derive(Clone)]
pub struct Compare {
    case: Case,
    variants: Vec<String>,
    steps: Option<u64>,
    out: Option<PathBuf>,
}

/// Fills in each row's speed-up and deviations, and returns the baseline's name.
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

impl Compare {
    /// Makes the request for a `case`, with the usual variants for its fluid and without files.
    pub fn new(case: Case) -> Self {
        Self { case, variants: Vec::new(), steps: None, out: None }
    }

    /// Runs these `variants` instead. Each is VARIABLE:EOS or VARIABLE:EOS:SEARCH, such as `T:table`.
    pub fn with_variants(self, variants: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { variants: variants.into_iter().map(Into::into).collect(), ..self }
    }

    /// Gives each variant so many `steps`. The default is a number that keeps the slowest variant affordable.
    pub fn with_steps(self, steps: u64) -> Self {
        Self { steps: Some(steps.max(1)), ..self }
    }

    /// Writes compare.json and its page into a `folder`, and updates them after each variant.
    pub fn writing_to(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Judges the tables, and times the variants. A variant that fails is not an error: its row gives the cause.
    pub fn execute(&self, context: &Context) -> Result<CompareResult> {
        context.install(|| self.solve(context))
    }

    fn solve(&self, context: &Context) -> Result<CompareResult> {
        let variants = Variant::choose(&self.variants, &self.case.read()?)?;
        let mut entrant = MeteredSimulation::new(&self.case, Backend::Native)?;
        let simulation = &mut entrant.simulation;
        simulation.input_warnings().iter().for_each(|warning| context.tell(Event::Warning(warning)));
        let (folder, steps) = (claim(self.out.as_deref())?, trial::steps(simulation, self.steps));
        if !simulation.case.settings.steady {
            simulation.case.schedule.max_steps = simulation.case.schedule.max_steps.min(steps);
        }
        context.tell(Event::Begun);
        let exact = entrant.run(context)?;
        if let Ending::Failed(cause) = &exact.ending {
            return Err(Error::solver(format!("the case itself fails: {cause}")));
        }
        let (pilot, layout) = (Pilot::new(&exact.simulation, steps), &exact.simulation.layout);
        let (verdicts, maps) = self.judge_tables(&exact, &variants, context)?;
        let mut comparison = CompareResult {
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

        // The slowest variants take minutes, so save after each in case the user stops early.
        let save = |comparison: &CompareResult| {
            let Some(Folder { path, .. }) = &folder else { return Ok(()) };
            write_bytes(&path.join("compare.json"), format!("{:#}\n", serde_json::json!(comparison)))?;
            write_bytes(&path.join("compare.html"), report::page(&self.case.title, comparison, &maps, &display_units))
        };
        folder.iter().try_for_each(|folder| context.set_aside(folder, &|_| false))?;
        save(&comparison)?;
        let info = |line: String| context.tell(Event::Info(&line));
        info(format!("{}, {} cells: each variant takes {}", comparison.fluid, comparison.cells, pilot.span));
        let mut order: Vec<usize> = (0..variants.len()).collect();
        order.sort_by_key(|&i| variants[i].slowness());
        for (done, &index) in order.iter().enumerate() {
            let (variant, outcome) = (variants[index].clone(), pilot.follow(&self.case, &variants[index], context));
            if context.is_cancelled() {
                return Err(Error::cancelled(format!("{done} of {} variants are done", order.len())));
            }
            let error = outcome.as_ref().err().map(Error::to_string);
            let row = Row { variant, error, trial: outcome.ok(), speed_up: None, deviation: None, eos_deviation: None };
            info(format!("{}/{} {}", done + 1, order.len(), report::in_words(&row, comparison.cells)));
            comparison.variants.insert(order[..done].iter().filter(|&&other| other < index).count(), row);
            comparison.baseline = relate(&mut comparison.variants);
            save(&comparison)?;
        }
        Ok(comparison)
    }

    /// Reports the verdict on each table among the `variants` as soon as it is known. Returns the verdicts and the maps
    /// of the tables' errors.
    fn judge_tables(
        &self,
        exact: &Run,
        variants: &[Variant],
        context: &Context,
    ) -> Result<(Vec<Verdict>, Vec<Markup>)> {
        let tables = TABLES.into_iter().filter(|table| variants.iter().any(|variant| variant.eos == table.to_string()));
        let heos_seconds = LazyCell::new(|| exact.seconds_on_heos(&self.case));
        let atlas = LazyCell::new(|| {
            ErrorMaps::new(&exact.simulation.fluid, exact.simulation.display_units(), &exact.states())
        });
        let (mut verdicts, mut maps) = (Vec::new(), Vec::new());
        for table in tables {
            let building = if table == Backend::Table { "" } else { ", whose first use on a fluid builds it" };
            context.tell(Event::Info(&format!("a real run on {table}{building}")));
            let (verdict, fluid) = exact.judge(&self.case, table, *heos_seconds, context)?;
            context.tell(Event::Verdict(&verdict.sentence));
            maps.extend(fluid.map(|fluid| atlas.maps(&verdict.eos, &fluid)));
            verdicts.push(verdict);
        }
        Ok((verdicts, maps))
    }
}
