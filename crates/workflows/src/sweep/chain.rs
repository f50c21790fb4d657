//! Solves points one after another, each from the flow of the one before.

use super::grid::Grid;
use super::record::{Answer, Point};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::solve::Solving;
use phivol_case::{Case, Simulation};
use phivol_output::{Destination, Folder, boundary_flows, figures};
use phivol_ranks::Serial;
use phivol_stepper::host::{Environment, Sample, Similarity};
use phivol_thermo::Fluid;
use serde_json::Value;
use std::sync::Arc;

pub(super) struct Chain<'a> {
    grid: &'a Grid,
    context: &'a Context<'a>,
    /// The folder in which each point gets a subfolder, if flow fields are wanted.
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
    pub fn new(grid: &'a Grid, context: &'a Context, folder: Option<&'a Folder>) -> Self {
        Self { grid, context, folder, last: None }
    }

    /// Sets up a `point`, at the case's own initial state.
    pub fn prepare(&self, point: &Point) -> Result<Simulation> {
        let case = self.grid.read(&point.texts)?;
        // The case would load CoolProp's own tables anew, since it does not keep those.
        let known = self.last.as_ref().filter(|last| last.shares(&case, &["fluid", "physics"]));
        let fluid = known.map_or_else(|| case.load_fluid(), |last| Ok(last.fluid.clone()))?;
        let mut simulation = Simulation::within(Environment::new(&fluid, Arc::new(Serial)), case, fluid)?;
        simulation.start()?;
        Ok(simulation)
    }

    /// Returns the last converged point, if its flow can initialise this one. In a closed domain or an unsteady flow it
    /// cannot, since the initial state is a part of the problem.
    fn neighbour(&self, Simulation { case, layout, .. }: &Simulation) -> Option<&Neighbour> {
        let is_open = layout.boundaries.iter().any(|patch| patch.kind.is_inflow());
        self.last.as_ref().filter(|last| {
            case.settings.steady
                && is_open
                && last.samples.len() == layout.cells
                && last.shares(case, &["mesh", "fluid", "physics", "initial"])
        })
    }

    /// Solves one point. Only an error that ends the whole sweep is returned as `Err`.
    fn attempt(&mut self, simulation: Simulation, value: &str) -> Result<Answer> {
        let name = self.folder.map(|_| format!("point-{}", value.replace(' ', "")));
        let part = self.folder.zip(name).map(|(folder, name)| folder.claim_part(&name)).transpose()?;
        let mut solving = Solving::open(simulation, self.context, part.as_ref().map(Destination::from), None)?;
        let keys: Vec<&str> = self.grid.axes.iter().map(|axis| axis.key.as_str()).collect();
        let (ending, title) =
            (solving.advance(false)?, format!("{}: {} = {value}", self.grid.case.title, keys.join(", ")));
        let solved = solving.finish(ending, &title, true)?;
        // The choking trial may have been cut short, so the point is not kept.
        if self.context.is_cancelled() {
            return Err(Error::cancelled(format!("at {value}")));
        }
        let cause = solved.strict_shortcoming().unwrap_or_else(|error| Some(error.to_string()));
        let (mut simulation, summary) = (solved.simulation, solved.recording.into_summary());
        let mut answer = Answer {
            steps: summary.steps,
            seconds: summary.solve_seconds,
            warnings: summary.warnings.clone(),
            folder: part.and_then(|part| Some(part.path.file_name()?.to_string_lossy().into_owned())),
            ..Answer::default()
        };
        match cause {
            Some(cause) => answer.error = Some(cause),
            None => {
                answer.converged = true;
                (answer.choked, answer.figures) = (summary.is_choked(), figures(&mut simulation, &summary));
                answer.figures.extend(boundary_flows(&summary));
                let samples = simulation.solver.samples();
                self.last = Some(Neighbour { case: simulation.case.resolved, fluid: simulation.fluid, samples });
            }
        }
        Ok(answer)
    }

    /// Solves a `point`. If it fails from its neighbour's flow, it is tried again from the case's own
    /// initial state.
    pub fn solve(&mut self, point: &Point) -> Result<Answer> {
        let (value, mut may_follow) = (&point.text, true);
        loop {
            let mut simulation = match self.prepare(point) {
                Ok(simulation) => simulation,
                Err(error) => return Ok(Answer::refused(error)),
            };
            let Some(last) = self.neighbour(&simulation).filter(|_| may_follow) else {
                return self.attempt(simulation, value);
            };
            let likeness = Similarity {
                cells: last.samples.len(),
                has_same_problem: false,
                has_same_equations: true,
                keeps_layers: true,
            };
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
