//! Grid sequencing: a steady run is first solved on coarse grids. Newton's method moves a shock by one cell per step,
//! and on a coarse grid the shock has few cells to cross.

use crate::flow::transfer::Sample;
use crate::flow::{Flow, setup::Environment};
use crate::implicit::Implicit;
use crate::implicit::controller::Controller;
use crate::parameters::Parameters;
use crate::{Failure, Settings};
use phivol_flux::residual::Problem;
use phivol_mesh::{Grid, Nesting};
use phivol_ranks::Ranks;

pub(crate) struct Levels {
    /// The coarse grids that are still to be solved, from fine to coarse.
    coming: Vec<Coarser>,
    /// The parent of each cell on each level beyond `coming`, from fine to coarse. The multigrid still uses these.
    deeper: Vec<Vec<u32>>,
    problem: Problem,
    settings: Settings,
    current: Option<Level>,
    /// True if the fine grid's solution is already near the converged one.
    pub is_near: bool,
}

struct Coarser {
    grid: Grid,
    /// The map from the next finer grid's cells to this grid's.
    nesting: Nesting,
    /// The number of cells on all ranks.
    cells: f64,
}

struct Level {
    flow: Flow,
    method: Implicit,
    nesting: Nesting,
    /// The coarser grid's solution on this one, with its Mach floor. It is kept only with droplets, which are slow to find again.
    inherited: Option<(Vec<Sample>, Option<f64>)>,
}

/// A coarse grid's solution, from which the next finer grid starts.
struct CoarseSolution {
    samples: Vec<Sample>,
    /// The residual of an interpolated solution is no measure of the forces in it, so the finer grid keeps this floor.
    mach_floor: Option<f64>,
    nesting: Nesting,
}

impl Levels {
    /// Builds the coarse grids by agglomeration. All ranks call this together.
    pub fn new(ranks: &dyn Ranks, grid: &Grid, problem: &Problem, settings: Settings, parameters: &Parameters) -> Self {
        let total = |count: usize| {
            let mut sum = [count as f64];
            ranks.sum(&mut sum);
            sum[0]
        };
        let (mut coming, mut finer) = (Vec::<Coarser>::new(), total(grid.cell_count()));
        while finer > parameters.coarsest_cells * ranks.count() as f64 {
            let (grid, nesting) = coming.last().map_or(grid, |last| &last.grid).coarsened(ranks);
            let cells = total(grid.cell_count());
            if cells > parameters.largest_coarse_part * std::mem::replace(&mut finer, cells) {
                break;
            }
            coming.push(Coarser { grid, nesting, cells });
        }
        // On the ragged groups of tetrahedra a viscous flow diverges, or finds an answer that misleads the mesh.
        let is_ragged = problem.equations.is_viscous()
            && coming.first().is_some_and(|first| {
                2.0 * total(first.grid.faces.len()) > parameters.most_viscous_neighbours * first.cells
            });
        let fewest = [parameters.fewest_cells_1d, parameters.fewest_cells_2d, parameters.fewest_cells_3d];
        let problem = problem.clone();
        let mut levels = Self { coming, deeper: Vec::new(), problem, settings, current: None, is_near: false };
        levels.pass_over(if is_ragged { f64::INFINITY } else { fewest[grid.dimension - 1] });
        levels
    }

    /// Skips the coarse grids with fewer than this number of `cells`.
    pub fn pass_over(&mut self, cells: f64) {
        while let Some(coarsest) = self.coming.pop_if(|coarsest| coarsest.cells < cells) {
            self.deeper.insert(0, coarsest.nesting.parents);
        }
    }

    /// Returns the parent of each cell on each level, from fine to coarse, for the fine grid's multigrid.
    pub fn groupings(&self) -> Vec<&[u32]> {
        self.coming.iter().map(|level| &level.nesting.parents).chain(&self.deeper).map(Vec::as_slice).collect()
    }

    /// Takes a step on the current coarse grid, and returns its number of cells. After the last grid it returns `None`,
    /// and the `fine` flow has that grid's solution. A grid that does not converge passes on what it has `inherited`.
    pub fn step(&mut self, fine: &mut Flow, method: &mut Implicit) -> Option<usize> {
        let mut level = match self.current.take() {
            Some(level) => level,
            None => self.next_level(fine, None)?,
        };
        let has_failed = level.step().is_err() || level.has_broken_down();
        let (Level { flow, .. }, parameters) = (&level, fine.parameters);
        let (cells, controller) =
            (flow.total_cells as usize, flow.progress.controller.as_ref().filter(|_| !has_failed));
        // Droplets may cycle in coarse cells that a finer grid does not have. Another flow's separation may still be creeping.
        let has_answer = flow.progress.residual < parameters.coarse_residual || level.inherited.is_some();
        let is_done =
            |own: &Controller| own.is_close(parameters) || own.caps_limiter() && has_answer && flow.has_droplets();
        if controller.is_some_and(|own| !is_done(own)) && level.is_worth_a_step() {
            self.current = Some(level);
            return Some(cells);
        }
        let is_answer = controller.is_some() && flow.progress.residual < parameters.coarse_residual;
        let answer = level.into_answer(is_answer);
        if self.coming.is_empty() {
            answer?.start(fine, method).ok()?;
            return None;
        }
        self.current = Some(self.next_level(fine, answer)?);
        Some(cells)
    }

    /// Sets up the coarsest grid that is left. It starts from a coarser grid's `answer`, or else from the `fine` flow.
    fn next_level(&mut self, fine: &mut Flow, answer: Option<CoarseSolution>) -> Option<Level> {
        let Coarser { grid, nesting, .. } = self.coming.pop()?;
        let finer = self.coming.iter().map(|level| (&level.nesting, &level.grid));
        let samples = finer.chain([(&nesting, &grid)]).fold(fine.samples(), |samples, (nesting, grid)| {
            Sample::of_groups(&samples, &nesting.parents, grid.cell_count())
        });
        let environment = Environment { ranks: fine.ranks.clone(), evaluators: fine.evaluators.clone() };
        let groupings = &self.groupings()[self.coming.len()..];
        let mut method = Implicit::new(&grid, groupings, fine.equations(), fine.ranks.rank(), fine.parameters);
        self.deeper.insert(0, nesting.parents.clone());
        let mut flow = Flow::new(environment, &self.problem, grid, self.settings, fine.parameters).ok()?;
        fine.note_totals();
        (flow.progress.kept, flow.progress.sound_speed) = (fine.progress.kept, fine.progress.sound_speed);
        method.recovery.origin = flow.solution_from(|cell| samples[cell].clone());
        flow.solution.clone_from(&method.recovery.origin);
        let mut inherited = None;
        match (answer, std::mem::take(&mut self.is_near)) {
            (Some(answer), _) => {
                inherited = answer
                    .start(&mut flow, &mut method)
                    .ok()
                    .filter(|()| flow.has_droplets())
                    .map(|()| (flow.samples(), answer.mach_floor))
            }
            (None, true) => _ = method.take_over(&mut flow, None),
            (None, false) => {}
        }
        Some(Level { flow, method, nesting, inherited })
    }
}

impl Level {
    /// Tells whether the solve has stalled or its residual has run away. A turbulence model may break down in badly
    /// shaped coarse cells, while the mean flow converges.
    fn has_broken_down(&self) -> bool {
        self.flow.progress.has_given_up() || !(self.flow.progress.residual < self.flow.parameters.runaway_residual)
    }

    /// Tells whether another step can be expected to pay. Groups of thin cells may be so badly shaped that GMRES fails
    /// at any CFL number.
    fn is_worth_a_step(&self) -> bool {
        let parameters = self.flow.parameters;
        self.flow.progress.step < parameters.coarse_steps && self.method.poor_solves < parameters.coarse_poor_solves
    }

    fn step(&mut self) -> Result<(), Failure> {
        let step = self.method.step(&mut self.flow)?;
        self.flow.progress.step += 1;
        self.flow.progress.note(&step);
        Ok(())
    }

    /// Returns the level's own solution if that `is_answer`, and else the one that it started from.
    fn into_answer(self, is_answer: bool) -> Option<CoarseSolution> {
        let (samples, mach_floor) =
            if is_answer { (self.flow.samples(), self.flow.progress.mach_floor) } else { self.inherited? };
        Some(CoarseSolution { samples, mach_floor, nesting: self.nesting })
    }
}

impl CoarseSolution {
    /// Starts a `flow` from this solution, interpolated to its grid. If that fails, the flow keeps its own.
    fn start(&self, flow: &mut Flow, method: &mut Implicit) -> Result<(), Failure> {
        let sample = |cell: usize| {
            Sample::mean(self.nesting.weights(cell).map(|(group, weight)| (&self.samples[group], weight)))
        };
        let solution = flow.solution_from(sample);
        let before = std::mem::replace(&mut flow.solution, solution);
        method.take_over(flow, self.mach_floor).map(drop).inspect_err(|_| flow.solution = before)
    }
}
