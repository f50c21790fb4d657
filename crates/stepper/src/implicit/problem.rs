//! The steady flow as a nonlinear problem. Unknowns and residuals are in the acoustic units of its solution.

use super::enthalpy_range::EnthalpyRange;
use super::limits::{Limits, update_ratio};
use super::linear::krylov::{Narrow, narrow};
use super::linear::{Preconditioner, preconditioner};
use super::newton::NonlinearProblem;
use super::update;
use crate::flow::Flow;
use crate::flow::enclosure::responses;
use crate::flow::scaling::{Scaling, Units};
use crate::parameters::Parameters;
use crate::phases::PhaseStepping;
use phivol_flux::Equations;
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS, FirstOrderJacobian, PrimitiveSet, Solution};
use phivol_mesh::Grid;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use phivol_thermo::Property;
use phivol_thermo::delay::Amounts;
use rayon::prelude::*;

/// Perturbs the flow's solution for its first-order Jacobian.
pub(super) fn first_order_jacobian(flow: &mut Flow) -> FirstOrderJacobian {
    let (step, scaling) = (flow.parameters.jacobian_step, flow.scaling());
    let varied = move |cell: &Cell<Pack>, unknown: usize| {
        let (units, mut change) = (Units::of(cell, scaling), [Pack::ZERO; FLOW_UNKNOWNS]);
        change[unknown] = units.difference_steps(cell.state.pressure, scaling.heat_weight, step)[unknown.min(2)];
        units.varied(cell, &change)
    };
    let converted = flow.converted_cells();
    FirstOrderJacobian::new(&flow.operator, &flow.solution, &mut flow.workspace, varied, converted)
        .expect("a step starts with an evaluation of its solution")
}

/// The pseudo-time diagonal, and the preconditioner for the Jacobian plus that diagonal.
pub(super) struct LinearSystem {
    preconditioner: Box<dyn Preconditioner>,
    /// The aspect ratio of each cell, which multiplies its CFL number.
    aspect_ratios: Vec<Pack>,
    /// The diagonal of the term in time or pseudo-time, with an entry for each unknown.
    pub diagonal: Vec<Narrow>,
    /// The preconditioned sound speed of each cell, over its own.
    pub slownesses: Vec<Narrow>,
    /// The range to which the step's trials are held.
    enthalpies: Option<EnthalpyRange>,
}

impl LinearSystem {
    /// Creates the system for a `grid`. `groupings` has the parent of each cell on each level, from fine to coarse.
    pub fn new(
        grid: &Grid,
        groupings: &[&[u32]],
        equations: &Equations,
        rank: usize,
        parameters: &'static Parameters,
    ) -> Self {
        let (preconditioner, aspect_ratios) =
            rayon::join(|| preconditioner(grid, groupings, equations, rank, parameters), || aspect_ratios(grid));
        Self { preconditioner, aspect_ratios, diagonal: Vec::new(), slownesses: Vec::new(), enthalpies: None }
    }

    /// Makes the preconditioner for the `diagonal` as it stands, which is that of a time step with these local `cfls`.
    pub fn factorise(&mut self, flow: &mut Flow, cfls: &[Pack], has_coarse_levels: bool) {
        self.preconditioner.keep_coarse_levels(has_coarse_levels);
        let jacobian = first_order_jacobian(flow);
        self.preconditioner.factorise_flow(flow, &jacobian, &self.diagonal, &self.aspect_ratios);
        self.preconditioner.factorise_scalars(flow, cfls, 1.0);
    }

    /// Finds the slopes of a delayed phase's rates, for the `diagonal` as it stands.
    pub fn find_tangents(&self, flow: &mut Flow) {
        let unknowns = flow.unknowns();
        flow.find_tangents(|pack| Pack::widen(&self.diagonal[(pack + 1) * unknowns - 1]));
    }

    pub fn factorise_scalars(&mut self, flow: &Flow, cfl: f64) {
        self.preconditioner.factorise_scalars(flow, &self.aspect_ratios, cfl);
    }

    /// Returns the scalars' update from ILU sweeps with the mean flow held fixed, using the flow's last evaluation.
    pub fn sweep_scalars(&mut self, flow: &Flow) -> Vec<Pack> {
        let count = flow.solution.scalars.count();
        let right: Vec<Narrow> = flow.measured_scalars().into_iter().map(|residual| narrow(-residual)).collect();
        let mut changes = right.clone();
        self.preconditioner.solve_scalars(&right, &mut changes, count);
        changes.chunks_mut(count).for_each(|pack| pack[flow.equations().phase_scalars()].fill([0.0; LANES]));
        changes.iter().map(Pack::widen).collect()
    }
}

/// Returns what a `cell`'s `residual` adds to its inverse CFL number at first order. A fast cell that is far from balance,
/// as in a bow shock that forms at a wall, then takes a step that it can bear, and the others need not wait for it.
fn caution(flow: &Flow, (cell, units): (&Cell<Pack>, &Units<Pack>), residual: &[Pack]) -> Pack {
    if !flow.progress.controller.is_some_and(|controller| controller.is_first_order()) {
        return Pack::ZERO;
    }
    let diagonal = units.diagonal();
    let explicit = std::array::from_fn(|i| residual.get(i).map_or(Pack::ZERO, |own| -*own / diagonal[i]));
    update_ratio(flow, cell, units, &explicit) * units.slowness().squared() * flow.parameters.caution
}

/// Returns each cell's aspect ratio: its length over its thickness. With steps that follow the thickness, a shock would
/// creep along a wall's thin cells while it leaps in the others.
fn aspect_ratios(grid: &Grid) -> Vec<Pack> {
    let mut sizes = vec![(0.0, 0.0); grid.cell_count()];
    let inner = grid.faces.iter().flat_map(|face| face.cells.map(|cell| (cell, face)));
    for (cell, face) in inner.chain(grid.boundaries.iter().flatten().map(|face| (face.cells[0], face))) {
        if let Some((surface, reach)) = sizes.get_mut(cell as usize) {
            *surface += face.area;
            *reach = f64::max(*reach, (face.centre - grid.centroids[cell as usize]).norm());
        }
    }
    let stretch = |cell: usize| match sizes.get(cell) {
        Some((surface, reach)) => surface * reach / (grid.dimension as f64 * grid.volumes[cell]),
        None => 1.0,
    };
    (0..sizes.len()).step_by(LANES).map(|first| Pack::from_fn(|lane| stretch(first + lane))).collect()
}

/// The nonlinear problem of a flow. Its solution is the iterate, and must be the last that was evaluated.
pub(super) struct SteadyProblem<'a> {
    pub flow: &'a mut Flow,
    pub system: &'a mut LinearSystem,
    /// The last perturbed or trial solution.
    pub trial: &'a mut Solution,
}

impl NonlinearProblem for SteadyProblem<'_> {
    type Trial = Limits;

    fn linearise(&mut self, residual: &[Pack], cfl: f64) {
        self.system.enthalpies = EnthalpyRange::of(self.flow);
        // The Jacobian's data are freed before GMRES needs the memory.
        let jacobian = first_order_jacobian(self.flow);
        let (flow, LinearSystem { aspect_ratios, diagonal, slownesses, .. }) = (&*self.flow, &mut *self.system);
        let (unknowns, flow_unknowns, scaling) = (flow.unknowns(), flow.equations().flow_unknowns(), flow.scaling());
        let least_stiffness = flow.parameters.weight_stiffness * flow.operator.largest_depth();
        diagonal.resize(flow.solution.cells.len() * unknowns, [0.0; LANES]);
        slownesses.resize(flow.solution.cells.len(), [0.0; LANES]);
        let packs = (diagonal.par_chunks_mut(unknowns), slownesses, residual.par_chunks(unknowns)).into_par_iter();
        packs.enumerate().with_min_len(64).for_each(|(pack, (diagonal, slowness, residual))| {
            let cell = &flow.solution.cells[pack];
            let units = Units::of(cell, scaling);
            let (mut of_flow, rate) = (units.diagonal(), (aspect_ratios[pack] * cfl).recip());
            // A pressure that lagged behind the weight of a heated column would turn the flow round.
            of_flow[0] =
                of_flow[0] * (units.wave_speed().squared() / Pack::splat(least_stiffness)).min(Pack::splat(1.0));
            let rate = rate + caution(flow, (cell, &units), &residual[..flow_unknowns]);
            *slowness = narrow(units.slowness());
            (0..flow_unknowns).for_each(|i| diagonal[i] = narrow(of_flow[i] * rate));
            if unknowns > flow_unknowns {
                diagonal[flow_unknowns..].fill(narrow(units.scalar_diagonal() / (aspect_ratios[pack] * cfl)));
            }
        });
        self.system.find_tangents(self.flow);
        let (flow, LinearSystem { preconditioner, aspect_ratios, diagonal, .. }) = (&*self.flow, &mut *self.system);
        preconditioner.factorise_flow(flow, &jacobian, diagonal, aspect_ratios);
        if unknowns > flow_unknowns {
            self.system.factorise_scalars(flow, cfl);
        }
        // Lagged scalars are not perturbed, but source terms may read them.
        self.trial.scalars.clone_from(&flow.solution.scalars);
    }

    fn pseudo_time_diagonal(&self) -> &[Narrow] {
        &self.system.diagonal
    }

    fn has_coarse_levels(&self) -> bool {
        self.system.preconditioner.has_coarse_levels()
    }

    fn precondition(&mut self, vector: &[Narrow], guess: &mut [Narrow], uses_coarse_levels: bool) {
        let (unknowns, preconditioner) = (self.flow.unknowns(), &mut self.system.preconditioner);
        preconditioner.solve_flow(vector, guess, unknowns, uses_coarse_levels);
        if unknowns > self.flow.equations().flow_unknowns() {
            preconditioner.solve_scalars(vector, guess, unknowns);
        }
    }

    fn difference_step(&self, direction: &[Narrow]) -> f64 {
        let flow = &*self.flow;
        let (flow_unknowns, per_heat) =
            (flow.equations().flow_unknowns(), Pack::splat(flow.scaling().heat_weight.recip()));
        // Each unknown counts on the scale on which the flow varies: pressure and velocity on β, the rest on one.
        let of_pack = |(unknowns, slowness): (&[Narrow], &Narrow)| {
            let per_speed = Pack::widen(slowness).recip();
            let size = |(i, entry): (usize, &Narrow)| {
                Pack::widen(entry).abs() * if i == 1 || i >= flow_unknowns { per_heat } else { per_speed }
            };
            unknowns.iter().enumerate().map(size).fold(Pack::ZERO, Real::max)
        };
        let sizes = direction.par_chunks(flow.unknowns()).zip(&self.system.slownesses).with_min_len(256).map(of_pack);
        let largest = sizes.reduce(|| Pack::ZERO, Real::max).0.into_iter().fold(f64::MIN_POSITIVE, f64::max);
        flow.parameters.difference_step / (flow.waves().mach_floor.sqrt() * flow.ranks.max(largest))
    }

    fn varied_residual(&mut self, direction: &[Narrow], step: f64, residual: &mut [Pack]) {
        let Self { flow, trial, .. } = self;
        let (packs, unknowns, set) = (flow.operator.packs_per_block(), flow.unknowns(), flow.operator.primitive_set());
        let (flow_unknowns, scaling) = (flow.equations().flow_unknowns(), flow.scaling().unpreconditioned());
        // A closed domain gets its mass back after the step, and Newton's method must see what that does.
        let restoring = flow.restoring_pressure(|pack, cell| {
            let change =
                std::array::from_fn(|i| if i < 2 { Pack::widen(&direction[pack * unknowns + i]) } else { Pack::ZERO });
            Units::of(cell, scaling).compression(&change) * step
        });
        let restoring = restoring.map(|pressure| (pressure, flow.operator.phases().thermal_property()));
        let blocks = (
            flow.workspace.primitives_mut().par_chunks_mut(packs * LANES),
            flow.solution.cells.par_chunks(packs),
            direction.par_chunks(packs * unknowns),
            trial.cells.par_chunks_mut(packs),
        );
        blocks.into_par_iter().for_each(|(records, cells, direction, varied)| {
            dispatch(Variation { cells, direction, flow_unknowns, scaling, step, restoring, set, varied, records })
        });
        flow.workspace.mark_packed(&trial.cells);
        if unknowns > flow_unknowns {
            let packs =
                (trial.scalars.par_runs_mut(1), flow.solution.scalars.par_runs(1), direction.par_chunks(unknowns));
            packs.into_par_iter().enumerate().with_min_len(64).for_each(|(pack, (varied, own, direction))| {
                for (i, change) in direction[flow_unknowns..].iter().enumerate() {
                    varied[i] = own[i] + Pack::widen(change) * flow.scalar_unit(pack, i) * step;
                }
            });
        }
        let gains = flow.fluid.delay().is_some().then(|| vary_delayed_phase(flow, direction, step, trial));
        flow.measure_trial(trial, gains, residual);
    }

    fn redirect(&self, residual: &[Pack], change: &mut [Pack]) {
        update::avoid_negative_roots(self.flow, residual, change);
    }

    fn trial_residual(&mut self, change: &[Pack], fraction: f64, residual: &mut [Pack]) -> Limits {
        let limits = update::apply(self.flow, self.system.enthalpies, change, fraction, self.trial);
        if self.flow.operator.enclosure().is_some() {
            std::mem::swap(&mut self.flow.solution, self.trial);
            self.flow.restore_totals();
            std::mem::swap(&mut self.flow.solution, self.trial);
        }
        self.flow.measure_trial(self.trial, None, residual);
        // Droplets that have just formed would swamp the residual on the scales of a drier flow.
        let [old, new] = [&self.flow.solution.scalars, &self.trial.scalars].map(|own| self.flow.moment_scales(own));
        for pack in residual.chunks_mut(self.flow.unknowns()).take_while(|_| old.len() > 1) {
            let moments = pack.iter_mut().rev().zip(old.iter().zip(&new).rev());
            moments.for_each(|(entry, (old, new))| *entry = *entry * (old / new).min(1.0));
        }
        limits
    }

    fn round_off(&self) -> f64 {
        self.flow.parameters.round_off * self.flow.total_cells.sqrt() / self.flow.waves().mach_floor
    }
}

/// Adds the change of a delayed phase to a `trial` that is perturbed in all else, and returns its gains to first order.
fn vary_delayed_phase(flow: &Flow, direction: &[Narrow], step: f64, trial: &mut Solution) -> Vec<Amounts> {
    let (unknowns, places) = (flow.unknowns(), flow.equations().phase_scalars());
    let packs = trial.cells.par_iter_mut().zip(direction.par_chunks(unknowns)).enumerate().with_min_len(32);
    let gains = packs.map(|(pack, (varied, direction))| {
        let (cell, own) = (&flow.solution.cells[pack], &direction[unknowns - places.len()..]);
        let mut changes = Amounts::default();
        for ((change, entry), place) in changes.iter_mut().zip(own).zip(places.clone()) {
            *change = Pack::widen(entry) * flow.scalar_unit(pack, place) * step;
        }
        let heat = Units::of(cell, flow.scaling()).sizes()[1] * Pack::widen(&direction[1]) * step;
        let rise = cell.state.density * cell.state.sound_speed_squared() * Pack::widen(&direction[0]) * step;
        *varied = Cell::new(flow.conversions[pack].apply(&varied.state, changes[0], Pack::ZERO), varied.velocity());
        flow.weighed(pack, varied, flow.tangents[pack].after([rise, heat], &changes[..places.len()]))
    });
    gains.collect()
}

/// The kernel that perturbs a block's cells along a direction, and packs their primitives.
struct Variation<'a> {
    cells: &'a [Cell<Pack>],
    direction: &'a [Narrow],
    flow_unknowns: usize,
    scaling: Scaling,
    step: f64,
    /// A uniform rise of pressure, and the property that it leaves alone.
    restoring: Option<(f64, Property)>,
    set: PrimitiveSet,
    varied: &'a mut [Cell<Pack>],
    records: &'a mut [Pack],
}

impl Kernel for Variation<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (pack, direction) in self.direction.chunks_exact(self.direction.len() / self.cells.len()).enumerate() {
            let cell = Cell::<V>::load(&self.cells[pack]);
            let mut change = [V::zero(); FLOW_UNKNOWNS];
            for (change, entry) in change.iter_mut().zip(&direction[..self.flow_unknowns]) {
                *change = V::widen(entry) * self.step;
            }
            let mut varied = Units::of(&cell, self.scaling).varied(&cell, &change);
            if let Some((pressure, held)) = self.restoring {
                let (by_rho, by_t) = responses(&varied.state, held)[0];
                varied = Cell::new(varied.state.shifted(by_rho * pressure, by_t * pressure), varied.velocity());
            }
            V::scatter(varied.summary(self.set).record, &mut self.records[pack * LANES..]);
            self.varied[pack] = varied.pack();
        }
    }
}
