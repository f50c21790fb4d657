//! What the reconstruction reads, and where it works.

use crate::Scheme;
use crate::convection::{contact::Isobars, limiter::LimiterMemory, riemann::Upwinding};
use crate::machinery::plan::SIDES;
use crate::machinery::stencil::{MAX_FACES, MAX_STENCIL};
use crate::record::{Cell, FLOW_UNKNOWNS};
use phivol_simd::Pack;
use phivol_thermo::{Eos, State};

/// The thermodynamic variables that are extrapolated to faces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FaceVariables {
    /// Density and φ, from which the equation of state gives the rest.
    DensityAndPhi,
    /// These three, each by its own gradient and without the equation of state.
    VolumeEnthalpyPressure,
}

/// What all blocks read.
pub(crate) struct Inputs<'a> {
    pub scheme: Scheme,
    pub upwinding: Upwinding,
    pub face_variables: FaceVariables,
    /// Whether faces are moved to the pressure's own gradient, as slow flow needs.
    pub follows_pressure: bool,
    pub limiter: LimiterMemory<'a>,
    /// The lanes of each pack that get no gradients. The list may be empty.
    pub first_order_cells: &'a [u8],
    pub isobars: Isobars,
    pub eos: &'a dyn Eos,
    pub records: &'a [Pack],
    pub cells: &'a [Cell<Pack>],
}

/// The cells of a pack that are reconstructed in a way of their own.
pub(crate) struct Marks<'a> {
    /// The lanes that get no gradients.
    pub first_order: u8,
    /// For each face slot, those whose face is on a no-slip or heated wall.
    pub layered: Option<&'a [u8; MAX_FACES]>,
}

/// Where a pack's results go.
pub(crate) struct Outputs<'a> {
    pub sides: &'a mut [Pack; SIDES],
    /// The pack's first cell in its block.
    pub first: usize,
    /// The limiter's factors, if it has a memory.
    pub factors: Option<&'a mut [Pack; FLOW_UNKNOWNS]>,
    /// The cells at contacts, if their pressure is to be preserved.
    pub contacts: Option<&'a mut u8>,
}

/// Working space, small enough for the first-level cache.
#[derive(Default)]
pub(crate) struct Reconstructor {
    /// To each neighbour, by variable.
    pub(super) differences: [[Pack; MAX_STENCIL]; FLOW_UNKNOWNS],
    /// The same for the pressure.
    pub(super) rises: [Pack; MAX_STENCIL],
    pub(super) weights: [[Pack; 3]; MAX_STENCIL],
    pub(super) arms: [[Pack; 3]; MAX_FACES],
    /// At each face, by variable.
    pub(super) values: [[Pack; MAX_FACES]; FLOW_UNKNOWNS],
    pub(super) states: [State<Pack>; MAX_FACES],
}
