//! The passes of viscous flow, as vector kernels.

use super::latent;
use super::record::{Eddy, Records, ViscousState, slope_records, varies};
use crate::machinery::faces::{Faces, accumulate_fluxes, look_up};
use crate::machinery::plan::Block;
use crate::machinery::sums::Sums;
use crate::record::{Cell, FluxRecord};
use crate::source::pass::SourcePass;
use crate::turbulence::wall::{faces::Averaging, law::Law};
use phivol_mesh::Point;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch, prefetch};
use phivol_thermo::Transport;

/// The kernel that writes the value records of a block's cells.
pub(super) struct ValuePacking<'a> {
    pub transport: &'a Transport,
    pub cells: &'a [Cell<Pack>],
    /// The eddy viscosity and conductivity of each pack, if the turbulence is frozen. The list is empty otherwise.
    pub eddies: &'a [Eddy<Pack>],
    pub values: &'a mut [Pack],
}

impl Kernel for ValuePacking<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (pack, packed) in self.cells.iter().enumerate() {
            let (coefficients, cell) = (self.transport.of_pack(&packed.state), Cell::<V>::load(packed));
            let (viscosity, conductivity) = (V::load(&coefficients.viscosity), V::load(&coefficients.conductivity));
            let mut local = ViscousState::flat(cell.velocity(), cell.state.temperature, viscosity, conductivity);
            if let Some(Eddy { viscosity, conductivity }) = self.eddies.get(pack) {
                local = local.effective(Eddy { viscosity: V::load(viscosity), conductivity: V::load(conductivity) });
            }
            V::scatter(local.value_fields(), &mut self.values[pack * LANES..]);
        }
    }
}

/// The work that a pass over the blocks does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Work {
    Gradients,
    Fluxes,
    /// Gradients and then fluxes in one pass, while a block is in cache.
    Both,
}

/// The kernel that computes a block's gradients, and adds the viscous fluxes through its inner faces to the outflows.
pub(super) struct Inside<'a, const D: usize> {
    pub work: Work,
    pub block: &'a Block,
    pub first_cell: usize,
    /// The value records of all cells and ghost cells.
    pub values: &'a [Pack],
    pub qualities: &'a [Pack],
    pub law: Option<&'a Law>,
    /// The source terms, if any reads gradients.
    pub sources: Option<&'a SourcePass<'a>>,
    /// The block's centroids. The list is empty unless the grid is axisymmetric.
    pub centroids: &'a [Point],
    pub slopes: &'a mut [Pack],
    pub sums: &'a mut Sums,
}

impl<const D: usize> Kernel for Inside<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { work, block, first_cell, values, qualities, law, sources, centroids, slopes, sums } = self;
        for (stencil, first) in block.stencils(D).zip((0..).step_by(LANES)).take_while(|_| work != Work::Fluxes) {
            stencil.prefetch(values);
            let mut own = ViscousState::from_values(V::records(&values[first_cell + first..]));
            for (indices, weights) in stencil.neighbours.iter().zip(stencil.weights.chunks_exact(D)) {
                let other = ViscousState::from_values(V::gather(values, indices));
                for d in 0..D {
                    let weight = V::widen(&weights[d]);
                    for i in 0..4 {
                        if varies::<D>(i) {
                            own.slopes[i][d] = weight.mul_add(other.values[i] - own.values[i], own.slopes[i][d]);
                        }
                    }
                }
            }
            if D > 1 && !centroids.is_empty() {
                let radii = Pack::from_fn(|lane| centroids.get(first + lane).map_or(1.0, |centroid| centroid.y));
                own = own.revolved::<D>(V::load(&radii));
            }
            own.store_slopes::<D>(&mut slopes[first * slope_records(D)..]);
        }

        if work == Work::Gradients {
            return;
        }
        let (records, mut fluxes) = (Records { values: &values[first_cell..], slopes }, [Pack::ZERO; LANES]);
        if let Some(sources) = sources {
            for first in (0..block.slots.len() * LANES).step_by(LANES) {
                let viscous = records.gather::<V, D>(&std::array::from_fn(|lane| first + lane)).pack();
                sources.add_viscous((first_cell + first) / LANES, &viscous, sums);
            }
        }
        for (pack, link) in block.inner.links.iter().enumerate() {
            let cells = look_up(&link.cells, |cell| cell - first_cell);
            let [left, right] = [records.gather::<V, D>(&cells[0]), records.gather::<V, D>(&cells[1])];
            let factors = &near_wall_factors(&block.inner, pack, [&left, &right], law);
            V::scatter(flux::<V, D>(&block.inner, pack, [&left, &right], [qualities; 2], factors).0, &mut fluxes);
            accumulate_fluxes::<V>(&fluxes, cells, &mut sums.outflows);
        }
    }
}

/// Returns the viscous fluxes through one pack of faces. `qualities` has the records of each side, if phases mix.
/// The `factors` are those [near a wall](near_wall_factors).
#[inline(always)]
pub(crate) fn flux<V: Vector, const D: usize>(
    faces: &Faces,
    pack: usize,
    [left, right]: [&ViscousState<V>; 2],
    qualities: [&[Pack]; 2],
    factors: &Option<[Pack; 2]>,
) -> FluxRecord<V> {
    let ((area, normal), link) = (faces.geometry::<V, D>(pack), &faces.links[pack]);
    let mut face = left.towards::<D>(right, &V::load_all(&link.span), V::load(&link.part), &normal);
    if let Some([of_viscosity, of_conductivity]) = factors {
        face.viscosity = face.viscosity * V::load(of_viscosity);
        face.conductivity = face.conductivity * V::load(of_conductivity);
    }
    let mut flux = FluxRecord::of(&face.flux::<D>(&normal, area));
    if !qualities[0].is_empty() {
        flux.add::<D>(&latent::flux::<V, D>((faces, pack), [left, right], qualities));
    }
    flux
}

/// Returns the factors on the viscosity and the conductivity of one pack of faces, if it is near a wall that has a `law`.
#[inline(always)]
pub(crate) fn near_wall_factors<V: Vector>(
    faces: &Faces,
    pack: usize,
    [left, right]: [&ViscousState<V>; 2],
    law: Option<&Law>,
) -> Option<[Pack; 2]> {
    let (law, near_wall) = (law?, faces.near_wall.get(pack)?.as_ref()?);
    let ([a, b], [c, d]) = (V::pack_all(left.eddy_ratios()), V::pack_all(right.eddy_ratios()));
    Some(average(Averaging {
        law,
        log_ratio: &near_wall.log_ratio,
        part: &faces.links[pack].part,
        ratios: [[a, c], [b, d]],
    }))
}

/// Runs the kernel out of line, since few packs need it.
#[inline(never)]
fn average(averaging: Averaging) -> [Pack; 2] {
    dispatch(averaging)
}

#[inline(always)]
pub(crate) fn add<V: Vector>(flux: FluxRecord<V>, fluxes: &mut [Pack]) {
    let mut records = [Pack::ZERO; LANES];
    V::scatter(flux.0, &mut records);
    for lane in 0..LANES {
        fluxes[lane] = (V::load(&fluxes[lane]) + V::load(&records[lane])).pack();
    }
}

/// The kernel that adds the viscous fluxes through some packs of faces between blocks.
pub(super) struct Interfaces<'a, const D: usize> {
    pub faces: &'a Faces,
    pub first_pack: usize,
    pub records: Records<'a>,
    pub qualities: &'a [Pack],
    pub law: Option<&'a Law>,
    pub fluxes: &'a mut [Pack],
}

impl<const D: usize> Kernel for Interfaces<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { faces, first_pack, records, qualities, law, fluxes } = self;
        for (fluxes, pack) in fluxes.chunks_exact_mut(LANES).zip(first_pack..) {
            for &cell in faces.links.get(pack + 2).into_iter().flat_map(|link| link.cells.as_flattened()) {
                prefetch(&records.values[cell as usize]);
                (0..slope_records(D)).for_each(|i| prefetch(&records.slopes[cell as usize * slope_records(D) + i]));
            }
            let cells = look_up(&faces.links[pack].cells, |cell| cell);
            let [left, right] = [records.gather::<V, D>(&cells[0]), records.gather::<V, D>(&cells[1])];
            let factors = &near_wall_factors(faces, pack, [&left, &right], law);
            add(flux::<V, D>(faces, pack, [&left, &right], [qualities; 2], factors), fluxes);
        }
    }
}
