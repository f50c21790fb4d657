//! Slope limiters.

use crate::Limiter;
use crate::record::FLOW_UNKNOWNS;
use phivol_simd::{Pack, Real};

/// Venkatakrishnan's limiter leaves differences alone that are below this part of a variable's
/// acoustic scale. The scale is local and has no length in it, so results depend on no unit.
const SMOOTH: f64 = 0.02;

/// The limiter's factor on each reconstructed variable of eight cells.
pub type LimiterFactors = [Pack; FLOW_UNKNOWNS];

/// What the limiter makes of earlier factors, of which there is an entry for each pack.
#[derive(Clone, Copy, Default)]
pub enum LimiterMemory<'a> {
    /// The factors are computed afresh.
    #[default]
    None,
    /// No factor rises above these. That ends a limit cycle, and keeps shocks monotone.
    Capped(&'a [LimiterFactors]),
    /// These factors are used as they are.
    Frozen(&'a [LimiterFactors]),
}

impl<'a> LimiterMemory<'a> {
    pub(crate) fn factors(self) -> &'a [LimiterFactors] {
        match self {
            Self::None => &[],
            Self::Capped(factors) | Self::Frozen(factors) => factors,
        }
    }
}

impl Limiter {
    /// A factor on all gradients, from a cell's largest pressure jump over ρc². If each of a wall's
    /// thin cells limits a shock in its own way, their losses differ and the flow separates.
    #[inline(always)]
    pub(crate) fn flattening<R: Real>(self, jump: R) -> R {
        if self == Self::Venkatakrishnan { -smooth_step(jump, 0.1, 0.3) + 1.0 } else { R::splat(1.0) }
    }

    /// The part of ρc² by which a face's pressure may pass those of the neighbouring cells: what
    /// the limiter itself lets density and φ make of it in smooth flow.
    #[inline(always)]
    pub(crate) fn pressure_slack(self) -> f64 {
        if self == Self::Venkatakrishnan { 3.0 * SMOOTH } else { 0.002 }
    }

    /// The factor on a gradient. `room` is the lowest and the highest difference to a neighbour,
    /// and `wanted` the same for the unlimited differences to the faces.
    #[inline(always)]
    pub(crate) fn factor<R: Real>(self, room: [R; 2], wanted: [R; 2], scale: R) -> R {
        match self {
            // Barth and Jespersen (1989). `min` passes over 0/0.
            Self::BarthJespersen => (room[0] / wanted[0]).abs().min((room[1] / wanted[1]).abs().min(R::splat(1.0))),
            Self::Venkatakrishnan => {
                let slack = (scale * SMOOTH).squared();
                venkatakrishnan(room[0], wanted[0], slack).min(venkatakrishnan(room[1], wanted[1], slack))
            }
            Self::None => R::splat(1.0),
        }
    }
}

/// Venkatakrishnan (1995).
#[inline(always)]
fn venkatakrishnan<R: Real>(room: R, wanted: R, slack: R) -> R {
    let common = room.mul_add(room + wanted, slack);
    room.mul_add(wanted, common) / (wanted * 2.0).mul_add(wanted, common)
}

/// Rises from zero to one between `start` and `end`.
#[inline(always)]
pub(crate) fn smooth_step<R: Real>(x: R, start: f64, end: f64) -> R {
    let ramp = ((x - start) * (end - start).recip()).max(R::zero()).min(R::splat(1.0));
    ramp * ramp * (ramp * -2.0 + 3.0)
}
