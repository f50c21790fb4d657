//! The convective flux through faces, from the states on their two sides.

use super::damping;
use super::riemann::{Fan, Upwinding};
use crate::Flux;
use crate::machinery::faces::Faces;
use crate::record::{ContactFluxes, FluxRecord, Side};
use phivol_simd::{LANES, Pack, Vector};

impl Faces {
    /// Writes the fluxes from left to right through one pack of faces, as records. `shock` is the HLLE weight, if
    /// any lane may have one.
    #[inline(always)]
    pub fn fluxes<V: Vector, const D: usize>(
        &self,
        pack: usize,
        sides: [[&Pack; LANES]; 2],
        upwinding: Upwinding,
        shock: Option<&Pack>,
        fluxes: &mut [Pack],
    ) {
        let (left, right) = (Side::from_fields(V::transpose(sides[0])), Side::from_fields(V::transpose(sides[1])));
        V::scatter(self.flux::<V, D>(pack, [&left, &right], upwinding, shock, None).0, fluxes);
    }

    /// Returns the fluxes from left to right through one pack of faces, in registers.
    #[inline(always)]
    pub fn flux<V: Vector, const D: usize>(
        &self,
        pack: usize,
        [left, right]: [&Side<V>; 2],
        upwinding: Upwinding,
        shock: Option<&Pack>,
        wind: Option<V>,
    ) -> FluxRecord<V> {
        let (area, normal) = self.geometry::<V, D>(pack);
        flux::<V, D>([left, right], &normal, area, upwinding, shock, wind)
    }
}

/// Returns the convective flux from left to right, integrated over an `area`. See [`Fan::hllc`] for `wind`.
#[inline(always)]
pub(crate) fn flux<V: Vector, const D: usize>(
    sides: [&Side<V>; 2],
    normal: &[V; 3],
    area: V,
    upwinding: Upwinding,
    shock: Option<&Pack>,
    wind: Option<V>,
) -> FluxRecord<V> {
    let fan = Fan::<V, D>::new(sides[0], sides[1], normal, upwinding);
    let share = if let Some(shock) = shock { V::load(shock) } else { V::zero() };
    let (of_shear, share) = if upwinding.is_all_speed { damping::split(share) } else { (V::zero(), share) };
    let has_common_sound_speed = upwinding.waves.common_sound_speed.is_some();
    let (mut flux, share) = match upwinding.flux {
        // With waves slower than sound, HLLE would lose a liquid's pressure-velocity coupling. So only its shear
        // dissipation is added.
        _ if has_common_sound_speed => {
            (fan.hllc(wind), if upwinding.flux == Flux::Hlle { V::splat(1.0) } else { share })
        }
        Flux::Hlle => (fan.hlle(), V::splat(1.0)),
        Flux::Hllc if shock.is_some() && V::bits(share.positive()) != 0 => {
            (fan.hllc(wind).combined::<D>(-share + 1.0, share, &fan.hlle()), share)
        }
        Flux::Hllc => (fan.hllc(wind), share),
    };
    if upwinding.is_all_speed && D > 1 {
        let part = (-share + 1.0) * (of_shear * upwinding.damping + upwinding.shear_dissipation);
        flux = fan.shear_dissipation().combined::<D>(
            if has_common_sound_speed { part + share } else { part },
            V::splat(1.0),
            &flux,
        );
    }
    let mut record = FluxRecord::of(&flux.times::<D>(area));
    if upwinding.carries {
        let [from_left, from_right] = fan.volumes(flux.mass, share);
        record.set_carried(ContactFluxes::of(sides, [from_left * area, from_right * area]));
    }
    record
}

/// Returns the HLLE weight of eight faces, from the weights of the cells on either side.
#[inline(always)]
pub(crate) fn either([left, right]: [[f64; LANES]; 2]) -> Pack {
    Pack::from_fn(|lane| left[lane] + right[lane] - left[lane] * right[lane])
}
