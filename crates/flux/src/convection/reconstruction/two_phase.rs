//! The reconstruction of face states for a fluid that may have two phases.
//!
//! Near the saturation line, density and temperature are poor variables to extrapolate: a liquid would take the
//! mixture's density gradient, and with it an error of hundreds of bars. So specific volume, enthalpy and pressure each
//! follow their own gradient. All three are linear in the quality, and a face needs no equation of state.

use super::linear::fall_back;
use super::workspace::{Inputs, Marks, Outputs, Reconstructor};
use crate::Order;
use crate::convection::{contact::is_contact, damping};
use crate::machinery::plan::BLOCK;
use crate::machinery::stencil::{MAX_FACES, MAX_STENCIL, Stencil};
use crate::record::variable::{DENSITY, MOTION, PHI};
use crate::record::{Cell, Primitives, Side};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch, dot, smooth_step};

/// The range over which gradients fade to zero, as the fraction by which a neighbour's specific volume is below the
/// cell's. It keeps a face from being more than twice as dense as its cell, which it would empty.
const PHASE_FRONT: [f64; 2] = [0.5, 0.9];

impl Reconstructor {
    /// Writes the face states of a two-phase fluid, and returns the same values as [`run`](Self::run).
    #[inline(never)]
    pub fn run_two_phase<const D: usize>(
        &mut self,
        inputs: &Inputs,
        pack: usize,
        stencil: &Stencil,
        marks: Marks,
        outputs: Outputs,
    ) -> (Pack, u32) {
        dispatch(TwoPhase::<D> { space: self, inputs, pack, stencil, marks, outputs })
    }
}

struct TwoPhase<'a, const D: usize> {
    space: &'a mut Reconstructor,
    inputs: &'a Inputs<'a>,
    pack: usize,
    stencil: &'a Stencil<'a>,
    marks: Marks<'a>,
    outputs: Outputs<'a>,
}

impl<const D: usize> Kernel for TwoPhase<'_, D> {
    type Output = (Pack, u32);

    #[inline(always)]
    fn run<V: Vector>(self) -> (Pack, u32) {
        let Self { space, inputs, pack, stencil, marks, mut outputs } = self;
        let (primitives, cell) = (Primitives(V::records(&inputs.records[pack * LANES..])), &inputs.cells[pack]);
        let side = Side::of_cell(&Cell::<V>::load(cell));
        let speed_squared = inputs.upwinding.waves.speed_squared(
            side.sound_speed.squared(),
            dot(&side.velocity, &side.velocity),
            V::zero(),
        );
        let own = primitives.by_volume(speed_squared);
        let (mut jump, mut shortfall, mut at_contacts) = (V::zero(), V::zero(), 0);
        for (slot, indices) in stencil.neighbours.iter().enumerate().take(MAX_STENCIL) {
            let neighbour = Primitives(V::gather(inputs.records, indices));
            let other = neighbour.by_volume(V::zero());
            let rise = neighbour.pressure() - own.pressure() - V::load(&space.heads.neighbours[slot]);
            for variable in 0..D + 2 {
                space.differences[variable][slot] = (other.variable(variable) - own.variable(variable)).pack();
            }
            (space.rises[slot], jump) = (rise.pack(), jump.max(rise.abs()));
            let swelling = other.variable(DENSITY) - own.variable(DENSITY);
            shortfall = shortfall.max(-swelling);
            // Newton's method cycles on a liquid that takes its slope from the cavity beside it.
            if inputs.upwinding.waves.common_sound_speed.is_some() {
                shortfall = shortfall.max(swelling * own.variable(DENSITY) / other.variable(DENSITY));
            }
            if outputs.contacts.is_some() {
                at_contacts |= V::bits(is_contact(&primitives, &neighbour));
            }
        }
        if let Some(contacts) = outputs.contacts.take() {
            *contacts = at_contacts;
        }
        let stiffness = side.density * speed_squared;
        let jump = jump / stiffness;
        let mut shock = if D == 1 { V::zero() } else { damping::in_shock(jump) };
        if D > 1 && inputs.upwinding.is_all_speed {
            shock = damping::with_shear(shock, jump);
        }

        let faces = (stencil.arms.len() / D).min(MAX_FACES);
        if inputs.scheme.order == Order::First {
            outputs.at_first_order::<V>(cell, faces);
            return (shock.pack(), 0);
        }
        let at_front = smooth_step(shortfall * side.density, PHASE_FRONT[0], PHASE_FRONT[1]);
        let flattening = inputs.scheme.limiter.flattening(jump) * (-at_front + 1.0);
        let flattening = V::load(&Pack::select(marks.first_order, Pack::ZERO, flattening.pack()));
        space.extrapolate::<V, D>(inputs, &own, flattening, stencil, marks, outputs.factors);
        space.find_face_rises::<V, D>(inputs, stencil, stiffness);
        let mut fallbacks = 0;
        for face in 0..faces {
            let (volume, mut velocity) = (V::load(&space.values[DENSITY][face]), [V::zero(); 3]);
            for d in 0..D {
                velocity[d] = V::load(&space.values[MOTION + d][face]);
            }
            let (enthalpy, pressure) = (
                V::load(&space.values[PHI][face]),
                V::load(&space.face_rises[face]).mul_add(flattening, own.pressure()),
            );
            let records = &mut outputs.sides[face * BLOCK + outputs.first..][..LANES];
            V::scatter(Side { density: volume.recip(), enthalpy, velocity, pressure, ..side }.fields(), records);
            let in_use = V::load(&space.arms[face][0]).below(V::splat(f64::INFINITY));
            if let lanes @ 1.. = V::bits(in_use & !volume.positive()) {
                fallbacks += fall_back(lanes, cell, records);
            }
        }
        (shock.pack(), fallbacks)
    }
}
