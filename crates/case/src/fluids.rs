//! Keeps the last fluids that were loaded, since a script may solve thousands of small cases.

use phivol_thermo::{Backend, Fluid, FluidError, Model};
use std::sync::{Mutex, PoisonError};

/// The number of fluids that are kept. Each may hold the tiles of a table.
const KEPT: usize = 4;

/// What a fluid was loaded from: its model, and whether it is in equilibrium.
type Origin = (Model, bool);

static RECENT: Mutex<Vec<(Origin, Fluid)>> = Mutex::new(Vec::new());

pub(crate) fn load(model: &Model, is_in_equilibrium: bool) -> Result<Fluid, FluidError> {
    Fluid::new(model).and_then(|fluid| if is_in_equilibrium { fluid.in_equilibrium() } else { Ok(fluid) })
}

/// Returns the same as [`load`], but may share it with earlier cases. CoolProp's own tables are too large to keep.
pub(crate) fn recall(model: &Model, is_in_equilibrium: bool) -> Result<Fluid, FluidError> {
    let (origin, recent) =
        ((model.clone(), is_in_equilibrium), || RECENT.lock().unwrap_or_else(PoisonError::into_inner));
    if let Some((_, fluid)) = recent().iter().find(|known| known.0 == origin) {
        return Ok(fluid.clone());
    }
    let fluid = load(model, is_in_equilibrium)?;
    if !matches!(model, Model::Real { backend: Backend::CoolpropBicubic | Backend::CoolpropTtse, .. }) {
        let mut recent = recent();
        recent.insert(0, (origin, fluid.clone()));
        recent.truncate(KEPT);
    }
    Ok(fluid)
}
