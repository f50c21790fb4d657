//! The steady residual, in acoustic units, and the Mach floor that follows from it.
//!
//! A vector of unknowns holds, for each pack of cells, those of the flow and then the scalars.

use super::Flow;
use super::account::{swept, total};
use super::acoustic::{Gauge, Units};
use crate::Failure;
use crate::ledger::Norms;
use phivol_flux::residual::{Balance, BlockResidual, Cell, Eddying, Solution};
use phivol_simd::{Kernel, Pack, Vector, dispatch, dot};
use rayon::prelude::*;

/// Below this Mach number, round-off in the pressure would hide the flow's own differences.
const LOWEST_MACH_FLOOR: f64 = 1e-4;
/// How far the largest forces are taken to exceed the residual, which is their root mean square.
const DRIVE: f64 = 20.0;

impl Flow {
    /// Those of a cell that Newton's method solves for.
    pub fn unknowns(&self) -> usize {
        let equations = self.operator.equations();
        if self.lags_turbulence { equations.flow_unknowns() } else { equations.unknowns() }
    }

    /// Zeros.
    pub fn vector(&self) -> Vec<Pack> {
        vec![Pack::ZERO; self.operator.measures().len() * self.unknowns()]
    }

    /// Evaluates the residual of the published `trial`, or else of the flow's own solution, always in the
    /// units of the latter. Returns this rank's sums of squares for the flow.
    pub fn measure_residual(&mut self, trial: Option<&Solution>, residual: &mut [Pack]) -> [f64; 3] {
        if trial.is_some() {
            self.operator.eddying = if self.lags_turbulence { Eddying::Frozen } else { Eddying::Passing };
        }
        self.operator.evaluate(trial.unwrap_or(&self.solution), self.progress.time);
        self.operator.eddying = Eddying::Kept;
        let (packs, unknowns, flow_unknowns) =
            (self.operator.packs_per_block(), self.unknowns(), self.operator.equations().flow_unknowns());
        let (gauge, length) = (self.gauge(), packs * unknowns);
        let blocks =
            (self.operator.residuals(), self.solution.cells.par_chunks(packs), residual.par_chunks_mut(length));
        let sums: Vec<[f64; 3]> = blocks
            .into_par_iter()
            .map(|(block, cells, residual)| {
                dispatch(Measurement { unknowns, flow_unknowns, block, cells, gauge, residual })
            })
            .collect();
        if unknowns > flow_unknowns {
            residual.par_chunks_mut(unknowns).enumerate().with_min_len(64).for_each(|(pack, residual)| {
                residual[flow_unknowns..].copy_from_slice(&self.measured_scalars(pack)[..unknowns - flow_unknowns]);
            });
        }
        [0, 1, 2].map(|i| sums.iter().map(|squares| squares[i]).sum())
    }

    /// Fills in the steady residual of the cells. Returns its norms, and the boundaries' balance.
    pub fn measure(&mut self, residual: &mut [Pack]) -> Result<(Norms, Balance), Failure> {
        self.publish();
        let [mass, momentum, heat] = self.measure_residual(None, residual);
        let mut squares = [mass, momentum, heat, self.scalar_squares()];
        self.check()?;
        self.ranks.sum(&mut squares);
        Ok((squares.map(|sum| (sum / self.total_cells).sqrt()), self.add_up_boundary_flows()))
    }

    /// Sets the Mach number below which the flux's dissipation falls no further: that of the inflow,
    /// or that which the residual's forces would drive. So a converged answer does not depend on the way
    /// to it. Returns the factor by which it has changed.
    pub fn adapt_mach_floor(&mut self, residuals: &Norms, balance: &Balance) -> f64 {
        let (scheme, old) = (&self.settings.scheme, self.operator.waves.mach_floor);
        let of_flow = [residuals[0], residuals[1], residuals[2]];
        let driven = (DRIVE * dot(&of_flow, &of_flow).sqrt() * old).sqrt();
        let new = if scheme.low_mach {
            driven.max(balance.inflow[1] / balance.inflow[0]).clamp(LOWEST_MACH_FLOOR, 1.0)
        } else {
            1.0
        };
        (self.operator.waves.mach_floor, self.progress.mach_floor) = (new, Some(new));
        new / old
    }

    /// With two phases, the highest at the start serves for all cells. It scales the residual, and drops out of the answer.
    pub fn choose_sound_speed(&mut self) {
        if self.settings.steady && self.operator.waves.has_two_phases {
            let of_cells = self.solution.cells.iter().flat_map(|cell| cell.state.sound_speed().0);
            let highest = self.progress.sound_speed.unwrap_or_else(|| self.ranks.max(of_cells.fold(0.0, f64::max)));
            (self.progress.sound_speed, self.operator.waves.common_sound_speed) = (Some(highest), Some(highest));
        }
    }

    /// [`measure`](Self::measure) at the start of a run, where the flux's Mach floor has yet to be found.
    pub fn measure_first(&mut self, residual: &mut [Pack]) -> Result<(Norms, Balance), Failure> {
        self.choose_sound_speed();
        let (mut measured, mut is_settled) = (self.measure(residual)?, self.progress.mach_floor.is_some());
        // Each round halves the logarithm of what the floor is too high by.
        for _ in 0..8 {
            if is_settled {
                break;
            }
            is_settled = self.adapt_mach_floor(&measured.0, &measured.1) > 0.7;
            measured = self.measure(residual)?;
        }
        Ok(measured)
    }
}

struct Measurement<'a> {
    unknowns: usize,
    flow_unknowns: usize,
    block: BlockResidual<'a>,
    cells: &'a [Cell<Pack>],
    gauge: Gauge,
    residual: &'a mut [Pack],
}

impl Kernel for Measurement<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn run<V: Vector>(self) -> [f64; 3] {
        let (mut squares, unknowns) = ([V::zero(); 3], self.flow_unknowns);
        for (pack, residual) in self.residual.chunks_exact_mut(self.unknowns).enumerate() {
            let units = Units::of(&Cell::<V>::load(&self.cells[pack]), self.gauge);
            let amount = swept(&units, &self.block.measures[pack]);
            let measured = units.scales(amount).measure(&self.block.outflow(pack).conserved());
            units.add_squares(&mut squares, measured);
            residual[..unknowns].copy_from_slice(&V::pack_all(measured)[..unknowns]);
        }
        [total(squares[0]), total(squares[1]), total(squares[2])]
    }
}
