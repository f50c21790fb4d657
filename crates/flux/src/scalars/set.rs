//! The division of the equations' scalars into sets that are transported together.

use crate::record::{PAIR, Pair};
use crate::{Equations, Turbulence};
use std::ops::Range;

/// One or two scalars that share their records.
#[derive(Clone)]
pub(crate) struct ScalarSet {
    /// The set's indices among the equations' scalars.
    pub places: Range<usize>,
    /// The turbulence model that the scalars belong to, if any. Only a model's scalars diffuse.
    pub model: Option<Turbulence>,
    /// A typical large difference of each scalar, for the limiter.
    pub scales: Pair<f64>,
}

impl ScalarSet {
    /// Returns the turbulence model's set, and then the other scalars in pairs.
    pub fn all(equations: &Equations) -> Vec<Self> {
        let (of_model, count) = (equations.turbulence_scalars(), equations.scalars.len());
        let set = |places: Range<usize>, model| {
            let scales = std::array::from_fn(|i| equations.scalars[places.clone()].get(i).map_or(1.0, |own| own.scale));
            Self { places, model, scales }
        };
        let others = (of_model..count).step_by(PAIR).map(|first| set(first..count.min(first + PAIR), None));
        equations.turbulence.map(|model| set(0..of_model, Some(model))).into_iter().chain(others).collect()
    }

    /// Tells whether the values must stay positive.
    pub fn is_positive(&self) -> bool {
        self.model.is_some_and(Turbulence::is_positive)
    }
}
