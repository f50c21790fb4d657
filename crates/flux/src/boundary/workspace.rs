//! What one evaluation leaves at the boundaries.

use super::tally::{Balance, Shortfall};
use super::values::Given;
use phivol_simd::Pack;

/// A trial change of back pressure in a steady run.
#[derive(Clone, PartialEq)]
pub struct Lowering {
    /// The outlets whose given pressure falls, among the mesh's boundaries.
    pub outlets: Vec<usize>,
    /// The amount by which it falls, in Pa.
    pub pressure: f64,
}

/// The boundaries' part of a workspace. Each list has an entry for each pack of faces.
pub(crate) struct BoundaryWorkspace {
    /// The time and the lowering that `changed` belongs to. The time is NaN if that has failed.
    pub(super) time: f64,
    pub(super) lowering: Option<Lowering>,
    /// The values, where they differ from those of time zero.
    pub(super) changed: Vec<Option<Box<Given>>>,
    /// The pressure that an outlet has found for itself, less the part that follows the fluid inside.
    pub(super) outlet_pressures: Vec<Pack>,
    pub(super) tallies: Vec<PackTally>,
    /// The values that outlets as a whole have missed.
    pub(super) shortfalls: Vec<Shortfall>,
}

/// What has crossed one pack of faces.
#[derive(Clone, Copy, Default)]
pub(super) struct PackTally {
    pub balance: Balance,
    /// The highest wave speed over cell size.
    pub rate: f64,
    pub shortfall: Option<Shortfall>,
}

impl BoundaryWorkspace {
    pub fn new(packs: usize) -> Self {
        Self {
            time: 0.0,
            lowering: None,
            changed: vec![None; packs],
            outlet_pressures: vec![Pack::ZERO; packs],
            tallies: vec![PackTally::default(); packs],
            shortfalls: Vec::new(),
        }
    }

    /// Returns the values that boundaries have missed in the last evaluation.
    pub fn shortfalls(&self) -> impl Iterator<Item = Shortfall> {
        self.shortfalls.iter().copied().chain(self.tallies.iter().filter_map(|tally| tally.shortfall))
    }
}
