//! The sums and extremes that each block reports while it packs its cells' primitives.

use super::scaling::Units;
use crate::failure::Rejected;
use crate::search::Effort;
use phivol_flux::residual::{Cell, Measures, PrimitiveSet};
use phivol_simd::{Kernel, LANES, Pack, Vector};

/// One block's report of a stage.
#[derive(Clone, Copy, Default)]
pub(crate) struct BlockTotals {
    /// The mass and the total energy in the block.
    pub totals: [f64; 2],
    /// The inverse of the block's longest time step at a CFL number of one, in 1/s.
    pub rate: f64,
    pub lowest_pressure: f64,
    /// The sums of the squared residuals of density, momentum and energy.
    pub squares: [f64; 3],
    /// The energy removed to keep the pressure at contacts, in J.
    pub given_up: f64,
    pub effort: Effort,
    pub rejected: Option<Rejected>,
}

/// The running sums and extremes over cells, still spread over the lanes.
pub(crate) struct Running<V> {
    totals: [V; 2],
    rate: V,
    lowest_pressure: V,
}

impl<V: Vector> Running<V> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { totals: [V::zero(); 2], rate: V::zero(), lowest_pressure: V::splat(f64::INFINITY) }
    }

    /// Writes the primitives of a pack's cells and adds the cells to the sums. Returns their total energy per volume.
    #[inline(always)]
    pub fn pack(&mut self, cell: &Cell<V>, set: PrimitiveSet, measures: &Measures, records: &mut [Pack]) -> V {
        let (summary, volume) = (cell.summary(set), V::load(&measures.volume));
        V::scatter(summary.record, records);
        self.totals =
            [cell.state.density.mul_add(volume, self.totals[0]), summary.total_energy.mul_add(volume, self.totals[1])];
        // `max` ignores the 0/0 of unused lanes.
        self.rate = (summary.speed * V::load(&measures.section) / volume).max(self.rate);
        self.lowest_pressure =
            V::select(volume.positive(), cell.state.pressure, self.lowest_pressure).min(self.lowest_pressure);
        summary.total_energy
    }

    #[inline(always)]
    pub fn close(self, account: &mut BlockTotals) {
        account.totals = [total(self.totals[0]), total(self.totals[1])];
        account.rate = self.rate.pack().0.into_iter().fold(0.0, f64::max);
        account.lowest_pressure = self.lowest_pressure.pack().0.into_iter().fold(f64::INFINITY, f64::min);
    }
}

#[inline(always)]
pub(crate) fn total<V: Vector>(lanes: V) -> f64 {
    lanes.pack().0.iter().sum()
}

/// Returns the volume that sound sweeps through each cell in unit time, and one in unused lanes.
#[inline(always)]
pub(crate) fn swept<V: Vector>(units: &Units<V>, measures: &Measures) -> V {
    let section = V::load(&measures.section);
    V::select(section.positive(), section * units.reference, V::splat(1.0))
}

/// The kernel that packs the primitives of a block's cells as they are, and returns the block's account.
pub(crate) struct Packing<'a> {
    pub cells: &'a [Cell<Pack>],
    pub set: PrimitiveSet,
    pub measures: &'a [Measures],
    pub records: &'a mut [Pack],
}

impl Kernel for Packing<'_> {
    type Output = BlockTotals;

    #[inline(always)]
    fn run<V: Vector>(self) -> BlockTotals {
        let (mut running, mut account) = (Running::<V>::new(), BlockTotals::default());
        for (pack, cell) in self.cells.iter().enumerate() {
            running.pack(&Cell::load(cell), self.set, &self.measures[pack], &mut self.records[pack * LANES..]);
        }
        running.close(&mut account);
        account
    }
}
