//! Pressure-preserving contact discontinuities in a real gas.
//!
//! A cell that mixes two states of one pressure has that pressure only if ρe is linear in ρ and P. The double-flux
//! method (Abgrall and Karni 2001) makes it so: each cell at a contact computes its energy fluxes with its own
//! linearised equation of state. Here the faces keep one flux, and also sum what a cell needs to
//! correct that afterwards.

use crate::record::{Cell, ContactFluxes, Primitives, Side};
use phivol_simd::{Pack, Real};
use phivol_thermo::{Eos, Fluid, Property, State};

/// The smallest relative density jump that counts as a contact, once its acoustic part is taken out. The pressure error
/// of a smaller jump is of the order of its square.
const LEAST_CONTACT_JUMP: f64 = 1e-6;

/// Tells whether there is a contact between two cells. Across a shock or an expansion fan, ΔP/Δρ lies between the two
/// sides' c², so all of Δρ is acoustic.
#[inline(always)]
pub(crate) fn is_contact<R: Real>(own: &Primitives<R>, other: &Primitives<R>) -> R::Mask {
    let (d_rho, d_p) = (other.density() - own.density(), other.pressure() - own.pressure());
    let acoustic = [d_p / own.sound_speed().squared(), d_p / other.sound_speed().squared()];
    let unexplained = (d_rho - acoustic[0].max(acoustic[1])).max(acoustic[0].min(acoustic[1]) - d_rho);
    acoustic[0].abs().min(acoustic[1].abs()).max(own.density() * LEAST_CONTACT_JUMP).below(unexplained)
}

impl<R: Real> ContactFluxes<R> {
    /// Returns the fluxes that go with the volume flux from each side.
    #[inline(always)]
    pub(crate) fn of([left, right]: [&Side<R>; 2], volumes: [R; 2]) -> Self {
        let pressure = left.pressure * volumes[0] + right.pressure * volumes[1];
        let enthalpy = left.density * left.enthalpy * volumes[0] + right.density * right.enthalpy * volumes[1];
        Self { volume: volumes[0] + volumes[1], pressure, internal_energy: enthalpy - pressure }
    }

    /// Returns the flux of pressure, less what the equation of state linearised at `tangent` gives
    /// for this `mass` flux.
    pub fn excess(&self, mass: R, tangent: &State<R>) -> R {
        self.pressure - tangent_pressure(tangent, self.volume, mass, self.internal_energy)
    }
}

/// Returns P times volume for this mass and internal energy, from the equation of state linearised at `state`.
fn tangent_pressure<R: Real>(state: &State<R>, volume: R, mass: R, energy: R) -> R {
    let (extra_mass, extra_energy) = (mass - state.density * volume, energy - state.density * state.energy * volume);
    state.pressure * volume
        + state.sound_speed_squared() * extra_mass
        + state.grueneisen() * (extra_energy - state.enthalpy() * extra_mass)
}

impl<R: Real> Cell<R> {
    /// Returns the pressure at another density and specific energy, from the equation of state linearised at this cell.
    pub fn tangent_pressure(&self, density: R, energy: R) -> R {
        tangent_pressure(&self.state, R::splat(1.0), density, density * energy)
    }
}

/// The search for states from their density and pressure.
#[derive(Clone, Copy)]
pub struct Isobars {
    /// A temperature at which every density is stable.
    warm: f64,
}

impl Isobars {
    /// Returns the search for this `fluid`.
    pub fn of(fluid: &Fluid) -> Self {
        Self { warm: fluid.critical_point().map_or(0.0, |critical| 1.05 * critical.temperature) }
    }

    /// Returns the states at a density and a pressure in `lanes`; the others are inadmissible.
    /// `near` is a stable state.
    #[cold]
    pub fn state(&self, eos: &dyn Eos, lanes: u8, [density, pressure]: [Pack; 2], near: &State<Pack>) -> State<Pack> {
        // At another density, the temperature of `near` may lie deep in the dome, where there are false roots.
        let is_close =
            ((density - near.density) * near.dp_drho).abs().below(near.dp_dt.abs() * near.temperature * 0.01);
        let guess = Pack::select(is_close, near.temperature, near.temperature.max(Pack::splat(self.warm)));
        let mut state = [State::at(Pack::select(lanes, density, Pack::NAN), guess)];
        eos.invert(Property::Pressure, &[pressure], &mut state);
        state[0]
    }
}
