//! The total enthalpies that an adiabatic flow can have: those of its inflows, give or take some kinetic energy.
//!
//! In an eddy or a cavity nothing but diffusion sets the enthalpy, so Newton's method would send it far astray.

use crate::flow::Flow;
use crate::flow::scaling::Units;
use phivol_flux::residual::Cell;
use phivol_simd::{Pack, Real};

#[derive(Clone, Copy)]
pub(super) struct EnthalpyRange {
    /// The lowest and the highest total enthalpy that enters, in J/kg.
    inflows: [f64; 2],
    /// The most by which a step may take a cell further out of the inflows' range, in J/kg.
    slack: f64,
}

impl EnthalpyRange {
    /// Returns the range of a `flow` that has just been evaluated, if it has one. All ranks call this together.
    pub fn of(flow: &Flow) -> Option<Self> {
        let inflows = flow.evaluation().inflow_enthalpies()?;
        let speeds = flow.solution.cells.iter().flat_map(|cell| Units::of(cell, flow.scaling()).signal_speed().0);
        let fastest = flow.ranks.max(speeds.take(flow.mesh_cells.len()).fold(0.0, f64::max));
        Some(Self { inflows, slack: flow.parameters.enthalpy_slack * fastest * fastest })
    }

    /// Returns the `heat` per mass that a `cell` is to get, over the most that it may.
    pub fn ratio(&self, cell: &Cell<Pack>, heat: Pack) -> Pack {
        let own = (cell.energy + cell.state.pressure) / cell.state.density;
        let [down, up] = [own - self.inflows[0], -own + self.inflows[1]].map(|way| way.max(Pack::ZERO) + self.slack);
        (heat / up).max(-heat / down)
    }
}
