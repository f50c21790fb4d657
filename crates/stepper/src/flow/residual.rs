//! The steady residual, in acoustic units, and the Mach floor that follows from it.
//!
//! A vector of unknowns holds, for each pack of cells, those of the mean flow and then the scalars.

use super::Flow;
use super::account::{swept, total};
use super::scaling::{Scaling, Units};
use crate::Failure;
use crate::ledger::Norms;
use phivol_flux::residual::{Balance, BlockResidual, Cell, Solution};
use phivol_simd::{Kernel, Pack, Real, Vector, dispatch, dot};
use phivol_thermo::delay::Amounts;
use rayon::prelude::*;

impl Flow {
    /// Returns the number of a cell's unknowns that Newton's method solves for. Beside a delayed phase, scalars that lag keep
    /// their places, and are zero there.
    pub fn unknowns(&self) -> usize {
        let equations = self.equations();
        let is_flow_alone = self.lags_turbulence() && equations.phase_scalars().is_empty();
        if is_flow_alone { equations.flow_unknowns() } else { equations.unknowns() }
    }

    /// Returns a vector of unknowns, all zero.
    pub fn vector(&self) -> Vec<Pack> {
        vec![Pack::ZERO; self.operator.measures().len() * self.unknowns()]
    }

    /// Fills in the `residual` of a `trial`, in the units of the flow's own solution. A delayed phase has these `gains`, if they
    /// are given.
    pub fn measure_trial(&mut self, trial: &Solution, gains: Option<Vec<Amounts>>, residual: &mut [Pack]) {
        self.evaluate_trial(trial, gains);
        self.scale_residual(residual);
    }

    /// Fills in the scaled `residual` of the last evaluation. Returns this rank's sums of squares for the mean flow.
    fn scale_residual(&mut self, residual: &mut [Pack]) -> [f64; 3] {
        let (packs, unknowns, flow_unknowns) =
            (self.operator.packs_per_block(), self.unknowns(), self.equations().flow_unknowns());
        let (scaling, length) = (self.scaling(), packs * unknowns);
        let blocks = (
            self.operator.residuals(&mut self.workspace),
            self.solution.cells.par_chunks(packs),
            residual.par_chunks_mut(length),
        );
        let sums: Vec<[f64; 3]> = blocks
            .into_par_iter()
            .map(|(block, cells, residual)| {
                dispatch(Measurement { unknowns, flow_unknowns, block, cells, scaling, residual })
            })
            .collect();
        if unknowns > flow_unknowns {
            residual
                .par_chunks_mut(length)
                .enumerate()
                .for_each(|(block, entries)| self.measure_scalars(block * packs, entries, unknowns));
        }
        let [mass, momentum, heat] = [0, 1, 2].map(|i| sums.iter().map(|squares| squares[i]).sum::<f64>());
        [mass, momentum, heat + self.join_delayed_phase(residual)]
    }

    /// Makes a delayed phase a part of the mean flow's `residual`. Returns this rank's sum of its squares.
    fn join_delayed_phase(&self, residual: &mut [Pack]) -> f64 {
        let (places, first) = (self.equations().phase_scalars(), self.equations().flow_unknowns());
        if places.is_empty() {
            return 0.0;
        }
        let packs = residual.par_chunks_mut(self.unknowns()).enumerate().with_min_len(64);
        let squares = packs.map(|(pack, entries)| {
            if self.lags_turbulence() {
                entries[first..first + places.start].fill(Pack::ZERO);
            }
            let units = Units::of(&self.solution.cells[pack], self.scaling());
            entries[0] += self.displacement(pack, &units) * entries[first + places.start];
            total(entries[first + places.start..].iter().fold(Pack::ZERO, |sum, own| *own * *own + sum))
        });
        // Summing in order keeps the result independent of the threads.
        squares.collect::<Vec<f64>>().iter().sum()
    }

    /// Fills in the steady residual of the cells. Returns its norms, and the boundaries' balance.
    pub fn measure(&mut self, residual: &mut [Pack]) -> Result<(Norms, Balance), Failure> {
        self.pack_primitives();
        self.evaluate();
        self.find_conversions();
        let [mass, momentum, heat] = self.scale_residual(residual);
        let mut squares = [mass, momentum, heat, self.scalar_squares(0..self.equations().phase_scalars().start)];
        self.check()?;
        self.ranks.sum(&mut squares);
        Ok((squares.map(|sum| (sum / self.total_cells).sqrt()), self.add_up_boundary_flows()))
    }

    /// Sets the Mach floor, below which the flux's dissipation falls no further: the inflow's Mach number, or that
    /// which the residual's forces would drive if it is higher. So a converged solution does not depend on the path to
    /// it. Returns the factor by which the floor has changed.
    pub fn adapt_mach_floor(&mut self, residuals: &Norms, balance: &Balance) -> f64 {
        let (parameters, old) = (self.parameters, self.waves().mach_floor);
        let of_flow = [residuals[0], residuals[1], residuals[2]];
        // The floor follows the forces down only. If it rose with them, it would feed the swings of a long duct.
        let driven = (parameters.peak_force * dot(&of_flow, &of_flow).sqrt() * old).sqrt().min(old);
        let new = if self.operator.is_preconditioned() {
            // `min` and `max` ignore the NaN of a flow without inflow.
            let of_inflow = (balance.inflow[1] / balance.inflow[0]).max(self.enclosed_mach());
            driven.max(of_inflow).max(parameters.round_off_floor(of_inflow)).min(1.0)
        } else {
            1.0
        };
        self.progress.mach_floor = Some(new);
        new / old
    }

    /// Returns the mean Mach number of a flow that body forces drive in a closed domain, and NaN for any other.
    fn enclosed_mach(&self) -> f64 {
        if !(self.operator.has_body_force() && self.operator.enclosure().is_some()) {
            return f64::NAN;
        }
        let waves = self.waves();
        let [moving, weighted] = self.integrals(|cell| {
            let momentum = dot(&cell.momentum, &cell.momentum).sqrt();
            [momentum, momentum.squared() / (cell.state.density * waves.reference(cell.state.sound_speed()))]
        });
        weighted / moving
    }

    /// Takes the highest initial sound speed as the common one. It scales the residual, and drops out of the solution.
    fn choose_sound_speed(&mut self) {
        if self.has_common_sound_speed() && self.progress.sound_speed.is_none() {
            self.progress.sound_speed = Some(self.highest_sound_speed());
        }
    }

    /// Returns the highest sound speed with which implicit time steps began.
    pub fn reference_speed(&self) -> f64 {
        self.progress.sound_speed.unwrap_or(1.0)
    }

    pub fn highest_sound_speed(&self) -> f64 {
        let of_cells = self.solution.cells.iter().flat_map(|cell| cell.state.sound_speed().0);
        self.ranks.max(of_cells.take(self.mesh_cells.len()).fold(0.0, f64::max))
    }

    /// Does what [`measure`](Self::measure) does, but first finds the flux's Mach floor if the run has none yet.
    pub fn measure_first(&mut self, residual: &mut [Pack]) -> Result<(Norms, Balance), Failure> {
        self.choose_sound_speed();
        let (mut measured, mut is_settled) = (self.measure(residual)?, self.progress.mach_floor.is_some());
        for _ in 0..self.parameters.floor_rounds {
            if is_settled {
                break;
            }
            is_settled = self.adapt_mach_floor(&measured.0, &measured.1) > self.parameters.settled_floor;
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
    scaling: Scaling,
    residual: &'a mut [Pack],
}

impl Kernel for Measurement<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn run<V: Vector>(self) -> [f64; 3] {
        let (mut squares, unknowns) = ([V::zero(); 3], self.flow_unknowns);
        for (pack, residual) in self.residual.chunks_exact_mut(self.unknowns).enumerate() {
            let units = Units::of(&Cell::<V>::load(&self.cells[pack]), self.scaling);
            let amount = swept(&units, &self.block.measures[pack]);
            let measured = units.scales(amount).measure(&self.block.outflow(pack).conserved());
            units.add_squares(&mut squares, measured);
            residual[..unknowns].copy_from_slice(&V::pack_all(measured)[..unknowns]);
        }
        [total(squares[0]), total(squares[1]), total(squares[2])]
    }
}
