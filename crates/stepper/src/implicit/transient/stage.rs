//! Newton's method for one stage of a time step.

use super::conservation::Defect;
use super::memory::Amplitudes;
use super::unknowns::{Field, primitives, slope};
use crate::Step;
use crate::flow::Flow;
use crate::flow::account::swept;
use crate::flow::scaling::Units;
use crate::implicit::linear::krylov::{Narrow, narrow, norm};
use crate::implicit::newton::{NewtonKrylov, NonlinearProblem};
use crate::implicit::problem::{LinearSystem, SteadyProblem};
use crate::implicit::update;
use phivol_flux::residual::{Balance, Cell, Conserved, Solution};
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use rayon::prelude::*;

/// The number of packs in one task.
const RUN: usize = 64;

/// The equation V (U − `base`) / `span` + R(U) = 0 for the conserved amounts U, with the means to solve it.
pub(super) struct Stage<'a> {
    pub newton: &'a mut NewtonKrylov<'static>,
    pub system: &'a mut LinearSystem,
    pub trial: &'a mut Solution,
    pub base: &'a Field,
    pub span: f64,
    /// The acoustic CFL number of the step in a typical cell.
    pub typical_cfl: f64,
    pub amplitudes: Amplitudes,
}

pub(super) struct Solved {
    pub iterations: u32,
    /// The net outflows of mass and energy, less what sources add.
    pub outflow: [f64; 2],
    pub inflow_mach: f64,
    pub report: Step,
}

/// The residuals of an iterate, in its acoustic units.
struct Residuals {
    /// The residual R alone, and with the term in time.
    steady: Field,
    whole: Field,
    /// Each cell's CFL number for the stage's span.
    cfls: Vec<Pack>,
    size: f64,
    balance: Balance,
    report: Step,
}

impl Stage<'_> {
    /// Iterates from the flow's solution until its error is below `aim`, and then restores its totals. If it stops gaining, an
    /// error of `most` will do. The preconditioner of the stage before is kept unless it `is_stale`.
    pub fn solve(mut self, flow: &mut Flow, [aim, most]: [f64; 2], mut is_stale: bool) -> Option<Solved> {
        let (parameters, ranks) = (flow.parameters, flow.ranks.clone());
        let (mut residuals, mut values) = (self.measure(flow)?, primitives(flow));
        let (mut fraction, mut tolerance, mut last_gain) = (1.0, parameters.stage_tolerance, (0, f64::INFINITY));
        for iterations in 1..=parameters.stage_iterations {
            self.system.find_tangents(flow);
            if is_stale {
                self.system.factorise(flow, &residuals.cfls, self.typical_cfl > parameters.coarse_levels_cfl);
            }
            let problem = &mut SteadyProblem { flow, system: self.system, trial: self.trial };
            let round_off = problem.round_off();
            let (change, linear) =
                self.newton.update(problem, [&residuals.whole, &residuals.steady], &*ranks, tolerance);
            flow.progress.counters.linear_iterations += linear.iterations as u64;
            flow.progress.counters.newton_iterations += 1;
            let limits = update::apply(flow, None, change, fraction, self.trial);
            let is_limited = ranks.any(limits.update_ratio > 1.0 || limits.pinned.is_some());
            std::mem::swap(&mut flow.solution, self.trial);

            let (before, new) = (std::mem::replace(&mut residuals, self.measure(flow)?).size, primitives(flow));
            let (amplitudes, contraction) =
                (self.amplitudes.with(Amplitudes::of(flow)), (residuals.size / before).max(linear.reduction));
            // A turbulence model may go to and fro in a few cells for ever, and does no harm if the mean flow does not follow.
            let (allowed, weight) =
                if contraction > 0.5 && iterations > 2 { (most, 0.0) } else { (aim, parameters.turbulence_weight) };
            // What is left is the sum of the updates to come, or about one more if they go to and fro.
            let error = amplitudes.size(flow, &slope(&values, &new, fraction), weight)
                * (contraction / (1.0 - contraction.min(0.5))).min(1.0);
            let (is_sound, is_noise) =
                (!is_limited && linear.reduction < parameters.poor_reduction, residuals.size <= round_off);
            if is_noise || is_sound && error <= allowed {
                let defect =
                    Defect::of(flow, self.base, self.span, (&residuals.steady, residuals.balance), &amplitudes);
                if is_noise || defect.size <= allowed {
                    let Residuals { balance: Balance { inflow, .. }, report, .. } = residuals;
                    let inflow_mach = (inflow[1] / inflow[0]).max(0.0);
                    return Some(Solved { iterations, outflow: defect.remove(flow)?, inflow_mach, report });
                }
            }
            if residuals.size < 0.5 * last_gain.1 || is_limited && contraction < 1.0 {
                last_gain = (iterations, residuals.size);
            } else if iterations >= last_gain.0 + parameters.stage_patience {
                return None;
            }
            // An iteration that goes to and fro across a kink lands nearer with half its update.
            fraction = if contraction > 0.8 && !is_limited && fraction == 1.0 { 0.5 } else { 1.0 };
            tolerance = (0.5 * contraction).clamp(parameters.stage_tolerance, parameters.rough_tolerance);
            (values, is_stale) = (new, contraction > parameters.stale_contraction);
        }
        None
    }

    /// Evaluates the flow's solution, and sets the linear system's diagonal for it.
    fn measure(&mut self, flow: &mut Flow) -> Option<Residuals> {
        let (mut steady, unknowns, packs) = (flow.vector(), flow.unknowns(), flow.solution.cells.len());
        let (norms, balance) = flow.measure(&mut steady).ok()?;
        let (mut whole, mut cfls) = (steady.clone(), vec![Pack::ZERO; packs]);
        let LinearSystem { diagonal, slownesses, .. } = self.system;
        diagonal.resize(packs * unknowns, [0.0; LANES]);
        slownesses.resize(packs, [0.0; LANES]);
        let runs = (
            whole.par_chunks_mut(RUN * unknowns),
            diagonal.par_chunks_mut(RUN * unknowns),
            slownesses.par_chunks_mut(RUN),
            cfls.par_chunks_mut(RUN),
        );
        runs.into_par_iter().enumerate().for_each(|(run, (residual, diagonal, slownesses, cfls))| {
            dispatch(TimeTerm {
                flow,
                base: self.base,
                span: self.span,
                first_pack: run * RUN,
                residual,
                diagonal,
                slownesses,
                cfls,
            })
        });
        let (size, report) = (norm(&*flow.ranks, &whole), Step::of(0.0, norms, &flow.exchange));
        size.is_finite().then_some(Residuals { steady, whole, cfls, size, balance, report })
    }
}

/// The kernel that adds the term in time to the `residual` of some packs, and finds its derivative.
struct TimeTerm<'a> {
    flow: &'a Flow,
    base: &'a Field,
    span: f64,
    first_pack: usize,
    residual: &'a mut [Pack],
    diagonal: &'a mut [Narrow],
    slownesses: &'a mut [Narrow],
    cfls: &'a mut [Pack],
}

impl Kernel for TimeTerm<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { flow, base, span, first_pack, residual, diagonal, slownesses, cfls } = self;
        let (equations, scaling, unknowns) = (flow.equations(), flow.scaling(), flow.unknowns());
        for (index, pack) in (first_pack..first_pack + cfls.len()).enumerate() {
            let (cell, measures) = (Cell::<V>::load(&flow.solution.cells[pack]), &flow.operator.measures()[pack]);
            let (residual, diagonal) = (&mut residual[index * unknowns..], &mut diagonal[index * unknowns..]);
            let (units, base, volume) =
                (Units::of(&cell, scaling), &base[pack * unknowns..], V::load(&measures.volume));
            let (amount, volume_rate) = (swept(&units, measures), volume * span.recip());
            let mut gain = Conserved {
                mass: cell.state.density - V::load(&base[0]),
                energy: cell.energy - V::load(&base[1]),
                momentum: [V::zero(); 3],
            };
            for d in 0..equations.components() {
                gain.momentum[d] = cell.momentum[d] - V::load(&base[2 + d]);
            }
            let measured = units.scales(amount).measure(&gain);
            let cfl = V::select(
                volume.positive(),
                V::load(&measures.section) * units.signal_speed() / volume_rate,
                V::splat(1.0),
            );
            let (mut own, per_cfl) = (units.diagonal(), cfl.recip());
            // Pseudo-time has a softer fluid than real time.
            own[0] = own[0] * units.slowness().squared();
            for i in 0..equations.flow_unknowns() {
                residual[i] = measured[i].mul_add(volume_rate, V::load(&residual[i])).pack();
                diagonal[i] = narrow(own[i] * per_cfl);
            }
            for scalar in 0..equations.scalars.len() {
                let (i, value) =
                    (equations.flow_unknowns() + scalar, V::load(&flow.solution.scalars.of_pack(pack)[scalar]));
                let (mut held, mass) = (V::load(&base[i]), V::load(&base[0]).max(cell.state.density * 0.1));
                if scalar < equations.turbulence_scalars() {
                    held = held.max(V::zero());
                }
                let unit = units.scalar_amount(amount) * V::load(&flow.scalar_unit(pack, scalar));
                let term = V::select(volume.positive(), (value * mass - held) * volume_rate / unit, V::zero());
                residual[i] = (V::load(&residual[i]) + term).pack();
                if scalar == equations.phase_scalars().start {
                    residual[0] +=
                        flow.displacement(pack, &Units::of(&flow.solution.cells[pack], scaling)) * term.pack();
                }
                diagonal[i] = narrow(units.scalar_diagonal() * per_cfl * mass / cell.state.density);
            }
            (slownesses[index], cfls[index]) = (narrow(units.slowness()), cfl.pack());
        }
    }
}
