//! Gravity, in a form that leaves a fluid at rest on any grid and conserves the sum of total and potential energy.
//!
//! Only the pressure's departure from the hydrostatic one is reconstructed. Each side of a face then gets its head, from
//! a density that both sides share, and a cell's weight is the sum of the forces of those heads. Gravity works on the mass
//! that crosses each face.

pub(crate) mod column;

use crate::machinery::halo::Halo;
use crate::machinery::moments::mass_moments;
use crate::machinery::plan::{Plan, SideGeometry};
use crate::machinery::stencil::{MAX_FACES, MAX_STENCIL, Stencil};
use crate::machinery::sums::Sums;
use crate::record::Cell;
use column::Density;
use phivol_mesh::{Grid, Point};
use phivol_ranks::Ranks;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use rayon::prelude::*;

/// The field of gravity on one grid.
pub(crate) struct Gravity {
    /// The depth of each neighbour in each pack's stencil.
    neighbours: Vec<Box<[Pack]>>,
    /// The depth of each face of each pack, and that of the cell beyond it.
    faces: Vec<Box<[[Pack; 2]]>>,
}

/// The heads of eight cells' neighbours and faces.
pub(crate) struct Heads {
    pub neighbours: [Pack; MAX_STENCIL],
    pub faces: [Pack; MAX_FACES],
}

impl Default for Heads {
    fn default() -> Self {
        Self { neighbours: Default::default(), faces: [Pack::ZERO; MAX_FACES] }
    }
}

/// The records of the [`Density`] of all cells and ghost cells.
pub(crate) struct Densities {
    records: Vec<Pack>,
    halo: Halo,
}

impl Densities {
    pub fn new(cell_halo: &Halo, records: usize) -> Self {
        Self { records: vec![Pack::ZERO; records], halo: cell_halo.carrying(1, |_, _| ()) }
    }

    /// Fills the records from the `cells`. All ranks call this together.
    pub fn pack(&mut self, cells: &[Cell<Pack>], ranks: &dyn Ranks) {
        self.records.par_chunks_mut(LANES).zip(cells).with_min_len(64).for_each(|(records, cell)| {
            let Density { value, slope } = Density::of(&cell.state);
            (0..LANES).for_each(|lane| (records[lane][0], records[lane][1]) = (value[lane], slope[lane]));
        });
        self.halo.fill(ranks, &mut self.records);
    }

    #[inline(always)]
    fn gather<V: Vector>(&self, cells: &[u32; LANES]) -> Density<V> {
        let [value, slope, ..] = V::gather(&self.records, cells);
        Density { value, slope }
    }
}

impl Gravity {
    pub fn new(acceleration: Point, grid: &Grid, plan: &Plan) -> Self {
        let depth =
            |cell: usize, other: u32| acceleration.dot(&(grid.centroids[other as usize] - grid.centroids[cell]));
        let of_stencils = |first: usize| {
            let stencil = |lane: usize| if first + lane < plan.cell_count { grid.stencil(first + lane) } else { &[] };
            let of_slot = |slot: usize| {
                Pack::from_fn(|lane| stencil(lane).get(slot).map_or(0.0, |&other| depth(first + lane, other)))
            };
            (0..(0..LANES).map(|lane| stencil(lane).len()).max().unwrap_or(0)).map(of_slot).collect()
        };
        let along = |vector: &[Pack; 3]| (0..3).fold(Pack::ZERO, |sum, d| sum + vector[d] * acceleration[d]);
        let of_sides =
            |sides: &Vec<SideGeometry>| sides.iter().map(|side| [&side.arm, &side.span].map(along)).collect();
        Self {
            neighbours: (0..plan.cell_count).step_by(LANES).map(of_stencils).collect(),
            faces: plan.sides.iter().map(of_sides).collect(),
        }
    }
}

/// Gravity, with the densities that it acts on in one evaluation.
#[derive(Clone, Copy)]
pub(crate) struct Weighing<'a> {
    pub gravity: &'a Gravity,
    pub densities: &'a Densities,
    pub plan: &'a Plan,
}

impl Weighing<'_> {
    /// Fills in the `heads` of one `pack`.
    #[inline(never)]
    pub fn find_heads(&self, pack: usize, stencil: &Stencil, heads: &mut Heads) {
        dispatch(HeadFinding { weighing: *self, pack, neighbours: stencil.neighbours, heads });
    }

    /// Adds the cells' weight and gravity's work to the blocks' `sums`. `fluxes` are those that the blocks export.
    pub fn add(&self, sums: &mut [Sums], fluxes: &[Pack]) {
        let plan = self.plan;
        let blocks = sums.par_iter_mut().zip(&plan.blocks).enumerate().with_min_len(plan.grain()[0]);
        blocks.for_each(|(index, (sums, block))| {
            let (first_pack, mut heads) = (index * plan.packs_per_block(), Heads::default());
            let sides = &plan.sides[first_pack..];
            let depths = &self.gravity.faces[first_pack..];
            let works = mass_moments(block, (sums, fluxes), |pack, slot, lane| [depths[pack][slot][0][lane]]);
            for (pack, [work]) in works.iter().enumerate() {
                dispatch(HeadFinding { weighing: *self, pack: first_pack + pack, neighbours: &[], heads: &mut heads });
                let gains = &mut sums.gains(pack);
                for d in 0..plan.components {
                    let forces = sides[pack].iter().zip(&heads.faces).map(|(side, head)| side.opening[d] * *head);
                    gains.add_momentum(d, forces.fold(Pack::ZERO, |sum, force| sum + force));
                }
                gains.add_energy(*work);
            }
        });
    }
}

/// The kernel that finds the heads of one pack's faces and of some of its neighbours.
struct HeadFinding<'a> {
    weighing: Weighing<'a>,
    pack: usize,
    neighbours: &'a [[u32; LANES]],
    heads: &'a mut Heads,
}

impl Kernel for HeadFinding<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { weighing: Weighing { gravity, densities, plan }, pack, neighbours, heads } = self;
        let own = densities.gather::<V>(&std::array::from_fn(|lane| (pack * LANES + lane) as u32));
        for (slot, (others, depth)) in neighbours.iter().zip(&gravity.neighbours[pack]).enumerate() {
            let depth = V::load(depth);
            heads.neighbours[slot] = (own.mean(&densities.gather(others), depth) * depth).pack();
        }
        for (slot, (side, depths)) in plan.sides[pack].iter().zip(&gravity.faces[pack]).enumerate() {
            let [of_face, of_other] = V::load_all(depths);
            let inside = own.mean(&densities.gather(&side.across), of_other) * of_face;
            heads.faces[slot] = Pack::select(side.interior, inside.pack(), own.head(of_face).pack());
        }
    }
}
