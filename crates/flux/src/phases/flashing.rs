//! The ghost state at an open boundary, for a fluid that may have two phases. Normals point outwards.
//!
//! An expansion splits at the saturation line, where the sound speed drops. A flow that is faster there than the
//! mixture's sound chokes on the line itself.

use crate::boundary::ghost::{self, Ghost, OutgoingWave, Vector};
use crate::record::Side;
use phivol_simd::{LANES, Pack, Real, dot};
use phivol_thermo::newton::{self, Condition};
use phivol_thermo::{Detail, Eos, Fluid, Property, State};

/// Returns the state that is nearest to a `side`, whose density, enthalpy and pressure do not quite belong to one. The
/// search starts from its `cell`. A stiff liquid keeps the pressure, and a soft mixture the density.
pub(super) fn nearest_state(eos: &dyn Eos, side: &Side<Pack>, cell: &State<Pack>) -> State<Pack> {
    let weight = side.pressure.abs() / side.density + dot(&side.velocity, &side.velocity);
    let mut state = [State::at(cell.density, cell.temperature)];
    eos.evaluate(&mut state, Detail::Full);
    newton::solve(eos, Detail::Full, &mut state[0], |state| {
        let residual = state.pressure - side.pressure + (state.density - side.density) * weight;
        let compromise = Condition { residual, slopes: (state.dp_drho + weight, state.dp_dt) };
        [compromise, Condition::equal(state, Property::Enthalpy, side.enthalpy)]
    });
    state[0]
}

/// A fluid in phase equilibrium, with its equation of state.
pub(super) struct Flashing<'a> {
    pub fluid: &'a Fluid,
    pub eos: &'a dyn Eos,
}

impl Flashing<'_> {
    /// Returns the states where the isentropes of some `lanes` meet the saturation line, and the lanes that do meet it.
    /// The others keep their state.
    fn onsets(&self, lanes: u8, state: &State<Pack>) -> (State<Pack>, u8) {
        let (mut onsets, mut found) = (*state, 0);
        for lane in (0..LANES).filter(|lane| lanes >> lane & 1 == 1) {
            if let Some(onset) = self.fluid.onset(state.entropy[lane], state.temperature[lane]) {
                onsets.set_lane(lane, &onset);
                found |= 1 << lane;
            }
        }
        (onsets, found)
    }

    /// Returns the inflow of [`ghost::from_reservoir`], but lets it choke on the saturation line.
    pub fn inflow(&self, inner: &Side<Pack>, normal: &Vector, total: &State<Pack>, direction: &Vector) -> Ghost {
        let ghost = ghost::from_reservoir(self.eos, inner, normal, total, direction);
        let (state, found) = self.onsets(!total.is_two_phase() & (ghost.missed | ghost.state.is_two_phase()), total);
        let speed = ((total.enthalpy() - state.enthalpy()) * 2.0).sqrt();
        let drawn = OutgoingWave::new(inner, normal, direction).inflow_speed(state.pressure);
        let choked = Ghost { state, velocity: direction.map(|component| component * speed), missed: 0 };
        Ghost::select(found & state.sound_speed().below(speed) & speed.below(drawn), &choked, &ghost)
    }

    /// Returns the state on an outlet's faces, once the waves from its `pressure` have entered or been swept out.
    pub fn outflow(
        &self,
        (inner, cell): (&Side<Pack>, &State<Pack>),
        normal: &Vector,
        pressure: Pack,
        reservoir: Option<&State<Pack>>,
    ) -> Ghost {
        let inside = Ghost { state: nearest_state(self.eos, inner, cell), velocity: inner.velocity, missed: 0 };
        let (state, inner) = (&inside.state, &Side::new(&inside.state, inside.velocity));
        let mut ghost = ghost::behind_wave(self.eos, (inner, state), normal, pressure);

        let expands = pressure.below(state.pressure) & !state.is_two_phase();
        let (onset, found) = self.onsets(expands & (ghost.state.is_two_phase() | ghost.missed), state);
        if let split @ 1.. = found & pressure.below(onset.pressure) {
            let gain =
                ((state.pressure - onset.pressure) * (onset.density.recip() - state.density.recip())).abs().sqrt();
            let saturated = Side::new(&onset, [0, 1, 2].map(|d| inner.velocity[d] + normal[d] * gain));
            ghost = Ghost::select(split, &ghost::behind_wave(self.eos, (&saturated, &onset), normal, pressure), &ghost);
        }

        let mass_flux = |fluid: &Ghost| fluid.state.density * dot(&fluid.velocity, normal);
        let is_swept_out = state.pressure.below(pressure) & mass_flux(&inside).below(mass_flux(&ghost));
        let ghost = Ghost::select(is_swept_out, &inside, &ghost);
        let reversed = mass_flux(&ghost).below(Pack::ZERO);
        if reversed == 0 {
            return ghost;
        }
        // A shock that collapses a mixture has a far higher impedance than ρc, and backflow must start
        // from rest behind it.
        let (total, slowing) =
            (ghost.at_rest_or(reservoir, self.eos), dot(&inner.velocity, normal) - dot(&ghost.velocity, normal));
        let of_wave = (ghost.state.pressure - state.pressure) / (state.density * slowing);
        let is_strong = (state.sound_speed() * 1e-6).below(slowing.abs());
        let inner = &Side { sound_speed: Pack::select(is_strong, of_wave, inner.sound_speed), ..*inner };
        Ghost::select(reversed, &self.inflow(inner, normal, &total, &normal.map(|component| -component)), &ghost)
    }
}
