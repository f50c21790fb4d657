//! The momentum that the mass fluxes carry, on which body forces work.

use super::plan::{BLOCK, Block};
use super::sums::Sums;
use crate::record::conserved::MASS;
use phivol_simd::{LANES, Pack};

/// Returns each of a `block`'s cells' Σ ṁ k·(x_f − x), over the mass flows ṁ that leave through its faces. That is the
/// momentum along k that the fluxes carry. `arm(pack, slot, lane)` is k·(x_f − x) for each k, and `fluxes` are the exported ones.
pub(crate) fn mass_moments<const N: usize>(
    block: &Block,
    (sums, fluxes): (&Sums, &[Pack]),
    arm: impl Fn(usize, usize, usize) -> [f64; N],
) -> Vec<[Pack; N]> {
    let mut moments = vec![[Pack::ZERO; N]; block.slots.len()];
    let mut add = |side: usize, mass: f64| {
        let (pack, lane) = (side % BLOCK / LANES, side % LANES);
        moments[pack].iter_mut().zip(arm(pack, side / BLOCK, lane)).for_each(|(sum, arm)| sum[lane] += mass * arm);
    };
    for ([left, right], masses) in block.inner.sides.iter().zip(&sums.masses) {
        for lane in 0..LANES {
            add(left[lane] as usize, masses[lane]);
            add(right[lane] as usize, -masses[lane]);
        }
    }
    for export in &block.exports {
        let mass = fluxes[export.flux as usize][MASS];
        add(export.side.into(), if export.outwards { mass } else { -mass });
    }
    moments
}
