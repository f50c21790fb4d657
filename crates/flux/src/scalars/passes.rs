//! The scalars' gradients and flows, as vector kernels.

use super::record::{Load, Profile};
use crate::machinery::faces::{Faces, look_up, share_out};
use crate::machinery::plan::Block;
use crate::record::{Outflow, Scalars, along};
use crate::{Equations, Order, Scheme};
use phivol_simd::{Kernel, LANES, Pack, Vector};

/// Gives a block's cells their limited gradients, and sums the flows through its inner faces.
pub(super) struct Inside<'a, const D: usize> {
    pub equations: &'a Equations,
    pub scheme: &'a Scheme,
    pub block: &'a Block,
    pub first_cell: usize,
    /// Of all cells and ghosts, without gradients.
    pub values: &'a [Pack],
    pub masses: &'a [Pack],
    /// Of the block.
    pub profiles: &'a mut [Pack],
    pub outflows: &'a mut [Pack],
}

impl<const D: usize> Kernel for Inside<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { equations, scheme, block, first_cell, values, masses, profiles, outflows } = self;
        let sloped = if scheme.order == Order::First { &[][..] } else { &equations.scalars };
        for (pack, stencil) in block.stencils(D).enumerate() {
            let mut own = Profile::from_fields(V::records(&values[first_cell + pack * LANES..]));
            for (i, scalar) in sloped.iter().enumerate() {
                let (mut slope, mut room, mut wanted) = ([V::zero(); 3], [V::zero(); 2], [V::zero(); 2]);
                for (indices, weights) in stencil.neighbours.iter().zip(stencil.weights.chunks_exact(D)) {
                    let difference = Profile::from_fields(V::gather(values, indices)).values[i] - own.values[i];
                    room = [room[0].min(difference), room[1].max(difference)];
                    for d in 0..D {
                        slope[d] = V::widen(&weights[d]).mul_add(difference, slope[d]);
                    }
                }
                for narrow in stencil.arms.chunks_exact(D) {
                    let mut arm = [V::zero(); 3];
                    for d in 0..D {
                        arm[d] = V::widen(&narrow[d]);
                    }
                    let change = along::<V, D>(&slope, &arm);
                    wanted = [change.min(wanted[0]), change.max(wanted[1])];
                }
                let factor = scheme.limiter.factor(room, wanted, V::splat(scalar.scale));
                own.slopes[i] = [slope[0] * factor, slope[1] * factor, slope[2] * factor];
            }
            V::scatter(own.fields(), &mut profiles[pack * LANES..]);
        }

        outflows.fill(Pack::ZERO);
        let mut flows = [Pack::ZERO; LANES];
        for (pack, link) in block.inner.links.iter().enumerate() {
            let cells = look_up(&link.cells, |cell| cell - first_cell);
            let sides = look_up(&link.cells, |cell| &profiles[cell - first_cell]);
            V::scatter(load::<V, D>(&block.inner, pack, sides, V::load(&masses[pack])).fields(), &mut flows);
            share_out::<V>(&flows, cells, outflows);
        }
    }
}

#[inline(always)]
fn load<V: Vector, const D: usize>(faces: &Faces, pack: usize, sides: [[&Pack; LANES]; 2], mass: V) -> Load<V> {
    let (arm, span) = (V::load_all(&faces.arms[pack]), V::load_all(&faces.links[pack].span));
    let left = Profile::from_fields(V::transpose(sides[0])).at::<D>(&arm);
    let right = Profile::from_fields(V::transpose(sides[1]));
    Load::upwind(mass, [left, right.at::<D>(&[arm[0] - span[0], arm[1] - span[1], arm[2] - span[2]])])
}

/// Takes the scalars' flows through some packs of seams.
pub(super) struct Seams<'a> {
    pub faces: &'a Faces,
    pub first_pack: usize,
    pub profiles: &'a [Pack],
    /// The fluid's flows through the same faces.
    pub carriers: &'a [Pack],
    pub flows: &'a mut [Pack],
}

impl Kernel for Seams<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { faces, first_pack, profiles, carriers, flows } = self;
        for ((flows, carriers), pack) in flows.chunks_exact_mut(LANES).zip(carriers.chunks(LANES)).zip(first_pack..) {
            let sides = look_up(&faces.links[pack].cells, |cell| &profiles[cell]);
            let mass = Outflow(V::records(carriers)).conserved().mass;
            V::scatter(load::<V, 3>(faces, pack, sides, mass).fields(), flows);
        }
    }
}

/// What leaves eight cells beyond what their mass would take along at their own `values`.
pub(super) fn excess(outflows: &[Pack], values: &Scalars<Pack>) -> Scalars<Pack> {
    let load = Load::from_fields(Pack::records(outflows));
    std::array::from_fn(|i| load.scalars[i] - values[i] * load.mass)
}
