//! User-defined open boundaries.

use crate::record::Side;
use phivol_simd::Pack;
use phivol_thermo::{Eos, State};

/// A type of boundary through which fluid may pass. Stress and heat have no normal gradient on it.
pub trait OpenBoundary: Send + Sync {
    /// Returns the ghost state and velocity outside eight faces. The Riemann solver joins them to the interior state.
    fn outside(&self, site: &BoundarySite) -> (State<Pack>, [Pack; 3]);

    /// Tells whether the boundary is an inflow, which gets an inlet's turbulence.
    fn is_inflow(&self) -> bool {
        false
    }
}

/// Eight faces, as an [`OpenBoundary`] sees them.
pub struct BoundarySite<'a> {
    /// The reconstructed state on the interior side of the faces.
    pub inner: &'a Side<Pack>,
    /// The state of the interior cells, which may serve as a first guess.
    pub cell: &'a State<Pack>,
    /// The faces' outward unit normals.
    pub normal: &'a [Pack; 3],
    /// The centres of the faces.
    pub centre: &'a [Pack; 3],
    /// The time, in s.
    pub time: f64,
    /// The fluid's equation of state.
    pub eos: &'a dyn Eos,
}
