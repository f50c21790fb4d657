//! The latent heat that turbulence carries when it mixes liquid and vapour.
//!
//! Two phases have one temperature, so conduction alone would leave their quality unmixed, and undetermined in an eddy.
//! A delayed phase would be undetermined next to a wall too, so it also mixes with the laminar viscosity.

use super::record::ViscousState;
use crate::machinery::faces::Faces;
use crate::record::{Conserved, along};
use phivol_simd::{LANES, Pack, Real, Vector};
use phivol_thermo::{State, Transport};

/// The place of the quality in a record, which the latent heat over Pr_t and the part of the laminar viscosity that mixes
/// follow. Periodic boundaries turn the fields before it.
const QUALITY: usize = 3;

/// Returns the fields of eight cells' records.
pub(crate) fn fields(transport: &Transport, turbulent_prandtl: f64, state: &State<Pack>) -> [Pack; LANES] {
    let mut fields = [Pack::ZERO; LANES];
    let [quality, latent_heat] = transport.vaporisation(state);
    let laminar = Pack::splat(f64::from(u8::from(transport.is_delayed())));
    fields[QUALITY..][..3].copy_from_slice(&[quality, latent_heat * turbulent_prandtl.recip(), laminar]);
    fields
}

/// Returns the flux −(μ_t / Pr_t) L ∇x through one pack of faces, between cells with these `states` and `records`.
#[inline(always)]
pub(crate) fn flux<V: Vector, const D: usize>(
    (faces, pack): (&Faces, usize),
    states: [&ViscousState<V>; 2],
    records: [&[Pack]; 2],
) -> Conserved<V> {
    let ((area, normal), link) = (faces.geometry::<V, D>(pack), &faces.links[pack]);
    let (left, right) = (V::gather(records[0], &link.cells[0]), V::gather(records[1], &link.cells[1]));
    // A harmonic mean keeps a liquid's eddy viscosity from swamping the vapour beside it.
    let [ours, theirs] = [states[0].eddy.viscosity, states[1].eddy.viscosity];
    let eddies = [
        ours + (states[0].viscosity - ours) * left[QUALITY + 2],
        theirs + (states[1].viscosity - theirs) * right[QUALITY + 2],
    ];
    let mixing = eddies[0] * eddies[1] * 2.0 / (eddies[0] + eddies[1] + 1e-300);
    let drop = (left[QUALITY] - right[QUALITY]) * left[QUALITY + 1].min(right[QUALITY + 1]);
    let energy = mixing * drop * area / along::<V, D>(&V::load_all(&link.span), &normal);
    Conserved { mass: V::zero(), energy, momentum: [V::zero(); 3] }
}
