//! The steady solver: inexact Newton steps with a pseudo-time term that fades as they succeed.

mod control;
mod linear;
mod system;
mod update;

pub(crate) use control::Control;

use crate::failure::Failure;
use crate::flow::Flow;
use crate::ledger::{Norms, Step};
use control::{Report, Verdict};
use linear::krylov::{self, norm};
use phivol_flux::residual::{Balance, Memory, Solution};
use phivol_flux::{Equations, Order};
use phivol_mesh::Grid;
use phivol_simd::{Pack, Vector, dot};
use rayon::prelude::*;
use system::{Jacobian, Newton};
use update::{Restraint, move_scalars, moved, turn_from_false_roots};

/// What the linear solver may leave of the residual, and the iterations that it may take.
const LINEAR_TOLERANCE: f64 = 0.05;
const LINEAR_ITERATIONS: usize = 40;
/// After so many iterations, a solve that has left more than this part is stuck.
const STUCK: (usize, f64) = (20, 0.6);
/// A lagging turbulence model takes up to so many sweeps a step, until one changes it by less than a part of its scale.
const SWEEPS: usize = 3;
const CAUGHT_UP: f64 = 0.2;
/// The part of a sweep's change that it takes. With all of it, flow and model would overshoot each other in turn.
const RELAXATION: f64 = 0.8;

pub(crate) struct Implicit {
    jacobian: Jacobian,
    /// Of the flow's cells, if `is_current`.
    residual: Vec<Pack>,
    /// Its root mean square.
    size: f64,
    is_current: bool,
    change: Vec<Pack>,
    trial_residual: Vec<Pack>,
    trial: Solution,
    /// The cells that the run started from, if they are known.
    pub origin: Solution,
    /// The first meeting with the spinodal since the last progress. What follows it can be too wild to tell the cause.
    meeting: Option<Failure>,
    /// The cells before the spinodal began to hold one back on the way there.
    before_meeting: Option<Solution>,
    /// With two phases, the last cells of which none was below the triple point.
    thawed: Solution,
}

/// A step that does good.
struct Taken {
    /// Of Newton's change.
    fraction: f64,
    restraint: Restraint,
}

impl Implicit {
    /// `groupings` has, from fine to coarse, the group of each cell of each coarser level.
    pub fn new(grid: &Grid, groupings: &[&[u32]], equations: &Equations, rank: usize) -> Self {
        Self {
            jacobian: Jacobian::new(grid, groupings, equations, rank),
            residual: Vec::new(),
            size: 0.0,
            is_current: false,
            change: Vec::new(),
            trial_residual: Vec::new(),
            trial: Solution::default(),
            origin: Solution::default(),
            meeting: None,
            before_meeting: None,
            thawed: Solution::default(),
        }
    }

    fn control(flow: &Flow) -> Control {
        let is_turbulent = flow.operator.equations().turbulence.is_some();
        flow.progress
            .control
            .clone()
            .unwrap_or_else(|| Control::new(flow.settings.cfl, is_turbulent, flow.progress.step > 0))
    }

    /// After the flow has got the answer of another grid or run. Returns its residual.
    pub fn take_over(&mut self, flow: &mut Flow) -> Result<f64, Failure> {
        let is_turbulent = flow.operator.equations().turbulence.is_some();
        (flow.operator.waves.mach_floor, flow.progress.mach_floor, self.is_current) = (1.0, None, false);
        let (residuals, _) = self.evaluate(flow, &Control::near_answer(is_turbulent, 0.0))?;
        self.is_current = false;
        if !residuals.iter().all(|residual| residual.is_finite()) {
            return Err(Failure::Usage("its flow has no finite residual on this mesh".to_owned()));
        }
        flow.progress.control = Some(Control::near_answer(is_turbulent, self.size));
        Ok(self.size)
    }

    /// Measures the residual that the next step starts from.
    pub fn opening(&mut self, flow: &mut Flow) -> Result<Step, Failure> {
        let control = Self::control(flow);
        let (residuals, _) = self.evaluate(flow, &control)?;
        let (step, progress) = (Step::of(control.cfl, residuals, &flow.exchange), &mut flow.progress);
        progress.note(&step);
        progress.settling.begin(progress.step, progress.residual, &flow.exchange.readings);
        flow.progress.control = Some(control);
        Ok(step)
    }

    pub fn step(&mut self, flow: &mut Flow) -> Result<Step, Failure> {
        self.trial.resize_like(&flow.solution);
        if !self.is_current || flow.progress.step == 0 {
            self.opening(flow)?;
        }
        let (mut control, before) = (Self::control(flow), self.size);
        let (Taken { fraction, mut restraint }, linear_reduction) = loop {
            let linear_reduction = self.solve(flow, control.cfl);
            if let Some(taken) = self.try_change(flow, control.allowed_rise()) {
                break (taken, linear_reduction);
            }
            flow.progress.counters.rejected_steps += 1;
            control.back_off();
            self.stop_if_spinodal_won(flow, &control)?;
            self.return_if_lost(flow, &mut control);
            let (residuals, _) = self.evaluate(flow, &control)?;
            if control.has_stalled() {
                self.stop_if_frozen(flow, &control)?;
                return Ok(Self::close(flow, control, 0.0, residuals));
            }
        };

        let (compression, pinned) = (self.compression(flow), flow.ranks.any(restraint.pinned.is_some()));
        let is_slowed = flow.ranks.any(restraint.is_slowed);
        if is_slowed {
            self.before_meeting.get_or_insert_with(|| flow.solution.clone());
        }
        if pinned && self.meeting.is_none() {
            let failure = flow.ranks.agree(restraint.pinned.map_or(Ok(()), |rejected| Err(flow.failure(&rejected))));
            self.meeting = failure.err();
        }
        std::mem::swap(&mut flow.solution, &mut self.trial);
        flow.restore_totals();
        if control.guesses_turbulence() {
            flow.seed_layers();
        } else if flow.lags_turbulence {
            restraint.of_scalars = self.follow_with_turbulence(flow, &control)?;
        }
        let (cfl, aids, (mut residuals, balance)) = (control.cfl, control.aids(), self.evaluate(flow, &control)?);
        let (after, mach, demand) = (self.size, flow.operator.waves.mach_floor, flow.ranks.max(restraint.demand));
        let of_scalars = flow.ranks.max(restraint.of_scalars);
        let Verdict { has_new_phase, has_gained } = control.advance(&Report {
            fraction,
            demand,
            of_scalars,
            pinned,
            linear_reduction,
            before,
            after,
            mach,
            compression,
        });
        if !pinned && has_gained {
            self.meeting = None;
            self.before_meeting.take_if(|_| !is_slowed);
        }
        self.stop_if_spinodal_won(flow, &control)?;
        self.stop_if_frozen(flow, &control)?;
        self.return_if_lost(flow, &mut control);
        if has_new_phase && !control.has_stalled() {
            flow.progress.last_gain = Default::default();
        }
        let has_new_floor = flow.progress.mach_floor.is_none() || flow.adapt_mach_floor(&residuals, &balance) != 1.0;
        if has_new_floor || has_new_phase || control.aids() != aids || flow.lags_turbulence != control.lags_turbulence()
        {
            (residuals, _) = self.evaluate(flow, &control)?;
        }
        Ok(Self::close(flow, control, cfl, residuals))
    }

    /// Lets the turbulence model catch up with the flow as it now is. Returns the largest change of its last sweep.
    fn follow_with_turbulence(&mut self, flow: &mut Flow, control: &Control) -> Result<f64, Failure> {
        let (count, mut largest) = (flow.operator.equations().scalars.len(), f64::INFINITY);
        for _ in 0..SWEEPS {
            if largest < CAUGHT_UP {
                break;
            }
            self.evaluate(flow, control)?;
            let changes = self.jacobian.sweep_scalars(flow, control.cfl);
            let of_packs = changes.par_chunks(count);
            largest = flow.ranks.max(move_scalars(flow, of_packs, RELAXATION, &mut self.trial));
            std::mem::swap(&mut flow.solution.scalars, &mut self.trial.scalars);
        }
        Ok(largest)
    }

    fn stop_if_spinodal_won(&mut self, flow: &mut Flow, control: &Control) -> Result<(), Failure> {
        let meeting = self.meeting.take_if(|_| control.is_beaten());
        let Some((failure, cells)) = meeting.and_then(|failure| Some((failure, self.before_meeting.take()?))) else {
            return Ok(());
        };
        (flow.solution, self.is_current) = (cells, false);
        Err(failure)
    }

    /// On its way a run may pass below the triple point, but it may not end there. An iterate that has merely gone
    /// astray is no reason to speak of ice.
    fn stop_if_frozen(&mut self, flow: &mut Flow, control: &Control) -> Result<(), Failure> {
        if !flow.fluid.is_in_equilibrium() {
            return Ok(());
        }
        let has_ended = control.has_stalled() || control.has_final_scheme() && control.is_at_rest(3.0);
        let is_real = flow.is_near_answer(self.size)
            || flow.triple_pressure().is_some_and(|triple| flow.lowest_back_pressure < triple);
        let thawed = [&self.thawed, &self.origin].into_iter().find(|known| !known.cells.is_empty());
        match flow.check_for_solid(thawed.unwrap_or(&flow.solution)) {
            Ok(()) => self.thawed.clone_from(&flow.solution),
            Err(failure) if has_ended && is_real => {
                thawed.iter().for_each(|thawed| flow.solution.clone_from(thawed));
                self.is_current = false;
                return Err(failure);
            }
            Err(_) => {}
        }
        Ok(())
    }

    fn return_if_lost(&mut self, flow: &mut Flow, control: &mut Control) {
        if std::mem::take(&mut control.is_lost) && !control.has_stalled() && !self.origin.cells.is_empty() {
            (self.meeting, self.before_meeting) = (None, None);
            flow.solution.clone_from(&self.origin);
            (flow.operator.waves.mach_floor, flow.progress.mach_floor) = (1.0, None);
        }
    }

    fn close(flow: &mut Flow, control: Control, cfl: f64, residuals: Norms) -> Step {
        flow.progress.control = Some(control);
        Step::of(cfl, residuals, &flow.exchange)
    }

    /// Measures the residual of the flow's cells, and returns its norms and the boundaries' balance.
    fn evaluate(&mut self, flow: &mut Flow, control: &Control) -> Result<(Norms, Balance), Failure> {
        flow.operator.scheme.order = if control.is_first_order() { Order::First } else { flow.settings.scheme.order };
        flow.operator.aids = control.aids();
        flow.operator.remember(control.memory());
        flow.lags_turbulence = control.lags_turbulence();
        for vector in [&mut self.residual, &mut self.change, &mut self.trial_residual] {
            vector.resize(flow.solution.cells.len() * flow.unknowns(), Pack::ZERO);
        }
        let measured = flow.measure_first(&mut self.residual)?;
        let [mass, momentum, heat, of_scalars] = measured.0;
        let solved = [mass, momentum, heat, if flow.lags_turbulence { 0.0 } else { of_scalars }];
        self.size = dot(&solved, &solved).sqrt();
        // Only an accepted solution may tighten the limiter.
        flow.operator.remember(if control.memory() == Memory::None { Memory::None } else { Memory::Frozen });
        self.is_current = true;
        Ok(measured)
    }

    /// Finds Newton's change, and returns the part of the residual that it leaves in the linear system.
    fn solve(&mut self, flow: &mut Flow, cfl: f64) -> f64 {
        self.is_current = false;
        self.jacobian.factorise(flow, cfl);
        let goes_on =
            |iterations: usize, reduction: f64| iterations < LINEAR_ITERATIONS && reduction > LINEAR_TOLERANCE;
        let has_levels = self.jacobian.has_coarse_levels();
        let is_stuck = |iterations: usize, reduction: f64| has_levels && iterations >= STUCK.0 && reduction > STUCK.1;
        let mut reduction = self.iterate(flow, true, |count, left| goes_on(count, left) && !is_stuck(count, left));
        if has_levels && reduction > STUCK.1 {
            // The coarse levels can be singular in a flow that is far from its answer.
            let first = self.change.clone();
            match self.iterate(flow, false, goes_on) {
                second if second < reduction => reduction = second,
                _ => self.change = first,
            }
        }
        turn_from_false_roots(flow, &self.residual, &mut self.change);
        reduction
    }

    fn iterate(&mut self, flow: &mut Flow, has_coarse_levels: bool, goes_on: impl Fn(usize, f64) -> bool) -> f64 {
        let (Self { jacobian, residual, change, trial: varied, trial_residual: varied_residual, .. }, ranks) =
            (self, flow.ranks.clone());
        let mut system = Newton { flow, jacobian, residual, has_coarse_levels, varied, varied_residual };
        let outcome = krylov::solve(&mut system, &*ranks, residual, goes_on, change);
        flow.progress.counters.linear_iterations += outcome.iterations as u64;
        outcome.reduction
    }

    /// Leaves in `trial` the cells after the longest part of the change that does good, if any does.
    fn try_change(&mut self, flow: &mut Flow, allowed_rise: f64) -> Option<Taken> {
        let (unknowns, flow_unknowns) = (flow.unknowns(), flow.operator.equations().flow_unknowns());
        let round_off = 1e-14 * flow.total_cells.sqrt() / flow.operator.waves.mach_floor;
        let allowed = (norm(&*flow.ranks, &self.residual) * allowed_rise).max(round_off);
        [1.0, 0.5, 0.2].into_iter().find_map(|fraction| {
            let packs = self.trial.cells.par_iter_mut().zip(self.change.par_chunks(unknowns));
            let restraints = packs.enumerate().with_min_len(16).map(|(pack, (trial, change))| {
                let restraint;
                let part = |i: usize| if i < flow_unknowns { change[i] * fraction } else { Pack::ZERO };
                (*trial, restraint) = moved(flow, pack, std::array::from_fn(part));
                restraint
            });
            let mut restraint = restraints.reduce(Restraint::default, Restraint::or);
            let of_packs = self.change.par_chunks(unknowns).map(|change| &change[flow_unknowns..]);
            restraint.of_scalars = move_scalars(flow, of_packs, fraction, &mut self.trial);

            // The step should lower the residual of the pseudo-time problem, though the steady one may rise.
            std::mem::swap(&mut flow.solution, &mut self.trial);
            flow.publish();
            std::mem::swap(&mut flow.solution, &mut self.trial);
            flow.measure_residual(Some(&self.trial), &mut self.trial_residual);
            let packs = (&mut self.trial_residual, &self.change, &self.jacobian.inertia);
            packs
                .into_par_iter()
                .with_min_len(256)
                .for_each(|(residual, change, inertia)| *residual += Pack::widen(inertia) * *change * fraction);
            (norm(&*flow.ranks, &self.trial_residual) <= allowed).then_some(Taken { fraction, restraint })
        })
    }

    /// The mean relative change of density from the flow's cells to the trial's.
    fn compression(&self, flow: &Flow) -> f64 {
        let ratios = self
            .trial
            .cells
            .iter()
            .zip(&flow.solution.cells)
            .flat_map(|(new, old)| (new.state.density / old.state.density - 1.0).0);
        let mut sum = [ratios.take(flow.mesh_cells.len()).sum()];
        flow.ranks.sum(&mut sum);
        sum[0] / flow.total_cells
    }
}
