//! The results of an evaluation that later steps from the same solution reuse for scalar transport.

use crate::Equations;
use crate::diffusion::record::Eddy;
use crate::solution::ScalarField;
use phivol_simd::{Pack, Real};

/// The eddy viscosity of one solution, with the scales of its scalars and the stiffness of their sources.
#[derive(Clone, Default)]
pub struct Response {
    /// The eddy viscosity and conductivity of each pack. The list is empty without a turbulence model.
    pub(crate) eddies: Vec<Eddy<Pack>>,
    /// A typical large difference of each scalar, in each cell.
    pub scales: ScalarField,
    /// The rate at which each scalar's sources damp a perturbation, in 1/s. It is never negative.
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
