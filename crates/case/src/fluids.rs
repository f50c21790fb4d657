//! Keeps the last fluids that were loaded, since a script may solve thousands of small cases.

use crate::sections::Phases;
use phivol_thermo::{Backend, Fluid, FluidError, Model};
use std::sync::{Mutex, PoisonError};

/// The number of fluids that are kept. Each may hold the tiles of a table.
const KEPT: usize = 4;

/// What a fluid was loaded from: its model, and that of its phases.
type Origin = (Model, Phases);

static RECENT: Mutex<Vec<(Origin, Fluid)>> = Mutex::new(Vec::new());

pub(crate) fn load(model: &Model, phases: Phases) -> Result<Fluid, FluidError> {
    Fluid::new(model).and_then(|fluid| phases.apply_to(fluid))
}

/// Returns the same as [`load`], but may share it with earlier cases. CoolProp's own tables are too large to keep.
pub(crate) fn recall(model: &Model, phases: Phases) -> Result<Fluid, FluidError> {
    let (origin, recent) = ((model.clone(), phases), || RECENT.lock().unwrap_or_else(PoisonError::into_inner));
    if let Some((_, fluid)) = recent().iter().find(|known| known.0 == origin) {
        return Ok(fluid.clone());
    }
    let fluid = load(model, phases)?;
    if !matches!(model, Model::Real { backend: Backend::CoolpropBicubic | Backend::CoolpropTtse, .. }) {
        let mut recent = recent();
        recent.insert(0, (origin, fluid.clone()));
        recent.truncate(KEPT);
    }
    Ok(fluid)
}
