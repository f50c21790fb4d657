//! What the scalars' passes read of the fluid's.

use crate::boundary::Boundaries;
use crate::machinery::{plan::Plan, sums::Sums};
use crate::record::Cell;
use phivol_simd::Pack;

#[derive(Clone, Copy)]
pub(crate) struct Carrier<'a> {
    pub plan: &'a Plan,
    pub cells: &'a [Cell<Pack>],
    pub sums: &'a [Sums],
    /// Through seams and boundaries.
    pub flows: &'a [Pack],
    /// Diffusion's, if there is any.
    pub values: &'a [Pack],
    pub boundaries: &'a Boundaries,
}
