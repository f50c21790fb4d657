//! Faces in packs of eight, and the flow through them.

use crate::Flux;
use crate::record::{Conserved, Side};
use crate::riemann::Fan;
use phivol_mesh::Face;
use phivol_simd::{LANES, Pack, Vector};

/// Idle lanes of the last pack repeat its first face, with no area.
#[derive(Default)]
pub(crate) struct Faces {
    /// Where the left and the right states are. What the numbers mean is up to the owner.
    pub sides: Vec<[[u32; LANES]; 2]>,
    /// For each pack: the area, then the normal's components.
    geometry: Vec<Pack>,
    count: usize,
}

impl Faces {
    pub fn push(&mut self, sides: [u32; 2], face: &Face, dimension: usize) {
        let (pack, lane) = (self.count / LANES, self.count % LANES);
        if lane == 0 {
            self.sides.push(sides.map(|side| [side; LANES]));
            self.geometry.push(Pack::ZERO);
            self.geometry.extend(face.normal.iter().take(dimension).map(|&component| Pack([component; LANES])));
        }
        (0..2).for_each(|end| self.sides[pack][end][lane] = sides[end]);
        let geometry = &mut self.geometry[pack * (dimension + 1)..];
        geometry[0][lane] = face.area;
        (0..dimension).for_each(|d| geometry[1 + d][lane] = face.normal[d]);
        self.count += 1;
    }

    pub fn shrink(&mut self) {
        self.sides.shrink_to_fit();
        self.geometry.shrink_to_fit();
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
        flux: Flux,
        shock: Option<&Pack>,
        flows: &mut [Pack],
    ) {
        let geometry = &self.geometry[pack * (D + 1)..][..D + 1];
        let mut normal = [V::zero(); 3];
        for d in 0..D {
            normal[d] = V::load(&geometry[1 + d]);
        }
        let (left, right) = (Side::from_fields(V::transpose(sides[0])), Side::from_fields(V::transpose(sides[1])));
        let flux = riemann::<V, D>(&left, &right, &normal, flux, shock);
        V::scatter(flux.times::<D>(V::load(&geometry[0])).fields(), flows);
    }
}

#[inline(always)]
pub(crate) fn riemann<V: Vector, const D: usize>(
    left: &Side<V>,
    right: &Side<V>,
    normal: &[V; 3],
    flux: Flux,
    shock: Option<&Pack>,
) -> Conserved<V> {
    let fan = Fan::<V, D>::new(left, right, normal);
    match (flux, shock) {
        (Flux::Hlle, _) => fan.hlle(),
        (Flux::Hllc, Some(share)) if V::bits(V::load(share).positive()) != 0 => {
            let share = V::load(share);
            fan.hllc().combined::<D>(-share + 1.0, share, &fan.hlle())
        }
        (Flux::Hllc, _) => fan.hllc(),
    }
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
