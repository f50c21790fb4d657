//! The states on the faces of eight cells.

use crate::limiter::{Memory, shock_share};
use crate::plan::{BLOCK, Block, MAX_FACES, MAX_STENCIL, SIDES, Slots};
use crate::record::{Cell, PHI_SCALE, PRESSURE, SOUND_SPEED, Side, VECTOR};
use crate::{Order, Scheme};
use phivol_simd::{LANES, Pack, Vector};
use phivol_thermo::{Eos, Property, State};

/// ρ, φ and three components of momentum.
pub(crate) const VARIABLES: usize = 5;

/// What all blocks read.
pub(crate) struct Inputs<'a> {
    pub scheme: Scheme,
    pub memory: Memory,
    pub eos: &'a dyn Eos,
    pub records: &'a [Pack],
    pub cells: &'a [Cell<Pack>],
}

/// The geometry of eight cells.
pub(crate) struct Stencil<'a> {
    pub neighbours: &'a [[u32; LANES]],
    pub weights: &'a [[f32; LANES]],
    pub arms: &'a [[f32; LANES]],
    /// The neighbours of the next eight.
    upcoming: &'a [[u32; LANES]],
}

impl Stencil<'_> {
    #[inline(always)]
    pub fn prefetch(&self, records: &[Pack]) {
        self.upcoming.as_flattened().iter().for_each(|&cell| phivol_simd::prefetch(&records[cell as usize]));
    }
}

impl Block {
    /// The geometry of each pack in turn.
    #[inline(always)]
    pub fn stencils(&self, dimension: usize) -> impl Iterator<Item = Stencil<'_>> {
        self.slots.iter().scan((0, 0), move |starts, &Slots { neighbours, faces }| {
            let (first, second) = *starts;
            *starts = (first + usize::from(neighbours), second + usize::from(faces));
            Some(Stencil {
                upcoming: &self.neighbours[starts.0..self.neighbours.len().min(2 * starts.0 - first)],
                neighbours: &self.neighbours[first..starts.0],
                weights: &self.weights[first * dimension..starts.0 * dimension],
                arms: &self.arms[second * dimension..starts.1 * dimension],
            })
        })
    }
}

/// Working space, small enough for the first-level cache.
#[derive(Default)]
pub(crate) struct Reconstruction {
    /// To each neighbour, by variable.
    differences: [[Pack; MAX_STENCIL]; VARIABLES],
    weights: [[Pack; 3]; MAX_STENCIL],
    arms: [[Pack; 3]; MAX_FACES],
    /// At each face, by variable.
    values: [[Pack; MAX_FACES]; VARIABLES],
    states: [State<Pack>; MAX_FACES],
}

/// Where a pack's results go.
pub(crate) struct Outputs<'a> {
    pub sides: &'a mut [Pack; SIDES],
    /// The pack's first cell in its block.
    pub first: usize,
    /// The limiter's factors, if it has a memory.
    pub factors: Option<&'a mut [Pack; VARIABLES]>,
}

impl Reconstruction {
    /// Writes the sides of the cells of `pack`. Returns their shares of HLLE, and how many sides
    /// fell back to first order.
    #[inline(always)]
    pub fn run<V: Vector, const D: usize>(
        &mut self,
        inputs: &Inputs,
        pack: usize,
        stencil: &Stencil,
        outputs: Outputs,
    ) -> (V, u32) {
        let own = V::gather(&inputs.records[pack * LANES..][..LANES], &[0, 1, 2, 3, 4, 5, 6, 7]);
        let mut jump = V::zero();
        for (slot, indices) in stencil.neighbours.iter().enumerate().take(MAX_STENCIL) {
            let other = V::gather(inputs.records, indices);
            for variable in 0..D + 2 {
                self.differences[variable][slot] = (other[variable] - own[variable]).pack();
            }
            jump = jump.max((other[PRESSURE] - own[PRESSURE]).abs());
        }
        let jump = jump / (own[0] * own[SOUND_SPEED].squared());
        let shock = if D == 1 { V::zero() } else { shock_share(jump) };

        let (faces, cell) = ((stencil.arms.len() / D).min(MAX_FACES), &inputs.cells[pack]);
        if inputs.scheme.order == Order::First {
            let mut records = [Pack::ZERO; LANES];
            V::scatter(Side::of_cell(&Cell::<V>::load(cell)).fields(), &mut records);
            for face in 0..faces {
                outputs.sides[face * BLOCK + outputs.first..][..LANES].copy_from_slice(&records);
            }
            return (shock, 0);
        }
        self.extrapolate::<V, D>(inputs, &own, inputs.scheme.limiter.flattening(jump), stencil, outputs.factors);

        let phi = inputs.scheme.variable.property();
        for face in 0..faces {
            self.states[face].density = self.values[0][face];
            if phi != Property::Temperature {
                self.states[face].temperature = cell.state.temperature;
            }
        }
        inputs.eos.complete(phi, &self.values[1][..faces], &mut self.states[..faces]);

        let mut fallbacks = 0;
        for face in 0..faces {
            let state = State::<V>::load(&self.states[face]);
            let mut momentum = [V::zero(); 3];
            for d in 0..D {
                momentum[d] = V::load(&self.values[VECTOR + d][face]);
            }
            let (records, admissible) =
                (&mut outputs.sides[face * BLOCK + outputs.first..][..LANES], V::bits(state.is_admissible()));
            V::scatter(Side::with_momentum(&state, momentum).fields(), records);
            if admissible != u8::MAX {
                let in_use = V::bits(V::load(&self.arms[face][0]).below(V::splat(f64::INFINITY)));
                if in_use & !admissible != 0 {
                    fallbacks += fall_back(in_use & !admissible, cell, records);
                }
            }
        }
        (shock, fallbacks)
    }

    /// Fills `values` from the limited gradients.
    #[inline(always)]
    fn extrapolate<V: Vector, const D: usize>(
        &mut self,
        inputs: &Inputs,
        own: &[V; 8],
        flattening: V,
        stencil: &Stencil,
        mut factors: Option<&mut [Pack; VARIABLES]>,
    ) {
        let (neighbours, faces) = (stencil.neighbours.len().min(MAX_STENCIL), (stencil.arms.len() / D).min(MAX_FACES));
        for (narrow, wide) in [(stencil.weights, &mut self.weights[..]), (stencil.arms, &mut self.arms[..])] {
            for (narrow, wide) in narrow.chunks_exact(D).zip(wide) {
                for d in 0..D {
                    wide[d] = V::widen(&narrow[d]).pack();
                }
            }
        }
        for variable in 0..D + 2 {
            let (mut gradient, mut room) = ([V::zero(); D], [V::zero(); 2]);
            for slot in 0..neighbours {
                let difference = V::load(&self.differences[variable][slot]);
                room = [room[0].min(difference), room[1].max(difference)];
                for d in 0..D {
                    gradient[d] = V::load(&self.weights[slot][d]).mul_add(difference, gradient[d]);
                }
            }
            let (values, mut wanted) = (&mut self.values[variable][..faces], [V::zero(); 2]);
            for face in 0..faces {
                let mut change = V::load(&self.arms[face][0]) * gradient[0];
                for d in 1..D {
                    change = V::load(&self.arms[face][d]).mul_add(gradient[d], change);
                }
                wanted = [change.min(wanted[0]), change.max(wanted[1])];
                values[face] = change.pack();
            }
            let scale = [own[0], own[PHI_SCALE], own[0] * own[SOUND_SPEED]][variable.min(VECTOR)];
            let mut factor = inputs.scheme.limiter.factor(room, wanted, scale) * flattening;
            if let Some(factors) = &mut factors {
                let stored = V::load(&factors[variable]);
                factor = if inputs.memory == Memory::Frozen { stored } else { factor.min(stored) };
                factors[variable] = factor.pack();
            }
            for value in values {
                *value = factor.mul_add(V::load(value), own[variable]).pack();
            }
        }
    }
}

/// Gives the `lanes` of one slot their cell's own state, and counts them.
#[cold]
fn fall_back(lanes: u8, cell: &Cell<Pack>, records: &mut [Pack]) -> u32 {
    for lane in (0..LANES).filter(|lane| lanes >> lane & 1 == 1) {
        records[lane] = Pack(Side::of_cell(&cell.lane(lane)).fields());
    }
    lanes.count_ones()
}
