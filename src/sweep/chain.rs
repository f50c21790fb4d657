//! Solves points one after another, each from the flow of the one before.

use super::record::Answer;
use crate::cli::{Job, VERSION};
use crate::launch::Signals;
use crate::outcome::{Outcome, Stop};
use crate::solve;
use phivol_case::{Case, Simulation};
use phivol_output::{Folder, boundary_flows, figures};
use phivol_ranks::Serial;
use phivol_stepper::host::{Environment, Likeness, Sample};
use phivol_thermo::Fluid;
use serde_json::Value;
use std::sync::Arc;

pub struct Chain<'a> {
    job: &'a Job,
    key: &'a str,
    signals: &'a Signals,
    /// Where each point gets a subfolder, if flows are wanted.
    folder: Option<&'a Folder>,
    /// The last point that converged.
    last: Option<Neighbour>,
}

struct Neighbour {
    case: Value,
    fluid: Fluid,
    samples: Vec<Sample>,
}

impl Neighbour {
    fn shares(&self, case: &Case, sections: &[&str]) -> bool {
        sections.iter().all(|section| self.case[section] == case.resolved[section])
    }
}

impl<'a> Chain<'a> {
    pub fn new(job: &'a Job, key: &'a str, signals: &'a Signals, folder: Option<&'a Folder>) -> Self {
        Self { job, key, signals, folder, last: None }
    }

    /// At the case's own start.
    pub fn prepare(&self, value: &str) -> Outcome<Simulation> {
        let case = self.job.load([format!("{}={value}", self.key)])?;
        let known = self.last.as_ref().filter(|last| last.shares(&case, &["fluid", "physics"]));
        let fluid = known.map_or_else(|| case.load_fluid(), |last| Ok(last.fluid.clone()))?;
        let mut simulation = Simulation::within(Environment::new(&fluid, Arc::new(Serial)), case, fluid)?;
        simulation.start()?;
        Ok(simulation)
    }

    /// In a closed domain or an unsteady flow, the start is a part of the problem.
    fn neighbour(&self, Simulation { case, layout, .. }: &Simulation) -> Option<&Neighbour> {
        let is_open = layout.boundaries.iter().any(|patch| patch.kind.is_inflow());
        self.last.as_ref().filter(|last| {
            case.settings.steady
                && is_open
                && last.samples.len() == layout.cells
                && last.shares(case, &["mesh", "fluid", "physics", "initial"])
        })
    }

    /// The error is one that ends the whole sweep.
    fn attempt(&mut self, mut simulation: Simulation, value: &str) -> Outcome<Answer> {
        let name = self.folder.map(|_| format!("point-{}", value.replace(' ', "")));
        let part = self.folder.zip(name).map(|(folder, name)| folder.claim_part(&name)).transpose()?;
        let (ending, summary) = match &part {
            None => {
                let (ending, watch) = solve::unrecorded(&mut simulation, self.signals)?;
                let summary =
                    watch.finish(&mut simulation, &ending, VERSION, &|| self.signals.caught(&Serial).is_some());
                (ending, summary)
            }
            Some(part) => {
                let mut recorder = solve::open_recorder(&part.path, Some(part), &mut simulation, None)?;
                let ending = solve::recorded(&mut simulation, self.signals, &mut recorder, false)?;
                let title = format!("{}: {} = {value}", self.job.title(), self.key);
                let summary = solve::finish(recorder, &mut simulation, self.signals, &ending, &title)?;
                (ending, summary)
            }
        };
        // Its trial of choking may have been cut short.
        if let Some(signal) = self.signals.caught(&Serial) {
            return Err(Stop::Interrupted { signal, advice: String::new() });
        }
        let mut answer = Answer {
            steps: summary.steps,
            seconds: summary.solve_seconds,
            warnings: summary.warnings.clone(),
            folder: part.and_then(|part| Some(part.path.file_name()?.to_string_lossy().into_owned())),
            ..Answer::default()
        };
        match solve::strict_verdict(ending, &summary, &simulation) {
            Err(stop) => answer.error = Some(stop.cause().to_owned()),
            Ok(()) => {
                answer.converged = true;
                (answer.choked, answer.figures) = (summary.is_choked(), figures(&mut simulation, &summary));
                answer.figures.extend(boundary_flows(&summary));
                let samples = simulation.solver.samples();
                self.last = Some(Neighbour { case: simulation.case.resolved, fluid: simulation.fluid, samples });
            }
        }
        Ok(answer)
    }

    /// A point that its neighbour leads astray gets a second try, as a single run would make it.
    pub fn solve(&mut self, value: &str) -> Outcome<Answer> {
        let mut may_follow = true;
        loop {
            let mut simulation = match self.prepare(value) {
                Ok(simulation) => simulation,
                Err(stop) => return Ok(Answer::refused(stop.cause())),
            };
            let Some(last) = self.neighbour(&simulation).filter(|_| may_follow) else {
                return self.attempt(simulation, value);
            };
            let likeness = Likeness { cells: last.samples.len(), has_same_problem: false, has_same_equations: true };
            if simulation.solver.start_from(&last.samples, likeness).is_ok() {
                let answer = self.attempt(simulation, value)?;
                if answer.error.is_none() {
                    return Ok(answer);
                }
            }
            may_follow = false;
        }
    }
}
