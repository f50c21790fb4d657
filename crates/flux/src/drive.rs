//! Fully developed flow: the mean pressure gradient that drives a periodic domain, and the heat that the flow takes along.
//!
//! The cells hold only the periodic part of the pressure and of the enthalpy. Both gradients follow from sums over the
//! whole domain, anew in each evaluation, so a restart need not store them and Newton's method sees their full effect.

use crate::convection::waves::Waves;
use crate::equations::Drive;
use crate::machinery::moments::mass_moments;
use crate::machinery::plan::Plan;
use crate::machinery::sums::Sums;
use crate::record::{Cell, FluxRecord, Side};
use phivol_mesh::Point;
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};
use rayon::prelude::*;

/// The time in which a mass flow comes to the given one, in crossings of the domain by the flux's waves.
const CROSSINGS: f64 = 2.0;

/// A speed, in m/s, below which a flow has no direction in which to take heat along.
const RESTING: f64 = 1e-9;

/// What drives a periodic flow in one evaluation.
#[derive(Clone, Copy, Default)]
pub struct Forcing {
    /// The mean pressure gradient, in Pa/m.
    pub pressure_gradient: [f64; 3],

    /// The work that the gradient does on the whole domain, in W.
    pub(crate) power: f64,
}

/// The pass that drives a periodic flow, after all other terms of the residual.
pub(crate) struct Driving<'a> {
    pub drive: Drive,
    pub plan: &'a Plan,
    pub cells: &'a [Cell<Pack>],
    /// The fluxes through interfaces and boundaries.
    pub fluxes: &'a [Pack],
    pub waves: Waves,
    /// The longest extent of the domain.
    pub length: f64,
    /// The energy that this rank's cells lose through boundaries and to sources, if a steady flow must make up for it.
    pub loss: Option<f64>,
    pub ranks: &'a dyn Ranks,
}

fn total(lanes: Pack) -> f64 {
    lanes.0.iter().sum()
}

fn along(vector: &[Pack; 3], direction: Point) -> Pack {
    dot(vector, &[0, 1, 2].map(|d| Pack::splat(direction[d])))
}

impl Driving<'_> {
    /// Adds the gradients' force, work and heat to the blocks' `sums`. All ranks call this together.
    pub fn add(&self, sums: &mut [Sums]) -> Forcing {
        let [volume, mass, x, y, z, waves] = self.integrals(|cell| {
            let ([x, y, z], side) = (cell.momentum, Side::of_cell(cell));
            [Pack::splat(1.0), side.density, x, y, z, self.waves.speed(&side)]
        });
        let momentum = Point::new(x, y, z);
        let force = match self.drive {
            Drive::PressureGradient(gradient) => -gradient,
            Drive::MassFlow { mass_flow, period } => {
                let [passing, drag] = self.flow_and_drag(sums, period);
                let rate = waves / volume / (CROSSINGS * self.length);
                period.normalize() * ((drag + (mass_flow - passing) * period.norm() * rate) / volume)
            }
        };
        let (power, mut loss) =
            (self.integrals(|cell| [along(&cell.velocity(), force)])[0], [self.loss.unwrap_or(0.0)]);
        self.ranks.sum(&mut loss);
        let carried_power = self.loss.map_or(0.0, |_| power - loss[0]);
        // The enthalpy rises along the mean flow, so each cell gives up heat by its momentum in that direction.
        let (mean, resting) = (momentum / mass, RESTING * RESTING);
        let rise = carried_power / (momentum.dot(&mean) + mass * resting);
        let packs = self.plan.packs_per_block();
        let blocks = (sums, self.cells.par_chunks(packs), self.plan.measures.par_chunks(packs)).into_par_iter();
        blocks.with_min_len(self.plan.grain()[0]).for_each(|(sums, cells, measures)| {
            for (pack, (cell, measures)) in cells.iter().zip(measures).enumerate() {
                let gains = &mut sums.gains(pack);
                (0..self.plan.components).for_each(|d| gains.add_momentum(d, measures.volume * force[d]));
                let carried = (along(&cell.momentum, mean) + cell.state.density * resting) * rise;
                gains.add_energy((along(&cell.velocity(), force) - carried) * measures.volume);
            }
        });
        Forcing { pressure_gradient: (Point::zeros() - force).into(), power }
    }

    /// Integrates some `values` per volume over the domain.
    fn integrals<const N: usize>(&self, values: impl Fn(&Cell<Pack>) -> [Pack; N] + Sync) -> [f64; N] {
        let packs = self.cells.par_iter().zip(&self.plan.measures).with_min_len(64);
        self.add_up(packs.map(|(cell, measures)| values(cell).map(|value| total(value * measures.volume))).collect())
    }

    /// Sums the `parts` in their order, so that the result does not depend on the threads, and then over the ranks.
    fn add_up<const N: usize>(&self, parts: Vec<[f64; N]>) -> [f64; N] {
        let mut sums = std::array::from_fn(|i| parts.iter().map(|part| part[i]).sum());
        self.ranks.sum(&mut sums);
        sums
    }

    /// Returns the mean mass flow through the sections across a `period`, and the force of walls and gravity against it.
    fn flow_and_drag(&self, sums: &mut [Sums], period: Point) -> [f64; 2] {
        let (plan, direction) = (self.plan, period.normalize());
        let of_block = |(index, (sums, block)): (usize, (&mut Sums, _))| {
            let sides = &plan.sides[index * plan.packs_per_block()..];
            let arm = |pack: usize, slot: usize, lane: usize| [along(&sides[pack][slot].arm, direction)[lane]];
            let moments = mass_moments(block, (sums, self.fluxes), arm);
            sums.complete(block, self.fluxes);
            let drag = |record: &Pack| Point::from(FluxRecord(record.0).conserved().momentum).dot(&direction);
            [
                moments.into_iter().flatten().map(total).sum::<f64>() / period.norm(),
                sums.outflows.iter().map(drag).sum(),
            ]
        };
        self.add_up(sums.par_iter_mut().zip(&plan.blocks).enumerate().map(of_block).collect())
    }
}
