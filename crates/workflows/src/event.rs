//! What an observer is told while a request runs.

use phivol_stepper::Step;
use std::path::Path;

/// Something that has just happened.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A line on what is being solved.
    Info(&'a str),
    /// A remark on how the input was taken.
    Note(&'a str),
    /// Input is valid, but likely not what was meant. The result lists these warnings too.
    Warning(&'a str),
    /// The output folder's earlier results have been moved into this one.
    SetAside(&'a Path),
    /// The input is accepted and the work begins. To cancel from now on leaves what is done on the disk.
    Begun,
    /// A steady run has taken a step on a coarse grid.
    #[non_exhaustive]
    CoarseStep {
        /// The cells of that grid.
        cells: usize,
    },
    /// A single run, or one of a refinement's three, has taken a step.
    Step(&'a Progress),
    /// That run has taken its last step.
    LastStep,
    /// A sweep is about to solve its points.
    #[non_exhaustive]
    Points {
        /// The points that need no more work.
        done: usize,
        /// All points.
        count: usize,
    },
    /// A sweep has finished one point. It may be told from any thread.
    #[non_exhaustive]
    Point {
        /// The point's value, as it was given.
        value: &'a str,
        /// The time that the solver took, unless it failed.
        seconds: Option<f64>,
    },
    /// A comparison has found this verdict on one table.
    Verdict(&'a str),
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The steps so far.
    pub steps: u64,
    /// The time that the solution has reached, in s.
    pub time: f64,
    /// The orders by which the residual has fallen, if the run is steady.
    pub residual_drop: Option<f64>,
    /// The part of the run that is done, by whichever limit is nearest.
    pub part_done: f64,
    /// What the last step did.
    pub step: Step,
}
