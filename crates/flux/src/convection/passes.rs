//! The vector kernels for the convective fluxes inside blocks and between them.

use super::flux::either;
use super::reconstruction::{FaceVariables, Inputs, Marks, Outputs, Reconstructor};
use super::riemann::Upwinding;
use crate::machinery::faces::{Faces, accumulate_fluxes, look_up};
use crate::machinery::lookahead::fetch;
use crate::machinery::plan::{BLOCK, Block, SIDES};
use crate::machinery::stencil::MAX_FACES;
use crate::machinery::sums::{Sums, shock_at, side_at};
use crate::record::FluxRecord;
use phivol_simd::{Kernel, LANES, Pack, Vector, prefetch};

/// One thread's working space.
pub(crate) struct Scratch {
    reconstruction: Reconstructor,
    sides: Box<[Pack; SIDES]>,
    shocks: [Pack; BLOCK / LANES],
}

impl Default for Scratch {
    fn default() -> Self {
        let sides = vec![Pack::ZERO; SIDES].try_into().expect("the length is right");
        Self { reconstruction: Reconstructor::default(), sides, shocks: [Pack::ZERO; BLOCK / LANES] }
    }
}

/// The kernel that reconstructs a block's face states and sums the fluxes through its inner faces.
pub(crate) struct Inside<'a, const D: usize> {
    pub inputs: &'a Inputs<'a>,
    pub block: &'a Block,
    pub first_pack: usize,
    pub sums: &'a mut Sums,
    pub scratch: &'a mut Scratch,
}

impl<const D: usize> Kernel for Inside<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { inputs, block, first_pack, sums, scratch: Scratch { reconstruction, sides, shocks } } = self;
        (sums.fallbacks, sums.has_shock, sums.is_complete) = (0, false, false);
        sums.factors.clear();
        sums.factors.extend(inputs.limiter.factors().iter().skip(first_pack).take(block.slots.len()));
        for (pack, stencil) in block.stencils(D).enumerate() {
            stencil.prefetch(inputs.records);
            fetch(&sums.outflows, pack * LANES, LANES);
            let outputs = Outputs {
                sides,
                first: pack * LANES,
                factors: sums.factors.get_mut(pack),
                contacts: sums.contacts.get_mut(pack),
            };
            let marks = Marks {
                first_order: inputs.first_order_cells.get(first_pack + pack).copied().unwrap_or(0),
                unlimited: block.unlimited.get(pack).filter(|slots| **slots != [0; MAX_FACES]),
                inverse_radii: block.inverse_radii.get(pack).filter(|_| inputs.upwinding.is_all_speed),
                spin: inputs.frames.of_pack(first_pack + pack).filter(|own| own.rotates()).map(|own| &own.spin),
            };
            if let Some(weighing) = &inputs.weighing {
                weighing.find_heads(first_pack + pack, &stencil, &mut reconstruction.heads);
            }
            let (shock, fallbacks) = if inputs.face_variables == FaceVariables::VolumeEnthalpyPressure {
                let (shock, fallbacks) =
                    reconstruction.run_two_phase::<D>(inputs, first_pack + pack, &stencil, marks, outputs);
                (V::load(&shock), fallbacks)
            } else {
                reconstruction.run::<V, D>(inputs, first_pack + pack, &stencil, marks, outputs)
            };
            if inputs.weighing.is_some() {
                reconstruction.add_heads::<V>(inputs, stencil.arms.len() / D, &mut sides[pack * LANES..]);
            }
            shocks[pack] = shock.pack();
            sums.has_shock |= V::bits(shock.positive()) != 0;
            sums.fallbacks += fallbacks;
        }

        sums.outflows.fill(Pack::ZERO);
        let later = &inputs.records[(first_pack + block.slots.len()) * LANES..];
        // Most of an unsteady flow needs none of the flux's options, and is quicker without their branches.
        if inputs.upwinding == Upwinding::PLAIN && !sums.has_shock {
            sum_inner_fluxes::<V, D>(&block.inner, sides, Upwinding::PLAIN, None, sums, later);
        } else {
            sum_inner_fluxes::<V, D>(
                &block.inner,
                sides,
                inputs.upwinding,
                sums.has_shock.then_some(shocks),
                sums,
                later,
            );
        }

        for (side, export) in sums.sides.iter_mut().zip(&block.exports) {
            *side = sides[usize::from(export.side) % SIDES];
        }
        if sums.has_shock {
            sums.shocks.clear();
            sums.shocks.extend_from_slice(&shocks[..block.slots.len()]);
            sums.side_shocks.clear();
            sums.side_shocks.extend(block.exports.iter().map(|export| shock_of(shocks, export.side.into())));
        }
    }
}

#[inline(always)]
fn shock_of(shocks: &[Pack; BLOCK / LANES], side: usize) -> f64 {
    shocks[side % BLOCK / LANES][side % LANES]
}

#[inline(always)]
fn sum_inner_fluxes<V: Vector, const D: usize>(
    faces: &Faces,
    sides: &[Pack; SIDES],
    upwinding: Upwinding,
    shocks: Option<&[Pack; BLOCK / LANES]>,
    Sums { outflows, masses, sides: exported, .. }: &mut Sums,
    later_records: &[Pack],
) {
    let mut fluxes = [Pack::ZERO; LANES];
    // This loop leaves the memory bus idle, so it prefetches the block's exports and the next block's records.
    let [exports, records] = [exported.len(), outflows.len()].map(|count| count.div_ceil(faces.sides.len().max(1)));
    for (pack, ends) in faces.sides.iter().enumerate() {
        faces.prefetch_after::<D>(pack);
        fetch(exported, pack * exports, exports);
        fetch(later_records, pack * records, records);
        let shock = shocks.map(|shocks| either(look_up(ends, |side| shock_of(shocks, side))));
        faces.fluxes::<V, D>(pack, look_up(ends, |side| &sides[side % SIDES]), upwinding, shock.as_ref(), &mut fluxes);
        accumulate_fluxes::<V>(&fluxes, look_up(ends, |side| side % BLOCK), outflows);
        if let Some(masses) = masses.get_mut(pack) {
            *masses = Pack::from_fn(|lane| FluxRecord(fluxes[lane].0).conserved().mass);
        }
    }
}

/// The kernel that computes the convective fluxes through some packs of faces between blocks.
pub(crate) struct Interfaces<'a, const D: usize> {
    pub faces: &'a Faces,
    pub first_pack: usize,
    pub sums: &'a [Sums],
    pub upwinding: Upwinding,
    pub has_shock: bool,
    pub fluxes: &'a mut [Pack],
}

impl<const D: usize> Kernel for Interfaces<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { faces, first_pack, sums, upwinding, has_shock, fluxes } = self;
        for (fluxes, pack) in fluxes.chunks_exact_mut(LANES).zip(first_pack..) {
            for &side in faces.sides.get(pack + 2).into_iter().flatten().flatten() {
                prefetch(side_at(sums, side as usize));
            }
            faces.prefetch_after::<D>(pack);
            let ends = &faces.sides[pack];
            let shock = if has_shock { Some(either(look_up(ends, |side| shock_at(sums, side)))) } else { None };
            faces.fluxes::<V, D>(pack, look_up(ends, |side| side_at(sums, side)), upwinding, shock.as_ref(), fluxes);
        }
    }
}
