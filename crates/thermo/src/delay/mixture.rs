//! A liquid and a vapour at one pressure and temperature, whose mass fractions are given.

use super::pair::{Isotherm, Pair, Phases};
use crate::{Property, State};
use phivol_simd::{Pack, Real};

const MAX_ITERATIONS: usize = 30;
/// The weighted square of a last step, which is taken to first order.
const LAST_SQUARE: f64 = 1e-15;

/// The liquid and the vapour at one pressure and temperature, with their mass fractions.
pub(super) struct Mixture {
    pub pair: Pair,
    pub fractions: [Pack; 2],
}

/// Returns a `phase`'s density after a `change`, within what one iteration may do.
fn stepped(phases: &Phases, phase: &State<Pack>, change: Pack, least_part: Pack) -> Pack {
    let most = phase.density.max(Pack::splat(phases.line.critical.density)) * 1.3;
    (phase.density + change).max(phase.density * least_part).min(most)
}

impl Mixture {
    /// Returns a first guess of both densities in a mixture of this `density`.
    fn guess(isotherm: &Isotherm, density: Pack, [liquid, vapour]: [Pack; 2]) -> [Pack; 2] {
        let (saturated, volume) = (isotherm.saturated.map(|phase| phase.density), density.recip());
        let rooms = [volume - vapour / saturated[1], volume - liquid / saturated[0]];
        let is_open = (volume * 0.02).below(rooms[1]) | rooms[0].below(volume * 0.9) & rooms[1].positive();
        let dense = (liquid / rooms[0].max(volume * 0.9)).max(saturated[0] * 0.9);
        Pack::select_all(is_open, [saturated[0], vapour / rooms[1]], [dense, saturated[1]])
    }

    /// Moves both phases by these `changes` of density and by a `warming`. Returns the lanes whose step was small enough.
    fn finish(&mut self, changes: [Pack; 2], warming: Pack) -> u8 {
        let volumes = [0, 1].map(|i| self.fractions[i] / self.pair[i].density);
        let mut square = (warming / self.pair[0].temperature).squared() * 100.0;
        for (i, phase) in self.pair.iter_mut().enumerate() {
            let weight = (volumes[i] / (volumes[0] + volumes[1])).max(self.fractions[i]).max(Pack::splat(1e-12));
            square += (changes[i] / phase.density).squared() * weight;
            *phase = phase.shifted(changes[i], warming);
        }
        square.below(Pack::splat(LAST_SQUARE))
    }

    /// Returns the mixture with this `density` and `temperature`, and the lanes that have one.
    pub fn at(phases: &Phases, fractions: [Pack; 2], density: Pack, temperature: Pack) -> (Self, u8) {
        let (isotherm, in_use) = (phases.isotherm(temperature), density.positive() & temperature.positive());
        let (mut densities, mut rounds) = (Self::guess(&isotherm, density, fractions), 1..);
        loop {
            let [liquid, vapour] = phases.evaluate(&isotherm, densities);
            // With the liquid's volume and the vapour's density linear in the pressure, the latter solves a quadratic.
            let softness = (liquid.density.squared() * liquid.dp_drho).recip();
            let excess = vapour.pressure - vapour.dp_drho * vapour.density - liquid.pressure;
            let room = density.recip() - fractions[0] * (liquid.density.recip() - softness * excess);
            let squeeze = fractions[0] * softness * vapour.dp_drho;
            let root = (room.squared() + squeeze * fractions[1] * 4.0).sqrt();
            let thin = Pack::select(room.positive(), fractions[1] * 2.0 / (root + room), (root - room) / squeeze * 0.5);
            let changes = [(excess + vapour.dp_drho * thin) / liquid.dp_drho, thin - vapour.density];

            let mut mixture = Self { pair: [liquid, vapour], fractions };
            let found = mixture.finish(changes, Pack::ZERO);
            if found | !in_use == u8::MAX || rounds.next() == Some(MAX_ITERATIONS) {
                return (mixture, found & in_use);
            }
            let gain = changes[0] / (-changes[0] / liquid.density + 1.0).max(Pack::splat(0.5));
            densities =
                [stepped(phases, &liquid, gain, Pack::splat(0.7)), stepped(phases, &vapour, changes[1], Pack::ZERO)];
            densities[1] = densities[1].max(thin.min(vapour.density));
        }
    }

    /// Returns the mixture at the pressure of a state `near` it. It has that state's temperature, or else this `enthalpy`.
    pub fn at_pressure(
        phases: &Phases,
        fractions: [Pack; 2],
        near: &State<Pack>,
        enthalpy: Option<Pack>,
    ) -> (Self, u8) {
        let (mut isotherm, pressure) = (phases.isotherm(near.temperature), near.pressure);
        let [liquid, vapour] = isotherm.saturated;
        let dense = Pack::select(pressure.below(liquid.pressure), liquid.density, liquid.density.max(near.density));
        let thin = vapour.density * (pressure / vapour.pressure).min(Pack::splat(1.0));
        let thin = Pack::select(Pack::splat(0.5).below(fractions[1]), near.density * fractions[1], thin);
        let (mut densities, mut rounds) = ([dense, thin], 1..);
        loop {
            let pair = phases.evaluate(&isotherm, densities);
            let squeezes = pair.map(|phase| (pressure - phase.pressure) / phase.dp_drho);
            let warming = enthalpy.map_or(Pack::ZERO, |enthalpy| {
                let own = |i: usize| pair[i].enthalpy() + pair[i].slopes(Property::Enthalpy).0 * squeezes[i];
                let lack = enthalpy - fractions[0] * own(0) - fractions[1] * own(1);
                let most = pair[0].temperature * 0.1;
                (lack / (fractions[0] * pair[0].cp() + fractions[1] * pair[1].cp())).max(-most).min(most)
            });
            let changes = [0, 1].map(|i| squeezes[i] - pair[i].dp_dt / pair[i].dp_drho * warming);

            let mut mixture = Self { pair, fractions };
            let found = mixture.finish(changes, warming);
            let is_too_warm = Pack::splat(phases.line.top[0]).below(mixture.pair[0].temperature);
            if found | is_too_warm | !pressure.positive() == u8::MAX || rounds.next() == Some(MAX_ITERATIONS) {
                return (mixture, found);
            }
            let least = [Pack::splat(0.7), (pressure / pair[1].pressure).min(Pack::splat(1.0)) * 0.7];
            densities = [0, 1].map(|i| stepped(phases, &pair[i], changes[i], least[i]));
            if enthalpy.is_some() {
                isotherm = phases.isotherm(pair[0].temperature + warming);
            }
        }
    }

    /// Returns the state of the whole. It is inadmissible except in the lanes that were `found`.
    pub fn state(&self, found: u8) -> State<Pack> {
        let Self { pair, fractions } = self;
        let mean =
            |value: &dyn Fn(&State<Pack>) -> Pack| fractions[0] * value(&pair[0]) + fractions[1] * value(&pair[1]);
        let softness = |phase: &State<Pack>| (phase.density.squared() * phase.dp_drho).recip();
        let (density, whole) = (mean(&|phase| phase.density.recip()).recip(), mean(&softness));
        let (dp_dt, temperature) = (mean(&|phase| softness(phase) * phase.dp_dt) / whole, pair[0].temperature);
        State {
            density,
            temperature,
            pressure: Pack::select(found, pair[1].pressure, Pack::NAN),
            energy: mean(&|phase| phase.energy),
            dp_drho: (density.squared() * whole).recip(),
            dp_dt,
            cv: mean(&|phase| phase.cv + temperature * softness(phase) * (phase.dp_dt - dp_dt).squared()),
            entropy: mean(&|phase| phase.entropy),
        }
    }

    /// Returns the mass fractions of liquid and vapour that fit a `state`'s volume and energy best.
    pub fn fractions_in(phases: &Phases, state: &State<Pack>) -> [Pack; 2] {
        let [liquid, vapour] = phases.line.at(state.temperature).map(|phase| phase.energy);
        let rough = ((state.energy - liquid) / (vapour - liquid)).max(Pack::ZERO).min(Pack::splat(1.0));
        // Both phases count, whichever there is.
        let weights = [-rough + 1.0, rough].map(|own| own.max(Pack::splat(1e-3)));
        let pair = Self::at_pressure(phases, weights, state, None).0.pair;
        let [own, liquid, vapour] = [state, &pair[0], &pair[1]]
            .map(|of| [state.density / of.density, of.energy / (state.temperature * phases.gas_constant)]);
        let (mut along, mut length) = (Pack::ZERO, Pack::splat(1e-300));
        for i in 0..2 {
            along += (own[i] - liquid[i]) * (vapour[i] - liquid[i]);
            length += (vapour[i] - liquid[i]).squared();
        }
        let is_delayed = state.temperature.below(Pack::splat(phases.line.top[0]));
        let quality = Pack::select(is_delayed, along / length, phases.line.equilibrium.vaporisation(state)[0]);
        let quality = quality.max(Pack::ZERO).min(Pack::splat(1.0));
        [-quality + 1.0, quality]
    }
}
