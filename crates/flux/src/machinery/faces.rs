//! Faces in packs of eight.

use super::lookahead::fetch;
use crate::Equations;
use phivol_mesh::{Face, Grid, Point};
use phivol_simd::{LANES, Pack, Vector};

/// The position of eight faces relative to the cells on their two sides.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    /// The record indices of the left and the right cells.
    pub cells: [[u32; LANES]; 2],
    /// The vector from the left centroid to the right one.
    pub span: [Pack; 3],
    /// The fraction of the span that lies before the face, which is the right cell's interpolation weight.
    pub part: Pack,
}

/// Eight faces, of which some lie between cells whose wall distances differ by a large ratio.
pub(crate) struct NearWall {
    /// The logarithm of the right cells' wall distance over the left ones'. It is zero for the other faces.
    pub log_ratio: Pack,
    /// The factor on the diffusion of a turbulence model's second variable.
    pub conductance: Pack,
}

/// A list of faces in packs of eight. Unused lanes of the last pack repeat its first face, with no area.
#[derive(Default)]
pub(crate) struct Faces {
    /// The indices of the left and the right states. The list's owner decides what they refer to.
    pub sides: Vec<[[u32; LANES]; 2]>,
    /// The area and then the normal's components, for each pack in turn.
    geometry: Vec<Pack>,
    /// The link of each pack. The list is empty unless the flow is viscous or has scalars.
    pub links: Vec<Link>,
    /// The vector from the left centroid to the face, for each pack. The list is empty unless there are scalars.
    pub arms: Vec<[Pack; 3]>,
    /// What the wall treatment keeps of each pack that has a face near a wall. The list is empty without that treatment.
    pub near_wall: Vec<Option<Box<NearWall>>>,
    count: usize,
}

impl Faces {
    pub fn push(&mut self, sides: [u32; 2], face: &Face, grid: &Grid, equations: &Equations) {
        let (pack, lane, dimension) = (self.count / LANES, self.count % LANES, equations.components());
        if lane == 0 {
            self.sides.push(sides.map(|side| [side; LANES]));
            self.geometry.push(Pack::ZERO);
            self.geometry.extend(face.normal.iter().take(dimension).map(|&component| Pack([component; LANES])));
        }
        (0..2).for_each(|end| self.sides[pack][end][lane] = sides[end]);
        let geometry = &mut self.geometry[pack * (dimension + 1)..];
        geometry[0][lane] = face.area;
        (0..dimension).for_each(|d| geometry[1 + d][lane] = face.normal[d]);
        if equations.links_cells() {
            self.link(face, grid, !equations.scalars.is_empty());
        }
        self.count += 1;
    }

    fn link(&mut self, face: &Face, grid: &Grid, has_arms: bool) {
        let (pack, [left, right]) = (self.count / LANES, face.cells.map(|cell| grid.centroids[cell as usize]));
        let (span, arm) = (forwards(right - left, &face.normal), face.centre - left);
        self.links.resize(pack + 1, Link::default());
        self.arms.resize(if has_arms { pack + 1 } else { 0 }, Default::default());
        let lane = self.count % LANES;
        for lane in lane..if lane == 0 { LANES } else { lane + 1 } {
            let put = |packs: &mut [Pack; 3], vector: &Point| (0..3).for_each(|d| packs[d][lane] = vector[d]);
            let link = &mut self.links[pack];
            (0..2).for_each(|end| link.cells[end][lane] = record_index(face.cells[end], grid.cell_count()));
            put(&mut link.span, &span);
            link.part[lane] = (arm.dot(&face.normal) / span.dot(&face.normal)).clamp(0.0, 1.0);
            self.arms.get_mut(pack).into_iter().for_each(|arms| put(arms, &arm));
        }
    }

    pub fn shrink(&mut self) {
        self.sides.shrink_to_fit();
        self.geometry.shrink_to_fit();
        self.links.shrink_to_fit();
        self.arms.shrink_to_fit();
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn padded_len(&self) -> usize {
        self.sides.len() * LANES
    }

    /// Prefetches the data of the pack that comes a few places after this one.
    #[inline(always)]
    pub fn prefetch_after<const D: usize>(&self, pack: usize) {
        const LEAD: usize = 4;
        fetch(&self.sides, pack + LEAD, 1);
        fetch(&self.geometry, (pack + LEAD) * (D + 1), D + 1);
    }

    /// Returns the areas and the unit normals of one pack.
    #[inline(always)]
    pub fn geometry<V: Vector, const D: usize>(&self, pack: usize) -> (V, [V; 3]) {
        let (geometry, mut normal) = (&self.geometry[pack * (D + 1)..][..D + 1], [V::zero(); 3]);
        for d in 0..D {
            normal[d] = V::load(&geometry[1 + d]);
        }
        (V::load(&geometry[0]), normal)
    }
}

/// Returns a vector across a face, mirrored if it runs against the normal. On a coarse grid a curved agglomerate's
/// centroid may lie beyond its face, and diffusion would then run up the gradient.
pub(crate) fn forwards(way: Point, normal: &Point) -> Point {
    if way.dot(normal) < 0.0 { way - normal * (2.0 * way.dot(normal)) } else { way }
}

/// Returns the index of a cell's record. Ghost cells start after the last, perhaps partial, pack.
pub(crate) fn record_index(cell: u32, cell_count: usize) -> u32 {
    if (cell as usize) < cell_count { cell } else { cell + (cell_count.next_multiple_of(LANES) - cell_count) as u32 }
}

/// Adds the fluxes through eight faces to the outflows of their left cells, and subtracts them from the right ones'.
#[inline(always)]
pub(crate) fn accumulate_fluxes<V: Vector>(fluxes: &[Pack; LANES], cells: [[usize; LANES]; 2], outflows: &mut [Pack]) {
    for lane in 0..LANES {
        let (flux, left, right) = (V::load(&fluxes[lane]), cells[0][lane], cells[1][lane]);
        outflows[left] = (V::load(&outflows[left]) + flux).pack();
        outflows[right] = (V::load(&outflows[right]) - flux).pack();
    }
}

/// Applies `look_up` to the index of each side of eight faces.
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
