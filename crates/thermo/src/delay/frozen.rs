//! The equation of state of a fluid whose phases do not change.

use super::blend::blended;
use super::mixture::Mixture;
use super::pair::Phases;
use crate::inversion::LAST_STEP;
use crate::{Detail, Eos, Property, State, newton};
use phivol_simd::{Pack, Real};

/// The least mass fraction of vapour. It keeps the pressure positive, as a liquid's nuclei do.
const TRACE: f64 = 1e-14;
const MAX_ITERATIONS: usize = 30;

/// What the new phase does to a state as it forms at constant pressure and enthalpy, per unit of its mass fraction.
#[derive(Clone, Copy, Default)]
pub struct Conversion {
    /// The relative gain of volume.
    pub swelling: Pack,
    /// The gain of temperature, in K.
    pub warming: Pack,
    /// The gain of entropy, in J/(kg K).
    pub entropy: Pack,
}

impl Conversion {
    /// Returns a `state` after a `gain` of the new phase and an isentropic `rise` of pressure, to first order.
    pub fn apply(&self, state: &State<Pack>, gain: Pack, rise: Pack) -> State<Pack> {
        let compression = rise / (state.density * state.sound_speed_squared());
        let density = state.density / (self.swelling * gain - compression + 1.0);
        let (pressure, enthalpy) = (state.pressure + rise, state.enthalpy() + rise / state.density);
        let temperature = state.temperature * (state.grueneisen() * compression + 1.0) + self.warming * gain;
        State { density, temperature, pressure, energy: enthalpy - pressure / density, ..*state }
    }
}

/// The equation of state of one pack of mixtures whose phases do not change.
pub struct Frozen<'a> {
    phases: &'a Phases,
    fractions: [Pack; 2],
    condenses: bool,
}

impl<'a> Frozen<'a> {
    pub(super) fn new(phases: &'a Phases, fraction: Pack, condenses: bool) -> Self {
        let new = fraction.max(Pack::ZERO).min(Pack::splat(1.0));
        let [liquid, vapour] = if condenses { [new, -new + 1.0] } else { [-new + 1.0, new] };
        Self { phases, fractions: [liquid, vapour.max(Pack::splat(TRACE))], condenses }
    }

    fn conversion_in(&self, mixture: &Mixture, share: Pack) -> Conversion {
        let ([liquid, vapour], state) = (&mixture.pair, mixture.state(u8::MAX));
        let sense = share * if self.condenses { -1.0 } else { 1.0 };
        let warming = (liquid.enthalpy() - vapour.enthalpy()) / state.cp() * sense;
        let swelling = (vapour.density.recip() - liquid.density.recip()) * state.density * sense
            + state.dp_dt / (state.dp_drho * state.density) * warming;
        let entropy = (vapour.entropy - liquid.entropy) * sense + warming * state.cp() / state.temperature;
        let [swelling, warming, entropy] =
            Pack::select_all(share.positive(), [swelling, warming, entropy], [Pack::ZERO; 3]);
        Conversion { swelling, warming, entropy }
    }

    /// Returns the phases at a `state`'s pressure and temperature, in the lanes that have a delay.
    fn phases_in(&self, state: &State<Pack>) -> Mixture {
        let is_delayed = state.temperature.below(Pack::splat(self.phases.line.top[0]));
        let near = State { pressure: Pack::select(is_delayed, state.pressure, Pack::NAN), ..*state };
        Mixture::at_pressure(self.phases, self.fractions, &near, None).0
    }

    /// Returns the effect of more of the new phase on a `state`.
    pub fn conversion(&self, state: &State<Pack>) -> Conversion {
        self.conversion_in(&self.phases_in(state), self.phases.line.share(state.temperature)[0])
    }

    /// Returns the vapour's part of a `state`'s volume.
    pub fn void_fraction(&self, state: &State<Pack>) -> Pack {
        let (Mixture { pair, fractions }, equilibrium) = (self.phases_in(state), &self.phases.line.equilibrium);
        let [liquid, vapour] = [0, 1].map(|i| fractions[i] / pair[i].density);
        let own = Pack::select(fractions[1].below(Pack::splat(2.0 * TRACE)), Pack::ZERO, vapour / (liquid + vapour));
        let quality = equilibrium.vaporisation(state)[0];
        let settled = Pack::select(
            state.is_two_phase(),
            quality * state.density / equilibrium.edges(state.temperature)[1],
            quality,
        );
        Pack::select(own.below(Pack::splat(2.0)), own, settled)
    }

    /// Returns the state with the pressure and the enthalpy of an estimate `near` it, and its [`conversion`](Self::conversion).
    pub fn with_enthalpy(&self, near: &State<Pack>) -> (State<Pack>, Conversion) {
        let is_whole = |state: &State<Pack>| !self.phases.line.share(state.temperature)[0].below(Pack::splat(1.0));
        let start = State { pressure: Pack::select(is_whole(near), near.pressure, Pack::NAN), ..*near };
        let (mixture, found) = Mixture::at_pressure(self.phases, self.fractions, &start, Some(near.enthalpy()));
        let state = mixture.state(found);
        let found = found & is_whole(&state);
        if found == u8::MAX {
            return (state, self.conversion_in(&mixture, Pack::splat(1.0)));
        }
        let mut other = [State::at(Pack::select(found, Pack::NAN, near.density), near.temperature)];
        self.evaluate(&mut other, Detail::Full);
        let arrived = newton::meet(
            self,
            &mut other[0],
            [(Property::Pressure, near.pressure), (Property::Enthalpy, near.enthalpy())],
        );
        other[0].pressure = Pack::select(arrived, other[0].pressure, Pack::NAN);
        let state = State::select(found, &state, &other[0]);
        (state, self.conversion(&state))
    }
}

impl Eos for Frozen<'_> {
    fn evaluate(&self, states: &mut [State<Pack>], _: Detail) {
        for state in states {
            let (State { density, temperature, .. }, line) = (*state, &self.phases.line);
            let [share, slope] = line.share(temperature);
            let (is_delayed, fades) = (share.positive() & density.positive(), share.below(Pack::splat(1.0)));
            let mut settled = [State::at(Pack::select(fades, density, Pack::NAN), temperature)];
            if fades != 0 {
                line.equilibrium.evaluate(&mut settled, Detail::Full);
            }
            *state = settled[0];
            if is_delayed != 0 {
                let (mixture, found) =
                    Mixture::at(self.phases, self.fractions, Pack::select(is_delayed, density, Pack::NAN), temperature);
                let own = mixture.state(found);
                let mut blend = blended(&settled[0], &own, share);
                blend.dp_dt += (own.pressure - settled[0].pressure) * slope;
                blend.cv = (blend.cv + (own.energy - settled[0].energy) * slope).max(blend.cv * 0.1);
                *state = State::select(is_delayed, &State::select(fades, &blend, &own), state);
            }
            (state.density, state.temperature) = (density, temperature);
        }
    }

    /// A search lane by lane would lose the fractions.
    fn invert(&self, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
        for (state, value) in states.chunks_mut(1).zip(values) {
            let mut bracket = [Pack::ZERO, Pack::splat(f64::INFINITY)];
            for round in 1..=MAX_ITERATIONS {
                self.evaluate(state, Detail::Full);
                let own = &mut state[0];
                let warming = (*value - own.value(given)) / own.slopes(given).1;
                let found = warming.abs().below(own.temperature * LAST_STEP);
                if found | !own.is_admissible() == u8::MAX || round == MAX_ITERATIONS {
                    *own = own.warmed(Pack::select(found, warming, Pack::NAN));
                    break;
                }
                bracket =
                    Pack::select_all(warming.positive(), [own.temperature, bracket[1]], [bracket[0], own.temperature]);
                let temperature = own.temperature + warming.max(own.temperature * -0.2).min(own.temperature * 0.2);
                let is_inside = bracket[0].below(temperature) & temperature.below(bracket[1]);
                own.temperature = Pack::select(is_inside | found, temperature, (bracket[0] + bracket[1]) * 0.5);
            }
        }
    }
}
