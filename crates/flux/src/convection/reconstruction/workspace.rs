//! The inputs, outputs and scratch space of the reconstruction.

use crate::Scheme;
use crate::convection::{contact::Isobars, limiter::LimiterMemory, riemann::Upwinding};
use crate::frames::Frames;
use crate::gravity::{Heads, Weighing};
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
    /// Specific volume, enthalpy and pressure, each by its own gradient and without the equation of state.
    VolumeEnthalpyPressure,
}

/// The inputs that all blocks share.
pub(crate) struct Inputs<'a> {
    pub scheme: Scheme,
    pub upwinding: Upwinding,
    pub face_variables: FaceVariables,
    /// A switch that takes face pressures from the pressure gradient, as low-Mach flow needs.
    pub follows_pressure: bool,
    pub limiter: LimiterMemory<'a>,
    /// The lanes of each pack that fall back to first order. The list may be empty.
    pub first_order_cells: &'a [u8],
    pub isobars: Isobars,
    pub frames: &'a Frames,
    pub weighing: Option<Weighing<'a>>,
    pub eos: &'a dyn Eos,
    pub records: &'a [Pack],
    pub cells: &'a [Cell<Pack>],
}

/// The cells of a pack that need special treatment in the reconstruction.
#[derive(Clone, Copy)]
pub(crate) struct Marks<'a> {
    /// The lanes that fall back to first order.
    pub first_order: u8,
    /// The lanes of each face slot whose face the limiter leaves out.
    pub unlimited: Option<&'a [u8; MAX_FACES]>,
    /// The inverse of each cell's distance from the axis, if radial velocities are to grow with that distance.
    pub inverse_radii: Option<&'a Pack>,
    /// The angular velocity of the cells' frames, if any rotates.
    pub spin: Option<&'a [Pack; 3]>,
}

/// The destinations of one pack's results.
pub(crate) struct Outputs<'a> {
    pub sides: &'a mut [Pack; SIDES],
    /// The index of the pack's first cell within its block.
    pub first: usize,
    /// The limiter's stored factors, if it is frozen or capped.
    pub factors: Option<&'a mut [Pack; FLOW_UNKNOWNS]>,
    /// The lane mask of the cells at contacts, if their pressure is to be preserved.
    pub contacts: Option<&'a mut u8>,
}

/// The reconstruction's scratch space. The part that the usual cells fill is small enough for the L1 cache.
pub(crate) struct Reconstructor {
    /// The difference of each variable from the cell to each neighbour.
    pub(super) differences: [[Pack; MAX_STENCIL]; FLOW_UNKNOWNS],
    /// The difference of pressure from the cell to each neighbour, less its head.
    pub(super) rises: [Pack; MAX_STENCIL],
    /// The hydrostatic heads. They are zero without gravity.
    pub heads: Heads,
    pub(super) weights: [[Pack; 3]; MAX_STENCIL],
    pub(super) arms: [[Pack; 3]; MAX_FACES],
    /// The value of each variable at each face.
    pub(super) values: [[Pack; MAX_FACES]; FLOW_UNKNOWNS],
    pub(super) states: [State<Pack>; MAX_FACES],
    /// The limited rise of pressure from the cell to each face.
    pub(super) face_rises: [Pack; MAX_FACES],
}

impl Default for Reconstructor {
    fn default() -> Self {
        Self {
            differences: Default::default(),
            rises: Default::default(),
            heads: Heads::default(),
            weights: Default::default(),
            arms: [Default::default(); MAX_FACES],
            values: [[Pack::ZERO; MAX_FACES]; FLOW_UNKNOWNS],
            states: [State::default(); MAX_FACES],
            face_rises: [Pack::ZERO; MAX_FACES],
        }
    }
}
