//! What the reconstruction reads, and where it works.

use crate::Scheme;
use crate::convection::{contact::Isobars, limiter::Memory, riemann::Upwinding};
use crate::machinery::plan::SIDES;
use crate::machinery::stencil::{MAX_FACES, MAX_STENCIL};
use crate::record::{Cell, FLOW_UNKNOWNS};
use phivol_simd::Pack;
use phivol_thermo::{Eos, State};

/// What all blocks read.
pub(crate) struct Inputs<'a> {
    pub scheme: Scheme,
    pub upwinding: Upwinding,
    pub memory: Memory,
    pub isobars: Isobars,
    pub eos: &'a dyn Eos,
    pub records: &'a [Pack],
    pub cells: &'a [Cell<Pack>],
}

/// The cells of a pack that are reconstructed in a way of their own.
pub(crate) struct Marks<'a> {
    /// They get no gradients.
    pub distrusted: u8,
    /// For each face slot, those whose face is on a wall that grips or heats the fluid.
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
