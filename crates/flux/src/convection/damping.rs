//! The weights with which cells blend HLLE's dissipation into HLLC, where sharp shear layers and contacts do harm.

use phivol_simd::{Real, smooth_step};

/// The part of a cell's weight that damps shear and contacts alone, in the all-speed scheme.
const OF_SHEAR: f64 = 0.1;
/// The corresponding part of the weight of a face between two such cells.
const OF_SHEAR_AT_FACE: f64 = OF_SHEAR * (2.0 - OF_SHEAR);

/// Returns a cell's HLLE weight from its largest pressure jump over ρc². Resolving contacts inside a strong shock is
/// what causes the carbuncle (Quirk 1994).
#[inline(always)]
pub(crate) fn in_shock<R: Real>(jump: R) -> R {
    smooth_step(jump, 0.2, 0.6)
}

/// Adds a weight for shear damping, from the largest pressure jump over about ρu². Nothing else couples thin cells, and
/// in an adverse pressure gradient along a wall they would stagnate and reverse one by one. The weight vanishes with
/// the cells' length, and in a layer at uniform pressure.
#[inline(always)]
pub(crate) fn with_shear<R: Real>(shock: R, dynamic_jump: R) -> R {
    let shear = dynamic_jump * 0.3;
    shock * (1.0 - OF_SHEAR) + shear / (shear * OF_SHEAR.recip() + 1.0)
}

/// Splits a face's weight in the all-speed scheme into that of HLLE's shear dissipation and that of the full HLLE flux.
#[inline(always)]
pub(crate) fn split<R: Real>(share: R) -> (R, R) {
    (
        share.min(R::splat(OF_SHEAR_AT_FACE)),
        (share - OF_SHEAR_AT_FACE).max(R::zero()) * (1.0 - OF_SHEAR_AT_FACE).recip(),
    )
}
