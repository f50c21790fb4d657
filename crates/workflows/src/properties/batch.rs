//! States as one thread finds them, with remarks on the missing and the doubtful ones.

use phivol_simd::LANES;
use phivol_thermo::{Fluid, State, StateError};
use serde::{Deserialize, Serialize};

/// The most states that are evaluated on the calling thread. A worker takes as many at a time.
pub const FEW: usize = 32 * LANES;

/// A state, or the reason why there is none.
pub(super) type Found = Result<State, StateError>;

/// The states that are missing, and the numbers of the doubtful ones.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Remarks {
    pub reasons: Vec<(usize, String)>,
    pub outside_range: usize,
    pub solid: usize,
    pub of_unknown_phase: usize,
}

impl Remarks {
    pub fn and(mut self, later: Self) -> Self {
        self.reasons.extend(later.reasons);
        self.outside_range += later.outside_range;
        self.solid += later.solid;
        self.of_unknown_phase += later.of_unknown_phase;
        self
    }
}

/// Up to [`FEW`] states in a row, as one thread finds them.
pub(super) struct Batch {
    /// The index of the first state.
    first: usize,
    pub states: Vec<State>,
    pub remarks: Remarks,
}

impl Batch {
    pub fn starting_at(first: usize) -> Self {
        Self { first, states: Vec::with_capacity(FEW), remarks: Remarks::default() }
    }

    #[inline]
    pub fn add(&mut self, fluid: &Fluid, state: State) {
        self.remarks.outside_range += usize::from(!fluid.range().contains(&state));
        self.remarks.solid += usize::from(fluid.is_solid(&state));
        self.remarks.of_unknown_phase +=
            usize::from(fluid.is_mixture() && !fluid.knows_phase(state.density, state.temperature));
        self.states.push(state);
    }

    /// Adds the outcome of a search. NaN stands for a state that does not exist.
    pub fn add_found(&mut self, fluid: &Fluid, found: Found) {
        match found {
            Ok(state) => self.add(fluid, state),
            Err(error) => {
                self.remarks.reasons.push((self.first + self.states.len(), error.to_string()));
                self.states.push(State::from_fields([f64::NAN; 8]));
            }
        }
    }
}
