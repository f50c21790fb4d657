//! The Jacobian of the scalars' residuals, at first order and with the mean flow held fixed.

use super::ScalarTransport;
use super::mean_flow::MeanFlow;
use super::record::{Diffusivities, ScalarFlux};
use crate::machinery::faces::Faces;
use crate::record::{FluxRecord, Pair};
use phivol_simd::{LANES, Pack};
use std::ops::Range;

impl ScalarTransport {
    /// Calls `visit(cell, other, coefficients)` for each neighbour of some `cells`, by record index. The cell's
    /// residuals contain the coefficients times (its value − the other's). `other` is `None` for the boundaries.
    pub fn visit_couplings(
        &self,
        MeanFlow { plan, sums, fluxes, .. }: &MeanFlow,
        cells: Range<usize>,
        mut visit: impl FnMut(usize, Option<usize>, Pair<f64>),
    ) {
        for cell in cells.clone() {
            visit(cell, None, ScalarFlux::from_fields(self.outflows[cell].0).holds);
        }
        let mut visit_faces = |faces: &Faces, mass: &dyn Fn(usize) -> f64| {
            for face in 0..faces.len() {
                let (link, lane) = (&faces.links[face / LANES], face % LANES);
                let ends = link.cells.map(|records| records[lane] as usize);
                if !ends.iter().any(|cell| cells.contains(cell)) {
                    continue;
                }
                let diffusivities =
                    ends.map(|cell| Diffusivities::from_fields(self.diffusivities.get(cell).unwrap_or(&Pack::ZERO).0));
                let openness = faces.openness(face);
                let mut conductances = diffusivities[0].conductances(&diffusivities[1], link.part[lane], openness);
                if let Some(Some(near_wall)) = faces.near_wall.get(face / LANES) {
                    conductances[1] *= near_wall.conductance[lane];
                }
                for (end, entering) in [-mass(face), mass(face)].into_iter().enumerate() {
                    if cells.contains(&ends[end]) {
                        let coefficients =
                            diffusivities[end].felt(conductances, openness).map(|felt| felt + entering.max(0.0));
                        visit(ends[end], Some(ends[1 - end]), coefficients);
                    }
                }
            }
        };
        let blocks = cells.start / plan.block_size..cells.end.div_ceil(plan.block_size);
        for (block, sums) in plan.blocks[blocks.clone()].iter().zip(&sums[blocks]) {
            visit_faces(&block.inner, &|face| sums.masses[face / LANES][face % LANES]);
        }
        for (faces, range) in plan.interface_ranges() {
            visit_faces(faces, &|face| FluxRecord(fluxes[range.start + face].0).conserved().mass);
        }
    }
}
