//! The grid, laid out in the order in which the kernels read it.
//!
//! Each side of a face is reconstructed by the block that owns its cell. The flux through a face within a block is
//! computed there, while both face states are in cache. The block exports its other face states, for interfaces (faces
//! between blocks, or with a ghost cell) and boundaries.

use super::faces::{Faces, record_index};
use super::stencil::{MAX_FACES, MAX_STENCIL, Rest, Slots, Stencil, Stencils};
use super::{gradient, rings};
use crate::Equations;
use phivol_mesh::{Face, Grid, Lists, Point, Route};
use phivol_simd::{LANES, Pack};
use rayon::prelude::*;
use std::ops::Range;

/// The most cells in a block.
pub(crate) const BLOCK: usize = 512;
/// The bound on side numbers within a block, where face `slot` of `cell` is side `slot * BLOCK + cell`.
pub(crate) const SIDES: usize = MAX_FACES.next_power_of_two() * BLOCK;
/// The most sides that a block exports.
pub(crate) const EXPORTS: usize = 8 * BLOCK;

/// The number of packs of interfaces in one parallel task.
pub(crate) const INTERFACE_TASK: usize = 64;

/// A face state that the block exports, because the flux through its face is computed elsewhere.
#[derive(Clone, Copy)]
pub(crate) struct Export {
    pub side: u16,
    /// A flag that is true if the face's normal points out of the cell.
    pub outwards: bool,
    /// The index of the face's flux, among those of interfaces and boundaries.
    pub flux: u32,
}

/// The geometry of one block of cells. Data that only shapes the reconstruction is in single precision, which halves
/// its memory traffic.
#[derive(Default)]
pub(crate) struct Block {
    pub slots: Vec<Slots>,
    /// The neighbours' record indices, for each pack and slot. An unused lane names its own cell.
    pub neighbours: Vec<[u32; LANES]>,
    /// The [`Stencil::upcoming`] of each pack in turn.
    pub upcoming: Vec<u32>,
    /// The least-squares gradient weights, for each pack, slot and direction.
    pub weights: Vec<[f32; LANES]>,
    /// The vectors from centroid to face, for each pack, slot and direction. An unused lane holds NaN.
    pub arms: Vec<[f32; LANES]>,
    pub inner: Faces,
    pub exports: Vec<Export>,
    pub reads_ghosts: bool,
    /// The lanes of each pack and face slot whose face the limiter leaves out. The list is empty if there are none.
    pub unlimited: Vec<[u8; MAX_FACES]>,
    /// The inverse of each cell's distance from the axis, by pack. The list is empty unless the grid is axisymmetric.
    pub inverse_radii: Vec<Pack>,
}

/// One face of each of eight cells, in the double precision that body forces need. An unused lane holds zeros.
#[derive(Clone, Copy, Default)]
pub(crate) struct SideGeometry {
    /// The vector from the centroid to the face.
    pub arm: [Pack; 3],
    /// The face's area times its outward normal.
    pub opening: [Pack; 3],
    /// The lanes with a cell beyond the face. `across` has its record index, and `span` the vector to it.
    pub interior: u8,
    pub across: [u32; LANES],
    pub span: [Pack; 3],
}

/// The sizes of eight cells. Lanes past the last cell hold zeros.
#[derive(Clone, Copy, Default)]
pub struct Measures {
    /// The cell volume V.
    pub volume: Pack,
    /// Half the cell's surface area, which is V/Δx in 1D.
    pub section: Pack,
}

pub(crate) struct Plan {
    /// The number of components that the kernels carry. With swirl it is three, and the last is zero in all geometry.
    pub components: usize,
    pub block_size: usize,
    pub cell_count: usize,
    pub blocks: Vec<Block>,
    pub measures: Vec<Measures>,
    /// The net radial component of each cell's face areas, by pack. The list is empty unless the grid is axisymmetric.
    pub hoop_areas: Vec<Pack>,
    /// The faces of each pack, by slot. The list is empty unless there is a body force.
    pub sides: Vec<Vec<SideGeometry>>,
    /// The faces between blocks, and those with a ghost cell. A side's address is `block * EXPORTS + export`, and the
    /// ghost sides follow as further blocks.
    pub interfaces: [Faces; 2],
    pub ghost_sides: usize,
    /// The address of each side on each boundary.
    pub boundary_sides: Vec<Vec<u32>>,
    /// The flux index of each face on a periodic boundary, and the index of that boundary.
    pub periodic_fluxes: Vec<(usize, usize)>,
    /// The grid's halo routes for faces, in terms of side addresses.
    pub side_routes: Vec<Route>,
}

impl Plan {
    pub fn new(grid: &Grid, equations: &Equations) -> Self {
        let (cell_count, block_size) = (grid.cell_count(), grid.block_size);
        let mut builder = Builder {
            grid,
            equations,
            filled: vec![0; cell_count],
            arm_starts: Vec::new(),
            across: Lists::default(),
            ring_shifts: Vec::new(),
            plan: Plan {
                components: equations.components(),
                block_size,
                cell_count,
                blocks: (0..cell_count.div_ceil(block_size)).map(|_| Block::default()).collect(),
                measures: vec![Measures::default(); cell_count.div_ceil(LANES)],
                hoop_areas: vec![Pack::ZERO; if grid.axisymmetric { cell_count.div_ceil(LANES) } else { 0 }],
                sides: vec![Vec::new(); if equations.has_body_force() { cell_count.div_ceil(LANES) } else { 0 }],
                interfaces: Default::default(),
                ghost_sides: 0,
                boundary_sides: Vec::new(),
                periodic_fluxes: Vec::new(),
                side_routes: grid.halo.faces.clone(),
            },
        };
        builder.make_room();
        builder.add_faces();
        let Builder { mut plan, across, mut ring_shifts, filled, .. } = builder;
        let components = plan.components;
        plan.blocks
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, block)| block.add_stencils((grid, components), &across, index * block_size));
        if grid.axisymmetric {
            // A triangle's own value must stay the mean of its faces', or the scheme is unstable beside the axis.
            ring_shifts.retain(|shift| filled[shift.cell] == 4);
            plan.revolve(grid, &ring_shifts);
        }
        plan
    }

    /// Gives the blocks their cells' radii, and applies the `shifts`. The gradients' weights must have been fitted.
    fn revolve(&mut self, grid: &Grid, shifts: &[rings::Shift]) {
        let size = self.block_size;
        for (block, centroids) in self.blocks.iter_mut().zip(grid.centroids[..self.cell_count].chunks(size)) {
            block.inverse_radii = rings::inverse_radii(centroids);
        }
        let spans: Vec<bool> =
            (0..self.cell_count).map(|cell| rings::spans_plane(grid, cell, self.weights(cell))).collect();
        for &rings::Shift { cell, arm, way } in shifts.iter().filter(|shift| spans[shift.cell]) {
            (0..2).for_each(|d| self.blocks[cell / size].arms[arm + d][cell % LANES] += way[d] as f32);
        }
    }

    /// Returns the gradient weight of each neighbour in a cell's stencil.
    pub fn weights(&self, cell: usize) -> impl Iterator<Item = Point> {
        let (size, components) = (self.block_size, self.components);
        let stencil = self.blocks[cell / size].stencils(components).nth(cell % size / LANES);
        let slots = stencil.into_iter().flat_map(move |stencil| stencil.weights.chunks_exact(components));
        slots.map(move |weights| Point::from_fn(|d, _| weights.get(d).map_or(0.0, |lanes| lanes[cell % LANES].into())))
    }

    pub fn is_axisymmetric(&self) -> bool {
        !self.hoop_areas.is_empty()
    }

    pub fn packs_per_block(&self) -> usize {
        self.block_size / LANES
    }

    /// Returns the number of packs of this rank's cells.
    pub fn packs(&self) -> usize {
        self.measures.len()
    }

    /// Returns the fewest and the most blocks in a task. Handing work to another thread costs as much as
    /// a few hundred cells.
    pub fn grain(&self) -> [usize; 2] {
        [BLOCK, 4 * BLOCK].map(|cells| cells.div_ceil(self.block_size))
    }

    /// Returns the flux indices at which the interfaces with ghost cells start, and at which the boundaries do.
    pub fn flux_starts(&self) -> [usize; 2] {
        [self.interfaces[0].padded_len(), self.interfaces[0].padded_len() + self.interfaces[1].padded_len()]
    }

    /// Returns each kind of interface, with the index range of its fluxes.
    pub fn interface_ranges(&self) -> [(&Faces, Range<usize>); 2] {
        let [middle, end] = self.flux_starts();
        [(&self.interfaces[0], 0..middle), (&self.interfaces[1], middle..end)]
    }
}

impl SideGeometry {
    /// Gives one `lane` the face as the cell on one `end` sees it.
    fn set(&mut self, lane: usize, face: &Face, end: usize, grid: &Grid) {
        let mut put = |packs: fn(&mut Self) -> &mut [Pack; 3], vector: Point| {
            (0..3).for_each(|d| packs(self)[d][lane] = vector[d]);
        };
        let (own, other) = (grid.centroids[face.cells[end] as usize], face.cells[1 - end]);
        put(|side| &mut side.arm, face.centre - own);
        put(|side| &mut side.opening, face.normal * face.area * [1.0, -1.0][end]);
        if let Some(centroid) = grid.centroids.get(other as usize).filter(|_| other != face.cells[end]) {
            put(|side| &mut side.span, centroid - own);
            self.across[lane] = record_index(other, grid.cell_count());
            self.interior |= 1 << lane;
        }
    }
}

struct Builder<'a> {
    grid: &'a Grid,
    equations: &'a Equations,
    /// The number of each cell's face slots that are taken.
    filled: Vec<u8>,
    /// The index of each pack's first entry in its block's `arms`.
    arm_starts: Vec<usize>,
    /// The cell beyond each face slot of each cell.
    across: Lists,
    ring_shifts: Vec<rings::Shift>,
    plan: Plan,
}

impl Builder<'_> {
    fn make_room(&mut self) {
        let grid = self.grid;
        let mut counts = vec![0u8; grid.centroids.len()];
        let on_boundaries = grid.boundaries.iter().flatten().map(|face| face.cells[0]);
        grid.faces.iter().flat_map(|face| face.cells).chain(on_boundaries).for_each(|cell| counts[cell as usize] += 1);
        self.across = Lists::blank(counts[..grid.cell_count()].iter().map(|&count| count.into()));
        for (block, counts) in self.plan.blocks.iter_mut().zip(counts[..grid.cell_count()].chunks(grid.block_size)) {
            let mut arms = 0;
            for pack in counts.chunks(LANES) {
                let faces = pack.iter().copied().max().unwrap_or_default();
                block.slots.push(Slots { faces, ..Slots::default() });
                self.arm_starts.push(arms);
                arms += usize::from(faces) * self.plan.components;
            }
            block.arms = vec![[f32::NAN; LANES]; arms];
        }
        for (cell, volume) in grid.volumes.iter().enumerate() {
            self.plan.measures[cell / LANES].volume[cell % LANES] = *volume;
        }
    }

    /// Returns the block of the cell on one end of a face, or `None` for a ghost cell.
    fn block_of(&self, face: &Face, end: usize) -> Option<usize> {
        let cell = face.cells[end] as usize;
        (cell < self.plan.cell_count).then(|| cell / self.plan.block_size)
    }

    /// Gives the face a slot in the cell on one end, and returns the side's number in its block.
    fn add_side(&mut self, face: &Face, end: usize) -> u32 {
        let (cell, Plan { components, block_size, blocks, measures, hoop_areas, sides, .. }) =
            (face.cells[end] as usize, &mut self.plan);
        let (block, local, slot) =
            (&mut blocks[cell / *block_size], cell % *block_size, usize::from(self.filled[cell]));
        self.filled[cell] += 1;
        self.across.get_mut(cell)[slot] = face.cells[1 - end];
        for d in 0..*components {
            let arm = face.centre[d] - self.grid.centroids[cell][d];
            block.arms[self.arm_starts[cell / LANES] + slot * *components + d][cell % LANES] = arm as f32;
        }
        measures[cell / LANES].section[cell % LANES] += face.area / 2.0;
        if let Some(areas) = hoop_areas.get_mut(cell / LANES) {
            areas[cell % LANES] += face.area * face.normal.y * [1.0, -1.0][end];
            self.ring_shifts.push(rings::Shift::of(face, cell, self.arm_starts[cell / LANES] + slot * *components));
        }
        if let Some(sides) = sides.get_mut(cell / LANES) {
            sides.resize(sides.len().max(slot + 1), SideGeometry::default());
            sides[slot].set(cell % LANES, face, end, self.grid);
        }
        (slot * BLOCK + local) as u32
    }

    /// Exports the side on one end of a face, and returns its address.
    fn export(&mut self, face: &Face, end: usize, flux: usize) -> u32 {
        let Some(block) = self.block_of(face, end) else {
            self.plan.ghost_sides += 1;
            return (self.plan.blocks.len() * EXPORTS + self.plan.ghost_sides - 1) as u32;
        };
        let export = Export { side: self.add_side(face, end) as u16, outwards: end == 0, flux: flux as u32 };
        let exports = &mut self.plan.blocks[block].exports;
        exports.push(export);
        (block * EXPORTS + exports.len() - 1) as u32
    }

    fn add_faces(&mut self) {
        let grid = self.grid;
        let is_between_blocks =
            |face: &&Face| matches!([0, 1].map(|end| self.block_of(face, end)), [Some(a), Some(b)] if a != b);
        let interface_starts = [0, grid.faces.iter().filter(is_between_blocks).count().next_multiple_of(LANES)];
        // Each face with a ghost cell is listed by its index, with the addresses of its owned and its ghost side.
        let mut with_ghosts: Vec<(u32, [u32; 2])> = Vec::new();
        for (face, index) in grid.faces.iter().zip(0..) {
            let blocks = [0, 1].map(|end| self.block_of(face, end));
            if let Some(block) = blocks[0].filter(|_| blocks[0] == blocks[1]) {
                let sides = [0, 1].map(|end| self.add_side(face, end));
                self.plan.blocks[block].inner.push(sides, face, grid, self.equations);
                continue;
            }
            let kind = usize::from(blocks.contains(&None));
            let flux = interface_starts[kind] + self.plan.interfaces[kind].len();
            let sides = [0, 1].map(|end| self.export(face, end, flux));
            self.plan.interfaces[kind].push(sides, face, grid, self.equations);
            with_ghosts.extend((kind == 1).then_some((index, [sides[0].min(sides[1]), sides[0].max(sides[1])])));
        }
        let place = |face: u32| with_ghosts.partition_point(|entry| entry.0 < face);
        let addresses = |face: u32| with_ghosts[place(face)].1;
        self.plan.periodic_fluxes =
            grid.periodic.iter().map(|&(face, boundary)| (interface_starts[1] + place(face), boundary)).collect();
        for route in &mut self.plan.side_routes {
            route.send.iter_mut().for_each(|face| *face = addresses(*face)[0]);
            route.receive.iter_mut().for_each(|ghost| ghost.index = addresses(ghost.index)[1]);
        }

        let mut start = self.plan.flux_starts()[1];
        for faces in &grid.boundaries {
            let sides = faces.iter().enumerate().map(|(i, face)| self.export(face, 0, start + i)).collect();
            self.plan.boundary_sides.push(sides);
            start += faces.len().next_multiple_of(LANES);
        }
        self.plan.interfaces.iter_mut().for_each(Faces::shrink);
    }
}

impl Block {
    /// Returns the stencil of each pack in turn.
    #[inline(always)]
    pub fn stencils(&self, components: usize) -> impl Iterator<Item = Stencil<'_>> {
        let rest = Rest { neighbours: &self.neighbours, weights: &self.weights, arms: &self.arms };
        Stencils { slots: self.slots.iter(), upcoming: &self.upcoming, rest, components }
    }

    fn add_stencils(&mut self, (grid, components): (&Grid, usize), across: &Lists, first_cell: usize) {
        let count = grid.cell_count();
        let (mut arms, mut to_faces) = (&self.arms[..], Vec::new());
        for (slots, first) in self.slots.iter_mut().zip((first_cell..).step_by(LANES)) {
            let cells = first..count.min(first + LANES);
            let (start, width) =
                (self.neighbours.len(), cells.clone().map(|cell| grid.stencil(cell).len()).max().unwrap_or(0));
            slots.neighbours = width as u8;
            self.neighbours.resize(start + width, std::array::from_fn(|lane| (first + lane) as u32));
            self.weights.resize((start + width) * components, [0.0; LANES]);
            let own_arms = arms.split_off(..usize::from(slots.faces) * components).unwrap_or_default();

            for (lane, cell) in cells.enumerate() {
                let to_face =
                    |arm: &[[f32; LANES]]| Point::from_fn(|d, _| arm.get(d).map_or(0.0, |lanes| lanes[lane].into()));
                to_faces.clear();
                to_faces.extend(own_arms.chunks_exact(components).take(across.get(cell).len()).map(to_face));
                let mut weights = [Point::zeros(); MAX_STENCIL];
                let stencil = grid.stencil(cell);
                for (slot, &other) in stencil.iter().enumerate() {
                    weights[slot] = grid.centroids[other as usize] - grid.centroids[cell];
                    self.neighbours[start + slot][lane] = record_index(other, count);
                    self.reads_ghosts |= other as usize >= count;
                }
                let face_of = |slot: usize| across.get(cell).iter().position(|&other| other == stencil[slot]);
                gradient::fit(&mut weights[..stencil.len()], &to_faces, face_of, grid.dimension);
                for (slot, weight) in weights[..stencil.len()].iter().enumerate() {
                    (0..components)
                        .for_each(|d| self.weights[(start + slot) * components + d][lane] = weight[d] as f32);
                }
            }
        }
        self.list_upcoming();
        self.neighbours.shrink_to_fit();
        self.weights.shrink_to_fit();
        self.exports.shrink_to_fit();
        self.inner.shrink();
    }

    fn list_upcoming(&mut self) {
        // A collision in this table is harmless: it only prefetches a record twice.
        let (mut recent, mut neighbours) = ([u32::MAX; 8 * BLOCK], &self.neighbours[..]);
        for pack in 0..self.slots.len() {
            let read = neighbours.split_off(..usize::from(self.slots[pack].neighbours)).unwrap_or_default();
            let is_new =
                |&record: &u32| std::mem::replace(&mut recent[record as usize % (8 * BLOCK)], record) != record;
            let new: Vec<u32> = read.iter().flatten().copied().filter(is_new).collect();
            if pack > 0 {
                self.slots[pack - 1].upcoming = new.len() as u8;
                self.upcoming.extend(new);
            }
        }
        self.upcoming.shrink_to_fit();
    }
}
