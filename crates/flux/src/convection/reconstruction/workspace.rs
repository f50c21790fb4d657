//! What the reconstruction reads, and where it works.

use crate::Scheme;
use crate::convection::{contact::Isobars, limiter::Memory, riemann::Upwinding};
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
