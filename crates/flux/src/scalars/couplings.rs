//! The Jacobian of the scalars' residuals, at first order and with the mean flow held fixed.

use super::ScalarTransport;
use super::mean_flow::MeanFlow;
use super::record::{FaceDiffusion, ScalarFlux};
use crate::machinery::faces::Faces;
use crate::machinery::in_dimension;
use crate::record::{FluxRecord, Pair};
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use std::ops::Range;

impl ScalarTransport {
    /// Calls `visit(cell, other, coefficients)` for each neighbour of some `cells`, by record index. The cell's
    /// residuals contain the coefficients times (its value − the other's). `other` is `None` for the boundaries.
    pub fn visit_couplings(
        &self,
        MeanFlow { plan, sums, fluxes, .. }: &MeanFlow,
        (cells, with_diffusion): (Range<usize>, bool),
        mut visit: impl FnMut(usize, Option<usize>, Pair<f64>),
    ) {
        for cell in cells.clone() {
            visit(cell, None, ScalarFlux::from_fields(self.outflows[cell].0).holds);
        }
        let mut visit_faces = |faces: &Faces, masses: &dyn Fn(usize) -> Pack| {
            for (pack, link) in faces.links.iter().enumerate() {
                if !link.cells.as_flattened().iter().any(|&cell| cells.contains(&(cell as usize))) {
                    continue;
                }
                let (diffusivities, mass) = (if with_diffusion { &self.diffusivities[..] } else { &[] }, masses(pack));
                let of_ends = in_dimension!(plan.components, D => dispatch(Coefficients::<D> { diffusivities, faces, pack, mass }));
                for lane in 0..LANES.min(faces.len() - pack * LANES) {
                    for (end, [first, second]) in of_ends.iter().enumerate() {
                        let [cell, other] = [end, 1 - end].map(|end| link.cells[end][lane] as usize);
                        if cells.contains(&cell) {
                            visit(cell, Some(other), [first[lane], second[lane]]);
                        }
                    }
                }
            }
        };
        let blocks = cells.start / plan.block_size..cells.end.div_ceil(plan.block_size);
        for (block, sums) in plan.blocks[blocks.clone()].iter().zip(&sums[blocks]) {
            visit_faces(&block.inner, &|pack| sums.masses[pack]);
        }
        for (faces, range) in plan.interface_ranges() {
            let mass = |face: usize| FluxRecord(fluxes[range.start + face].0).conserved().mass;
            visit_faces(faces, &|pack| Pack::from_fn(|lane| mass(pack * LANES + lane)));
        }
    }
}

/// The kernel that gives the coefficients of the left and of the right cells, for one pack of faces.
struct Coefficients<'a, const D: usize> {
    /// The diffusivity records. The list is empty unless the scalars diffuse.
    diffusivities: &'a [Pack],
    faces: &'a Faces,
    pack: usize,
    mass: Pack,
}

impl<const D: usize> Kernel for Coefficients<'_, D> {
    type Output = [Pair<Pack>; 2];

    #[inline(always)]
    fn run<V: Vector>(self) -> Self::Output {
        let (Self { diffusivities, faces, pack, .. }, mass) = (&self, V::load(&self.mass));
        let entering = [(-mass).max(V::zero()), mass.max(V::zero())];
        if diffusivities.is_empty() {
            return [[entering[0].pack(); 2], [entering[1].pack(); 2]];
        }
        let FaceDiffusion { sides: [left, right], openness, conductances } =
            FaceDiffusion::<V>::through::<D>(faces, *pack, diffusivities);
        let ([a, b], [c, d]) = (left.felt(conductances, openness), right.felt(conductances, openness));
        [V::pack_all([a + entering[0], b + entering[0]]), V::pack_all([c + entering[1], d + entering[1]])]
    }
}
