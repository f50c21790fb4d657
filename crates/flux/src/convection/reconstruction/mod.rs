//! The reconstruction of face states, for eight cells at a time.

mod linear;
mod pressure;
mod two_phase;
mod workspace;

pub(crate) use workspace::{FaceVariables, Inputs, Marks, Outputs, Reconstructor};

use super::contact::is_contact;
use super::damping;
use crate::machinery::plan::BLOCK;
use crate::machinery::stencil::{MAX_FACES, MAX_STENCIL, Stencil};
use crate::record::variable::{DENSITY, MOTION, PHI};
use crate::record::{Cell, Primitives, Side};
use crate::{Limiter, Order, Reconstruction};
use linear::fall_back;
use phivol_simd::{LANES, Pack, Real, Vector, dot};
use phivol_thermo::{Property, State};
use pressure::Bounds;

impl Reconstructor {
    /// Writes the face states of the cells of `pack`. Returns the cells' HLLE weights, and the number of face states
    /// that fell back to first order.
    #[inline(always)]
    pub fn run<V: Vector, const D: usize>(
        &mut self,
        inputs: &Inputs,
        pack: usize,
        stencil: &Stencil,
        marks: Marks,
        mut outputs: Outputs,
    ) -> (V, u32) {
        let own = Primitives(V::records(&inputs.records[pack * LANES..]));
        let mut to_neighbours = [V::zero(); 2];
        for (slot, indices) in stencil.neighbours.iter().enumerate().take(MAX_STENCIL) {
            let other = Primitives(V::gather(inputs.records, indices));
            for variable in 0..D + 2 {
                self.differences[variable][slot] = (other.variable(variable) - own.variable(variable)).pack();
            }
            let rise = other.pressure() - own.pressure() - V::load(&self.heads.neighbours[slot]);
            to_neighbours = [to_neighbours[0].min(rise), to_neighbours[1].max(rise)];
            self.rises[slot] = rise.pack();
        }
        let stiffness = own.density() * own.sound_speed().squared();
        let (jump, slack) =
            (to_neighbours[1].max(-to_neighbours[0]) / stiffness, stiffness * inputs.scheme.limiter.pressure_slack());
        let mut at_contacts = 0;
        if let Some(contacts) = outputs.contacts.take() {
            for indices in stencil.neighbours {
                at_contacts |= V::bits(is_contact(&own, &Primitives(V::gather(inputs.records, indices))));
            }
            *contacts = at_contacts;
        }
        let mut shock = if D == 1 { V::zero() } else { damping::in_shock(jump) };
        if D > 1 && inputs.upwinding.is_all_speed {
            let (velocity, c_squared) = (Cell::<V>::load(&inputs.cells[pack]).velocity(), own.sound_speed().squared());
            let slow = inputs.upwinding.waves.speed_squared(c_squared, dot(&velocity, &velocity), V::zero());
            shock = damping::with_shear(shock, jump * c_squared / slow);
        }

        let (faces, cell) = ((stencil.arms.len() / D).min(MAX_FACES), &inputs.cells[pack]);
        if inputs.scheme.order == Order::First {
            outputs.at_first_order::<V>(cell, faces);
            return (shock, 0);
        }
        let mut flattening = inputs.scheme.limiter.flattening(jump);
        if marks.first_order != 0 {
            flattening = V::load(&Pack::select(marks.first_order, Pack::ZERO, flattening.pack()));
        }
        let density_factor = self.extrapolate::<V, D>(inputs, &own, flattening, stencil, marks, outputs.factors);

        let phi = inputs.scheme.variable.property();
        for face in 0..faces {
            self.states[face].density = self.values[DENSITY][face];
            if phi != Property::Temperature {
                self.states[face].temperature = cell.state.temperature;
            }
        }
        inputs.eos.complete(phi, &self.values[PHI][..faces], &mut self.states[..faces]);

        let mut fallbacks = 0;
        let is_momentum = inputs.scheme.reconstruction == Reconstruction::Momentum;
        if inputs.follows_pressure && !is_momentum {
            self.follow_pressure::<V, D>(own.pressure(), density_factor, stencil.neighbours.len(), faces);
        } else if inputs.weighing.is_some() {
            self.follow_limited_pressure::<D>(inputs, stencil, V::pack_all([own.pressure(), stiffness, flattening]));
        }
        let is_bounded = !is_momentum && inputs.scheme.limiter != Limiter::None;
        let slack = if is_bounded { slack } else { V::splat(f64::INFINITY) };
        let (low, high) = (own.pressure() + to_neighbours[0] - slack, own.pressure() + to_neighbours[1] + slack);
        let mut extremes = [low, high];
        for state in &self.states[..faces] {
            extremes = [V::load(&state.pressure).min(extremes[0]), V::load(&state.pressure).max(extremes[1])];
        }
        if V::bits(extremes[0].below(low) | high.below(extremes[1])) | at_contacts != 0 {
            let pressures = V::pack_all([own.pressure(), low, high]);
            let bounds = Bounds { pressures, slack: slack.pack(), flattening: flattening.pack(), at_contacts };
            self.bound_pressure(inputs, D, stencil, &cell.state, &bounds);
        }
        for face in 0..if is_momentum { faces } else { 0 } {
            for values in &mut self.values[MOTION..MOTION + D] {
                values[face] = (V::load(&values[face]) / V::load(&self.states[face].density)).pack();
            }
        }

        for face in 0..faces {
            let (state, mut vector) = (State::<V>::load(&self.states[face]), [V::zero(); 3]);
            for d in 0..D {
                vector[d] = V::load(&self.values[MOTION + d][face]);
            }
            let (records, admissible) =
                (&mut outputs.sides[face * BLOCK + outputs.first..][..LANES], V::bits(state.is_admissible()));
            V::scatter(Side::new(&state, vector).fields(), records);
            if admissible != u8::MAX {
                let in_use = V::bits(V::load(&self.arms[face][0]).below(V::splat(f64::INFINITY)));
                if in_use & !admissible != 0 {
                    fallbacks += fall_back(in_use & !admissible, cell, records);
                }
            }
        }
        (shock, fallbacks)
    }
}
