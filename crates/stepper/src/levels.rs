//! A steady run's way over coarser grids. Newton's method moves a shock by a cell a step, and on these it has few
//! cells to go.

use crate::flow::transfer::Sample;
use crate::flow::{Flow, setup::Environment};
use crate::implicit::{Control, Implicit, knob};
use crate::{Failure, Settings};
use phivol_flux::Condition;
use phivol_mesh::{Grid, Nesting};
use phivol_ranks::Ranks;

/// By dimension, the fewest cells that are worth a level.
const FEWEST_CELLS: [f64; 3] = [40.0, 300.0, 1000.0];
/// The multigrid goes on until a rank has no more than so many.
const SMALLEST: f64 = 150.0;
/// The largest part of a finer grid's cells that is worth one.
const LARGEST_PART: f64 = 0.6;
/// A level that has taken so many steps hands on what it has.
const MOST_STEPS: u64 = 120;

pub(crate) struct Levels {
    /// From fine to coarse, each with how the one before it lies in it. Those that are done are gone.
    grids: Vec<(Grid, Nesting)>,
    /// The groupings of the cells below the last of those.
    deeper: Vec<Vec<u32>>,
    conditions: Vec<Condition>,
    settings: Settings,
    current: Option<Level>,
}

struct Level {
    flow: Flow,
    method: Implicit,
    nesting: Nesting,
}

/// What a level leaves for the next finer one.
struct Answer {
    samples: Vec<Sample>,
    nesting: Nesting,
}

impl Answer {
    fn start(&self, flow: &mut Flow, method: &mut Implicit) -> Result<(), Failure> {
        let sample = |cell: usize| {
            Sample::mean(self.nesting.weights(cell).map(|(group, weight)| (&self.samples[group], weight)))
        };
        flow.solution = flow.solution_from(sample);
        method.take_over(flow)
    }
}

impl Levels {
    /// All ranks call this together.
    pub fn new(ranks: &dyn Ranks, grid: &Grid, conditions: &[Condition], settings: Settings) -> Self {
        let cells = |grid: &Grid| {
            let mut sum = [grid.cell_count() as f64];
            ranks.sum(&mut sum);
            sum[0]
        };
        let fewest = FEWEST_CELLS[grid.dimension - 1] * knob("FEW", 1.0);
        let mut levels = Self { grids: Vec::new(), deeper: Vec::new(), conditions: conditions.to_vec(), settings, current: None };
        let (mut finer, mut worthwhile) = (cells(grid), 0);
        while finer > SMALLEST * ranks.count() as f64 {
            let coarser = levels.grids.last().map_or(grid, |(grid, _)| grid).coarsened(ranks);
            let count = cells(&coarser.0);
            if count > LARGEST_PART * finer {
                break;
            }
            levels.grids.push(coarser);
            (finer, worthwhile) = (count, worthwhile + usize::from(count >= fewest));
        }
        levels.deeper = levels.grids.drain(worthwhile..).map(|(_, nesting)| nesting.parents).collect();
        levels
    }

    /// For the multigrid on the grid above those that are left.
    pub fn groupings(&self) -> Vec<&[u32]> {
        self.grids.iter().map(|(_, nesting)| &nesting.parents).chain(&self.deeper).map(Vec::as_slice).collect()
    }

    /// Takes a step on the current level, and returns its number of cells. After the last, the `fine` flow has that
    /// level's answer, or else the solution that it had.
    pub fn step(&mut self, fine: &mut Flow, method: &mut Implicit) -> Option<usize> {
        let mut level = match self.current.take() {
            Some(level) => level,
            None => self.next_level(fine, None).ok()?,
        };
        let has_failed = level.step().is_err() || level.flow.progress.has_given_up();
        let (cells, progress) = (level.flow.total_cells as usize, &level.flow.progress);
        if !has_failed && !progress.control.as_ref().is_some_and(Control::is_close) && progress.step < MOST_STEPS {
            self.current = Some(level);
            return Some(cells);
        }
        if knob("V", 0.0) > 0.0 {
            eprintln!(
                "level {cells}: {} steps {} its failed {has_failed} res {:.1e}",
                progress.step, progress.counters.linear_iterations, progress.residual
            );
        }
        let is_answer = !has_failed && progress.control.as_ref().is_some_and(Control::has_final_scheme);
        let answer =
            is_answer.then(|| Answer { samples: level.flow.samples(&level.flow.solution), nesting: level.nesting });
        drop((level.flow, level.method));
        if self.grids.is_empty() {
            answer?.start(fine, method).ok()?;
            return None;
        }
        self.current = Some(self.next_level(fine, answer).ok()?);
        Some(cells)
    }

    /// The coarsest that is left. Without an `answer` from a coarser one, it starts as the `fine` flow does.
    fn next_level(&mut self, fine: &mut Flow, answer: Option<Answer>) -> Result<Level, Failure> {
        fine.note_totals();
        let samples = self.grids.iter().fold(fine.samples(&fine.solution), |samples, (grid, nesting)| {
            let mut means = vec![(Sample::default(), 0.0); grid.cell_count()];
            for (sample, &group) in samples.iter().zip(&nesting.parents) {
                let (mean, total) = &mut means[group as usize];
                mean.include(sample, 1.0, total);
            }
            means.into_iter().map(|(mean, _)| mean).collect()
        });
        let (grid, nesting) = self.grids.pop().ok_or_else(|| Failure::Usage("no level is left".to_owned()))?;
        let environment = Environment { ranks: fine.ranks.clone(), evaluators: fine.evaluators.clone(), source: None };
        if knob("V", 0.0) > 2.0 {
            let bad = |face: &&phivol_mesh::Face| !(grid.aspect_ratio(face) < 1e7) || (grid.centroids[face.cells[1] as usize] - grid.centroids[face.cells[0] as usize]).dot(&face.normal) <= 0.0;
            eprintln!("bad inner {} outer {} of {}; walls {:?}", grid.faces.iter().filter(bad).count(), grid.boundaries.iter().flatten().filter(|face| !((face.centre - grid.centroids[face.cells[0] as usize]).dot(&face.normal) > 0.0)).count(), grid.cell_count(), grid.wall_distances.iter().fold(1.0, |a: f64, &b| a.min(b)));
        }
        let equations = fine.operator.equations().clone();
        let mut method = Implicit::new(&grid, &self.groupings()[self.grids.len()..], &equations, fine.ranks.rank());
        self.deeper.insert(0, nesting.parents.clone());
        let mut flow = Flow::new(environment, equations, grid, &fine.fluid, &self.conditions, self.settings)?;
        (flow.progress.kept, flow.progress.sound_speed) = (fine.progress.kept, fine.progress.sound_speed);
        method.origin = flow.solution_from(|cell| samples[cell]);
        match answer {
            Some(answer) => answer.start(&mut flow, &mut method)?,
            None => flow.solution.clone_from(&method.origin),
        }
        Ok(Level { flow, method, nesting })
    }
}

impl Level {
    fn step(&mut self) -> Result<(), Failure> {
        let step = self.method.step(&mut self.flow)?;
        self.flow.progress.step += 1;
        self.flow.progress.note(&step);
        Ok(())
    }
}
