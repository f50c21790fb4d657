//! Faces in packs of eight, and the flow through them.

use crate::damping;
use crate::record::{CARRIED, Side};
use crate::riemann::{Fan, Upwinding, diffusion};
use crate::{Carried, Flux};
use phivol_mesh::{Face, Grid};
use phivol_simd::{LANES, Pack, Vector};

/// Idle lanes of the last pack repeat its first face, with no area.
#[derive(Default)]
pub(crate) struct Faces {
    /// Where the left and the right states are. What the numbers mean is up to the owner.
    pub sides: Vec<[[u32; LANES]; 2]>,
    /// For each pack: the area, then the normal's components.
    geometry: Vec<Pack>,
    /// By how many times a face is wider than its cells are apart, beyond what is usual.
    thinness: Vec<[f32; LANES]>,
    count: usize,
}

impl Faces {
    pub fn push(&mut self, sides: [u32; 2], face: &Face, grid: &Grid) {
        let (pack, lane, dimension) = (self.count / LANES, self.count % LANES, grid.dimension);
        if lane == 0 {
            self.sides.push(sides.map(|side| [side; LANES]));
            self.geometry.push(Pack::ZERO);
            self.thinness.push([0.0; LANES]);
            self.geometry.extend(face.normal.iter().take(dimension).map(|&component| Pack([component; LANES])));
        }
        (0..2).for_each(|end| self.sides[pack][end][lane] = sides[end]);
        let geometry = &mut self.geometry[pack * (dimension + 1)..];
        geometry[0][lane] = face.area;
        (0..dimension).for_each(|d| geometry[1 + d][lane] = face.normal[d]);
        self.thinness[pack][lane] = (grid.aspect_ratio(face) - 2.0).max(0.0) as f32;
        self.count += 1;
    }

    pub fn shrink(&mut self) {
        self.sides.shrink_to_fit();
        self.geometry.shrink_to_fit();
        self.thinness.shrink_to_fit();
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn padded_len(&self) -> usize {
        self.sides.len() * LANES
    }

    /// Writes the flows from left to right through one pack, as records.
    /// `shock` is the share of HLLE, if any lane may have one.
    #[inline(always)]
    pub fn flows<V: Vector, const D: usize>(
        &self,
        pack: usize,
        sides: [[&Pack; LANES]; 2],
        upwinding: Upwinding,
        shock: Option<&Pack>,
        flows: &mut [Pack],
    ) {
        let geometry = &self.geometry[pack * (D + 1)..][..D + 1];
        let mut normal = [V::zero(); 3];
        for d in 0..D {
            normal[d] = V::load(&geometry[1 + d]);
        }
        let (left, right) = (Side::from_fields(V::transpose(sides[0])), Side::from_fields(V::transpose(sides[1])));
        let area = V::load(&geometry[0]);
        let mut fields = flow::<V, D>([&left, &right], &normal, area, upwinding, shock);
        if upwinding.aids.blurs {
            let diffusion = diffusion::<V, D>(&left, &right, upwinding.mach_floor)
                .times::<D>(area * V::widen(&self.thinness[pack]))
                .fields();
            for i in 0..D + 2 {
                fields[i] += diffusion[i];
            }
        }
        V::scatter(fields, flows);
    }
}

/// The fields of the record of what crosses an `area`.
#[inline(always)]
pub(crate) fn flow<V: Vector, const D: usize>(
    sides: [&Side<V>; 2],
    normal: &[V; 3],
    area: V,
    upwinding: Upwinding,
    shock: Option<&Pack>,
) -> [V; 8] {
    let fan = Fan::<V, D>::new(sides[0], sides[1], normal, upwinding.mach_floor);
    let share = if let Some(shock) = shock { V::load(shock) } else { V::zero() };
    let (smearing, share) = if upwinding.is_steady { damping::split(share) } else { (V::zero(), share) };
    let (mut flux, share) = match upwinding.flux {
        Flux::Hlle => (fan.hlle(), V::splat(1.0)),
        Flux::Hllc if shock.is_some() && V::bits(share.positive()) != 0 => {
            (fan.hllc().combined::<D>(-share + 1.0, share, &fan.hlle()), share)
        }
        Flux::Hllc => (fan.hllc(), share),
    };
    if upwinding.is_steady && D > 1 {
        flux =
            fan.smearing().combined::<D>((-share + 1.0) * (smearing + upwinding.aids.smearing), V::splat(1.0), &flux);
    }
    let mut fields = flux.times::<D>(area).fields();
    if upwinding.carries {
        let [from_left, from_right] = fan.volumes(flux.mass, share);
        fields[CARRIED..].copy_from_slice(&Carried::fields(sides, [from_left * area, from_right * area]));
    }
    fields
}

/// What `look_up` finds for each side of eight faces.
#[inline(always)]
pub(crate) fn look_up<T: Copy>(sides: &[[u32; LANES]; 2], look_up: impl Fn(usize) -> T) -> [[T; LANES]; 2] {
    let mut found = [[look_up(sides[0][0] as usize); LANES]; 2];
    for end in 0..2 {
        for lane in 0..LANES {
            found[end][lane] = look_up(sides[end][lane] as usize);
        }
    }
    found
}

/// The share of HLLE at faces, from the shares of their cells.
#[inline(always)]
pub(crate) fn either([left, right]: [[f64; LANES]; 2]) -> Pack {
    Pack::from_fn(|lane| left[lane] + right[lane] - left[lane] * right[lane])
}
