//! What blocks report as they pack their cells.

use super::scaling::Units;
use crate::failure::Rejected;
use crate::search::Effort;
use phivol_flux::residual::{Cell, Measures, PrimitiveSet};
use phivol_simd::{Kernel, LANES, Pack, Vector};

/// What one block reports of a stage.
#[derive(Clone, Copy, Default)]
pub(crate) struct Account {
    /// Mass and total energy in the block.
    pub totals: [f64; 2],
    /// The inverse of its longest time step at a CFL number of one.
    pub rate: f64,
    pub lowest_pressure: f64,
    /// Sums of the squared residuals of density, momentum and energy.
    pub squares: [f64; 3],
    /// The energy that has gone into keeping the pressure at contacts.
    pub given_up: f64,
    pub effort: Effort,
    pub rejected: Option<Rejected>,
}

/// Sums over cells, still spread over the lanes.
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

    /// Writes the records of eight cells and counts them in. Returns their total energy.
    #[inline(always)]
    pub fn pack(&mut self, cell: &Cell<V>, set: PrimitiveSet, measures: &Measures, records: &mut [Pack]) -> V {
        let (summary, volume) = (cell.summary(set), V::load(&measures.volume));
        V::scatter(summary.record, records);
        self.totals =
            [cell.state.density.mul_add(volume, self.totals[0]), summary.total_energy.mul_add(volume, self.totals[1])];
        // `max` passes over the 0/0 of idle lanes.
        self.rate = (summary.speed * V::load(&measures.section) / volume).max(self.rate);
        self.lowest_pressure =
            V::select(volume.positive(), cell.state.pressure, self.lowest_pressure).min(self.lowest_pressure);
        summary.total_energy
    }

    #[inline(always)]
    pub fn close(self, account: &mut Account) {
        account.totals = [total(self.totals[0]), total(self.totals[1])];
        account.rate = self.rate.pack().0.into_iter().fold(0.0, f64::max);
        account.lowest_pressure = self.lowest_pressure.pack().0.into_iter().fold(f64::INFINITY, f64::min);
    }
}

#[inline(always)]
pub(crate) fn total<V: Vector>(lanes: V) -> f64 {
    lanes.pack().0.iter().sum()
}

/// The volume that sound sweeps in unit time; one in idle lanes.
#[inline(always)]
pub(crate) fn swept<V: Vector>(units: &Units<V>, measures: &Measures) -> V {
    let section = V::load(&measures.section);
    V::select(section.positive(), section * units.reference, V::splat(1.0))
}

/// Packs a block's cells as they are, and makes its account.
pub(crate) struct Packing<'a> {
    pub cells: &'a [Cell<Pack>],
    pub set: PrimitiveSet,
    pub measures: &'a [Measures],
    pub records: &'a mut [Pack],
}

impl Kernel for Packing<'_> {
    type Output = Account;

    #[inline(always)]
    fn run<V: Vector>(self) -> Account {
        let (mut running, mut account) = (Running::<V>::new(), Account::default());
        for (pack, cell) in self.cells.iter().enumerate() {
            running.pack(&Cell::load(cell), self.set, &self.measures[pack], &mut self.records[pack * LANES..]);
        }
        running.close(&mut account);
        account
    }
}
