//! The specification of a nozzle design.

use phivol_case::DisplayUnits;
use phivol_design::Exit;
use phivol_thermo::{Fluid, State};

/// The quantity that sets a nozzle's size.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Size {
    /// The throat's half-height or radius, in m.
    Throat(f64),
    /// The mass flow through the whole nozzle, in kg/s.
    MassFlow(f64),
}

pub(super) struct DesignSpec {
    pub fluid: Fluid,
    pub total: State,
    pub exit: Exit,
    pub size: Size,
    /// The depth of a planar nozzle. A round one has none.
    pub depth: Option<f64>,
    pub display_units: DisplayUnits,
}
