//! The record of a run that has ended, from which its tables, its report and its files are made.
//!
//! Each method takes the run's simulation. All ranks call them together, and the root rank gets the answer.

use crate::files::{Result, cannot_write, write_bytes};
use crate::frames::Frames;
use crate::journal::Journal;
use crate::logbook::Logbook;
use crate::report::{self, Views};
use crate::run_record::RunRecord;
use crate::tables::{self, Columns, Profile};
use crate::walls::Wall;
use crate::watch::Findings;
use crate::{Folder, Snapshot, Summary, checkpoint};
use phivol_case::Simulation;

pub struct Recording {
    pub title: String,
    findings: Findings,
    logbook: Logbook,
    run_record: RunRecord,
}

impl Recording {
    pub(crate) fn new(title: &str, findings: Findings, logbook: Logbook, run_record: RunRecord) -> Self {
        Self { title: title.to_owned(), findings, logbook, run_record }
    }

    pub fn summary(&self) -> &Summary {
        &self.findings.summary
    }

    pub fn into_summary(self) -> Summary {
        self.findings.summary
    }

    /// Reads the history and the probes from their files, which a later run may replace.
    pub fn load_journals(&mut self) {
        self.logbook.journals.iter_mut().for_each(Journal::load);
    }

    pub fn history(&self) -> Columns {
        self.logbook.journals.first().map(Journal::columns).unwrap_or_default()
    }

    pub fn probes(&self, simulation: &Simulation) -> Vec<(String, Columns)> {
        let probes = simulation.layout.probes.iter().zip(self.logbook.journals.iter().skip(1));
        probes.map(|(probe, journal)| (probe.name.clone(), journal.columns())).collect()
    }

    pub fn lines(&self, simulation: &mut Simulation) -> Vec<(String, Columns)> {
        let lines = tables::lines(simulation);
        lines.iter().map(|line| (line.name.clone(), tables::line_columns(simulation, line))).collect()
    }

    pub fn walls(&self, simulation: &Simulation) -> Vec<(String, Columns)> {
        self.all_walls(simulation).iter().map(|wall| (wall.name.clone(), wall.columns(simulation))).collect()
    }

    fn all_walls(&self, simulation: &Simulation) -> Vec<Wall> {
        Wall::all(simulation, &self.findings.faces, &self.findings.isentropes)
    }

    fn views(&self, simulation: &Simulation, lines: Vec<Profile>, walls: Vec<Wall>) -> Views {
        Views::collect(
            simulation,
            lines,
            walls.into_iter().map(|wall| wall.into_profile(&simulation.layout)).collect(),
            self.logbook.excerpts(),
        )
    }

    /// Renders report.html.
    pub fn report(&self, simulation: &mut Simulation) -> String {
        let lines = tables::lines(simulation);
        report::render(
            &self.title,
            simulation,
            self.summary(),
            &self.views(simulation, lines, self.all_walls(simulation)),
        )
    }

    /// Copies the solution of a run on one rank.
    pub fn snapshot(&self, simulation: &Simulation) -> Snapshot {
        Snapshot::of(simulation, &self.run_record, self.logbook.journals.iter().map(Journal::values).collect())
    }

    /// Writes the files that a run on one rank would have left in a `folder`, with its last flow field alone.
    pub fn write(&self, simulation: &mut Simulation, folder: &Folder) -> Result<()> {
        let mut frames = Frames::new(&folder.path, simulation);
        frames.begin(simulation)?;
        self.logbook.copy_to(&folder.path, simulation)?;
        frames.finish(&*simulation.ranks)?;
        let run_record = RunRecord { frames: frames.written.clone(), ..self.run_record.clone() };
        checkpoint::write(&folder.path.join("checkpoint.h5"), simulation, &run_record)?;
        self.write_results(simulation, &mut frames)
    }

    /// Writes the tables of the last state. The report and the summary follow once the `frames` are complete.
    pub(crate) fn write_results(&self, simulation: &mut Simulation, frames: &mut Frames) -> Result<()> {
        let (lines, walls) = (tables::lines(simulation), self.all_walls(simulation));
        let (folder, summary, ranks) = (&frames.folder.clone(), self.summary(), &*simulation.ranks);
        let on_root = |write: &dyn Fn() -> Result<()>| ranks.agree(if ranks.is_root() { write() } else { Ok(()) });
        on_root(&|| {
            walls.iter().try_for_each(|wall| wall.write(folder, simulation))?;
            lines.iter().try_for_each(|line| tables::write_line(folder, simulation, line))
        })?;
        if simulation.case.output.cells_csv {
            tables::write_cells(folder, simulation)?;
        }
        let views = self.views(simulation, lines, walls);
        frames.finish(ranks)?;
        on_root(&|| {
            summary
                .duct_columns()
                .map_or(Ok(()), |columns| tables::write_columns(&folder.join("duct.csv"), &columns))?;
            write_bytes(&folder.join("report.html"), report::render(&self.title, simulation, summary, &views))?;
            let path = folder.join("summary.json");
            write_bytes(&path, serde_json::to_string_pretty(summary).map_err(cannot_write(&path))? + "\n")
        })
    }
}
