//! A steady run's way over coarser grids. Newton's method moves a shock by a cell a step, and on these it has few
//! cells to go.

use crate::flow::transfer::Sample;
use crate::flow::{Flow, setup::Environment};
use crate::implicit::{Control, Implicit};
use crate::{Failure, Settings};
use phivol_flux::Condition;
use phivol_mesh::{Grid, Nesting};
use phivol_ranks::Ranks;

/// By dimension, the fewest cells on which a flow is worth solving.
const FEWEST_CELLS: [f64; 3] = [40.0, 300.0, 1000.0];
/// The multigrid goes on until a rank has no more than so many.
const SMALLEST: f64 = 150.0;
/// The largest part of a finer grid's cells that is worth a level.
const LARGEST_PART: f64 = 0.6;
/// A level that has taken so many steps hands on what it has.
const MOST_STEPS: u64 = 120;
/// Of all its equations, if that is to be an answer.
const LARGEST_RESIDUAL: f64 = 1e-2;

pub(crate) struct Levels {
    /// Those that are still to come, from fine to coarse.
    coming: Vec<Coarser>,
    /// From there on, the group of each cell of each level.
    deeper: Vec<Vec<u32>>,
    conditions: Vec<Condition>,
    settings: Settings,
    current: Option<Level>,
    /// Whether the flow's own solution is near the answer.
    pub is_near: bool,
}

struct Coarser {
    grid: Grid,
    /// Of the next finer grid in this one.
    nesting: Nesting,
    /// Over all ranks.
    cells: f64,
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

impl Levels {
    /// All ranks call this together.
    pub fn new(ranks: &dyn Ranks, grid: &Grid, conditions: &[Condition], settings: Settings) -> Self {
        let count = |grid: &Grid| {
            let mut sum = [grid.cell_count() as f64];
            ranks.sum(&mut sum);
            sum[0]
        };
        let (mut coming, mut finer) = (Vec::<Coarser>::new(), count(grid));
        while finer > SMALLEST * ranks.count() as f64 {
            let (grid, nesting) = coming.last().map_or(grid, |last| &last.grid).coarsened(ranks);
            let cells = count(&grid);
            if cells > LARGEST_PART * std::mem::replace(&mut finer, cells) {
                break;
            }
            coming.push(Coarser { grid, nesting, cells });
        }
        let conditions = conditions.to_vec();
        let mut levels = Self { coming, deeper: Vec::new(), conditions, settings, current: None, is_near: false };
        levels.pass_over(FEWEST_CELLS[grid.dimension - 1]);
        levels
    }

    /// Leaves out the levels with fewer than so many `cells`.
    pub fn pass_over(&mut self, cells: f64) {
        while let Some(coarsest) = self.coming.pop_if(|coarsest| coarsest.cells < cells) {
            self.deeper.insert(0, coarsest.nesting.parents);
        }
    }

    /// For the multigrid of the flow's own grid.
    pub fn groupings(&self) -> Vec<&[u32]> {
        self.coming.iter().map(|level| &level.nesting.parents).chain(&self.deeper).map(Vec::as_slice).collect()
    }

    /// Takes a step on the current level, and returns its number of cells. After the last, the `fine` flow has that
    /// level's answer. A level that finds none has no effect.
    pub fn step(&mut self, fine: &mut Flow, method: &mut Implicit) -> Option<usize> {
        let mut level = match self.current.take() {
            Some(level) => level,
            None => self.next_level(fine, None)?,
        };
        let has_failed = level.step().is_err() || level.has_broken_down();
        let Level { flow, .. } = &level;
        let (cells, control) = (flow.total_cells as usize, flow.progress.control.as_ref().filter(|_| !has_failed));
        if control.is_some_and(|control| !control.is_close()) && flow.progress.step < MOST_STEPS {
            self.current = Some(level);
            return Some(cells);
        }
        let is_answer = control.is_some_and(Control::has_final_scheme) && flow.progress.residual < LARGEST_RESIDUAL;
        let answer = is_answer.then(|| level.into_answer());
        if self.coming.is_empty() {
            answer?.start(fine, method).ok()?;
            return None;
        }
        self.current = Some(self.next_level(fine, answer)?);
        Some(cells)
    }

    /// The coarsest that is left. Without an `answer` from a coarser one, it starts from the `fine` flow's solution.
    fn next_level(&mut self, fine: &mut Flow, answer: Option<Answer>) -> Option<Level> {
        let Coarser { grid, nesting, .. } = self.coming.pop()?;
        let finer = self.coming.iter().map(|level| (&level.nesting, &level.grid));
        let samples = finer.chain([(&nesting, &grid)]).fold(fine.samples(), |samples, (nesting, grid)| {
            Sample::of_groups(&samples, &nesting.parents, grid.cell_count())
        });
        let environment = Environment { ranks: fine.ranks.clone(), evaluators: fine.evaluators.clone(), source: None };
        let equations = fine.operator.equations().clone();
        let mut method = Implicit::new(&grid, &self.groupings()[self.coming.len()..], &equations, fine.ranks.rank());
        self.deeper.insert(0, nesting.parents.clone());
        let mut flow = Flow::new(environment, equations, grid, &fine.fluid, &self.conditions, self.settings).ok()?;
        fine.note_totals();
        (flow.progress.kept, flow.progress.sound_speed) = (fine.progress.kept, fine.progress.sound_speed);
        method.origin = flow.solution_from(|cell| samples[cell]);
        flow.solution.clone_from(&method.origin);
        match (answer, std::mem::take(&mut self.is_near)) {
            (Some(answer), _) => _ = answer.start(&mut flow, &mut method),
            (None, true) => _ = method.take_over(&mut flow),
            (None, false) => {}
        }
        Some(Level { flow, method, nesting })
    }
}

impl Level {
    /// A turbulence model may do so in groups of a bad shape, while the flow converges.
    fn has_broken_down(&self) -> bool {
        self.flow.progress.has_given_up() || !self.flow.progress.residual.is_finite()
    }

    fn step(&mut self) -> Result<(), Failure> {
        let step = self.method.step(&mut self.flow)?;
        self.flow.progress.step += 1;
        self.flow.progress.note(&step);
        Ok(())
    }

    fn into_answer(self) -> Answer {
        Answer { samples: self.flow.samples(), nesting: self.nesting }
    }
}

impl Answer {
    /// If that fails, the flow keeps what it had.
    fn start(&self, flow: &mut Flow, method: &mut Implicit) -> Result<(), Failure> {
        let sample = |cell: usize| {
            Sample::mean(self.nesting.weights(cell).map(|(group, weight)| (&self.samples[group], weight)))
        };
        let solution = flow.solution_from(sample);
        let before = std::mem::replace(&mut flow.solution, solution);
        method.take_over(flow).map(drop).inspect_err(|_| flow.solution = before)
    }
}
