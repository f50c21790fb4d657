//! Everything that one evaluation of the residual depends on, besides the operator and the solution.

use crate::boundary::{BackPressureDrop, Lags};
use crate::convection::limiter::LimiterMemory;
use crate::convection::waves::Waves;
use crate::scalars::response::Response;

/// The options of one evaluation. The default is the user's scheme as it stands, at time zero.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The time at which boundary values and sources are evaluated, in s.
    pub time: f64,
    /// A switch that makes all cells first order, whatever the scheme's order is.
    pub is_first_order: bool,
    /// A lane mask for each pack, of the cells that fall back to first order. The list is empty if none does.
    pub first_order_cells: &'a [u8],
    /// The wave speeds that scale the upwind dissipation.
    pub waves: Waves,
    /// The fraction of HLLE's dissipation of shear and contacts that all faces get, to help a steady run along.
    pub shear_dissipation: f64,
    /// The limiter factors from earlier evaluations, and how they are used.
    pub limiter: LimiterMemory<'a>,
    /// An earlier evaluation's response, whose eddy viscosity then stands in for the turbulence model. The scalars
    /// get no residuals in that case.
    pub frozen_turbulence: Option<&'a Response>,
    /// A trial reduction of the outlets' back pressure.
    pub back_pressure_drop: Option<&'a BackPressureDrop>,
    /// What non-reflecting outlets remember in implicit time steps.
    pub lags: Option<Lags<'a>>,
}
