//! Moving zones. Their cells hold the relative velocity, so the fluxes and the solvers see a blade at rest.
//!
//! The forces of a rotation are taken from the mass fluxes themselves. So rothalpy is conserved exactly, and a fluid that rests or
//! moves along the axis stays as it is.

use crate::machinery::moments::mass_moments;
use crate::machinery::plan::{Plan, SideGeometry};
use crate::machinery::sums::Sums;
use crate::record::{Cell, Conserved};
use crate::source::Gains;
use phivol_mesh::{Frame, Grid, Point};
use phivol_simd::{LANES, Pack, Real, dot};
use rayon::prelude::*;

/// The motion of the frames of eight cells.
#[derive(Clone, Copy)]
pub(crate) struct Motion {
    /// The frames' velocity at the centroids.
    pub velocity: [Pack; 3],
    /// The angular velocity of the frames.
    pub spin: [Pack; 3],
}

/// The frames of a grid's cells. Both lists are empty if it names none.
pub(crate) struct Frames {
    /// The motion of each pack.
    motions: Vec<Motion>,
    /// The index of each cell's frame.
    pub indices: Vec<u8>,
}

pub(crate) fn cross<R: Real>(a: &[R; 3], b: &[R; 3]) -> [R; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) fn plus<R: Real>(a: &[R; 3], b: &[R; 3]) -> [R; 3] {
    [0, 1, 2].map(|d| a[d] + b[d])
}

impl<R: Real> Conserved<R> {
    /// Returns these amounts or fluxes for a fluid that has this `velocity` more.
    pub fn boosted(&self, velocity: &[R; 3]) -> Self {
        let energy = self.energy + dot(&self.momentum, velocity) + self.mass * dot(velocity, velocity) * 0.5;
        Self { mass: self.mass, energy, momentum: plus(&self.momentum, &velocity.map(|own| own * self.mass)) }
    }
}

impl<R: Real> Cell<R> {
    /// Returns the cell with this `velocity` more.
    pub fn boosted(&self, velocity: &[R; 3]) -> Self {
        let Conserved { energy, momentum, .. } = self.conserved().boosted(velocity);
        Self { state: self.state, momentum, energy }
    }
}

impl Motion {
    pub fn rotates(&self) -> bool {
        self.spin != [Pack::ZERO; 3]
    }

    /// Returns the rise of the centrifugal potential U²/2 along an `arm` from the centroids.
    fn rise(&self, arm: &[Pack; 3]) -> Pack {
        let gain = cross(&self.spin, arm);
        dot(&self.velocity, &gain) + dot(&gain, &gain) * 0.5
    }

    /// Adds the Coriolis and centrifugal forces on some fluid with this `mass`. `momentum` is twice its relative one.
    fn add_forces(&self, mass: Pack, momentum: &[Pack; 3], gains: &mut Gains) {
        let force = cross(&plus(momentum, &self.velocity.map(|own| own * mass)), &self.spin);
        (0..3).for_each(|d| gains.add_momentum(d, force[d]));
    }

    /// Adds the change of those forces and of their work, as a `cell` of this `volume` becomes the `varied` one.
    pub fn add_change(&self, volume: Pack, [cell, varied]: [&Cell<Pack>; 2], gains: &mut Gains) {
        let change = varied.conserved().combined::<3>(volume, -volume, &cell.conserved());
        self.add_forces(change.mass, &change.momentum.map(|own| own * 2.0), gains);
        gains.add_energy(dot(&change.momentum, &cross(&self.velocity, &self.spin)));
    }
}

impl Frames {
    pub fn new(frames: &[Frame], grid: &Grid) -> Self {
        let of_pack = |(own, centroids): (&[u8], &[Point])| {
            let last = own.len() - 1;
            let frame = |lane: usize| frames[usize::from(own[lane.min(last)])];
            Motion {
                velocity: Pack::components(|lane| frame(lane).at(&centroids[lane.min(last)]).into()),
                spin: Pack::components(|lane| frame(lane).spin.into()),
            }
        };
        let motions = grid.frames.chunks(LANES).zip(grid.centroids.chunks(LANES)).map(of_pack).collect();
        Self { motions, indices: grid.frames.clone() }
    }

    pub fn of_pack(&self, pack: usize) -> Option<&Motion> {
        self.motions.get(pack)
    }

    /// Returns the velocity of a `cell`'s frame, at the end of an `arm` from its centroid.
    pub fn velocity(&self, cell: usize, arm: Point) -> Option<[f64; 3]> {
        let Motion { velocity, spin } = self.of_pack(cell / LANES)?;
        let [velocity, spin] = [velocity, spin].map(|vector| vector.map(|lanes| lanes[cell % LANES]));
        Some(plus(&velocity, &cross(&spin, &arm.into())))
    }

    /// Returns the highest centrifugal potential on this rank.
    pub fn highest_potential(&self) -> f64 {
        let rotating = self.motions.iter().filter(|motion| motion.rotates());
        rotating.flat_map(|motion| dot(&motion.velocity, &motion.velocity).0).fold(0.0, f64::max) / 2.0
    }

    /// Adds the forces of rotation and their work to the blocks' `sums`. `fluxes` are those that the blocks export.
    pub fn add_forces(&self, (plan, cells): (&Plan, &[Cell<Pack>]), sums: &mut [Sums], fluxes: &[Pack]) {
        let packs = plan.packs_per_block();
        let blocks = (sums, &plan.blocks, self.motions.par_chunks(packs)).into_par_iter().enumerate();
        blocks.with_min_len(plan.grain()[0]).for_each(|(index, (sums, block, motions))| {
            if !motions.iter().any(Motion::rotates) {
                return;
            }
            let (first, sides) = (index * packs, &plan.sides[index * packs..]);
            let of_pack = |(motion, sides): (&Motion, &Vec<SideGeometry>)| {
                sides.iter().map(|side| motion.rise(&side.arm)).collect()
            };
            let rises: Vec<Vec<Pack>> = motions.iter().zip(sides).map(of_pack).collect();
            let moments = mass_moments(block, (sums, fluxes), |pack, slot, lane| {
                let [x, y, z] = &sides[pack][slot].arm;
                [x[lane], y[lane], z[lane], rises[pack][slot][lane]]
            });
            for (pack, (motion, [x, y, z, work])) in motions.iter().zip(moments).enumerate() {
                let (cell, volume) = (&cells[first + pack], plan.measures[first + pack].volume);
                let (gains, own) = (&mut sums.gains(pack), cell.momentum.map(|own| own * volume));
                motion.add_forces(cell.state.density * volume, &plus(&[x, y, z], &own), gains);
                gains.add_energy(work);
            }
        });
    }
}
