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
    /// A stator's pitch, in m.
    Pitch(f64),
}

/// What makes a planar nozzle a stator's passage.
#[derive(Clone, Copy)]
pub(super) struct Blading {
    /// The exit flow's angle from x towards y, in radians.
    pub exit_angle: f64,
    /// The trailing edge's thickness, in m.
    pub trailing_edge: f64,
}

pub(super) struct DesignSpec {
    pub fluid: Fluid,
    pub total: State,
    pub exit: Exit,
    pub size: Size,
    /// The depth of a planar nozzle. A round one has none.
    pub depth: Option<f64>,
    pub blading: Option<Blading>,
    pub display_units: DisplayUnits,
}
