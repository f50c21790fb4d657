//! Solves a case on three meshes, for an error bar on each result.

mod estimate;
mod study;

pub use estimate::{Estimate, Trend};
pub use study::{Finding, Level, RefineResult};

use crate::case::Case;
use crate::context::{Context, claim};
use crate::error::{Error, Result};
use crate::event::Event;
use crate::run::introduce;
use crate::solve::{Solved, Solving};
use phivol_case::{Schedule, Simulation};
use phivol_mesh::{MAX_CELLS, check_memory};
use phivol_output::{Destination, Ending, Folder, Snapshot, Source, figures, start_from, write_bytes};
use phivol_ranks::Serial;
use phivol_stepper::Integrator;
use std::path::PathBuf;
use std::sync::Arc;

/// The further orders of residual drop that a converged run is given, and the most steps for that. Meshes may differ by
/// less than a converged run's iteration error.
const POLISH: (f64, u64) = (2.0, 5);

/// The request to solve a case on its own mesh and two finer ones, as `phivol refine` does.
#[derive(Clone)]
pub struct Refine {
    case: Case,
    out: Option<PathBuf>,
}

impl Refine {
    /// Makes the request for a `case`, without files.
    pub fn new(case: Case) -> Self {
        Self { case, out: None }
    }

    /// Writes refine.json, its page and the three runs into a `folder`.
    pub fn writing_to(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Solves the three meshes. A steady run that does not converge is not an error: [`Level::shortcoming`] says why.
    pub fn execute(&self, context: &Context) -> Result<RefineResult> {
        context.install(|| self.solve(context))
    }

    fn solve(&self, context: &Context) -> Result<RefineResult> {
        let first = prepare(&self.case, 1, None)?;
        let [coarse, medium, fine] = self.check(&first)?;
        let (display_units, refinement, is_faceted) =
            (first.display_units(), first.case.refinement(), first.case.has_mesh_file());
        let folder = claim(self.out.as_deref())?;
        introduce(context, &first, None);
        context.tell(Event::Info(&format!("three meshes, of {coarse}, {medium} and {fine} cells")));
        folder.iter().try_for_each(|folder| context.set_aside(folder, &|name| name.starts_with("mesh-")))?;

        context.tell(Event::Begun);
        let solve = |simulation| self.solve_level(simulation, folder.as_ref(), context);
        let solve_finer = |factor: usize, coarser: Option<Snapshot>| {
            solve(prepare(&self.refined(factor * refinement)?, factor, coarser)?)
        };
        let (coarse, flow) = solve(first)?;
        let (medium, flow) = solve_finer(2, flow)?;
        let result = RefineResult::new([coarse, medium, solve_finer(4, flow)?.0], is_faceted, display_units);
        if let Some(Folder { path, .. }) = &folder {
            write_bytes(&path.join("refine.json"), format!("{:#}\n", serde_json::json!(result)))?;
            write_bytes(&path.join("refine.html"), result.page(&self.case.title))?;
        }
        Ok(result)
    }

    fn refined(&self, parts: usize) -> Result<Case> {
        self.case.clone().with_assignment(&format!("mesh.refinement={parts}"))
    }

    /// Refuses a case that would otherwise fail only after two runs. Returns the number of cells of each mesh.
    fn check(&self, Simulation { case, layout, .. }: &Simulation) -> Result<[usize; 3]> {
        if !case.settings.steady && case.schedule.end.is_infinite() {
            return Err(Error::input("the meshes must be compared at one time, and the case has none. Give time.end"));
        }
        let cells = [0, 1, 2].map(|halvings| layout.cells << (halvings * (layout.dimension - case.flat_directions())));
        if cells[2] > MAX_CELLS {
            return Err(Error::input(format!(
                "the finest mesh would have {} cells. Start from a coarser one",
                cells[2]
            )));
        }
        let too_large = |error| Error::input(format!("on the finest mesh, {error}"));
        check_memory(cells[2] as f64, case.bytes_per_cell(layout.dimension, 1)).map_err(too_large)?;
        self.refined(4 * case.refinement())?.read()?;
        Ok(cells)
    }

    /// Solves one mesh. A converged steady flow in an open domain is returned too, for the next mesh to start from.
    fn solve_level(
        &self,
        simulation: Simulation,
        folder: Option<&Folder>,
        context: &Context,
    ) -> Result<(Level, Option<Snapshot>)> {
        let (refinement, cells) = (simulation.case.refinement(), simulation.layout.cells);
        let name = format!("mesh-{refinement}");
        let part = folder.map(|folder| folder.claim_part(&name)).transpose()?;
        let mut solving = Solving::open(simulation, context, part.as_ref().map(Destination::from), None)?;
        let ending = solve_well(&mut solving)?;
        let solved = solving.finish(ending, &format!("{}: {cells} cells", self.case.title), true)?;
        let place = part.as_ref().map(|part| format!(". That run is in {}", part.path.display())).unwrap_or_default();
        let placed = |cause: String| format!("on {cells} cells, {cause}{place}");
        let shortcoming = solved.strict_shortcoming().map_err(|error| match error {
            Error::Unfinished(state) => Error::Unfinished(placed(state)),
            Error::Cancelled { state, .. } => Error::cancelled(placed(state)),
            other => Error::solver(placed(other.to_string())),
        })?;
        let Solved { mut simulation, recording, .. } = solved;
        let summary = recording.summary();
        context.tell(Event::Info(&format!("{cells} cells: {}", summary.headlines()[0].1)));
        let left = if simulation.case.settings.steady { 10f64.powf(1.0 - summary.residual_drop) } else { 0.0 };
        // A closed domain keeps the mass that it starts with, and interpolation would change that.
        let is_open = simulation.layout.boundaries.iter().any(|patch| patch.kind.is_open());
        let flow =
            (simulation.case.settings.steady && summary.converged && is_open).then(|| recording.snapshot(&simulation));
        let level = Level {
            refinement,
            cells,
            converged: summary.converged,
            steps: summary.steps,
            seconds: summary.solve_seconds,
            folder: part.map(|_| name),
            shortcoming: shortcoming.map(placed),
            figures: figures(&mut simulation, summary),
            warnings: summary.warnings.clone(),
            noise: left.clamp(1e-10, 1.0),
        };
        Ok((level, flow))
    }
}

/// Sets a case up, to start from the flow on a `coarser` mesh if it can, and else from its own initial state. Implicit time
/// steps shrink by the same `factor` as the cells, so that the bars hold their error too.
fn prepare(case: &Case, factor: usize, coarser: Option<Snapshot>) -> Result<Simulation> {
    let (mut case, factor) = (case.read()?, factor as f64);
    let settings = &mut case.settings;
    if settings.integrator == Integrator::TrBdf2 {
        settings.time_step = settings.time_step.map(|step| step / factor);
        settings.longest_step /= factor;
        settings.tolerance /= factor.powi(3);
    }
    let mut simulation = Simulation::new(case, Arc::new(Serial))?;
    if coarser.is_none_or(|flow| start_from(Source::Memory(&flow), &mut simulation).is_err()) {
        simulation.start()?;
    }
    Ok(simulation)
}

/// Runs to the end, and then converges a steady flow somewhat further.
fn solve_well(solving: &mut Solving) -> Result<Ending> {
    let ending = solving.advance(true)?;
    let (own, progress) = (solving.simulation.case.schedule, solving.simulation.solver.progress());
    let Some(orders) = own.residual_drop.filter(|_| matches!(ending, Ending::Over) && own.is_met(progress)) else {
        return Ok(ending);
    };
    let max_steps = own.max_steps.min(progress.step + POLISH.1);
    solving.simulation.case.schedule = Schedule { residual_drop: Some(orders + POLISH.0), max_steps, ..own };
    let ending = solving.advance(false)?;
    solving.simulation.case.schedule = own;
    // The extra steps may have raised the residual again.
    let is_unmet = matches!(ending, Ending::Over) && !own.is_met(solving.simulation.solver.progress());
    if is_unmet { solving.advance(true) } else { Ok(ending) }
}
