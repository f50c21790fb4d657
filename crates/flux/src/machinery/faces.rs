//! Faces in packs of eight.

use super::lookahead::fetch;
use crate::Equations;
use phivol_mesh::{Face, Grid, Point};
use phivol_simd::{LANES, Pack, Vector};

/// How eight faces lie between their cells.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    /// The records of the left and the right cells.
    pub cells: [[u32; LANES]; 2],
    /// From the left centroid to the right one.
    pub span: [Pack; 3],
    /// The part of that which lies before the face.
    pub part: Pack,
}

/// Idle lanes of the last pack repeat its first face, with no area.
#[derive(Default)]
pub(crate) struct Faces {
    /// Where the left and the right states are. What the numbers mean is up to the owner.
    pub sides: Vec<[[u32; LANES]; 2]>,
    /// For each pack: the area, then the normal's components.
    geometry: Vec<Pack>,
    /// By how many times a face is wider than its cells are apart, beyond what is usual. It is zero between
    /// regions and ranks, where artificial dissipation would tie cells that the preconditioner takes apart.
    pub thinness: Vec<[f32; LANES]>,
    /// For each pack, if the equations need them.
    pub links: Vec<Link>,
    /// From the left centroid to the face, if there are scalars.
    pub arms: Vec<[Pack; 3]>,
    count: usize,
}

impl Faces {
    pub fn push(&mut self, sides: [u32; 2], face: &Face, grid: &Grid, equations: &Equations) {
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
        let thinness = (grid.aspect_ratio(face) - 2.0).max(0.0);
        self.thinness[pack][lane] = if thinness > 0.0 && is_in_one_region(face, grid) { thinness as f32 } else { 0.0 };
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
        self.thinness.shrink_to_fit();
        self.links.shrink_to_fit();
        self.arms.shrink_to_fit();
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn padded_len(&self) -> usize {
        self.sides.len() * LANES
    }

    /// A linked face's area, over the distance across it between its cells.
    pub fn openness(&self, face: usize) -> f64 {
        let (pack, lane, width) = (face / LANES, face % LANES, self.geometry.len() / self.sides.len());
        let (geometry, span) = (&self.geometry[pack * width..][..width], &self.links[pack].span);
        geometry[0][lane] / geometry[1..].iter().zip(span).map(|(normal, span)| normal[lane] * span[lane]).sum::<f64>()
    }

    /// Asks for the memory of a pack that comes somewhat after this one.
    #[inline(always)]
    pub fn prefetch_after<const D: usize>(&self, pack: usize) {
        const LEAD: usize = 4;
        fetch(&self.sides, pack + LEAD, 1);
        fetch(&self.geometry, (pack + LEAD) * (D + 1), D + 1);
    }

    /// The area and the normal of one pack.
    #[inline(always)]
    pub fn geometry<V: Vector, const D: usize>(&self, pack: usize) -> (V, [V; 3]) {
        let (geometry, mut normal) = (&self.geometry[pack * (D + 1)..][..D + 1], [V::zero(); 3]);
        for d in 0..D {
            normal[d] = V::load(&geometry[1 + d]);
        }
        (V::load(&geometry[0]), normal)
    }
}

/// A `way` across a face, mirrored if it runs against the normal. On a coarse grid a bent group's centroid may lie beyond
/// its face, and diffusion would then flow uphill.
pub(crate) fn forwards(way: Point, normal: &Point) -> Point {
    if way.dot(normal) < 0.0 { way - normal * (2.0 * way.dot(normal)) } else { way }
}

/// The cells that are preconditioned together. Smaller regions give more threads work, and cut more couplings.
pub(crate) fn region_size(grid: &Grid) -> usize {
    let cells = grid.cell_count();
    let count = cells.div_ceil(16_384).next_power_of_two().max(if cells > 2000 { 2 } else { 1 });
    cells.div_ceil(count).next_multiple_of(grid.block_size)
}

fn is_in_one_region(face: &Face, grid: &Grid) -> bool {
    let ([left, right], size) = (face.cells.map(|cell| cell as usize), region_size(grid));
    left.max(right) < grid.cell_count() && left / size == right / size
}

/// Where a cell's record is. Ghosts start after the last, perhaps partial, pack.
pub(crate) fn record_index(cell: u32, cell_count: usize) -> u32 {
    if (cell as usize) < cell_count { cell } else { cell + (cell_count.next_multiple_of(LANES) - cell_count) as u32 }
}

/// Adds the records of what crosses eight faces to their left cells, and takes them from their right ones.
#[inline(always)]
pub(crate) fn share_out<V: Vector>(fluxes: &[Pack; LANES], cells: [[usize; LANES]; 2], outflows: &mut [Pack]) {
    for lane in 0..LANES {
        let (flux, left, right) = (V::load(&fluxes[lane]), cells[0][lane], cells[1][lane]);
        outflows[left] = (V::load(&outflows[left]) + flux).pack();
        outflows[right] = (V::load(&outflows[right]) - flux).pack();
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
