//! The boundary data that changes from one evaluation to the next.

use super::ghost::Facing;
use super::tally::{Balance, Shortfall};
use super::values::Given;
use crate::turbulence::wall::layer::WallLayer;
use phivol_simd::Pack;

/// A trial change of back pressure in a steady run.
#[derive(Clone, PartialEq)]
pub struct BackPressureDrop {
    /// The mesh's boundary indices of the outlets whose pressure is lowered.
    pub outlets: Vec<usize>,
    /// The amount by which their pressure is lowered, in Pa.
    pub pressure: f64,
}

/// The boundaries' part of a workspace. Unless it says otherwise, a list has an entry for each pack of faces.
pub(crate) struct BoundaryWorkspace {
    /// The time that `changed` belongs to, together with `back_pressure_drop`. It is NaN after a failed update.
    pub(super) time: f64,
    pub(super) back_pressure_drop: Option<BackPressureDrop>,
    /// The prescribed values, where they differ from those at time zero.
    pub(super) changed: Vec<Option<Box<Given>>>,
    /// The pressure that an outlet has found for itself, less the part that follows the interior pressure.
    pub(super) outlet_pressures: Vec<Pack>,
    /// The pressure that gravity or swirl gives an outlet's faces above its middle.
    pub(super) weights: Vec<Pack>,
    pub(super) facing: Vec<Option<Box<Facing>>>,
    /// The layers on the walls. The list is empty without the automatic treatment.
    pub(super) layers: Vec<Option<WallLayer>>,
    pub(super) tallies: Vec<PackTally>,
    /// The values that outlets as a whole have missed.
    pub(super) shortfalls: Vec<Shortfall>,
    /// The lagged values of each non-reflecting outlet, in an implicit time step.
    pub lagged: Vec<[f64; 2]>,
    /// The entropy of the backflow through each boundary that is given none, in an implicit time step.
    pub(super) backflow_entropies: Vec<Option<f64>>,
}

/// The totals of the flux through one pack of faces.
#[derive(Clone, Copy, Default)]
pub(super) struct PackTally {
    pub balance: Balance,
    /// The highest ratio of wave speed to cell size, in 1/s.
    pub rate: f64,
    pub shortfall: Option<Shortfall>,
    /// The total enthalpy of what enters through each face of an open boundary. It is NaN where nothing does.
    pub entering: Option<Pack>,
}

impl BoundaryWorkspace {
    pub fn new(packs: usize) -> Self {
        Self {
            time: 0.0,
            back_pressure_drop: None,
            changed: vec![None; packs],
            outlet_pressures: vec![Pack::ZERO; packs],
            weights: vec![Pack::ZERO; packs],
            facing: vec![None; packs],
            layers: Vec::new(),
            tallies: vec![PackTally::default(); packs],
            shortfalls: Vec::new(),
            lagged: Vec::new(),
            backflow_entropies: Vec::new(),
        }
    }

    /// Returns the lowest and the highest total enthalpy that enters this rank's cells. Both are NaN if none does.
    pub fn inflow_enthalpies(&self) -> [f64; 2] {
        let entering = self.tallies.iter().filter_map(|tally| tally.entering).flat_map(|faces| faces.0);
        entering.fold([f64::NAN; 2], |[lowest, highest], enthalpy| [lowest.min(enthalpy), highest.max(enthalpy)])
    }

    /// Returns the values that boundaries have missed in the last evaluation.
    pub fn shortfalls(&self) -> impl Iterator<Item = Shortfall> {
        self.shortfalls.iter().copied().chain(self.tallies.iter().filter_map(|tally| tally.shortfall))
    }
}
