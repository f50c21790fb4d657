//! Where HLLC's sharp shear and contacts do harm, a cell asks its faces for a share of HLLE's damping.

use super::limiter::smooth_step;
use phivol_simd::Real;

/// In the all-speed scheme, a cell's share up to this is for shear and contacts alone.
const OF_SHEAR: f64 = 0.1;
/// The same for a face between two such cells.
const OF_SHEAR_AT_FACE: f64 = OF_SHEAR * (2.0 - OF_SHEAR);

/// From a cell's largest pressure jump over ρc². Resolving contacts inside a strong shock is what
/// breeds the carbuncle (Quirk 1994).
#[inline(always)]
pub(crate) fn in_shock<R: Real>(jump: R) -> R {
    smooth_step(jump, 0.2, 0.6)
}

/// Adds a share from the largest pressure jump over about ρu². Nothing else ties thin cells to each
/// other, and as the pressure rises along a wall they would come to rest and turn back one by one.
/// The share vanishes with the cells' length, and in a layer at uniform pressure.
#[inline(always)]
pub(crate) fn with_shear<R: Real>(shock: R, dynamic_jump: R) -> R {
    let shear = dynamic_jump * 0.3;
    shock * (1.0 - OF_SHEAR) + shear / (shear * OF_SHEAR.recip() + 1.0)
}

/// Splits a face's share in the all-speed scheme into that of HLLE's dissipation of shear, and that of all of HLLE.
#[inline(always)]
pub(crate) fn split<R: Real>(share: R) -> (R, R) {
    (
        share.min(R::splat(OF_SHEAR_AT_FACE)),
        (share - OF_SHEAR_AT_FACE).max(R::zero()) * (1.0 - OF_SHEAR_AT_FACE).recip(),
    )
}
