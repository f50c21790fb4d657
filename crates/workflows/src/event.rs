//! The events that an observer receives while a request runs.

use crate::sweep::record::Answer;
use phivol_mesh::text::number;
use phivol_output::residual_trend;
use phivol_stepper::Step;
use std::{fmt, path::Path};

/// Something that has just happened.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A line on what is being solved.
    Info(&'a str),
    /// A note on how the input was interpreted.
    Note(&'a str),
    /// A warning about input that is valid, but likely not what was meant. The result lists these warnings too.
    Warning(&'a str),
    /// The output folder's earlier results have been moved into this subfolder.
    SetAside(&'a Path),
    /// The input is accepted and the work begins. If it is cancelled from now on, what is done stays on the disk.
    Begun,
    /// A steady run has taken a step on a coarse grid.
    #[non_exhaustive]
    CoarseStep {
        /// The number of cells of that grid.
        cells: usize,
    },
    /// A single run, or one of the three in a mesh refinement study, has taken a step.
    Step(&'a Progress),
    /// The run has taken its last step, but for any that a refinement adds to sharpen its figures.
    LastStep,
    /// A sweep is about to solve its points.
    #[non_exhaustive]
    Points {
        /// The number of points that need no more work.
        done: usize,
        /// The number of all points.
        count: usize,
    },
    /// A sweep has finished one point. This event may come from any thread.
    #[non_exhaustive]
    Point {
        /// The point's values, as they were given.
        value: &'a str,
        /// The point's figures, or the cause of its failure.
        answer: &'a Answer,
    },
    /// A comparison has found this verdict on one table.
    Verdict(&'a str),
}

/// The progress of a run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The number of steps so far.
    pub steps: u64,
    /// The time that the solution has reached, in s.
    pub time: f64,
    /// The orders of magnitude by which the residual has fallen, if the run is steady.
    pub residual_drop: Option<f64>,
    /// The fraction of the run that is done, by whichever limit is nearest.
    pub part_done: f64,
    /// The solver's report on the last step.
    pub step: Step,
}

/// Shows the step, with the residual's trend or the time.
impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.residual_drop {
            Some(drop) => write!(f, "step {}, {}", self.steps, residual_trend(drop)),
            None => write!(f, "step {}, t = {} s", self.steps, number(self.time)),
        }
    }
}
