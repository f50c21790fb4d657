//! The states on the faces of eight cells.

mod pressure;
mod workspace;

pub(crate) use workspace::{Inputs, Reconstructor};

use super::contact::is_contact;
use super::damping;
use super::limiter::Memory;
use super::riemann::wave_speed_squared;
use crate::machinery::plan::{BLOCK, SIDES};
use crate::machinery::stencil::{MAX_FACES, MAX_STENCIL, Stencil};
use crate::record::variable::{DENSITY, MOTION, PHI};
use crate::record::{Cell, FLOW_UNKNOWNS, Shown, Side};
use crate::{Limiter, Order, Reconstruction};
use phivol_simd::{LANES, Pack, Real, Vector, dot};
use phivol_thermo::{Property, State};
use pressure::Bounds;

/// The cells of a pack that are reconstructed in a way of their own.
pub(crate) struct Marks<'a> {
    /// They get no gradients.
    pub distrusted: u8,
    /// For each face slot, those whose face is on a wall that grips or heats the fluid.
    pub layered: Option<&'a [u8; MAX_FACES]>,
}

/// Where a pack's results go.
pub(crate) struct Outputs<'a> {
    pub sides: &'a mut [Pack; SIDES],
    /// The pack's first cell in its block.
    pub first: usize,
    /// The limiter's factors, if it has a memory.
    pub factors: Option<&'a mut [Pack; FLOW_UNKNOWNS]>,
    /// The cells at contacts, if their pressure is to be preserved.
    pub contacts: Option<&'a mut u8>,
}

impl Reconstructor {
    /// Writes the sides of the cells of `pack`. Returns their shares of HLLE, and how many sides
    /// fell back to first order.
    #[inline(always)]
    pub fn run<V: Vector, const D: usize>(
        &mut self,
        inputs: &Inputs,
        pack: usize,
        stencil: &Stencil,
        Marks { distrusted, layered }: Marks,
        outputs: Outputs,
    ) -> (V, u32) {
        let own = Shown(V::records(&inputs.records[pack * LANES..]));
        let mut room = [V::zero(); 2];
        for (slot, indices) in stencil.neighbours.iter().enumerate().take(MAX_STENCIL) {
            let other = Shown(V::gather(inputs.records, indices));
            for variable in 0..D + 2 {
                self.differences[variable][slot] = (other.variable(variable) - own.variable(variable)).pack();
            }
            let rise = other.pressure() - own.pressure();
            room = [room[0].min(rise), room[1].max(rise)];
            self.rises[slot] = rise.pack();
        }
        let stiffness = own.density() * own.sound_speed().squared();
        let (jump, slack) = (room[1].max(-room[0]) / stiffness, stiffness * inputs.scheme.limiter.pressure_slack());
        let mut at_contacts = 0;
        if let Some(contacts) = outputs.contacts {
            for indices in stencil.neighbours {
                at_contacts |= V::bits(is_contact(&own, &Shown(V::gather(inputs.records, indices))));
            }
            *contacts = at_contacts;
        }
        let mut shock = if D == 1 { V::zero() } else { damping::in_shock(jump) };
        if D > 1 && inputs.upwinding.is_steady {
            let (velocity, c_squared) = (Cell::<V>::load(&inputs.cells[pack]).velocity(), own.sound_speed().squared());
            let slow = wave_speed_squared(c_squared, dot(&velocity, &velocity), V::zero(), inputs.upwinding.mach_floor);
            shock = damping::with_shear(shock, jump * c_squared / slow);
        }

        let (faces, cell) = ((stencil.arms.len() / D).min(MAX_FACES), &inputs.cells[pack]);
        if inputs.scheme.order == Order::First {
            let mut records = [Pack::ZERO; LANES];
            V::scatter(Side::of_cell(&Cell::<V>::load(cell)).fields(), &mut records);
            for face in 0..faces {
                outputs.sides[face * BLOCK + outputs.first..][..LANES].copy_from_slice(&records);
            }
            return (shock, 0);
        }
        let mut flattening = inputs.scheme.limiter.flattening(jump);
        if distrusted != 0 {
            flattening = V::load(&Pack::select(distrusted, Pack::ZERO, flattening.pack()));
        }
        let density_factor = self.extrapolate::<V, D>(inputs, &own, flattening, stencil, layered, outputs.factors);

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
        if inputs.upwinding.is_steady && inputs.scheme.low_mach && !is_momentum {
            self.follow_pressure::<V, D>(own.pressure(), density_factor, stencil.neighbours.len(), faces);
        }
        let is_bounded = !is_momentum && inputs.scheme.limiter != Limiter::None;
        let slack = if is_bounded { slack } else { V::splat(f64::INFINITY) };
        let (low, high) = (own.pressure() + room[0] - slack, own.pressure() + room[1] + slack);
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

    /// Fills `values` from the limited gradients, and returns the limiter's factor on that of density.
    #[inline(always)]
    fn extrapolate<V: Vector, const D: usize>(
        &mut self,
        inputs: &Inputs,
        own: &Shown<V>,
        flattening: V,
        stencil: &Stencil,
        layered: Option<&[u8; MAX_FACES]>,
        mut factors: Option<&mut [Pack; FLOW_UNKNOWNS]>,
    ) -> V {
        let (neighbours, faces) = (stencil.neighbours.len().min(MAX_STENCIL), (stencil.arms.len() / D).min(MAX_FACES));
        for (narrow, wide) in [(stencil.weights, &mut self.weights[..]), (stencil.arms, &mut self.arms[..])] {
            for (narrow, wide) in narrow.chunks_exact(D).zip(wide) {
                for d in 0..D {
                    wide[d] = V::widen(&narrow[d]).pack();
                }
            }
        }
        let is_momentum = inputs.scheme.reconstruction == Reconstruction::Momentum;
        let mut density_factor = V::zero();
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
            if let Some(layered) = layered {
                wanted = V::load_all(&wanted_inside(values, layered));
            }
            let scale = own.scale(variable, is_momentum);
            let mut factor = inputs.scheme.limiter.factor(room, wanted, scale) * flattening;
            if let Some(factors) = &mut factors {
                let stored = V::load(&factors[variable]);
                factor = if inputs.memory == Memory::Frozen { stored } else { factor.min(stored) };
                factors[variable] = factor.pack();
            }
            for value in values {
                *value = factor.mul_add(V::load(value), own.variable(variable)).pack();
            }
            if variable == DENSITY {
                density_factor = factor;
            }
        }
        density_factor
    }
}

/// The lowest and the highest of the `changes` to faces, but for those on walls. A layer has its extreme on the
/// wall, where no cell bounds it, and to limit that would leave the wall's cells at first order.
#[inline(never)]
fn wanted_inside(changes: &[Pack], layered: &[u8; MAX_FACES]) -> [Pack; 2] {
    let inside = changes.iter().zip(layered).map(|(change, &lanes)| Pack::select(lanes, Pack::ZERO, *change));
    inside.fold([Pack::ZERO; 2], |[low, high], change| [change.min(low), change.max(high)])
}

/// Gives the `lanes` of one slot their cell's own state, and counts them.
#[cold]
fn fall_back(lanes: u8, cell: &Cell<Pack>, records: &mut [Pack]) -> u32 {
    for lane in (0..LANES).filter(|lane| lanes >> lane & 1 == 1) {
        records[lane] = Pack(Side::of_cell(&cell.lane(lane)).fields());
    }
    lanes.count_ones()
}
