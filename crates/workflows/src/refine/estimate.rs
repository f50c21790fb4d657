//! Estimates a result's discretisation error from its values on three meshes, each with half the spacing of the one
//! before (Celik et al. 2008).

use serde::Serialize;

/// The safety factor of the grid convergence index.
const INDEX_SAFETY: f64 = 1.25;
/// The safety factors of the error bar: with an observed order, and with an assumed one. At shocks and corners the
/// observed order is a blend of two orders. The lower one dominates on finer meshes, so the grid convergence index
/// alone is too small.
const SAFETY: [f64; 2] = [2.0, 3.0];
/// The scheme's order in smooth flow. A higher observed order does not persist on finer meshes.
const FORMAL_ORDER: f64 = 2.0;
/// The orders that count as asymptotic. Shocks bring the order down to one.
const PLAUSIBLE_ORDERS: [f64; 2] = [0.75, 3.0];

/// The way in which a result changes from mesh to mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Trend {
    /// The changes have one sign, and fall at a plausible order.
    Asymptotic,
    /// The meshes differ by no more than the iteration error.
    Settled,
    /// The changes have opposite signs.
    Oscillating,
    /// The order is too low.
    TooSlow,
    /// The order is too high to persist on finer meshes.
    TooFast,
    /// The run on some mesh has not converged.
    Unconverged,
}

/// The discretisation error of one result.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The observed order of accuracy.
    pub order: Option<f64>,
    /// The value on an infinitely fine mesh.
    pub extrapolated: f64,
    /// The error bar, to both sides of the finest mesh's value.
    pub error_bar: f64,
    /// Celik's grid convergence index of the finest mesh, as a fraction of its value.
    pub gci: Option<f64>,
    /// True if the meshes are in the asymptotic range. The error bar is rough otherwise.
    pub asymptotic: bool,
    /// The way in which the result changes from mesh to mesh.
    pub trend: Trend,
}

impl Trend {
    /// Returns the reason why the result is not in the asymptotic range, if it is not.
    pub(super) fn doubt(self) -> Option<&'static str> {
        match self {
            Self::Asymptotic | Self::Settled => None,
            Self::Oscillating => Some("it oscillates"),
            Self::TooSlow => Some("its order is too low"),
            Self::TooFast => Some("its order is too high to last"),
            Self::Unconverged => Some("a run has not converged"),
        }
    }
}

impl Estimate {
    /// Estimates the error from three values. `noise` is a value's error from causes other than its mesh.
    pub(super) fn new([coarse, medium, fine]: [f64; 3], noise: f64, have_converged: bool) -> Self {
        let (first, second) = (medium - coarse, fine - medium);
        let order = (first / second).abs().log2();
        let trend = match order {
            _ if !have_converged => Trend::Unconverged,
            _ if first.abs().max(second.abs()) <= noise => Trend::Settled,
            _ if first * second < 0.0 => Trend::Oscillating,
            _ if order < PLAUSIBLE_ORDERS[0] => Trend::TooSlow,
            _ if order > PLAUSIBLE_ORDERS[1] => Trend::TooFast,
            _ => Trend::Asymptotic,
        };
        let to_come = |change: f64, order: f64| change / (order.exp2() - 1.0);
        // The last change may be small by chance.
        let likely = second.abs().max(first.abs() / FORMAL_ORDER.exp2());
        let (correction, error_bar) = match trend {
            Trend::Asymptotic => (to_come(second, order), SAFETY[0] * to_come(second.abs(), order.min(FORMAL_ORDER))),
            Trend::Settled => (0.0, 0.0),
            Trend::Oscillating | Trend::Unconverged => (0.0, SAFETY[1] * to_come(likely, 1.0)),
            Trend::TooSlow => (to_come(second, 1.0), SAFETY[1] * to_come(likely, 1.0)),
            Trend::TooFast => (to_come(second, FORMAL_ORDER), SAFETY[1] * to_come(likely, 1.0)),
        };
        let order = Some(order).filter(|order| order.is_finite() && trend != Trend::Settled);
        Self {
            order,
            gci: order.filter(|order| *order > 0.0).map(|order| INDEX_SAFETY * to_come(second / fine, order).abs()),
            extrapolated: fine + correction,
            error_bar: error_bar + noise,
            asymptotic: trend.doubt().is_none(),
            trend,
        }
    }
}
