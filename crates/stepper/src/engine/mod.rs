//! A flow, and the method that advances it.

pub(crate) mod back_pressure;
mod rest;
pub(crate) mod start;
pub(crate) mod storage;

use crate::explicit::Explicit;
use crate::flow::diagnosis::Artefact;
use crate::flow::{Flow, setup::Environment};
use crate::implicit::{Implicit, transient::Transient};
use crate::ledger::Ledger;
use crate::levels::Levels;
use crate::parameters::Parameters;
use crate::progress::Progress;
use crate::{Failure, Imbalance, Integrator, Settings, Step};
use phivol_flux::residual::{Cell, Extras, FaceFlux, Problem, Shortfall, fault};
use phivol_flux::{Condition, Equations};
use phivol_mesh::{Grid, Point};
use phivol_simd::{LANES, Pack};
use phivol_thermo::Fluid;
use phivol_thermo::delay::Amounts;

enum Method {
    Explicit(Box<Explicit>),
    Implicit(Box<Implicit>),
    Transient(Box<Transient>),
}

/// One rank's share of a [`Solver`](crate::Solver). Methods that compute are collective: all ranks call them together.
pub struct Engine {
    pub(crate) flow: Flow,
    method: Method,
    /// The coarse grids of an implicit run, until grid sequencing has ended.
    levels: Option<Levels>,
    /// Whether the run starts at rest under gravity, once that has been tested.
    is_at_rest: Option<bool>,
    /// The grid's cells in the mesh file's order.
    pub(crate) file_order: Vec<u32>,
}

impl Engine {
    /// Creates an engine that has no solution yet. `conditions` has one entry for each of the mesh's
    /// boundaries, in their order.
    pub fn new(
        environment: Environment,
        equations: Equations,
        grid: Grid,
        fluid: &Fluid,
        conditions: &[Condition],
        mut settings: Settings,
    ) -> Result<Self, Failure> {
        if conditions.len() != grid.boundaries.len() {
            return Err(Failure::Usage(format!(
                "{} boundaries have {} conditions",
                grid.boundaries.len(),
                conditions.len()
            )));
        }
        environment.ranks.agree(fault(&equations, &grid).map_or(Ok(()), |fault| Err(Failure::Usage(fault))))?;
        settings.fault().map_or(Ok(()), |fault| Err(Failure::Usage(fault)))?;
        let (parameters, is_implicit) =
            (Parameters::selected().map_err(Failure::Usage)?, settings.integrator == Integrator::Implicit);
        settings.steady |= is_implicit;
        let (is_steady, has_long_steps) = (settings.steady, settings.integrator == Integrator::TrBdf2);
        let equations = equations.with_phases_of(fluid);
        let problem =
            Problem { equations, fluid: fluid.clone(), conditions: conditions.to_vec(), is_steady, has_long_steps };
        let (method, levels) = if is_implicit {
            let levels = Levels::new(&*environment.ranks, &grid, &problem, settings, parameters);
            let method =
                Implicit::new(&grid, &levels.groupings(), &problem.equations, environment.ranks.rank(), parameters);
            (Method::Implicit(Box::new(method)), Some(levels))
        } else if has_long_steps {
            let levels = Levels::new(&*environment.ranks, &grid, &problem, settings, parameters);
            let method =
                Transient::new(&grid, &levels.groupings(), &problem.equations, &*environment.ranks, parameters);
            (Method::Transient(Box::new(method)), None)
        } else {
            (Method::Explicit(Box::default()), None)
        };
        let flow = Flow::new(environment, &problem, grid, settings, parameters)?;
        let mut file_order: Vec<u32> = (0..flow.mesh_cells.len() as u32).collect();
        file_order.sort_unstable_by_key(|&cell| flow.mesh_cells[cell as usize]);
        Ok(Self { flow, method, levels, is_at_rest: None, file_order })
    }

    /// Takes one step, which in an unsteady run ends at the time `until` at the latest.
    pub fn step(&mut self, until: f64) -> Result<Step, Failure> {
        let flow = &self.flow;
        if flow.solution.cells.is_empty() || !(flow.settings.steady || until > flow.progress.time) {
            return Err(Failure::Usage("a step needs a started solver, and an end that lies ahead".to_owned()));
        }
        if flow.settings.steady && flow.progress.mach_floor.is_none() {
            self.measure()?;
        }
        while self.approach().is_some() {}
        let is_at_rest = self.starts_at_rest();
        let flow = &mut self.flow;
        flow.note_totals();
        let outcome = match &mut self.method {
            Method::Explicit(method) => method.step(flow, until),
            Method::Implicit(method) if is_at_rest => method.opening(flow),
            Method::Implicit(method) => method.step(flow),
            Method::Transient(method) => method.step(flow, until),
        };
        let step = outcome.inspect_err(|_| flow.pack_primitives())?;
        flow.progress.step += 1;
        flow.progress.note(&step);
        if flow.settings.steady {
            flow.note_readings();
        }
        Ok(step)
    }

    /// Takes one step on a coarse grid, before a steady run's first step. Returns that grid's number of cells, or
    /// `None` once grid sequencing has ended.
    pub fn approach(&mut self) -> Option<usize> {
        if self.starts_at_rest() {
            self.levels = None;
        }
        let (Some(levels), Method::Implicit(method)) = (&mut self.levels, &mut self.method) else { return None };
        let cells = levels.step(&mut self.flow, method);
        self.levels.take_if(|_| cells.is_none());
        cells
    }

    /// Returns the time that the solution has reached, in s.
    pub fn time(&self) -> f64 {
        self.flow.progress.time
    }

    /// Returns the length of an explicit step from the present solution, in s.
    pub fn explicit_step(&mut self) -> f64 {
        let flow = &mut self.flow;
        flow.evaluate();
        let stiff_rate = flow.evaluation().stiff_rate(&flow.response, &mut Vec::new());
        flow.settings.cfl / flow.fastest_rate(stiff_rate.max(flow.workspace.tally().rate))
    }

    /// Returns the equations that are solved.
    pub fn equations(&self) -> &Equations {
        self.flow.equations()
    }

    /// Returns the mean gradient that drives a periodic flow in the last evaluation, in Pa/m. It is given or found.
    pub fn pressure_gradient(&self) -> Option<[f64; 3]> {
        self.flow.workspace.tally().forcing.map(|forcing| forcing.pressure_gradient)
    }

    /// Returns the progress of the run.
    pub fn progress(&self) -> &Progress {
        &self.flow.progress
    }

    /// Resets the conservation balance, so that imbalances count from the present solution.
    pub fn open_ledger(&mut self) {
        let [mass, energy, absolute_mass, absolute_energy] = self.flow.totals();
        self.flow.progress.energy_given_up = 0.0;
        self.flow.progress.ledger =
            Ledger { initial: [mass, energy], initial_absolute: [absolute_mass, absolute_energy], ..Ledger::default() };
    }

    /// Measures the residual before the first implicit step. Returns `None` for time steps and for an explicit
    /// method, which reports the residual that each step starts from.
    pub fn opening(&mut self) -> Result<Option<Step>, Failure> {
        match &mut self.method {
            Method::Implicit(method) => method.opening(&mut self.flow).map(Some),
            _ => Ok(None),
        }
    }

    /// Measures the residual and the imbalance of a steady run's solution as it stands.
    pub fn measure(&mut self) -> Result<(), Failure> {
        match &mut self.method {
            Method::Implicit(method) => method.opening(&mut self.flow).map(drop),
            _ => {
                // An explicit step reports the residual that it starts from, and a restart must end where that would.
                let (stored, flow) = (self.flow.progress.clone(), &mut self.flow);
                let (residuals, _) = flow.measure_first(&mut flow.vector())?;
                flow.progress.note(&Step::of(0.0, residuals, &flow.exchange));
                let progress = &mut flow.progress;
                (progress.residual, progress.imbalance) =
                    (progress.residual.max(stored.residual), progress.imbalance.max(stored.imbalance));
                Ok(())
            }
        }
    }

    /// Returns the place where a steady run's residual is largest, and the radius around it that holds nine tenths of
    /// the squared residual.
    pub fn residual_peak(&mut self) -> Result<(Point, f64), Failure> {
        self.flow.residual_peak()
    }

    /// Estimates the spurious pressure waves that this rank's strongest contact sends out. Returns their amplitude
    /// relative to the pressure, and the contact's place.
    pub fn contact_noise(&mut self) -> Option<(f64, Point)> {
        self.flow.contact_noise()
    }

    /// Returns the lowest pressure of any cell on any rank, in Pa.
    pub fn lowest_pressure(&self) -> f64 {
        -self
            .flow
            .ranks
            .max(-self.flow.accounts.iter().map(|account| account.lowest_pressure).fold(f64::INFINITY, f64::min))
    }

    /// Returns one face of each boundary that has failed to reach its given value since the last call.
    pub fn take_shortfalls(&mut self) -> Vec<Shortfall> {
        let (ranks, ours) =
            (&self.flow.ranks, Vec::from_iter(self.flow.shortfalls.iter_mut().filter_map(Option::take)));
        let mut all = if ranks.any(!ours.is_empty()) { ranks.share(ranks.collect(ours).concat()) } else { ours };
        all.sort_by_key(|shortfall| shortfall.boundary);
        all.dedup_by_key(|shortfall| shortfall.boundary);
        all
    }

    /// Returns the numerical artefact that may explain the state of one of this rank's cells, if there is one.
    pub fn artefact(&self, cell: usize) -> Option<Artefact> {
        self.flow.artefact(cell)
    }

    /// Returns this rank's centroids, in the grid's order.
    pub fn centroids(&self) -> &[Point] {
        self.flow.operator.centroids()
    }

    /// Returns this rank's packs of cells, in the grid's order. Their velocity is relative, and their entropy is not kept up to date.
    pub fn packs(&self) -> &[Cell<Pack>] {
        &self.flow.solution.cells
    }

    /// Returns this rank's cells with their centroids, in the mesh file's order. Their velocity is absolute.
    pub fn cells(&self) -> impl Iterator<Item = (Point, Cell)> {
        let cells = self.file_order.iter().map(|&cell| cell as usize).take(self.flow.solution.cells.len() * LANES);
        cells.map(|cell| {
            (self.centroids()[cell], self.absolute(self.flow.solution.cells.cell(cell), cell, &self.centroids()[cell]))
        })
    }

    /// Returns the `fluid` at a `point` in one of the grid's cells, with its absolute velocity.
    fn absolute(&self, fluid: Cell, cell: usize, point: &Point) -> Cell {
        self.frame_velocity(cell, point).map_or(fluid, |velocity| fluid.boosted(&velocity))
    }

    /// Returns the velocity of the frame of one of the grid's cells at a `point`, if any zone moves.
    pub fn frame_velocity(&self, cell: usize, point: &Point) -> Option<[f64; 3]> {
        self.flow.operator.frame_velocity(cell, point)
    }

    /// Returns the scalars, eddy viscosity and wall distance of one of the grid's cells. The eddy viscosity is that of
    /// the last evaluation; see [`refresh`](Self::refresh).
    pub fn extras(&self, cell: usize) -> Extras {
        self.extras_at(cell, &self.centroids()[cell])
    }

    /// Returns the same, with the frame's velocity at another `point` than the centroid.
    pub fn extras_at(&self, cell: usize, point: &Point) -> Extras {
        self.flow.operator.extras(&self.flow.solution, &self.flow.response, cell, point)
    }

    /// Returns the distance of one of the grid's cells from the nearest wall, if there is a turbulence model.
    pub fn wall_distance(&self, cell: usize) -> Option<f64> {
        self.flow.operator.wall_distance(cell)
    }

    /// Returns the amounts of a delayed phase in one `pack` of cells, their rates, and the cells' volumes.
    pub fn phase_change(&self, pack: usize) -> (Amounts, Amounts, Pack) {
        let (flow, cell) = (&self.flow, &self.flow.solution.cells[pack]);
        let amounts = flow.amounts(&flow.solution.scalars, pack);
        let rates = flow.site(pack, cell).map(|site| site.rates(&cell.state, &amounts));
        (amounts, rates.unwrap_or_default(), flow.operator.measures()[pack].volume)
    }

    /// Returns those of a cell's neighbours that are on this rank.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.flow.operator.neighbours(cell)
    }

    /// Updates the eddy viscosity, which an explicit step leaves one stage behind the solution.
    pub fn refresh(&mut self) {
        if self.equations().turbulence.is_some() {
            self.flow.evaluate();
        }
    }

    /// Returns the mean flow and the extras of each of the [`cells`](Self::cells).
    pub fn contents(&self) -> impl Iterator<Item = (Cell, Extras)> {
        self.cells().zip(&self.file_order).map(|((_, fluid), &cell)| (fluid, self.extras(cell as usize)))
    }

    /// Returns the mesh file's number of each of the [`cells`](Self::cells).
    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        self.file_order.iter().map(|&cell| self.flow.mesh_cells[cell as usize])
    }

    /// Returns the mesh file's number of one of the grid's cells.
    pub fn number(&self, cell: usize) -> u32 {
        self.flow.mesh_cells[cell]
    }

    /// Returns the volume of each of the [`cells`](Self::cells).
    pub fn volumes(&self) -> impl Iterator<Item = f64> {
        self.file_order
            .iter()
            .map(|&cell| self.flow.operator.measures()[cell as usize / LANES].volume[cell as usize % LANES])
    }

    /// Returns the grid's index of the cell with this `number` in the mesh file, if it is on this rank.
    pub fn find(&self, number: u32) -> Option<usize> {
        let place = self.file_order.binary_search_by_key(&number, |&cell| self.flow.mesh_cells[cell as usize]).ok()?;
        Some(self.file_order[place] as usize)
    }

    /// Returns each boundary's outward fluxes of mass and energy in the last step or audit, integrated over its area.
    pub fn boundary_flows(&self) -> &[[f64; 2]] {
        &self.flow.boundary_flows
    }

    /// Returns the force on each wall and its heat flow into the fluid, at the same time. Other boundaries have zeros.
    pub fn wall_loads(&self) -> &[[f64; 4]] {
        &self.flow.wall_loads
    }

    /// Returns this rank's faces of each boundary, and each boundary's mass flow and then its loads. They are from a fresh
    /// evaluation, which leaves the last step's report alone.
    pub fn boundaries_now(&mut self) -> (Vec<Vec<FaceFlux>>, Vec<[f64; 5]>) {
        let flow = &mut self.flow;
        flow.evaluate();
        let mut flows = flow.workspace.tally().boundary_flows.clone();
        flow.ranks.sum(flows.as_flattened_mut());
        let loads =
            flows.iter().zip(flow.evaluation().wall_loads()).map(|(flow, [x, y, z, heat])| [flow[0], x, y, z, heat]);
        (flow.evaluation().boundary_faces(), loads.collect())
    }

    /// Returns the solution at `points`, each given with its cell in the grid. The extras are the cells' own.
    pub fn sample(&mut self, points: &[(usize, Point)]) -> Vec<(Cell, Extras)> {
        let Flow { operator, solution, fluid, workspace, .. } = &mut self.flow;
        let fluids = operator.sample(&solution.cells, points, fluid, workspace);
        fluids
            .into_iter()
            .zip(points)
            .map(|(fluid, (cell, point))| (self.absolute(fluid, *cell, point), self.extras_at(*cell, point)))
            .collect()
    }

    /// Returns the fluxes at this rank's faces of each boundary, and the imbalance, both from a fresh evaluation.
    pub fn audit(&mut self) -> (Vec<Vec<FaceFlux>>, Imbalance) {
        let flow = &mut self.flow;
        flow.evaluate();
        flow.add_up_boundary_flows();
        let imbalance = if flow.settings.steady {
            Imbalance::of(&flow.exchange)
        } else {
            let [mass, energy, ..] = flow.totals();
            flow.progress.ledger.imbalance([mass, energy])
        };
        (flow.evaluation().boundary_faces(), imbalance)
    }
}
