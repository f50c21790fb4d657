//! Limited gradients, and the values that they give on faces.

use super::workspace::{Inputs, Marks, Outputs, Reconstructor};
use crate::Reconstruction;
use crate::convection::limiter::LimiterMemory;
use crate::machinery::plan::BLOCK;
use crate::machinery::stencil::{MAX_FACES, MAX_STENCIL, Stencil};
use crate::record::variable::{DENSITY, MOTION};
use crate::record::{Cell, FLOW_UNKNOWNS, Primitives, Side};
use phivol_simd::{LANES, Pack, Real, Vector};

impl Outputs<'_> {
    /// Gives the first `faces` face slots the cells' own states, as first order requires.
    #[inline(always)]
    pub(super) fn at_first_order<V: Vector>(self, cell: &Cell<Pack>, faces: usize) {
        let mut records = [Pack::ZERO; LANES];
        V::scatter(Side::of_cell(&Cell::<V>::load(cell)).fields(), &mut records);
        for face in 0..faces {
            self.sides[face * BLOCK + self.first..][..LANES].copy_from_slice(&records);
        }
    }
}

impl Reconstructor {
    /// Fills `values` from the limited gradients, and returns the limiter's factor on the density gradient.
    #[inline(always)]
    pub(super) fn extrapolate<V: Vector, const D: usize>(
        &mut self,
        inputs: &Inputs,
        own: &Primitives<V>,
        flattening: V,
        stencil: &Stencil,
        marks: Marks,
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
            let (mut gradient, mut to_neighbours) = ([V::zero(); D], [V::zero(); 2]);
            for slot in 0..neighbours {
                let difference = V::load(&self.differences[variable][slot]);
                to_neighbours = [to_neighbours[0].min(difference), to_neighbours[1].max(difference)];
                for d in 0..D {
                    gradient[d] = V::load(&self.weights[slot][d]).mul_add(difference, gradient[d]);
                }
            }
            let (values, mut to_faces) = (&mut self.values[variable][..faces], [V::zero(); 2]);
            for face in 0..faces {
                let mut change = V::load(&self.arms[face][0]) * gradient[0];
                for d in 1..D {
                    change = V::load(&self.arms[face][d]).mul_add(gradient[d], change);
                }
                to_faces = [change.min(to_faces[0]), change.max(to_faces[1])];
                values[face] = change.pack();
            }
            if let Some(left_out) = marks.unlimited {
                to_faces = V::load_all(&wanted_inside(values, left_out));
            }
            let scale = own.scale(variable, is_momentum);
            let mut factor = inputs.scheme.limiter.factor(to_neighbours, to_faces, scale) * flattening;
            if let Some(factors) = &mut factors {
                let stored = V::load(&factors[variable]);
                factor = if matches!(inputs.limiter, LimiterMemory::Frozen(_)) { stored } else { factor.min(stored) };
                factors[variable] = factor.pack();
            }
            if let Some(spin) = marks.spin.filter(|_| variable >= MOTION) {
                let per = if is_momentum { own.density() } else { V::splat(1.0) };
                let (spin, part) =
                    (V::load_all(spin), V::load(&Pack::select(marks.first_order, Pack::ZERO, per.pack())));
                let [next, last] = [(variable - MOTION + 1) % 3, (variable - MOTION + 2) % 3];
                let mut slope = [V::zero(); 3];
                (slope[next], slope[last]) = (spin[last] * part, -spin[next] * part);
                limit_in_rotation::<V, D>(values, &self.arms, &slope, factor);
                factor = V::splat(1.0);
            }
            for value in &mut *values {
                *value = factor.mul_add(V::load(value), own.variable(variable)).pack();
            }
            // A radial velocity v that is level in each cell jumps at each face, and the dissipation of those jumps
            // pushes the fluid off the axis. So v/r stands in for what the limiter takes from its slope, and w/r does so for a swirl.
            if D > 1
                && variable > MOTION
                && let Some(inverse_radii) = marks.inverse_radii
            {
                let inverse_radii = V::load(&Pack::select(marks.first_order, Pack::ZERO, *inverse_radii));
                let slope = (-factor + 1.0) * own.variable(variable) * inverse_radii;
                for (value, arm) in values.iter_mut().zip(&self.arms) {
                    *value = slope.mul_add(V::load(&arm[1]), V::load(value)).pack();
                }
            }
            if variable == DENSITY {
                density_factor = factor;
            }
        }
        density_factor
    }
}

/// Limits the `changes` of a relative velocity to some faces by a `factor`. Where they resemble those of a fluid that does not
/// rotate, which has this `slope`, that stands in for what the limiter takes. So such a fluid is exact, as one that turns along is.
#[inline(always)]
fn limit_in_rotation<V: Vector, const D: usize>(changes: &mut [Pack], arms: &[[Pack; 3]], slope: &[V; 3], factor: V) {
    let (mut unturned, mut product, mut square) = ([Pack::ZERO; MAX_FACES], V::zero(), V::zero());
    for (face, change) in changes.iter().enumerate() {
        let mut own = V::zero();
        for d in 0..D {
            own = V::load(&arms[face][d]).mul_add(slope[d], own);
        }
        // The arm of an unused lane is NaN.
        let is_used = own.abs().positive();
        product += V::select(is_used, own * V::load(change), V::zero());
        square += V::select(is_used, own * own, V::zero());
        unturned[face] = own.pack();
    }
    let likeness = (product / square).max(V::zero()).min(V::splat(1e6)).squared();
    let share = (-factor + 1.0) * likeness * 2.0 / (likeness.squared() + 1.0);
    for (change, own) in changes.iter_mut().zip(&unturned) {
        *change = factor.mul_add(V::load(change), share * V::load(own)).pack();
    }
}

/// Returns the lowest and the highest of the `changes` to faces, without those that are `left_out`.
#[inline(never)]
fn wanted_inside(changes: &[Pack], left_out: &[u8; MAX_FACES]) -> [Pack; 2] {
    let inside = changes.iter().zip(left_out).map(|(change, &lanes)| Pack::select(lanes, Pack::ZERO, *change));
    inside.fold([Pack::ZERO; 2], |[low, high], change| [change.min(low), change.max(high)])
}

/// Applies the first-order fallback to the `lanes` of one face slot, and returns their number.
#[cold]
pub(super) fn fall_back(lanes: u8, cell: &Cell<Pack>, records: &mut [Pack]) -> u32 {
    for lane in (0..LANES).filter(|lane| lanes >> lane & 1 == 1) {
        records[lane] = Pack(Side::of_cell(&cell.lane(lane)).fields());
    }
    lanes.count_ones()
}
