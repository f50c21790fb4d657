//! A case with its solver.

use crate::error::Result;
use crate::manufactured::ManufacturedSource;
use crate::{Averages, BoundaryKind, Case, DisplayUnits, Layout, Located, NamedBoundary, PartSize};
use phivol_flux::Equations;
use phivol_flux::residual::{Cell, Extras};
use phivol_mesh::text::{number, rounded};
use phivol_mesh::{Shape, Subdomain, Tiling};
use phivol_ranks::Ranks;
use phivol_stepper::host::{Engine, Environment};
use phivol_stepper::{Failure, Integrator, Step};
use phivol_thermo::{Backend, Fluid, Model, State, Transport};
use std::sync::Arc;
use std::time::Instant;

/// The number of explicit steps between two samples for the averages. No wave goes far in them.
const SAMPLING_STEPS: u64 = 10;
/// The number of explicit steps above which a run is told of implicit ones.
const MANY_STEPS: f64 = 1e6;

/// A case with its fluid, mesh and solver. Its methods are collective: all ranks call them together.
pub struct Simulation {
    pub case: Case,
    pub fluid: Fluid,
    pub layout: Layout,
    pub solver: Engine,
    pub ranks: Arc<dyn Ranks>,
    /// This rank's cells, in the mesh file's order.
    pub cells: Arc<Tiling>,
    /// This rank's faces of each boundary.
    pub surfaces: Vec<Tiling>,
    pub largest_part: PartSize,
    /// The averages over time, if the case asks for them.
    pub averages: Option<Averages>,
    /// The time taken to load the fluid and the mesh, and to prepare and start the solver, in seconds.
    pub setup_seconds: f64,
}

impl Simulation {
    /// Sets up the solver for a case. It has no solution yet: [`start`](Self::start) it, or restore a checkpoint.
    pub fn new(case: Case, ranks: Arc<dyn Ranks>) -> Result<Self> {
        let (start, fluid) = (Instant::now(), ranks.agree(case.load_fluid())?);
        let simulation = Self::within(Environment::new(&fluid, ranks), case, fluid)?;
        Ok(Self { setup_seconds: start.elapsed().as_secs_f64(), ..simulation })
    }

    pub fn within(environment: Environment, case: Case, fluid: Fluid) -> Result<Self> {
        let (ranks, start) = (environment.ranks.clone(), Instant::now());
        let transport = ranks.agree(case.load_transport(&fluid))?;
        let viscous = transport.as_ref().map(|transport| (&fluid, transport));
        let whole = ranks.is_root().then(|| case.lay_out(case.load_mesh(viscous, ranks.count())?)).transpose();
        let (mut layout, Subdomain { grid, mut cells, surfaces }) = share_out(&case, ranks.agree(whole)?, &*ranks)?;
        if case.output.old_vtk_prisms {
            let prisms: Vec<usize> =
                (0..cells.tiles.len()).filter(|&cell| cells.tiles.get(cell).shape() == Some(Shape::Prism)).collect();
            prisms.into_iter().for_each(|prism| cells.tiles.mirror(prism));
        }
        // Estimated transport properties deserve a warning for a real fluid. A model gas is the user's own choice.
        let remarks = if matches!(case.model, Model::Real { .. }) { &mut layout.warnings } else { &mut layout.notes };
        remarks.extend(transport.iter().flat_map(Transport::notes).cloned());
        layout.warnings.extend_from_slice(fluid.notes());
        let source =
            case.manufactured.as_ref().map(|flow| ManufacturedSource::new(flow, &fluid, transport.clone(), &layout));
        let equations = source.into_iter().fold(case.flow.equations(grid.dimension, transport), Equations::with_source);
        let equations = case.forces.add_to(case.turbulence.apply_to(equations), &layout.joins, layout.is_open());
        let equations =
            equations.with_frames(layout.rows.iter().filter(|_| layout.is_stage()).map(|row| row.frame).collect());
        let equations = if case.swirls { equations.with_swirl() } else { equations };
        let largest_part = PartSize::largest(&grid, &*ranks);
        let solver = Engine::new(environment, equations, grid, &fluid, &case.conditions(&layout), case.settings);
        let solver = solver.map_err(|failure| case.blame(&failure, &layout))?;
        let averages = case.output.average_from.map(|from| Averages::new(from, &solver, &layout));
        let setup_seconds = start.elapsed().as_secs_f64();
        Ok(Self {
            case,
            fluid,
            layout,
            solver,
            ranks,
            cells: Arc::new(cells),
            surfaces,
            largest_part,
            averages,
            setup_seconds,
        })
    }

    /// Returns the display units for the results.
    pub fn display_units(&self) -> DisplayUnits {
        self.case.display_units.clone().with_length(self.layout.unit)
    }

    /// Sets the initial state.
    pub fn start(&mut self) -> Result<()> {
        let medium = (&self.fluid, self.solver.equations().transport.as_ref());
        let mut cells = self.ranks.agree(self.case.initial_cells(medium, &self.layout, self.solver.centroids()))?;
        self.ranks.agree(self.case.refuse_liquid(&self.fluid, &cells))?;
        // A fluid that has no given velocity starts with its blades, and is not thrown against them.
        let is_given =
            |patch: &NamedBoundary| matches!(patch.kind, BoundaryKind::Farfield | BoundaryKind::SupersonicInlet);
        let is_given = self.case.has_initial_state() || self.layout.boundaries.iter().any(is_given);
        if self.layout.moves() && (is_given || self.layout.start_through_flow(&mut cells, self.solver.centroids())) {
            self.solver.make_relative(&mut cells);
        }
        self.solver.start(cells, None).map_err(|failure| self.case.blame(&failure, &self.layout))
    }

    /// Resets the flow to the case's initial state and returns its residual, from which a steady run measures
    /// convergence. Returns `None` if the case has no valid initial state, or if that is already the solution.
    pub fn fresh_residual(&mut self) -> Option<f64> {
        self.start().ok()?;
        self.solver.measure().ok()?;
        Some(self.solver.progress().residual).filter(|&residual| residual > 1e-12)
    }

    pub fn is_over(&self) -> bool {
        self.case.schedule.is_over(self.solver.progress())
    }

    /// Takes a step, and tells whether the flow is due to be written after it.
    pub fn step(&mut self) -> std::result::Result<(Step, bool), Failure> {
        let Case { output, schedule, settings, .. } = &self.case;
        let (start, until) = (self.solver.time(), output.next_time(self.solver.time(), schedule.end));
        if let Some(averages) = self.averages.as_mut().filter(|own| !own.have_begun() && start >= own.asked_from) {
            averages.sample(&mut self.solver, &self.layout);
        }
        // The averages begin at the end of a step. An output time that differs only by rounding will do.
        let from = output.average_from.filter(|&from| from > start && from < until * (1.0 - 1e-9));
        let step = self.solver.step(from.unwrap_or(until))?;
        let (number, time) = (self.solver.progress().step, self.solver.time());
        let is_sampled =
            settings.integrator == Integrator::TrBdf2 || number.is_multiple_of(SAMPLING_STEPS) || time == until;
        let is_due =
            |own: &&mut Averages| if own.have_begun() { is_sampled } else { time >= own.asked_from * (1.0 - 1e-9) };
        self.averages.iter_mut().filter(is_due).for_each(|averages| averages.sample(&mut self.solver, &self.layout));
        let is_due = |every: f64| {
            if settings.steady {
                self.solver.progress().step.is_multiple_of(every as u64)
            } else {
                self.solver.time() == until
            }
        };
        Ok((step, output.every.is_some_and(is_due)))
    }

    /// Adds a warning if the way from the present solution to the end takes very many explicit steps.
    pub fn warn_of_many_steps(&mut self) {
        let left = self.case.schedule.end - self.solver.time();
        if self.case.settings.integrator == Integrator::TrBdf2 || !left.is_finite() {
            return;
        }
        let step = self.solver.explicit_step();
        self.layout.warnings.extend((left / step > MANY_STEPS).then(|| {
            let [count, step] = [left / step, step].map(|value| number(rounded(value, 2)));
            format!("time.end is about {count} explicit steps of {step} s away. With time.integrator = \"implicit\" the steps follow the flow, not the smallest cell.")
        }));
    }

    /// Returns the names of a cell's values in a checkpoint: the solver's, and then those of the averages.
    pub fn columns(&self) -> Vec<String> {
        self.solver.columns().into_iter().chain(self.averages.iter().flat_map(Averages::columns)).collect()
    }

    /// Returns those values for a range of this rank's `cells`, end to end. Cells are counted in the mesh file's order.
    pub fn rows(&self, cells: std::ops::Range<usize>) -> Vec<f64> {
        let rows = self.solver.rows(cells.clone());
        let Some(averages) = &self.averages else { return rows };
        let own = rows.chunks(self.solver.columns().len()).zip(cells);
        own.flat_map(|(row, cell)| row.iter().copied().chain(averages.row(cell))).collect()
    }

    /// Stores the `rows` of the cells from `first` on. The error is the mesh file's number of a cell that does not fit its row.
    pub fn put_rows(&mut self, first: usize, rows: &[f64]) -> std::result::Result<(), u32> {
        let (width, of_solver, mut own) = (self.columns().len(), self.solver.columns().len(), Vec::new());
        for (row, cell) in rows.chunks(width).zip(first..) {
            own.extend_from_slice(&row[..of_solver]);
            self.averages.iter_mut().for_each(|averages| averages.put_row(cell, &row[of_solver..]));
        }
        self.solver.put_rows(first, &own)
    }

    fn uses_coolprop_tables(&self) -> bool {
        matches!(self.case.model, Model::Real { backend: Backend::CoolpropBicubic | Backend::CoolpropTtse, .. })
    }

    /// Returns the message for a solver failure, with the boundary's name or advice from the case.
    pub fn explain(&self, failure: &Failure) -> String {
        match failure {
            Failure::Boundary { boundary, .. } => {
                format!("boundary \"{}\": {failure}", self.layout.boundaries[*boundary].name)
            }
            Failure::Cell { .. } if self.uses_coolprop_tables() => {
                format!("{failure}. The errors of CoolProp's tables can cause this: try eos = \"table\"")
            }
            _ => failure.to_string(),
        }
    }

    /// Returns the solution at the points of each line or probe. Only the root rank receives it.
    pub fn sample(&mut self, pick: impl Fn(&Layout) -> &[Located]) -> Vec<Vec<(Cell, Extras)>> {
        let (samplings, solver) = (pick(&self.layout), &mut self.solver);
        if samplings.is_empty() {
            return Vec::new();
        }
        let points = samplings.iter().flat_map(|sampling| &sampling.points).enumerate();
        let (places, ours): (Vec<usize>, Vec<_>) =
            points.filter_map(|(place, &(cell, point))| Some((place, (solver.find(cell)?, point)))).unzip();
        let found = places
            .into_iter()
            .zip(solver.sample(&ours))
            .map(|(place, (cell, extras))| (place, cell.state.fields(), cell.velocity(), extras));
        let mut all: Vec<_> = self.ranks.collect(found.collect::<Vec<_>>()).concat();
        all.sort_by_key(|sample| sample.0);
        let mut cells = all
            .into_iter()
            .map(|(_, state, velocity, extras)| (Cell::new(State::from_fields(state), velocity), extras));
        samplings.iter().map(|sampling| cells.by_ref().take(sampling.points.len()).collect()).collect()
    }

    /// Returns the volume-weighted root mean square errors of ρ, T and the velocity against the manufactured solution.
    pub fn manufactured_errors(&self) -> Option<[f64; 3]> {
        let (fields, mut sums) = (self.case.manufactured.as_ref()?.fields(), [0.0; 4]);
        for ((point, cell), volume) in self.solver.cells().zip(self.solver.volumes()) {
            let [u, v, w] = cell.velocity();
            for (i, value) in [cell.state.density, cell.state.temperature, u, v, w].into_iter().enumerate() {
                sums[i.min(2)] +=
                    volume * (value - fields[i].at([point.x, point.y, point.z, self.solver.time()])).powi(2);
            }
            sums[3] += volume;
        }
        self.ranks.sum(&mut sums);
        Some([0, 1, 2].map(|i| (sums[i] / sums[3]).sqrt()))
    }
}

/// Partitions the mesh and gives each rank its part. Only the root rank has the `whole` mesh.
fn share_out(case: &Case, whole: Option<(Layout, Subdomain)>, ranks: &dyn Ranks) -> Result<(Layout, Subdomain)> {
    #[cfg(feature = "partition")]
    if ranks.count() > 1 {
        let split = whole.map(|(layout, part)| {
            phivol_mesh::Partition::new(part, ranks.count()).map(|partition| (layout, partition))
        });
        let split = ranks.agree(split.transpose().map_err(|error| case.mesh.place.error(error.problem, error.mend)))?;
        let part =
            ranks.deal(|rank| split.as_ref().map(|(layout, partition)| (layout.clone(), partition.subdomain(rank))));
        return part.ok_or_else(|| case.file.error("the root rank sent no part of the mesh", ""));
    }
    whole
        .filter(|_| ranks.count() == 1)
        .ok_or_else(|| case.file.error("this build cannot split a mesh", "Build with the feature mpi"))
}
