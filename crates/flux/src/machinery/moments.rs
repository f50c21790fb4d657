//! The momentum that the mass fluxes carry, on which body forces work.

use super::plan::{BLOCK, Block, SideGeometry};
use super::sums::Sums;
use crate::record::conserved::MASS;
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack};

/// Returns each cell's Σ ṁ k·(x_f − x), over the mass flows ṁ that leave through its faces. That is the
/// momentum along k that the fluxes carry. `sides` start at the block's first pack, and `fluxes` are the exported ones.
pub(crate) fn mass_moments(
    (block, sides): (&Block, &[Vec<SideGeometry>]),
    (sums, fluxes): (&Sums, &[Pack]),
    k: Point,
) -> Vec<Pack> {
    let mut moments = vec![Pack::ZERO; block.slots.len()];
    let mut add = |side: usize, mass: f64| {
        let (pack, lane) = (side % BLOCK / LANES, side % LANES);
        let arm = &sides[pack][side / BLOCK].arm;
        moments[pack][lane] += mass * (arm[0][lane] * k.x + arm[1][lane] * k.y + arm[2][lane] * k.z);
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
