//! The passage from one equation of state to another.

use crate::State;
use phivol_simd::Pack;

/// Returns the state whose every field has gone a `part` of the way `from` one state `to` another.
pub fn blended(from: &State<Pack>, to: &State<Pack>, part: Pack) -> State<Pack> {
    let (from, to) = (from.fields(), to.fields());
    State::from_fields(std::array::from_fn(|i| from[i] + (to[i] - from[i]) * part))
}
