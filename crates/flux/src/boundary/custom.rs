//! Open boundaries of a program's own.

use crate::record::Side;
use phivol_simd::Pack;
use phivol_thermo::{Eos, State};

/// A type of boundary through which fluid may pass. Stress and heat have no normal gradient on it.
pub trait OpenBoundary: Send + Sync {
    /// Returns the state and the velocity just outside eight faces. The Riemann solver joins them to the fluid inside.
    fn outside(&self, site: &BoundarySite) -> (State<Pack>, [Pack; 3]);

    /// Tells whether fluid is meant to enter. It then brings an inlet's turbulence along.
    fn is_inflow(&self) -> bool {
        false
    }
}

/// Eight faces, as an [`OpenBoundary`] sees them.
pub struct BoundarySite<'a> {
    /// The fluid on their inner side.
    pub inner: &'a Side<Pack>,
    /// The state of their cells, from which a search may start.
    pub cell: &'a State<Pack>,
    /// Their unit normals, which point outwards.
    pub normal: &'a [Pack; 3],
    /// Their centres.
    pub centre: &'a [Pack; 3],
    /// The time, in s.
    pub time: f64,
    /// The fluid's equation of state.
    pub eos: &'a dyn Eos,
}
