//! The construction of a flow.

use super::Flow;
use crate::parameters::Parameters;
use crate::progress::Progress;
use crate::stream::Stream;
use crate::{Failure, Settings};
use phivol_flux::Contacts;
use phivol_flux::residual::{Evaluators, Exchange, Operator, Problem, RecordOwners, Solution, Workspace};
use phivol_mesh::Grid;
use phivol_ranks::Ranks;
use phivol_thermo::{Fluid, State};
use std::sync::Arc;

/// The resources that a solver uses, apart from its problem.
pub struct Environment {
    /// The processes that share the grid.
    pub ranks: Arc<dyn Ranks>,
    /// The fluid's equation of state for each purpose, perhaps metered for profiling.
    pub evaluators: Evaluators,
}

impl Environment {
    /// Creates an environment whose equation of state has no meters.
    pub fn new(fluid: &Fluid, ranks: Arc<dyn Ranks>) -> Self {
        Self { ranks, evaluators: Evaluators::alike(fluid.eos().clone()) }
    }
}

impl Flow {
    /// Creates a flow that has no solution yet. All ranks call this together.
    pub fn new(
        Environment { ranks, evaluators }: Environment,
        problem: &Problem,
        mut grid: Grid,
        mut settings: Settings,
        parameters: &'static Parameters,
    ) -> Result<Self, Failure> {
        // A steady flow evens out its pressure at contacts, so it needs no double flux. Only explicit steps have one, and not with a delayed phase.
        if settings.steady || problem.has_long_steps || problem.fluid.delay().is_some() {
            settings.scheme.contacts = Contacts::Conservative;
        }
        let mesh_cells = std::mem::take(&mut grid.mesh_cells);
        let mut total_cells = [mesh_cells.len() as f64];
        ranks.sum(&mut total_cells);
        let owners = RecordOwners::new(&grid, ranks.rank());
        let operator = Operator::new(problem, grid, settings.scheme, &evaluators, &ranks)?;
        let mut unreachable = State::at(f64::INFINITY, f64::INFINITY);
        unreachable.pressure = f64::INFINITY;
        Ok(Self {
            settings,
            parameters,
            fluid: problem.fluid.clone(),
            critical: problem.fluid.critical_point().unwrap_or(unreachable),
            evaluators,
            ranks,
            workspace: Workspace::new(&operator),
            solution: Solution::default(),
            response: operator.empty_response(),
            gains: Vec::new(),
            conversions: Vec::new(),
            tangents: Vec::new(),
            stream: Stream::default(),
            owners,
            limiter_factors: Vec::new(),
            back_pressure_drop: None,
            shortfalls: vec![None; problem.conditions.len()],
            accounts: Vec::new(),
            progress: Progress::default(),
            total_cells: total_cells[0],
            boundary_flows: vec![[0.0; 2]; problem.conditions.len()],
            wall_loads: vec![[0.0; 4]; problem.conditions.len()],
            exchange: Exchange::default(),
            mesh_cells,
            lowest_entropy: f64::NEG_INFINITY,
            lowest_back_pressure: operator.lowest_back_pressure(),
            operator,
        })
    }
}
