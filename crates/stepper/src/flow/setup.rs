//! What a flow is made from.

use super::Flow;
use crate::progress::Progress;
use crate::{Failure, Integrator, Settings};
use phivol_flux::residual::{Evaluators, Exchange, Operator, Solution, Source};
use phivol_flux::{Condition, Contacts, Equations, Flux, Reconstruction};
use phivol_mesh::Grid;
use phivol_ranks::Ranks;
use phivol_thermo::Fluid;
use std::sync::Arc;

/// What a solver runs in, beyond its problem.
pub struct Environment {
    /// The processes that share the grid.
    pub ranks: Arc<dyn Ranks>,
    /// The fluid's equation of state, perhaps metered.
    pub evaluators: Evaluators,
    /// For a manufactured solution.
    pub source: Option<Source>,
}

impl Environment {
    /// No meters and no source.
    pub fn new(fluid: &Fluid, ranks: Arc<dyn Ranks>) -> Self {
        let evaluators =
            Evaluators { riemann: fluid.eos().clone(), auxiliary: fluid.eos().clone(), search: fluid.eos().clone() };
        Self { ranks, evaluators, source: None }
    }
}

impl Flow {
    /// It has no cells yet.
    pub fn new(
        Environment { ranks, evaluators, source }: Environment,
        equations: Equations,
        mut grid: Grid,
        fluid: &Fluid,
        conditions: &[Condition],
        mut settings: Settings,
    ) -> Result<Self, Failure> {
        // A steady flow has time to even out its pressure.
        if settings.steady {
            settings.scheme.contacts = Contacts::Conservative;
        }
        if fluid.is_in_equilibrium() {
            settings.scheme.reconstruction = Reconstruction::Velocity;
        }
        let mesh_cells = std::mem::take(&mut grid.mesh_cells);
        let mut total_cells = [mesh_cells.len() as f64];
        ranks.sum(&mut total_cells);

        let mut operator = ranks.agree(
            Operator::new(equations, grid, settings.scheme, conditions, fluid, &evaluators, &ranks)
                .map_err(Failure::from),
        )?;
        operator.set_source(source);
        if settings.integrator == Integrator::Implicit {
            operator.forget_pace();
        }
        // A fluid that comes to rest has no speed by which to scale the flux.
        let is_driven = settings.steady && operator.make_steady();
        // Its faces may still follow the pressure, or a thermal layer would stir it.
        operator.scheme.low_mach &=
            (is_driven || operator.equations().is_viscous()) && settings.scheme.flux == Flux::Hllc;
        settings.scheme.low_mach = operator.scheme.low_mach && is_driven;
        Ok(Self {
            enclosure: if settings.steady { operator.enclosure() } else { None },
            only_conducts: settings.steady && !is_driven && operator.is_heated(),
            lowest_back_pressure: operator.lowest_back_pressure(),
            exchange: Exchange::default(),
            settings,
            fluid: fluid.clone(),
            critical_pressure: fluid.critical_point().map_or(f64::INFINITY, |critical| critical.pressure),
            evaluators,
            ranks,
            operator,
            solution: Solution::default(),
            lags_turbulence: false,
            accounts: Vec::new(),
            progress: Progress::default(),
            total_cells: total_cells[0],
            boundary_flows: vec![[0.0; 2]; conditions.len()],
            mesh_cells,
            lowest_entropy: f64::NEG_INFINITY,
        })
    }
}
