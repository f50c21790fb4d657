//! The residual of the whole grid, as a function of a solution and some options.

mod evaluation;
mod fallback;
pub(crate) mod jacobian;
pub(crate) mod regions;
pub(crate) mod results;
mod sampling;
pub(crate) mod scalars;
pub(crate) mod workspace;

use crate::boundary::{Boundaries, BoundaryError, Enclosure, Openness};
use crate::convection::contact::Isobars;
use crate::convection::reconstruction::FaceVariables;
use crate::diffusion::step_limit::ViscousLimit;
use crate::frames::Frames;
use crate::gravity::Gravity;
use crate::machinery::faces::record_index;
use crate::machinery::halo::Halo;
use crate::machinery::plan::{Measures, Plan};
use crate::phases::PhaseModel;
use crate::record::{self, PrimitiveSet};
use crate::solution::Solution;
use crate::source::Dependence;
use crate::source::pass::{SourcePass, Sources};
use crate::turbulence::closure::Closure;
use crate::{Condition, Equations, Flux, Reconstruction, Scheme};
use phivol_mesh::{Grid, Point};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Eos, Fluid};
use std::sync::Arc;

/// The equation of state for each purpose, so that the cost of each can be measured separately.
#[derive(Clone)]
pub struct Evaluators {
    /// The evaluator for face states.
    pub riemann: Arc<dyn Eos>,
    /// The evaluator for boundaries, and for cells that need no root search.
    pub auxiliary: Arc<dyn Eos>,
    /// The evaluator for the root search for φ.
    pub search: Arc<dyn Eos>,
}

impl Evaluators {
    /// Uses one equation of state for all purposes.
    pub fn alike(eos: Arc<dyn Eos>) -> Self {
        Self { riemann: eos.clone(), auxiliary: eos.clone(), search: eos }
    }
}

/// The flow problem that an operator discretises, independent of the grid.
#[derive(Clone)]
pub struct Problem {
    /// The equations, with their source terms.
    pub equations: Equations,
    /// The fluid.
    pub fluid: Fluid,
    /// One condition for each of the grid's boundaries.
    pub conditions: Vec<Condition>,
    /// A flag that is true if a steady state is sought. Outlets then need no time to relax to their pressure.
    pub is_steady: bool,
    /// A flag that is true for implicit time steps. They can take the all-speed dissipation, whatever moves the fluid.
    pub has_long_steps: bool,
}

/// A problem, discretised on one rank's grid. It never changes, and keeps nothing of any evaluation.
pub struct Operator {
    equations: Equations,
    scheme: Scheme,
    phases: PhaseModel,
    is_all_speed: bool,
    /// A flag that is true if the boundaries or a mean pressure gradient drive a flow.
    is_driven: bool,
    has_long_steps: bool,
    /// The totals that a steady flow conserves, if its domain is closed.
    enclosure: Option<Enclosure>,
    openness: Openness,
    isobars: Isobars,
    centroids: Vec<Point>,
    plan: Plan,
    boundaries: Boundaries,
    sources: Sources,
    gravity: Option<Gravity>,
    frames: Frames,
    closure: Option<Closure>,
    viscous_limit: Option<ViscousLimit>,
    /// The halo of the cells. `side_halo` is that of the face states. Each workspace exchanges through its own copies.
    cell_halo: Halo,
    side_halo: Halo,
    /// The number of records of cells and ghost cells.
    record_count: usize,
    evaluators: Evaluators,
    ranks: Arc<dyn Ranks>,
}

impl Operator {
    /// Discretises a `problem` on a `grid`. All ranks call this together, and get the same error.
    pub fn new(
        Problem { equations, fluid, conditions, is_steady, has_long_steps }: &Problem,
        grid: Grid,
        scheme: Scheme,
        evaluators: &Evaluators,
        ranks: &Arc<dyn Ranks>,
    ) -> Result<Self, BoundaryError> {
        let (mut plan, medium) = (Plan::new(&grid, equations), (fluid, evaluators.auxiliary.clone()));
        let boundaries = Boundaries::new((equations, *is_steady), (&grid, &plan), conditions, medium, &**ranks)?;
        let is_all_speed = scheme.is_all_speed(*is_steady || *has_long_steps);
        boundaries.mark_unlimited_faces(&mut plan, is_all_speed);
        let gravity = equations.gravity.map(|acceleration| Gravity::new(acceleration, &grid, &plan));
        let frames = Frames::new(&equations.frames, &grid);
        let viscous_limit = equations.is_viscous().then(|| ViscousLimit::new(&grid, &plan));
        let closure = Closure::new(equations, (&grid, &mut plan), &boundaries, &**ranks);

        // The grid's faces are freed before any buffers are allocated, which keeps peak memory low.
        let Grid { mut centroids, mut halo, .. } = { grid };
        let ghosts = halo.cells.iter_mut().flat_map(|route| &mut route.receive);
        ghosts.for_each(|ghost| ghost.index = record_index(ghost.index, plan.cell_count));
        let record_count = record_index(centroids.len() as u32, plan.cell_count) as usize;
        centroids.truncate(plan.cell_count);
        let along = |routes| Halo::new(routes, &halo.rotations, ranks.rank(), 1, record::turn);
        let (cell_halo, side_halo) = (along(halo.cells), along(std::mem::take(&mut plan.side_routes)));

        let phases = PhaseModel::of(fluid);
        let is_forced = |d: usize| {
            equations.drive.is_some()
                || equations.rotates()
                || equations.gravity.is_some_and(|gravity| gravity[d] != 0.0)
        };
        let turns = [0, 1, 2].map(|d| cell_halo.turns(d) || plan.is_axisymmetric() && d == 1 || is_forced(d));
        let enclosure = is_steady.then(|| boundaries.enclosure(turns, &**ranks)).flatten();
        // A source that depends on the state may set the totals, as a wall does.
        let is_responsive = equations.sources.iter().any(|term| term.dependence() >= Dependence::State);
        let open = Enclosure { keeps_energy: false, keeps_momentum: [false; 3] };
        Ok(Self {
            equations: equations.clone(),
            scheme: phases.adapted(scheme),
            phases,
            is_all_speed,
            has_long_steps: *has_long_steps,
            openness: boundaries.openness(),
            is_driven: boundaries.drive_a_flow(&**ranks)
                || equations.drive.is_some()
                || equations.rotates()
                || gravity.is_some() && boundaries.are_open(),
            enclosure: enclosure.map(|enclosure| if is_responsive { open } else { enclosure }),
            isobars: Isobars::of(fluid),
            sources: Sources::new(equations, &plan),
            gravity,
            frames,
            centroids,
            plan,
            boundaries,
            closure,
            viscous_limit,
            cell_halo,
            side_halo,
            record_count,
            evaluators: evaluators.clone(),
            ranks: ranks.clone(),
        })
    }

    /// Returns the equations that the operator discretises.
    pub fn equations(&self) -> &Equations {
        &self.equations
    }

    /// Returns the model of the fluid's phases.
    pub fn phases(&self) -> PhaseModel {
        self.phases
    }

    /// Tells whether the dissipation is the all-speed one.
    pub fn is_all_speed(&self) -> bool {
        self.is_all_speed
    }

    fn has_low_mach_flux(&self) -> bool {
        self.is_all_speed && self.scheme.low_mach && self.scheme.flux == Flux::Hllc
    }

    /// Tells whether the flux should use low-Mach preconditioning. A fluid that comes to rest has no speed to scale by,
    /// but beside its sound waves conduction would be lost in round-off. A source may drive a flow of any speed.
    pub fn is_preconditioned(&self) -> bool {
        self.has_low_mach_flux()
            && (self.is_driven || self.has_long_steps || self.is_heated() && self.equations.sources.is_empty())
    }

    /// Tells whether face pressures come from the pressure gradient. Otherwise a thermal layer would cause spurious
    /// currents even in a fluid at rest.
    fn follows_pressure(&self) -> bool {
        self.has_low_mach_flux() && (self.is_driven || self.has_long_steps || self.equations.is_viscous())
    }

    /// Tells whether a wall or a source heats or cools the fluid.
    pub fn is_heated(&self) -> bool {
        self.boundaries.have_heated_wall() || self.equations.heat_source.is_some()
    }

    /// Tells whether the walls heat or cool the fluid while no boundary drives a flow.
    pub fn only_conducts(&self) -> bool {
        !self.is_driven && self.is_heated()
    }

    /// Tells whether gravity, rotation, swirl or a mean pressure gradient acts on the fluid.
    pub fn has_body_force(&self) -> bool {
        self.equations.has_body_force()
    }

    /// Returns the acceleration of gravity, if there is any.
    pub fn gravity(&self) -> Option<Point> {
        self.equations.gravity
    }

    /// Returns the acceleration of gravity times the longest extent of the domain.
    pub fn largest_depth(&self) -> f64 {
        self.equations.gravity.map_or(0.0, |gravity| gravity.norm() * self.boundaries.length())
    }

    /// Returns the velocity of a `cell`'s frame at a `point`, if any zone moves.
    pub fn frame_velocity(&self, cell: usize, point: &Point) -> Option<[f64; 3]> {
        self.frames.velocity(cell, point - self.centroids[cell])
    }

    /// Returns the potential energy per mass of one `pack` of cells.
    pub fn potential(&self, pack: usize) -> Pack {
        let gravity = self.equations.gravity.unwrap_or_default();
        Pack::from_fn(|lane| self.centroids.get(pack * LANES + lane).map_or(0.0, |centroid| -gravity.dot(centroid)))
    }

    /// Returns the totals that a steady flow conserves, if its domain is closed.
    pub fn enclosure(&self) -> Option<Enclosure> {
        self.enclosure
    }

    /// Returns how far the flows through the boundaries respond to the fluid's state.
    pub fn openness(&self) -> Openness {
        self.openness
    }

    /// Returns the search for the fluid's states from density and pressure.
    pub fn isobars(&self) -> Isobars {
        self.isobars
    }

    /// Returns the primitive variables that cells are to be packed with.
    pub fn primitive_set(&self) -> PrimitiveSet {
        PrimitiveSet {
            phi: self.scheme.variable.property(),
            is_momentum: self.scheme.reconstruction == Reconstruction::Momentum,
            has_enthalpy: self.phases.face_variables() == FaceVariables::VolumeEnthalpyPressure,
        }
    }

    /// Returns the centroids of this rank's cells.
    pub fn centroids(&self) -> &[Point] {
        &self.centroids
    }

    /// Returns the sizes of each pack of cells.
    pub fn measures(&self) -> &[Measures] {
        &self.plan.measures
    }

    /// Returns the number of packs in each block but the last.
    pub fn packs_per_block(&self) -> usize {
        self.plan.packs_per_block()
    }

    /// Returns the fewest and the most blocks that a thread should take at once.
    pub fn grain(&self) -> [usize; 2] {
        self.plan.grain()
    }

    /// Returns the lowest pressure that any outlet is given; infinity if none is. All ranks call this together.
    pub fn lowest_back_pressure(&self) -> f64 {
        -self.ranks.max(-self.boundaries.lowest_back_pressure())
    }

    /// Returns the lowest entropy of fluid that may enter on this rank; minus infinity where a source or conduction can
    /// lower it.
    pub fn lowest_inflow_entropy(&self) -> f64 {
        let is_adiabatic = self.equations.sources.is_empty() && !self.equations.is_viscous() && !self.is_heated();
        if is_adiabatic { self.boundaries.lowest_entropy() } else { f64::NEG_INFINITY }
    }

    fn source_pass<'a>(&'a self, solution: &'a Solution, time: f64) -> SourcePass<'a> {
        SourcePass { sources: &self.sources, plan: &self.plan, centroids: &self.centroids, solution, time }
    }
}
