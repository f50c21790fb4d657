//! All that one evaluation of the residual depends on, beside the operator and the solution.

use crate::boundary::Lowering;
use crate::convection::limiter::LimiterMemory;
use crate::convection::riemann::ArtificialDissipation;
use crate::convection::waves::Waves;
use crate::scalars::response::Response;

/// The options of one evaluation. The default is the user's scheme as it stands, at time zero.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The time of boundary values and sources, in s.
    pub time: f64,
    /// Whether all cells are first order, whatever the scheme's order is.
    pub is_first_order: bool,
    /// The lanes of each pack that fall back to first order. The list is empty if none does.
    pub first_order_cells: &'a [u8],
    /// The waves that set the flux's dissipation.
    pub waves: Waves,
    /// Dissipation beyond the scheme's own.
    pub dissipation: ArtificialDissipation,
    /// The limiter's factors from earlier evaluations, if they count.
    pub limiter: LimiterMemory<'a>,
    /// An earlier evaluation's response, whose eddy viscosity then stands in for the turbulence model. The scalars
    /// get no residuals in that case.
    pub frozen_turbulence: Option<&'a Response>,
    /// A trial change of the outlets' pressure.
    pub lowering: Option<&'a Lowering>,
}
