//! The passes of one evaluation, in their order.

use super::Operator;
use super::workspace::{EvaluationSettings, Workspace};
use crate::boundary::{Balance, Lags, outlets};
use crate::convection::passes::{Inside, Interfaces};
use crate::convection::reconstruction::Inputs;
use crate::convection::riemann::Upwinding;
use crate::diffusion::passes::Work;
use crate::drive::Driving;
use crate::gravity::{Densities, Weighing};
use crate::machinery::in_dimension;
use crate::machinery::plan::{EXPORTS, INTERFACE_TASK};
use crate::machinery::sums::{Sums, shock_at, side_at};
use crate::options::Options;
use crate::record::{Cell, Conserved, FluxRecord};
use crate::scalars::mean_flow::MeanFlow;
use crate::scalars::response::Response;
use crate::scalars::set::ScalarSet;
use crate::solution::Solution;
use crate::source::axisymmetric::add_swirl_transport;
use crate::source::pass::SourcePass;
use crate::turbulence::closure::Surroundings;
use crate::{Contacts, Order, Scheme};
use phivol_simd::{LANES, Pack, dispatch};
use rayon::prelude::*;
use std::slice;

impl Operator {
    /// Evaluates the residual of a `solution` into the `workspace`. All ranks call this together.
    pub fn evaluate(&self, solution: &Solution, options: &Options, workspace: &mut Workspace) {
        self.run_passes(solution, options, workspace, None);
    }

    /// Evaluates the residual, and also fills in the solution's `response`. The turbulence must not be frozen for that.
    pub fn evaluate_with_response(
        &self,
        solution: &Solution,
        options: &Options,
        workspace: &mut Workspace,
        response: &mut Response,
    ) {
        self.run_passes(solution, options, workspace, Some(response));
    }

    /// Updates the scalars' residuals and the `response` of a `solution` that differs from the last one evaluated in its
    /// scalars alone, with the same `options`. The residuals of the mean flow and of a delayed phase are then out of date.
    pub fn evaluate_scalars(
        &self,
        solution: &Solution,
        options: &Options,
        workspace: &mut Workspace,
        response: &mut Response,
    ) {
        // A source term may read the scalars, and is summed with the mean flow's fluxes.
        let last = self.last_evaluation(solution, workspace).filter(|_| self.equations.sources.is_empty());
        let Some(order) = last.map(|last| last.settings.order) else {
            return self.run_passes(solution, options, workspace, Some(response));
        };
        let is_carried = |set: &ScalarSet| set.of_phase.is_none();
        for transport in workspace.scalars.iter_mut().filter(|own| is_carried(&own.set)) {
            transport.pack_profiles(&Scheme { order, ..self.scheme }, &self.plan, &solution.scalars, &*self.ranks);
        }
        workspace.diffusion.iter_mut().for_each(|own| own.pack_values(&self.plan, &solution.cells, &[], &*self.ranks));
        self.close(&solution.cells, workspace, Some(response));
        self.carry_scalars(solution, (order, is_carried), workspace);
    }

    /// Makes a response for [`evaluate_with_response`](Self::evaluate_with_response) to fill in.
    pub fn empty_response(&self) -> Response {
        Response::new(&self.equations, self.plan.packs())
    }

    fn run_passes(
        &self,
        solution: &Solution,
        options: &Options,
        workspace: &mut Workspace,
        mut response: Option<&mut Response>,
    ) {
        let scheme = if options.is_first_order { Scheme { order: Order::First, ..self.scheme } } else { self.scheme };
        let upwinding = Upwinding {
            flux: scheme.flux,
            waves: options.waves,
            average: self.phases.sound_average(),
            is_all_speed: self.is_all_speed,
            damping: 1.0,
            shear_dissipation: options.shear_dissipation,
            carries: scheme.contacts == Contacts::PressurePreserving,
        };
        let (sources, cells) = (self.source_pass(solution, options.time), &solution.cells);
        workspace.pack(self, cells);
        workspace.settings =
            Some(EvaluationSettings { version: cells.version(), upwinding, order: scheme.order, time: options.time });
        sources.tabulate(&mut workspace.forcing, self.enclosure.is_some(), &*self.ranks);
        workspace.tally.fault =
            self.boundaries.update(&mut workspace.boundaries, options.time, options.back_pressure_drop).err();

        workspace.densities.iter_mut().for_each(|densities| densities.pack(cells, &*self.ranks));
        self.sweep_blocks(&sources, (scheme, upwinding), options, workspace);
        self.sweep_interfaces_and_boundaries(cells, (upwinding, options.lags), workspace);
        if let Some(weighing) = self.weighing(&workspace.densities) {
            weighing.add(&mut workspace.sums, &workspace.fluxes);
        }
        if self.equations.swirls {
            add_swirl_transport((&self.plan, cells), &mut workspace.sums, &workspace.fluxes);
        }
        if self.equations.rotates() {
            self.frames.add_forces((&self.plan, cells), &mut workspace.sums, &workspace.fluxes);
        }
        // A delayed phase belongs to the mean flow, whether or not the other scalars lag.
        let is_carried = |set: &ScalarSet| options.frozen_turbulence.is_none() || set.of_phase.is_some();
        for transport in workspace.scalars.iter_mut().filter(|own| is_carried(&own.set)) {
            transport.pack_profiles(&scheme, &self.plan, &solution.scalars, &*self.ranks);
        }
        self.diffuse(&sources, options, workspace, response.as_deref_mut());
        self.carry_scalars(solution, (scheme.order, is_carried), workspace);
        if let Some(Response { scales, stiffness, .. }) = response.filter(|_| !self.equations.sources.is_empty()) {
            let of_model = self.equations.turbulence_scalars();
            stiffness.par_runs_mut(1).with_min_len(1024).for_each(|pack| pack[of_model..].fill(Pack::ZERO));
            sources.add_stiffness(scales, stiffness);
        }
        self.add_up(workspace);
        self.drive(cells, options, workspace);
    }

    fn weighing<'a>(&'a self, densities: &'a Option<Densities>) -> Option<Weighing<'a>> {
        Some(Weighing { gravity: self.gravity.as_ref()?, densities: densities.as_ref()?, plan: &self.plan })
    }

    /// Adds the mean gradients of a periodic flow, which follow from the sums of all other terms.
    fn drive(&self, cells: &[Cell<Pack>], options: &Options, workspace: &mut Workspace) {
        let Some(drive) = self.equations.drive else { return };
        let (Workspace { sums, fluxes, tally, .. }, plan) = (&mut *workspace, &self.plan);
        let loss = self.enclosure.is_some_and(|enclosure| enclosure.keeps_energy).then_some(tally.balance.net[1]);
        let (waves, length, ranks) = (options.waves, self.boundaries.length(), &*self.ranks);
        tally.forcing = Some(Driving { drive, plan, cells, fluxes, waves, length, loss, ranks }.add(sums));
        self.add_up(workspace);
    }

    /// Reconstructs each block, and sums the convective fluxes through its inner faces and its sources. Blocks that
    /// read no ghost cell go first, during the halo exchange.
    fn sweep_blocks(
        &self,
        sources: &SourcePass,
        (scheme, upwinding): (Scheme, Upwinding),
        options: &Options,
        workspace: &mut Workspace,
    ) {
        let (Workspace { sums, primitives, cell_halo, scratch, forcing, densities, .. }, plan) =
            (workspace, &self.plan);
        let mut sweep = |records: &[Pack], reads_ghosts: bool| {
            if !plan.blocks.iter().any(|block| block.reads_ghosts == reads_ghosts) {
                return;
            }
            let [fewest, most] = plan.grain();
            let inputs = &Inputs {
                scheme,
                upwinding,
                face_variables: self.phases.face_variables(),
                follows_pressure: self.follows_pressure(),
                limiter: options.limiter,
                first_order_cells: options.first_order_cells,
                isobars: self.isobars,
                frames: &self.frames,
                weighing: self.weighing(densities),
                eos: &*self.evaluators.riemann,
                records,
                cells: &sources.solution.cells,
            };
            let blocks = sums.par_iter_mut().zip(&plan.blocks).enumerate().with_min_len(fewest).with_max_len(most);
            blocks.filter(|(_, (_, block))| block.reads_ghosts == reads_ghosts).for_each(|(index, (sums, block))| {
                let (first_pack, scratch) =
                    (index * plan.packs_per_block(), &mut **scratch.get_or_default().borrow_mut());
                in_dimension!(plan.components, D => dispatch(Inside::<D> { inputs, block, first_pack, sums, scratch }));
                sources.add(forcing, first_pack, sums);
            });
        };
        cell_halo.post(|cell| (&primitives[cell..=cell], 0.0));
        cell_halo.travel(&*self.ranks, || sweep(primitives, false));
        cell_halo.deliver(|ghost, record, _| primitives[ghost] = record[0]);
        sweep(primitives, true);
    }

    /// Computes the convective fluxes between blocks and through boundaries, from the exported face states.
    fn sweep_interfaces_and_boundaries(
        &self,
        cells: &[Cell<Pack>],
        (upwinding, lags): (Upwinding, Option<Lags>),
        workspace: &mut Workspace,
    ) {
        let (Workspace { sums, side_halo, fluxes, boundaries, .. }, plan) = (workspace, &self.plan);
        let [ghost_start, boundary_start] = plan.flux_starts();
        let (interface_fluxes, boundary_fluxes) = fluxes.split_at_mut(boundary_start);
        let (inner_fluxes, ghost_fluxes) = interface_fluxes.split_at_mut(ghost_start);
        let sweep_interfaces = |kind: usize, sums: &[Sums], fluxes: &mut [Pack]| {
            let (faces, has_shock) = (&plan.interfaces[kind], sums.iter().any(|block| block.has_shock));
            fluxes.par_chunks_mut(INTERFACE_TASK * LANES).enumerate().with_min_len(2).for_each(|(task, fluxes)| {
                let first_pack = task * INTERFACE_TASK;
                in_dimension!(plan.components, D => dispatch(Interfaces::<D> { faces, first_pack, sums, upwinding, has_shock, fluxes }));
            });
        };
        sums[plan.blocks.len()..].iter_mut().for_each(|ghosts| ghosts.has_shock = false);
        self.boundaries.solve_outlet_pressures(
            boundaries,
            outlets::Inside { sums, cells, upwinding, lags, has_long_steps: self.has_long_steps, ranks: &*self.ranks },
        );
        side_halo.post(|side| (slice::from_ref(side_at(sums, side)), shock_at(sums, side)));
        side_halo.travel(&*self.ranks, || {
            sweep_interfaces(0, sums, inner_fluxes);
            self.boundaries.sweep(boundaries, (sums, cells), upwinding, boundary_fluxes);
        });
        side_halo.deliver(|side, record, shock| {
            let ghosts = &mut sums[side / EXPORTS];
            (ghosts.sides[side % EXPORTS], ghosts.side_shocks[side % EXPORTS]) = (record[0], shock);
            ghosts.has_shock |= shock > 0.0;
        });
        sweep_interfaces(1, sums, ghost_fluxes);
    }

    /// Adds the viscous fluxes. A turbulence model's closure runs between their gradients and the fluxes themselves.
    fn diffuse(
        &self,
        sources: &SourcePass,
        options: &Options,
        workspace: &mut Workspace,
        response: Option<&mut Response>,
    ) {
        let (plan, ranks, cells) = (&self.plan, &*self.ranks, &sources.solution.cells);
        let Some(diffusion) = &mut workspace.diffusion else { return };
        diffusion.pack_values(plan, cells, options.frozen_turbulence.map_or(&[], |frozen| &frozen.eddies), ranks);
        let has_closure = self.closure.is_some() && options.frozen_turbulence.is_none();
        if has_closure {
            diffusion.sweep_blocks(Work::Gradients, sources, &mut workspace.sums);
            self.close(cells, workspace, response);
        }
        let Workspace { diffusion: Some(diffusion), sums, fluxes, boundaries, .. } = workspace else { return };
        diffusion.sweep_blocks(if has_closure { Work::Fluxes } else { Work::Both }, sources, sums);
        diffusion.sweep_interfaces(plan, fluxes, ranks);
        self.boundaries.solve_wall_layers(boundaries, &self.equations, (cells, diffusion.records().values));
        self.boundaries.diffuse(boundaries, diffusion.records(), &mut fluxes[plan.flux_starts()[1]..]);
    }

    /// Applies the turbulence model, once the laminar values and the gradients are known.
    fn close(&self, cells: &[Cell<Pack>], workspace: &mut Workspace, response: Option<&mut Response>) {
        let Workspace { diffusion, scalars, boundaries, primitives, .. } = workspace;
        let Some((closure, diffusion)) = self.closure.as_ref().zip(diffusion.as_mut()) else { return };
        let (plan, ranks) = (&self.plan, &*self.ranks);
        let stretches = closure.stretches(plan, primitives, diffusion.records().values);
        let wall_velocity = |face| self.boundaries.wall_velocity(boundaries, face);
        let surroundings = Surroundings { stretches: &stretches, wall_velocity: &wall_velocity };
        diffusion.add_eddies(ranks, |mean| {
            scalars[0].close(ranks, |own| closure.close(plan, (cells, surroundings), mean, own, response))
        });
    }

    fn carry_scalars(
        &self,
        Solution { cells, scalars }: &Solution,
        (order, is_carried): (Order, impl Fn(&ScalarSet) -> bool),
        workspace: &mut Workspace,
    ) {
        if !workspace.scalars.iter().any(|own| is_carried(&own.set)) {
            return;
        }
        let Workspace { sums, fluxes, diffusion, boundaries: boundary_workspace, scalar_residuals, .. } = workspace;
        self.boundaries.mix_scalars(boundary_workspace, scalars, &fluxes[self.plan.flux_starts()[1]..], &*self.ranks);
        let values = diffusion.as_ref().map_or(&[][..], |diffusion| diffusion.records().values);
        let mean = MeanFlow {
            wall_distances: self.closure.as_ref().map_or(&[], |closure| &closure.distances),
            plan: &self.plan,
            cells,
            sums,
            fluxes,
            values,
            boundaries: &self.boundaries,
            boundary_workspace,
        };
        workspace
            .scalars
            .iter_mut()
            .filter(|own| is_carried(&own.set))
            .for_each(|transport| transport.find_residuals(&mean, order, scalars, scalar_residuals));
    }

    fn add_up(&self, Workspace { sums, fluxes, boundaries, tally, .. }: &mut Workspace) {
        (tally.balance, tally.rate) = self.boundaries.add_up(boundaries, &mut tally.boundary_flows);
        for &(place, boundary) in &self.plan.periodic_fluxes {
            let (Conserved { mass, energy, .. }, flows) =
                (FluxRecord(fluxes[place].0).conserved(), &mut tally.boundary_flows[boundary]);
            *flows = [flows[0] + mass, flows[1] + energy];
        }
        tally.fallbacks = sums.iter().map(|block| u64::from(block.fallbacks)).sum();
        for block in sums.iter().filter(|block| !block.sourced.is_empty()) {
            let net = [0, 1].map(|i| -block.sourced.iter().flat_map(|pack| pack[i].0).sum::<f64>());
            tally.balance = tally.balance.plus(Balance { net, ..Balance::default() });
        }
    }
}
