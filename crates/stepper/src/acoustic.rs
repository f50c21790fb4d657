//! Changes of state in the units of a sound wave: [δρ/ρ, κ T δs/c², δu/c].
//!
//! In these units every equation weighs alike for any fluid, and the zero of energy drops out.

use phivol_flux::{Cell, Conserved};
use phivol_simd::{Real, dot};

/// The units of one cell, or of eight.
#[derive(Clone, Copy)]
pub(crate) struct Units<R> {
    density: R,
    pub sound_speed: R,
    velocity: [R; 3],
    /// The heat per mass that raises the pressure by ρc².
    heat: R,
    /// h − u²/2
    enthalpy: R,
}

impl<R: Real> Units<R> {
    #[inline(always)]
    pub fn of(cell: &Cell<R>) -> Self {
        let (state, velocity) = (&cell.state, cell.velocity());
        let c2 = state.sound_speed_squared();
        Self {
            density: state.density,
            sound_speed: c2.sqrt(),
            velocity,
            // Water's κ passes through zero.
            heat: c2 / (state.grueneisen().abs() + 0.01),
            enthalpy: state.enthalpy() - dot(&velocity, &velocity) * 0.5,
        }
    }

    /// |u| + c
    #[inline(always)]
    pub fn signal_speed(&self) -> R {
        dot(&self.velocity, &self.velocity).sqrt() + self.sound_speed
    }

    /// A change of the conserved values per `amount` of volume, in these units.
    #[inline(always)]
    pub fn measure(&self, change: &Conserved<R>, amount: R) -> [R; 5] {
        let inverse = (self.density * amount * self.sound_speed * self.heat).recip();
        let heating = change.energy - dot(&self.velocity, &change.momentum) - self.enthalpy * change.mass;
        let mut measured = [change.mass * self.sound_speed * self.heat * inverse; 5];
        measured[1] = heating * self.sound_speed * inverse;
        for d in 0..3 {
            measured[2 + d] = (change.momentum[d] - self.velocity[d] * change.mass) * self.heat * inverse;
        }
        measured
    }

    /// The inverse of [`measure`](Self::measure).
    #[inline(always)]
    pub fn conserved(&self, change: &[R; 5], amount: R) -> Conserved<R> {
        let content = self.density * amount;
        let (mass, mut momentum) = (change[0] * content, [R::zero(); 3]);
        for d in 0..3 {
            momentum[d] = self.velocity[d] * mass + change[2 + d] * self.sound_speed * content;
        }
        Conserved {
            mass,
            energy: change[1] * self.heat * content + dot(&self.velocity, &momentum) + self.enthalpy * mass,
            momentum,
        }
    }

    /// The cell after a change, to first order in its thermodynamics.
    #[inline(always)]
    pub fn varied(&self, cell: &Cell<R>, change: &[R; 5]) -> Cell<R> {
        let state = &cell.state;
        let d_t = change[1] * self.heat / state.cv + state.grueneisen() * state.temperature * change[0];
        let mut velocity = self.velocity;
        for d in 0..3 {
            velocity[d] += change[2 + d] * self.sound_speed;
        }
        Cell::new(state.shifted(change[0] * self.density, d_t), velocity)
    }
}
