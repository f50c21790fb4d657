//! The division of the equations' scalars into sets that are transported together.

use crate::record::{PAIR, Pair};
use crate::{Equations, Turbulence};
use std::ops::Range;

/// One or two scalars that share their records.
#[derive(Clone)]
pub(crate) struct ScalarSet {
    /// The set's indices among the equations' scalars.
    pub places: Range<usize>,
    /// The turbulence model that the scalars belong to, if any.
    pub model: Option<Turbulence>,
    /// The index of the set's first scalar among those of a delayed phase, if it is one of them.
    pub of_phase: Option<usize>,
    /// The inverse of the turbulent Prandtl number, for a delayed phase in a viscous flow.
    pub mixing: Option<f64>,
    /// A typical large difference of each scalar, for the limiter. A delayed phase's follow the solution.
    pub scales: Pair<f64>,
}

impl ScalarSet {
    /// Returns the turbulence model's set, and then the other scalars and a delayed phase's in pairs.
    pub fn all(equations: &Equations) -> Vec<Self> {
        let (of_model, phase) = (equations.turbulence_scalars(), equations.phase_scalars());
        let set = |places: Range<usize>, model| {
            let scales = std::array::from_fn(|i| equations.scalars[places.clone()].get(i).map_or(1.0, |own| own.scale));
            let of_phase = places.start.checked_sub(phase.start);
            let mixing = of_phase.filter(|_| equations.is_viscous()).map(|_| equations.turbulent_prandtl.recip());
            Self { places, model, of_phase, mixing, scales }
        };
        let pairs = |all: Range<usize>| all.clone().step_by(PAIR).map(move |first| first..all.end.min(first + PAIR));
        let others = pairs(of_model..phase.start).chain(pairs(phase.clone())).map(|places| set(places, None));
        equations.turbulence.map(|model| set(0..of_model, Some(model))).into_iter().chain(others).collect()
    }

    /// Tells whether the values must stay positive.
    pub fn is_positive(&self) -> bool {
        self.model.is_some_and(Turbulence::is_positive)
    }
}
