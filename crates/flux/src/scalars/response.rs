//! What an evaluation finds out about the scalars, for steps that start from the same solution.

use crate::Equations;
use crate::diffusion::record::Eddy;
use crate::solution::ScalarField;
use phivol_simd::{Pack, Real};

/// The eddy viscosity of one solution, and how its scalars respond to a change.
#[derive(Clone, Default)]
pub struct Response {
    /// What turbulence adds to each pack's transport properties. The list is empty without a model.
    pub(crate) eddies: Vec<Eddy<Pack>>,
    /// A difference of each scalar that counts as large.
    pub scales: ScalarField,
    /// The rate at which each scalar's sources undo a change, in 1/s. It is never negative.
    pub stiffness: ScalarField,
}

impl Response {
    pub(crate) fn new(equations: &Equations, packs: usize) -> Self {
        let count = equations.scalars.len();
        Self {
            eddies: vec![Eddy::default(); equations.turbulence.map_or(0, |_| packs)],
            scales: ScalarField::from_fn(packs, count, |_, i| Pack::splat(equations.scalars[i].scale)),
            stiffness: ScalarField::zeros(packs, count),
        }
    }
}
