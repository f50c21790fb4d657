//! Slope limiters.

use crate::Limiter;
use crate::record::FLOW_UNKNOWNS;
use phivol_simd::{Pack, Real, smooth_step};

/// The threshold of Venkatakrishnan's limiter, as a fraction of a variable's acoustic scale. Smaller differences are
/// not limited. The scale is local and has no length in it, so results do not depend on units.
const SMOOTH: f64 = 0.02;

/// The limiter's factor on each reconstructed variable of eight cells.
pub type LimiterFactors = [Pack; FLOW_UNKNOWNS];

/// The way in which the limiter uses earlier factors, of which there is an entry for each pack.
#[derive(Clone, Copy, Default)]
pub enum LimiterMemory<'a> {
    /// The factors are computed afresh.
    #[default]
    None,
    /// No factor rises above these. That ends a limit cycle, and keeps shocks monotone.
    Capped(&'a [LimiterFactors]),
    /// The limiter is frozen at these factors.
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
    /// Tells whether the limiter is a smooth one, made for steady runs. Such a limiter lets small extrema pass, and
    /// needs flattening at shocks.
    #[inline(always)]
    fn is_smooth(self) -> bool {
        match self {
            Self::Venkatakrishnan => true,
            Self::BarthJespersen | Self::None => false,
        }
    }

    /// Returns the shock-flattening factor on all gradients, from a cell's largest pressure jump over ρc². If each of a
    /// wall's thin cells limited a shock in its own way, their losses would differ and the flow would separate.
    #[inline(always)]
    pub(crate) fn flattening<R: Real>(self, jump: R) -> R {
        if self.is_smooth() { -smooth_step(jump, 0.1, 0.3) + 1.0 } else { R::splat(1.0) }
    }

    /// Returns the fraction of ρc² by which a face's pressure may overshoot those of the neighbouring cells. It is the
    /// overshoot that the limited density and φ may give in smooth flow.
    #[inline(always)]
    pub(crate) fn pressure_slack(self) -> f64 {
        if self.is_smooth() { 3.0 * SMOOTH } else { 0.002 }
    }

    /// Returns the limiter's factor on a gradient, from the lowest and the highest difference `to_neighbours`, and the
    /// same of the unlimited differences `to_faces`. `scale` is the variable's change in a sound wave with δρ = ρ.
    #[inline(always)]
    pub(crate) fn factor<R: Real>(self, to_neighbours: [R; 2], to_faces: [R; 2], scale: R) -> R {
        match self {
            // This is Barth and Jespersen's (1989) limiter. `min` ignores the NaN of 0/0.
            Self::BarthJespersen => {
                (to_neighbours[0] / to_faces[0]).abs().min((to_neighbours[1] / to_faces[1]).abs().min(R::splat(1.0)))
            }
            Self::Venkatakrishnan => {
                let slack = (scale * SMOOTH).squared();
                let falling = venkatakrishnan(to_neighbours[0], to_faces[0], slack);
                falling.min(venkatakrishnan(to_neighbours[1], to_faces[1], slack))
            }
            Self::None => R::splat(1.0),
        }
    }
}

/// Returns Venkatakrishnan's (1995) limiter function.
#[inline(always)]
fn venkatakrishnan<R: Real>(to_neighbours: R, to_faces: R, slack: R) -> R {
    let common = to_neighbours.mul_add(to_neighbours + to_faces, slack);
    to_neighbours.mul_add(to_faces, common) / (to_faces * 2.0).mul_add(to_faces, common)
}
