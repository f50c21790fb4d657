//! The unknowns of all cells, in packs of eight.

use crate::record::Cell;
use phivol_simd::{LANES, Pack, Real};
use rayon::prelude::*;
use smallvec::SmallVec;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering};

/// One value for each scalar of the equations.
pub type Scalars<T = f64> = SmallVec<[T; 2]>;

/// The unknowns of all cells. Unused lanes of the last pack hold an admissible state that never changes.
#[derive(Clone, Default)]
pub struct Solution {
    /// The mean flow in each pack of cells.
    pub cells: Cells,
    /// The transported scalars, per unit mass.
    pub scalars: ScalarField,
}

impl Solution {
    /// Resizes the solution to match `other`. New entries are zero.
    pub fn resize_like(&mut self, other: &Self) {
        self.cells.resize(other.cells.len(), Cell::default());
        self.scalars.count = other.scalars.count;
        self.scalars.values.resize(other.scalars.values.len(), Pack::ZERO);
    }
}

/// A list of packs of cells that takes a new version number on every mutable access. A workspace uses that number to
/// tell which cells its contents belong to.
#[derive(Clone, Default)]
pub struct Cells {
    packs: Vec<Cell<Pack>>,
    version: u64,
}

fn new_version() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Cells {
    pub(crate) fn version(&self) -> u64 {
        self.version
    }

    /// Returns one cell, by its number in the grid.
    pub fn cell(&self, cell: usize) -> Cell {
        self.packs[cell / LANES].lane(cell % LANES)
    }
}

impl From<Vec<Cell<Pack>>> for Cells {
    fn from(packs: Vec<Cell<Pack>>) -> Self {
        Self { packs, version: new_version() }
    }
}

impl Deref for Cells {
    type Target = Vec<Cell<Pack>>;

    fn deref(&self) -> &Self::Target {
        &self.packs
    }
}

impl DerefMut for Cells {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.version = new_version();
        &mut self.packs
    }
}

/// A value for each scalar in each pack of cells.
#[derive(Clone, Default)]
pub struct ScalarField {
    count: usize,
    values: Vec<Pack>,
}

impl ScalarField {
    /// Makes a field of `count` scalars in each of `packs` packs, from `value(pack, scalar)`.
    pub fn from_fn(packs: usize, count: usize, value: impl Fn(usize, usize) -> Pack) -> Self {
        Self { count, values: (0..packs * count).map(|i| value(i / count, i % count)).collect() }
    }

    /// Makes a field of `count` scalars in each of `packs` packs, all zero.
    pub fn zeros(packs: usize, count: usize) -> Self {
        Self { count, values: vec![Pack::ZERO; packs * count] }
    }

    /// Returns the number of scalars.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Returns the values in one pack.
    #[inline(always)]
    pub fn of_pack(&self, pack: usize) -> &[Pack] {
        &self.values[pack * self.count..][..self.count]
    }

    /// Returns the values in one pack, mutably.
    pub fn of_pack_mut(&mut self, pack: usize) -> &mut [Pack] {
        &mut self.values[pack * self.count..][..self.count]
    }

    /// Returns the values in one cell.
    pub fn of_cell(&self, cell: usize) -> Scalars {
        self.of_pack(cell / LANES).iter().map(|values| values[cell % LANES]).collect()
    }

    /// Splits the field into parallel chunks of `packs` packs. A field without scalars has no chunks.
    pub fn par_runs(&self, packs: usize) -> impl IndexedParallelIterator<Item = &[Pack]> {
        self.values.par_chunks(packs * self.count.max(1))
    }

    /// Splits the field into mutable parallel chunks of `packs` packs.
    pub fn par_runs_mut(&mut self, packs: usize) -> impl IndexedParallelIterator<Item = &mut [Pack]> {
        self.values.par_chunks_mut(packs * self.count.max(1))
    }

    /// Returns the largest value of one `scalar`, or zero.
    pub fn largest(&self, scalar: usize) -> f64 {
        let packs = self.values[scalar..].iter().step_by(self.count);
        packs.fold(Pack::ZERO, |largest, own| own.max(largest)).0.into_iter().fold(0.0, f64::max)
    }

    /// Tells whether every value is a finite number.
    pub fn is_finite(&self) -> bool {
        self.values.iter().flat_map(|pack| pack.0).all(f64::is_finite)
    }
}
