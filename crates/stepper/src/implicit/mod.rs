//! The steady solver: inexact Newton steps with a pseudo-time term that fades as they succeed.

mod control;
mod ilu;
mod krylov;
mod system;

pub(crate) use control::Control;
pub(crate) use system::measure_residual;

use crate::acoustic::Units;
use crate::failure::{Failure, Rejected};
use crate::ledger::Imbalance;
use crate::solver::{Flow, Step};
use control::Report;
use krylov::{Gmres, norm};
use phivol_flux::{Cell, Memory, Order};
use phivol_mesh::Grid;
use phivol_simd::{LANES, Pack, Real, dot};
use phivol_thermo::State;
use rayon::prelude::*;
use system::{Newton, Regions, inertia, unknowns_of};

/// What the linear solver may leave of the residual, and the iterations that it may take.
const LINEAR_TOLERANCE: f64 = 0.05;
const LINEAR_ITERATIONS: usize = 40;
/// The largest part by which one step may lower a cell's density, temperature or pressure.
const LARGEST_FALL: f64 = 0.3;

pub(crate) struct Implicit {
    regions: Regions,
    gmres: Gmres,
    /// Of the flow's cells, if `is_current`.
    residual: Vec<Pack>,
    is_current: bool,
    change: Vec<Pack>,
    trial_residual: Vec<Pack>,
    trial: Vec<Cell<Pack>>,
}

/// What became of a trial step.
enum Trial {
    Taken { fraction: f64, held_back: bool },
    Refused(Option<Failure>),
}

impl Implicit {
    pub fn new(grid: &Grid) -> Self {
        let packs = grid.cell_count().div_ceil(LANES);
        let vector = || vec![Pack::ZERO; packs * (grid.dimension + 2)];
        Self {
            regions: Regions::new(grid),
            gmres: Gmres::default(),
            residual: vector(),
            is_current: false,
            change: vector(),
            trial_residual: vector(),
            trial: vec![Cell::default(); packs],
        }
    }

    fn control(flow: &Flow) -> Control {
        flow.progress.control.clone().unwrap_or_else(|| Control::new(flow.settings.cfl, flow.settings.scheme.order))
    }

    /// Measures the residual that the next step starts from.
    pub fn opening(&mut self, flow: &mut Flow) -> Result<Step, Failure> {
        let control = Self::control(flow);
        let ((residuals, imbalance), cfl) = (self.evaluate(flow, &control)?, control.cfl);
        flow.progress.note(&residuals, &imbalance);
        flow.progress.control = Some(control);
        Ok(Step { time_step: 0.0, cfl, residuals, imbalance })
    }

    pub fn step(&mut self, flow: &mut Flow) -> Result<Step, Failure> {
        let mut control = Self::control(flow);
        if !self.is_current || flow.progress.step == 0 {
            self.opening(flow)?;
        }
        let before = flow.progress.residual;
        let (fraction, held_back, linear_reduction) = loop {
            self.is_current = false;
            self.regions.factorise(flow, control.cfl);
            let ranks = flow.ranks.clone();
            let mut system = Newton {
                flow,
                regions: &mut self.regions,
                cfl: control.cfl,
                residual: &self.residual,
                varied: &mut self.trial,
            };
            let outcome = self.gmres.solve(
                &mut system,
                &*ranks,
                &self.residual,
                LINEAR_TOLERANCE,
                LINEAR_ITERATIONS,
                &mut self.change,
            );
            flow.progress.counters.linear_iterations += outcome.iterations as u64;

            match self.try_change(flow, control.cfl) {
                Trial::Taken { fraction, held_back } => break (fraction, held_back, outcome.reduction),
                Trial::Refused(failure) if !control.back_off() => {
                    return Err(failure.unwrap_or_else(|| {
                        Failure::Usage("no step lowers the residual. Try an explicit time.integrator".to_owned())
                    }));
                }
                Trial::Refused(_) => {
                    flow.progress.counters.rejected_steps += 1;
                    self.evaluate(flow, &control)?;
                }
            }
        };

        std::mem::swap(&mut flow.cells, &mut self.trial);
        let (cfl, (mut residuals, mut imbalance)) = (control.cfl, self.evaluate(flow, &control)?);
        let after = dot(&residuals, &residuals).sqrt();
        if control.advance(&Report { fraction, held_back, linear_reduction, before, after }) {
            (residuals, imbalance) = self.evaluate(flow, &control)?;
            flow.progress.last_gain = Default::default();
        }
        flow.progress.control = Some(control);
        Ok(Step { time_step: 0.0, cfl, residuals, imbalance })
    }

    /// Measures the residual of the flow's cells, and returns its three norms and the imbalance.
    fn evaluate(&mut self, flow: &mut Flow, control: &Control) -> Result<([f64; 3], Imbalance), Failure> {
        flow.operator.scheme.order = if control.has_final_scheme() { flow.settings.scheme.order } else { Order::First };
        flow.operator.remember(control.memory());
        let measured = flow.measure(&mut self.residual)?;
        // Only an accepted solution may tighten the limiter.
        flow.operator.remember(if control.memory() == Memory::None { Memory::None } else { Memory::Frozen });
        self.is_current = true;
        Ok(measured)
    }

    /// Leaves in `trial` the cells after the longest part of the change that does good.
    fn try_change(&mut self, flow: &mut Flow, cfl: f64) -> Trial {
        let unknowns = flow.operator.dimension() + 2;
        // A short step is nearly an explicit one, which needs no proof that it does good.
        let allowed = norm(&*flow.ranks, &self.residual) * (1.0 + 3.0 / cfl);
        let mut failure = None;
        for fraction in [1.0, 0.5, 0.2] {
            let packs = (&mut self.trial, &flow.cells, self.change.par_chunks(unknowns));
            let outcomes = packs.into_par_iter().enumerate().with_min_len(16).map(|(pack, (trial, cell, change))| {
                let (moved, held_back) = moved(flow, cell, unknowns_of(change, Pack::splat(fraction)));
                *trial = moved;
                let rejected = Rejected::first(moved.state.is_admissible(), pack * LANES, &moved.state, &cell.state);
                (held_back, rejected.filter(|rejected| rejected.cell < flow.mesh_cells.len()))
            });
            let (held_back, rejected) = outcomes.reduce(|| (false, None), |a, b| (a.0 || b.0, a.1.or(b.1)));
            if let Err(error) = flow.ranks.agree(rejected.map_or(Ok(()), |rejected| Err(flow.failure(&rejected)))) {
                failure = Some(error);
                continue;
            }

            // The step should lower the residual of the pseudo-time problem, though the steady one may rise.
            std::mem::swap(&mut flow.cells, &mut self.trial);
            flow.publish();
            std::mem::swap(&mut flow.cells, &mut self.trial);
            measure_residual(flow, Some(&self.trial), &mut self.trial_residual);
            let packs = (
                self.trial_residual.par_chunks_mut(unknowns),
                self.change.par_chunks(unknowns),
                &flow.cells,
                &self.regions.stretches,
            );
            packs.into_par_iter().with_min_len(64).for_each(|(residual, change, cell, stretch)| {
                let inertia = inertia(cell, *stretch * cfl) * fraction;
                residual.iter_mut().zip(change).for_each(|(residual, change)| *residual += inertia * *change);
            });
            if norm(&*flow.ranks, &self.trial_residual) <= allowed.max(1e-14 * flow.total_cells.sqrt()) {
                return Trial::Taken { fraction, held_back: flow.ranks.any(held_back) };
            }
        }
        Trial::Refused(failure)
    }
}

/// Eight cells after a change of ρ, u and φ, and whether any was held back for changing too much.
fn moved(flow: &Flow, cell: &Cell<Pack>, change: [Pack; 5]) -> (Cell<Pack>, bool) {
    let (units, phi) = (Units::of(cell), flow.settings.scheme.variable.property());
    let [density, heat, velocity @ ..] = change;
    // A rise is far from any limit of the state, and a fall is not.
    let of_state = [density, heat, density + heat].map(|part| (part * LARGEST_FALL).max(-part));
    let of_velocity = dot(&velocity, &velocity).sqrt() * units.sound_speed / units.signal_speed();
    let largest = Pack::splat(LARGEST_FALL);
    let mut damping = largest / of_state.into_iter().fold(of_velocity.max(largest), Real::max);

    // Only a flow that keeps pressing on may bring a cell to the spinodal.
    let stiffness = cell.state.dp_drho;
    let least = Pack::select(stiffness.below(units.sound_speed.squared() * 1e-3), Pack::ZERO, stiffness * 0.7);
    let mut attempts = 0;
    loop {
        let linear = units.varied(cell, &change.map(|part| part * damping));
        let mut state = [State::at(linear.state.density, linear.state.temperature)];
        flow.evaluators.auxiliary.complete(phi, &[linear.state.value(phi)], &mut state);
        let is_safe = state[0].is_admissible() & least.below(state[0].dp_drho);
        attempts += 1;
        if is_safe == u8::MAX || attempts == 5 {
            return (Cell::new(state[0], linear.velocity()), damping.below(Pack::splat(1.0)) != 0);
        }
        damping = Pack::select(is_safe, damping, damping * 0.4);
    }
}
