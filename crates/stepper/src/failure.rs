//! Why a solver cannot go on.

use phivol_flux::BoundaryError;
use phivol_mesh::text::number;
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Fluid, State};
use serde::{Deserialize, Serialize};

/// The solution stays as it was before the step that failed.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// A cell has no admissible state.
    #[error("cell {cell} at {place} {problem}")]
    #[non_exhaustive]
    Cell {
        /// Its place in the mesh file, from zero.
        cell: usize,
        /// Its centroid.
        place: String,
        /// The state, and what is wrong with it.
        problem: String,
    },
    /// A boundary's values are impossible.
    #[error("{problem}")]
    #[non_exhaustive]
    Boundary {
        /// Its index among the mesh's boundaries.
        boundary: usize,
        /// Where, when and why.
        problem: String,
    },
    /// The solver was asked for something that it cannot do.
    #[error("{0}")]
    Usage(String),
}

impl From<BoundaryError> for Failure {
    fn from(BoundaryError { boundary, problem }: BoundaryError) -> Self {
        Self::Boundary { boundary, problem }
    }
}

/// A state that a step could not accept.
#[derive(Clone, Copy)]
pub(crate) struct Rejected {
    /// In the grid.
    pub cell: usize,
    pub state: State,
    pub before: State,
}

impl Rejected {
    /// The first of eight cells whose bit in `accepted` is not set.
    #[inline(always)]
    pub fn first(accepted: u8, first_cell: usize, state: &State<Pack>, before: &State<Pack>) -> Option<Self> {
        let lane = accepted.trailing_ones() as usize;
        (lane < LANES).then(|| Self { cell: first_cell + lane, state: state.lane(lane), before: before.lane(lane) })
    }

    pub fn explain(&self, fluid: &Fluid) -> String {
        let Self { state, before, .. } = self;
        let describe = |state: &State| {
            let values =
                [(state.density, "kg/m³"), (state.temperature, "K"), (state.pressure, "Pa"), (state.energy, "J/kg")];
            let known = values.into_iter().filter(|(value, _)| value.is_finite());
            known.map(|(value, unit)| format!("{} {unit}", number(value))).collect::<Vec<_>>().join(", ")
        };
        let is_metastable = |state: &State| fluid.is_in_dome(state.density, state.temperature);
        let cause = if !(state.density > 0.0) {
            "lost all its mass, so the step is unstable or the flow reaches a vacuum. Lower time.cfl, or use a limiter"
                .to_owned()
        } else if let Some(refusal) = fluid
            .eos()
            .refusal(state.density, if state.temperature > 0.0 { state.temperature } else { before.temperature })
        {
            format!("has a state that cannot be evaluated. {refusal}")
        } else if is_metastable(state) || is_metastable(before) {
            "is in the saturation dome and has reached the spinodal, where a single phase cannot last: the real flow would \
             condense or boil. Keep further from saturation, as by a higher inlet temperature or outlet pressure"
                .to_owned()
        } else {
            "has no stable state with its density and energy, so the step is unstable. Lower time.cfl, or use a limiter"
                .to_owned()
        };
        let new = if state.density.is_finite() { describe(state) } else { "not a number".to_owned() };
        format!("{cause}. Its state was {}, and would become {new}", describe(before))
    }
}
