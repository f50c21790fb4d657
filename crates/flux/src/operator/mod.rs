//! The residual of the whole grid.

mod distrust;
pub(crate) mod jacobian;
pub(crate) mod regions;
mod sampling;
pub(crate) mod scalars;
pub(crate) mod source;

use crate::boundary::{
    Balance, Boundaries, BoundaryError, Enclosure, Exchange, FaceFlow, Shortfall, exchange, outlets,
};
use crate::convection::contact::Isobars;
use crate::convection::limiter::Memory;
use crate::convection::passes::{Inside, Scratch, Seams};
use crate::convection::reconstruction::Inputs;
use crate::convection::riemann::{Aids, Upwinding};
use crate::convection::waves::Waves;
use crate::diffusion::{Diffusion, pace::Pace, passes::Work};
use crate::machinery::faces::record_index;
use crate::machinery::halo::Halo;
use crate::machinery::in_dimension;
use crate::machinery::plan::{Block, EXPORTS, Measures, Plan, SEAM_TASK};
use crate::machinery::sums::{Completion, Sums, shock_at, side_at};
use crate::record::{self, Carried, Cell, Conserved, FLOW_UNKNOWNS, Outflow, Shown, Solution, Style};
use crate::scalars::{Cargo, carrier::Carrier};
use crate::turbulence::closure::{Closure, Eddying};
use crate::{Condition, Contacts, Equations, Reconstruction, Scheme};
use phivol_mesh::{Grid, Point};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Vector, dispatch};
use phivol_thermo::{Eos, Fluid};
use rayon::prelude::*;
use source::{Source, Sourcing};
use std::{cell::RefCell, slice, sync::Arc};
use thread_local::ThreadLocal;

/// The equation of state by purpose, so that each can be metered apart.
#[derive(Clone)]
pub struct Evaluators {
    /// At faces, for the Riemann solver.
    pub riemann: Arc<dyn Eos>,
    /// At boundaries, and in cells that need no search.
    pub auxiliary: Arc<dyn Eos>,
    /// In the search for φ.
    pub search: Arc<dyn Eos>,
}

/// This rank's totals of the last evaluation.
#[derive(Clone, Default)]
pub struct Tally {
    /// Mass and energy out through each boundary, in unit time.
    pub boundary_flows: Vec<[f64; 2]>,
    /// Through the open boundaries, less what the source adds.
    pub balance: Balance,
    /// Sides that fell back to first order.
    pub fallbacks: u64,
    /// The inverse of the longest time step that the waves from boundaries allow, and diffusion.
    pub rate: f64,
    /// A boundary value that has become impossible.
    pub fault: Option<BoundaryError>,
}

/// One block's residual, and the records that its new states are to fill.
pub struct BlockResidual<'a> {
    outflows: &'a [Pack],
    contacts: &'a [u8],
    diffusion_speeds: &'a [Pack],
    /// Of its packs.
    pub measures: &'a [Measures],
    /// Of its cells.
    pub records: &'a mut [Pack],
}

impl BlockResidual<'_> {
    /// The net outflow of eight cells.
    #[inline(always)]
    pub fn outflow<V: Vector>(&self, pack: usize) -> Outflow<V> {
        Outflow(V::records(&self.outflows[pack * LANES..]))
    }

    /// In a viscous flow, the speed of a wave that would need as short a step as the diffusion in eight cells.
    #[inline(always)]
    pub fn diffusion_speed(&self, pack: usize) -> Option<&Pack> {
        self.diffusion_speeds.get(pack)
    }

    /// Those of eight cells whose pressure is to be preserved, if any, and what leaves them.
    #[inline(always)]
    pub fn contacts(&self, pack: usize) -> Option<(u8, Carried<Pack>)> {
        let lanes = self.contacts.get(pack).copied().filter(|&lanes| lanes != 0)?;
        Some((lanes, self.outflow(pack).carried()))
    }
}

/// Evaluates the residual. The cells' records must be published before each evaluation, through
/// [`publish`](Self::publish) or [`BlockResidual::records`].
pub struct Operator {
    pub(crate) equations: Equations,
    /// An integrator may lower its order for a while.
    pub scheme: Scheme,
    /// Those of the flux. After a change of their phases, the cells must be published anew.
    pub waves: Waves,
    is_steady: bool,
    /// Extra dissipation.
    pub aids: Aids,
    /// For the next evaluations.
    pub eddying: Eddying,
    /// For its fluid.
    pub isobars: Isobars,
    /// Of the last evaluation.
    pub tally: Tally,
    /// Of this rank's cells.
    pub centroids: Vec<Point>,
    memory: Memory,
    pub(crate) plan: Plan,
    pub(crate) boundaries: Boundaries,
    pub(crate) ranks: Arc<dyn Ranks>,
    pub(crate) cell_halo: Halo,
    /// One for each block, then those that hold the ghost sides.
    pub(crate) sums: Vec<Sums>,
    pub(crate) records: Vec<Pack>,
    source: Option<Sourcing>,
    evaluators: Evaluators,
    side_halo: Halo,
    /// Through seams and boundaries.
    flows: Vec<Pack>,
    scratch: ThreadLocal<RefCell<Box<Scratch>>>,
    pub(crate) cargo: Option<Cargo>,
    pub(crate) diffusion: Option<Diffusion>,
    pub(crate) closure: Option<Closure>,
    /// In a viscous flow that takes explicit steps.
    pace: Option<Pace>,
}

impl Operator {
    /// `conditions` has one entry for each of the grid's boundaries.
    pub fn new(
        equations: Equations,
        grid: Grid,
        scheme: Scheme,
        conditions: &[Condition],
        fluid: &Fluid,
        evaluators: &Evaluators,
        ranks: &Arc<dyn Ranks>,
    ) -> Result<Self, BoundaryError> {
        let mut plan = Plan::new(&grid, &equations);
        let boundaries =
            Boundaries::new(&equations, &grid, &plan, conditions, fluid, evaluators.auxiliary.clone(), &**ranks)?;
        let pace = equations.is_viscous().then(|| Pace::new(&grid, &plan));
        let closure = equations.turbulence.zip(equations.transport.clone());
        let closure = closure.map(|(model, transport)| Closure::new(model, transport, &grid.wall_distances));
        // The grid's faces go before the buffers come, which keeps the peak of memory low.
        let Grid { mut centroids, halo, .. } = { grid };
        let mut cell_routes = halo.cells;
        cell_routes
            .iter_mut()
            .flat_map(|route| &mut route.receive)
            .for_each(|ghost| ghost.index = record_index(ghost.index, plan.cell_count));
        let record_count = record_index(centroids.len() as u32, plan.cell_count) as usize;
        centroids.truncate(plan.cell_count);

        let of_block = |block: &Block| Sums {
            outflows: vec![Pack::ZERO; block.slots.len() * LANES],
            sides: vec![Pack::ZERO; block.exports.len()],
            contacts: vec![0; if scheme.contacts == Contacts::PressurePreserving { block.slots.len() } else { 0 }],
            masses: vec![Pack::ZERO; block.inner.arms.len()],
            ..Sums::default()
        };
        let of_ghosts =
            |_| Sums { sides: vec![Pack::ZERO; EXPORTS], side_shocks: vec![0.0; EXPORTS], ..Sums::default() };
        let ghost_blocks = (0..plan.ghost_sides.div_ceil(EXPORTS)).map(of_ghosts);
        let mut sums: Vec<Sums> = plan.blocks.iter().map(of_block).chain(ghost_blocks).collect();
        boundaries.mark_layers(&plan, &mut sums);
        let cell_halo = Halo::new(cell_routes, &halo.rotations, ranks.rank(), 1, record::turn);
        let flow_count = plan.flow_starts()[1] + boundaries.padded_len();
        Ok(Self {
            cargo: (!equations.scalars.is_empty())
                .then(|| Cargo::new(equations.turbulence, &plan, &cell_halo, record_count, flow_count)),
            diffusion: equations
                .transport
                .clone()
                .map(|transport| Diffusion::new(transport, &cell_halo, record_count, plan.dimension)),
            closure,
            pace,
            eddying: Eddying::Kept,
            equations,
            scheme,
            waves: Waves { has_two_phases: fluid.is_in_equilibrium(), ..Waves::PLAIN },
            is_steady: false,
            aids: Aids::default(),
            isobars: Isobars::of(fluid),
            source: None,
            tally: Tally { boundary_flows: vec![[0.0; 2]; conditions.len()], ..Tally::default() },
            centroids,
            memory: Memory::None,
            cell_halo,
            side_halo: Halo::new(std::mem::take(&mut plan.side_routes), &halo.rotations, ranks.rank(), 1, record::turn),
            sums,
            records: vec![Pack::ZERO; record_count],
            flows: vec![Pack::ZERO; flow_count],
            ranks: ranks.clone(),
            evaluators: evaluators.clone(),
            scratch: ThreadLocal::new(),
            boundaries,
            plan,
        })
    }

    /// For an implicit run, which needs no time step.
    pub fn forget_pace(&mut self) {
        self.pace = None;
    }

    /// For a manufactured solution.
    pub fn set_source(&mut self, source: Option<Source>) {
        self.source = source.map(Sourcing::new);
    }

    pub(crate) fn upwinding(&self) -> Upwinding {
        Upwinding {
            flux: self.scheme.flux,
            waves: self.waves,
            is_steady: self.is_steady,
            damping: 1.0,
            aids: self.aids,
            carries: self.scheme.contacts == Contacts::PressurePreserving,
        }
    }

    /// In which cells are to be published.
    pub fn style(&self) -> Style {
        let is_momentum = self.scheme.reconstruction == Reconstruction::Momentum;
        Style { phi: self.scheme.variable.property(), is_momentum, has_two_phases: self.waves.has_two_phases }
    }

    /// What it solves.
    pub fn equations(&self) -> &Equations {
        &self.equations
    }

    /// In all but the last.
    pub fn packs_per_block(&self) -> usize {
        self.plan.block_size / LANES
    }

    /// The fewest and the most blocks in a task.
    pub fn grain(&self) -> [usize; 2] {
        self.plan.grain()
    }

    /// For each pack.
    pub fn measures(&self) -> &[Measures] {
        &self.plan.measures
    }

    /// Sets the limiter's memory. It starts empty, and keeps its factors until it is `None` again.
    pub fn remember(&mut self, memory: Memory) {
        self.memory = memory;
        for (sums, block) in self.sums.iter_mut().zip(&self.plan.blocks) {
            sums.factors.resize(
                if memory == Memory::None { 0 } else { block.slots.len() },
                [Pack([1.0; LANES]); FLOW_UNKNOWNS],
            );
        }
    }

    /// One pack's factors in the limiter's memory.
    pub fn factors(&self, pack: usize) -> Option<&[Pack; FLOW_UNKNOWNS]> {
        self.sums[pack / self.packs_per_block()].factors.get(pack % self.packs_per_block())
    }

    /// For a restart.
    pub fn factors_mut(&mut self, pack: usize) -> Option<&mut [Pack; FLOW_UNKNOWNS]> {
        let packs = self.packs_per_block();
        self.sums[pack / packs].factors.get_mut(pack % packs)
    }

    /// For each block, the records that its cells are to fill.
    pub fn publish(&mut self) -> impl IndexedParallelIterator<Item = (&mut [Pack], &[Measures])> {
        let Plan { block_size, measures, .. } = &self.plan;
        self.records[..measures.len() * LANES].par_chunks_mut(*block_size).zip(measures.par_chunks(block_size / LANES))
    }

    /// Takes every face's flow, and fills the tally.
    pub fn evaluate(&mut self, solution: &Solution, time: f64) {
        self.sweep_blocks(&solution.cells);
        if let Some(sourcing) = &mut self.source {
            sourcing.add(&self.plan, &self.centroids, time, &mut self.sums, &*self.ranks);
        }
        self.tally.fault = self.boundaries.advance(time).err();
        self.sweep_seams_and_boundaries(&solution.cells);
        self.diffuse_and_carry(solution, time);
        self.add_up(&solution.cells);
    }

    fn diffuse_and_carry(&mut self, Solution { cells, scalars }: &Solution, time: f64) {
        let Self { plan, centroids, sums, flows, boundaries, .. } = self;
        let (ranks, is_frozen) = (&*self.ranks, self.eddying == Eddying::Frozen);
        let mut cargo = self.cargo.as_mut().filter(|_| !is_frozen);
        cargo.iter_mut().for_each(|cargo| cargo.publish((&self.equations, &self.scheme), plan, scalars, ranks));
        if let Some(diffusion) = &mut self.diffusion {
            let eddies = self.closure.as_ref().filter(|_| is_frozen).map_or(&[][..], |closure| &closure.eddies);
            diffusion.publish(plan, cells, eddies, ranks);
            if let Some((closure, cargo)) = self.closure.as_mut().zip(cargo.as_mut()) {
                let keeps = self.eddying == Eddying::Kept;
                diffusion.sweep_blocks(Work::Gradients, plan, centroids, sums);
                diffusion.stir(ranks, |mean| cargo.close(ranks, |own| closure.close(plan, cells, mean, own, keeps)));
                diffusion.sweep_blocks(Work::Flows, plan, centroids, sums);
            } else {
                diffusion.sweep_blocks(Work::Both, plan, centroids, sums);
            }
            diffusion.sweep_seams(plan, flows, ranks);
            boundaries.diffuse(diffusion.records(), &mut flows[plan.flow_starts()[1]..]);
        }
        if let Some(cargo) = cargo {
            let values = self.diffusion.as_ref().map_or(&[][..], |diffusion| diffusion.records().values);
            cargo.carry(&Carrier { plan, cells, sums, flows, values, boundaries }, scalars, time);
        }
    }

    fn sweep_seams_and_boundaries(&mut self, cells: &[Cell<Pack>]) {
        let upwinding = self.upwinding();
        let Self { plan, sums, side_halo, boundaries, .. } = self;
        let [ghost_start, boundary_start] = plan.flow_starts();
        let (seam_flows, boundary_flows) = self.flows.split_at_mut(boundary_start);
        let (inner_flows, ghost_flows) = seam_flows.split_at_mut(ghost_start);
        let sweep_seams = |kind: usize, sums: &[Sums], flows: &mut [Pack]| {
            let (faces, has_shock) = (&plan.seams[kind], sums.iter().any(|block| block.has_shock));
            flows.par_chunks_mut(SEAM_TASK * LANES).enumerate().with_min_len(2).for_each(|(task, flows)| {
                in_dimension!(plan.dimension, D => dispatch(Seams::<D> { faces, first_pack: task * SEAM_TASK, sums, upwinding, has_shock, flows }));
            });
        };
        boundaries.level_outlets(outlets::Inside { sums, cells, upwinding, ranks: &*self.ranks });
        side_halo.post(|side| (slice::from_ref(side_at(sums, side)), shock_at(sums, side)));
        side_halo.travel(&*self.ranks, || {
            sweep_seams(0, sums, inner_flows);
            boundaries.sweep(sums, cells, upwinding, boundary_flows);
        });
        sums[plan.blocks.len()..].iter_mut().for_each(|ghosts| ghosts.has_shock = false);
        side_halo.deliver(|side, record, shock| {
            let ghosts = &mut sums[side / EXPORTS];
            (ghosts.sides[side % EXPORTS], ghosts.side_shocks[side % EXPORTS]) = (record[0], shock);
            ghosts.has_shock |= shock > 0.0;
        });
        sweep_seams(1, sums, ghost_flows);
    }

    fn add_up(&mut self, cells: &[Cell<Pack>]) {
        let Self { plan, sums, boundaries, tally, .. } = self;
        (tally.balance, tally.rate) = boundaries.add_up(&mut tally.boundary_flows);
        if let Some((pace, diffusion)) = self.pace.as_mut().zip(self.diffusion.as_ref()) {
            let stiffness = self.closure.as_ref().map(|closure| |pack: usize| closure.responses[pack].fastest());
            let stiffness = stiffness.as_ref().map(|stiffness| stiffness as _);
            tally.rate = pace.measure(plan, cells, diffusion.records().values, stiffness).max(tally.rate);
        }
        for &(flow, boundary) in &plan.periodic_flows {
            let (Conserved { mass, energy, .. }, sums) =
                (Outflow(self.flows[flow].0).conserved(), &mut tally.boundary_flows[boundary]);
            *sums = [sums[0] + mass, sums[1] + energy];
        }
        tally.fallbacks = sums.iter().map(|block| u64::from(block.fallbacks)).sum();
        tally.balance = sums.iter().fold(tally.balance, |balance, block| balance.plus(block.sourced));
    }

    /// Blocks that read no ghost go first, while the ghosts travel.
    fn sweep_blocks(&mut self, cells: &[Cell<Pack>]) {
        let upwinding = self.upwinding();
        let Self { plan, sums, records, cell_halo, .. } = self;
        let mut sweep = |records: &[Pack], reads_ghosts: bool| {
            if !plan.blocks.iter().any(|block| block.reads_ghosts == reads_ghosts) {
                return;
            }
            let [fewest, most] = plan.grain();
            let inputs = &Inputs {
                scheme: self.scheme,
                upwinding,
                memory: self.memory,
                isobars: self.isobars,
                eos: &*self.evaluators.riemann,
                records,
                cells,
            };
            let blocks = sums.par_iter_mut().zip(&plan.blocks).enumerate().with_min_len(fewest).with_max_len(most);
            blocks.filter(|(_, (_, block))| block.reads_ghosts == reads_ghosts).for_each(|(index, (sums, block))| {
                let (first, scratch) = (index * plan.block_size, &mut **self.scratch.get_or_default().borrow_mut());
                in_dimension!(plan.dimension, D => dispatch(Inside::<D> { inputs, block, first_pack: first / LANES, sums, scratch }));
                for ((outflow, hoop), record) in sums.outflows.iter_mut().zip(&block.hoops).zip(&records[first..]) {
                    Outflow::push_radially(outflow, Shown(record.0).pressure() * hoop);
                }
            });
        };
        cell_halo.post(|cell| (&records[cell..=cell], 0.0));
        cell_halo.travel(&*self.ranks, || sweep(records, false));
        cell_halo.deliver(|ghost, record, _| records[ghost] = record[0]);
        sweep(records, true);
    }

    /// Finishes the last evaluation, block by block, as the caller works on each. Call it once.
    pub fn residuals(&mut self) -> impl IndexedParallelIterator<Item = BlockResidual<'_>> {
        let (Plan { blocks, block_size, measures, .. }, flows) = (&self.plan, &self.flows[..]);
        let speeds = self.pace.as_ref().map_or(&[][..], |pace| &pace.speeds);
        let records = self.records[..measures.len() * LANES].par_chunks_mut(*block_size);
        (blocks, &mut self.sums, records, measures.par_chunks(block_size / LANES)).into_par_iter().enumerate().map(
            move |(index, (block, sums, records, measures))| {
                let diffusion_speeds = speeds.get(index * block_size / LANES..).unwrap_or_default();
                dispatch(Completion { block, flows, outflows: &mut sums.outflows });
                BlockResidual {
                    outflows: &sums.outflows,
                    contacts: &sums.contacts,
                    diffusion_speeds,
                    measures,
                    records,
                }
            },
        )
    }

    /// What crossed each face of each boundary in the last evaluation.
    pub fn boundary_faces(&self, cells: &[Cell<Pack>]) -> Vec<Vec<FaceFlow>> {
        self.boundaries.report(&self.sums, cells, self.upwinding(), self.diffusion.as_ref().map(Diffusion::records))
    }

    /// Of the last evaluation, which was of these `cells`. All ranks call this together.
    pub fn exchange(&self, cells: &[Cell<Pack>]) -> Exchange {
        let (fluxes, viscous) =
            (&self.flows[self.plan.flow_starts()[1]..], self.diffusion.as_ref().map(Diffusion::records));
        let sourced = self.source.iter().flat_map(|sourcing| sourcing.additions(&self.plan));
        self.boundaries.exchange(
            exchange::Evaluation { cells, fluxes, viscous, waves: self.waves },
            sourced,
            &*self.ranks,
        )
    }

    /// The sum over all `cells` of the heat that each gains or loses, once the last evaluation has been
    /// [finished](Self::residuals). In a fluid at rest, no wall's heat flow is further than that from its steady one.
    pub fn unbalanced_heat(&self, cells: &[Cell<Pack>]) -> f64 {
        let outflows = self.sums.iter().flat_map(|block| &block.outflows).take(self.plan.cell_count);
        let heats = outflows.enumerate().map(|(cell, record)| {
            let Conserved { mass, energy, .. } = Outflow(record.0).conserved();
            (energy - mass * cells[cell / LANES].state.lane(cell % LANES).enthalpy()).abs()
        });
        let mut sum = [heats.sum()];
        self.ranks.sum(&mut sum);
        sum[0]
    }

    /// In a steady run: sets the pressure of some `outlets` so many Pa below the given one.
    pub fn lower_outlets(&mut self, outlets: &[usize], lowering: f64) {
        self.boundaries.lower_outlets(outlets, lowering);
    }

    /// That any outlet is given; infinite if none is. All ranks call this together.
    pub fn lowest_back_pressure(&self) -> f64 {
        -self.ranks.max(-self.boundaries.lowest_back_pressure())
    }

    /// Returns whether the boundaries drive a flow. All ranks call this together.
    pub fn make_steady(&mut self) -> bool {
        self.is_steady = true;
        let is_enclosed = self.enclosure().is_some();
        self.source.iter_mut().for_each(|sourcing| sourcing.is_enclosed = is_enclosed);
        self.boundaries.settle_backflow(&*self.ranks);
        self.boundaries.drive_a_flow(&*self.ranks)
    }

    /// Whether a wall heats or cools the fluid.
    pub fn is_heated(&self) -> bool {
        self.boundaries.pass_heat()
    }

    /// If the domain is closed. All ranks call this together.
    pub fn enclosure(&self) -> Option<Enclosure> {
        let is_axisymmetric = self.plan.blocks.iter().any(|block| !block.hoops.is_empty());
        self.boundaries.enclosure([0, 1, 2].map(|d| self.cell_halo.turns(d) || is_axisymmetric && d == 1), &*self.ranks)
    }

    /// Where this rank's boundaries have missed their values, since the last call.
    pub fn take_shortfalls(&mut self) -> Vec<Shortfall> {
        self.boundaries.take_shortfalls()
    }

    /// Of the fluid that may enter on this rank; minus infinity where a source or conduction can lower it.
    pub fn lowest_inflow_entropy(&self) -> f64 {
        if self.source.is_some() || self.equations.is_viscous() {
            f64::NEG_INFINITY
        } else {
            self.boundaries.lowest_entropy()
        }
    }
}
